import json
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from models.errors import InputError
from models.files.power_models import read_model
from models.power.forms import FORMS
from models.power.model import PowerModel
from tests.support.jobs import en24t

STORED = Path(__file__).parents[2] / "fixtures" / "v1" / "power-model.json"


@pytest.fixture(scope="module")
def model():
    return read_model(STORED)


def test_a_stored_model_opens_whole(model):
    assert json.loads(model.to_json()) == json.loads(STORED.read_text())
    assert model.correction is not None
    assert [float(value) for value in model.predict(4000, 1115, 4, 32)] == pytest.approx(
        [30.803, 28.803, 32.942, 0.0], abs=1e-3
    )


def test_arguments_broadcast(model):
    grid = model.predict([[3000], [4000]], [500, 1000, 1500], 4, 32)
    assert {column.shape for column in grid} == {(2, 3)}
    assert grid.power_kw[1, 2] == pytest.approx(model.predict(4000, 1500, 4, 32).power_kw)


def test_outside_the_evidence_is_marked_and_less_certain(model):
    power_kw, _, high_kw, extrapolated = model.predict([4000, 5020, 5200, 12_000], 1115, 4, 32)
    assert extrapolated.tolist() == [False, False, True, True]
    assert np.all(np.diff(high_kw / power_kw) > 0)


def test_a_model_that_has_been_used_still_pickles_and_compares(model):
    twin = read_model(STORED)
    assert twin.predict(4000, 1115, 4, 32) == model.predict(4000, 1115, 4, 32)
    assert pickle.loads(pickle.dumps(model)) == twin


@pytest.mark.parametrize(
    ("change", "problem"),
    [
        (lambda text: text[:500], "cut short"),
        (lambda text: "[" * 100_000, "not a power model"),
        (lambda text: "[1]", "not a power model"),
        (lambda text: text.replace('"version": 1', '"version": 2'), "version 2.*Upgrade"),
        (lambda text: text.replace('"intercept"', '"S^9"'), "trend.coefficients"),
        (lambda text: text.replace('"weights": [', '"weights": [1,'), "one weight"),
        (lambda text: text.replace('"leverage": [', '"leverage": [[1],'), "a row and a column"),
        (lambda text: text.replace('"weights": [', '"weights": [NaN,'), "finite"),
    ],
)
def test_a_bad_file_is_refused(change, problem):
    with pytest.raises(InputError, match=problem):
        PowerModel.from_json(change(STORED.read_text()))


def test_using_a_model_needs_no_scipy():
    script = (
        "import sys, pathlib; from models.files.power_models import read_model;"
        "read_model(pathlib.Path(sys.argv[1])).predict(1, 1, 1, 1);"
        "assert not {'scipy', 'pandas', 'statsmodels'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script, STORED], check=True)


@pytest.mark.parametrize("form", FORMS)
def test_a_file_whose_keys_were_sorted_gives_the_same_interval(form):
    """JSON promises no order of keys, and formatters and databases change it."""
    fitted = en24t(form)
    tidied = PowerModel.from_json(json.dumps(json.loads(fitted.to_json()), sort_keys=True))
    assert tidied.predict(4000, 1115, 4, 32) == fitted.predict(4000, 1115, 4, 32)


def test_a_term_that_the_form_lacks_is_refused():
    with pytest.raises(InputError, match="no term of the form"):
        PowerModel.from_json(STORED.read_text().replace('"intercept"', '"S^2"'))
