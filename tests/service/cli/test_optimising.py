"""`recommend`, `tradeoff` and `turn`, as a person runs them."""

import re
import tomllib

import pytest

from tests.support.jobs import en24t


@pytest.fixture
def model(tmp_path):
    path = tmp_path / "model.json"
    path.write_text(en24t().to_json())
    return path


@pytest.fixture
def edited(examples, tmp_path):
    def edit(example, old="", new=""):
        path = tmp_path / "job.toml"
        path.write_text((examples / f"{example}.toml").read_text().replace(old, new))
        return path

    return edit


def test_recommend_as_json(chipwatt, edited, model):
    options = ["--priority", "balanced", "--algorithm", "GQBA", "--seed", 7, "--evaluations", 900]
    answer = chipwatt("recommend", edited("milling-jaw"), "--model", model, *options, "--json").json
    assert (answer["priority"], answer["estimate"], answer["warnings"]) == ("balanced", False, [])
    assert answer["search"].items() >= {"algorithm": "gqba", "seed": 7, "evaluations": 900}.items()
    keys = "spindle_rpm feed_mm_min width_of_cut_mm passes power_kw power_high_kw mrr_cm3_min sec_kj_cm3"
    assert {*keys.split(), "time_s", "energy_kj"} <= answer["recommended"].keys() & answer["current"].keys()


def test_recommend_for_a_person_with_an_inch_control(chipwatt, edited, model):
    job = edited("milling-jaw", "[machine]", '[machine]\nunits = "inch"')
    out = chipwatt("recommend", job, "--model", model).out
    for words in ("Recommended", "(kWh)", "0.1575", "less energy", "machine power", "imfoa"):
        assert words in out


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        ("recommend", ["Feed (IPM)", "27.50", "(SFM)", " 360 ", "(IPT)", "0.00250"]),
        ("tradeoff", ["IPM", "27.50", "Width in", "0.1000"]),
        ("trials", ["f (IPM)", "0.5 in deep"]),
    ],
)
def test_an_inch_job_is_printed_in_inches(chipwatt, edited, command, expected):
    out = chipwatt(command, edited("milling-inch")).out
    assert [words for words in expected if words not in out] == []
    assert " mm" not in out


def test_a_broken_limit_is_printed_in_inches_and_stays_metric_in_json(chipwatt, edited):
    job = edited("milling-inch", "max_feed_ipm = 650", "max_feed_ipm = 25")
    assert "27.5 IPM, above the limit of 25 (" in chipwatt("recommend", job).out
    assert "698.5 mm/min" in " ".join(chipwatt("recommend", job, "--json").json["warnings"])


def test_turning_in_inches_keeps_to_the_lathes_inch_steps(chipwatt, edited):
    job = edited("turning-shop", "feed_step_mm_rev = 0.001", "feed_step_in_rev = 0.0001")
    feed_ipr = chipwatt("turn", job, "--json").json["passes"][0]["feed_mm_rev"] / 25.4
    out = chipwatt("turn", job, "--units", "inch").out
    assert {"SFM", "IPR", f"{round(feed_ipr, 4):g}"} <= set(out.split())


@pytest.mark.parametrize("command", ["recommend", "tradeoff"])
def test_without_a_model_the_material_gives_a_labelled_estimate(chipwatt, edited, command):
    refused = chipwatt(command, edited("milling-jaw"))
    assert refused.status == 2
    assert "--model" in refused.err

    answer = chipwatt(command, edited("milling-jaw", "[cut]", '[cut]\nmaterial = "EN24T"'), "--json").json
    assert answer["estimate"]
    assert "handbook estimate" in answer["warnings"][0]

    unknown = chipwatt(command, edited("milling-jaw", "[cut]", '[cut]\nmaterial = "cheese"'))
    assert unknown.status == 2
    assert "job.toml, cut.material" in unknown.err


@pytest.mark.parametrize("command", ["recommend", "tradeoff"])
@pytest.mark.parametrize("speeds", ["[150, 250]", "[200, 200]"])
def test_a_plot_is_drawn(chipwatt, edited, model, tmp_path, command, speeds):
    job, picture = edited("milling-jaw", "[150, 250]", speeds), tmp_path / "picture.svg"
    assert "urrent" in chipwatt(command, job, "--model", model, "--plot", picture).out
    assert "Energy per part" in picture.read_text(encoding="utf-8")


def test_the_mispaired_table_gives_no_recommendation(chipwatt, edited, model):
    model.write_text(en24t(table="en24t-trials-mispaired.csv").to_json())
    outcome = chipwatt("recommend", edited("milling-jaw"), "--model", model, "--json")
    assert (outcome.status, outcome.out) == (2, "")
    assert "model.json: This model is not trusted" in outcome.err


def test_an_infeasible_job_exits_with_3(chipwatt, edited, model):
    milled = chipwatt("recommend", edited("milling-jaw", "= 40 ", "= 5 "), "--model", model)
    assert milled.status == 3
    assert "max_power_kw" in milled.err
    turned = chipwatt("turn", edited("turning-single-pass", "max = 20", "max = 0.1"))
    assert turned.status == 3
    assert "roughness" in turned.err


def test_every_turning_example_runs(chipwatt, examples):
    paths = sorted(examples.glob("turning-*.toml"))
    assert paths
    for path in paths:
        plan = chipwatt("turn", path, "--json").json
        assert {"kind", "count", "speed_m_min", "feed_mm_rev", "depth_mm"} <= plan["passes"][-1].keys()
        out = chipwatt("turn", path).out
        assert f"{plan['value']:.4f}" in out
        assert "rpm" in out


@pytest.mark.parametrize("option", [("--algorithm", "magic"), ("--seed", -1), ("--evaluations", 0)])
def test_a_bad_option_exits_with_2(chipwatt, edited, option):
    assert chipwatt("turn", edited("turning-shop"), *option).status == 2


@pytest.mark.parametrize(
    ("depth", "advice"), [(1.26, ["depth_of_cut_in"]), (813, ["--units inch"]), (12, [])]
)
def test_a_depth_that_is_off_by_an_inchs_factor_suggests_inches(chipwatt, edited, model, depth, advice):
    outcome = chipwatt("recommend", edited("milling-jaw", "= 32", f"= {depth}"), "--model", model)
    assert outcome.status == 3
    assert [words for words in ("depth_of_cut_in", "--units inch") if words in outcome.err] == advice


def test_only_a_turning_job_for_the_least_cost_needs_rates(chipwatt, edited):
    job = edited("turning-shop")
    text = re.sub(r"\[rates\][^[]*", "", job.read_text())
    job.write_text(text)
    assert "needs rates.machine_per_min" in chipwatt("turn", job).err
    job.write_text(text.replace('"cost"', '"time"'))
    assert chipwatt("turn", job, "--json").json["cost"] is None


def test_the_papers_count_of_edges_is_explained_and_the_example_shop_avoids_it(chipwatt, examples):
    assert "as research papers do" in chipwatt("turn", examples / "turning-multi-pass.toml").out
    shaft = tomllib.loads((examples / "shop.toml").read_text())["jobs"][-1]["operations"][0]["job"]
    assert chipwatt("turn", examples / shaft, "--json").json["warnings"] == []


@pytest.mark.parametrize("command", ["recommend", "tradeoff"])
def test_an_infeasible_inch_job_is_explained_in_inches(chipwatt, edited, command):
    outcome = chipwatt(command, edited("milling-inch", "max_feed_ipm = 650", "max_feed_ipm = 5"))
    assert outcome.status == 3
    for words in ("machine feed 5 IPM", "speed 300 SFM", "tooth 0.002 in", "0.5 in across"):
        assert words in outcome.err


@pytest.mark.parametrize(
    ("units", "speed", "depth"), [("mm", "50 m/min", "6 mm"), ("inch", "164.04 SFM", "0.23622 in")]
)
def test_an_infeasible_turning_job_states_its_units(chipwatt, edited, units, speed, depth):
    err = chipwatt("turn", edited("turning-shop", "= 4000", "= 100"), "--units", units).err
    assert [words for words in (f"speed {speed}", "speed 100 rpm", f"{depth} must") if words not in err] == []
