import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from models.errors import InputError
from models.files.documents import read_toml
from models.power.handbook import handbook_model
from models.shop import MillingJob, Setting
from optimisers.milling.retune import RetuneOptions, retune
from tests.support import rs274
from tests.support.programs import reasons

START = "%\nG21 G17 G90 G94\nT1 M06\nS3000 M03\nG00 X0. Y0.\nZ5.\n"
ROUGH = "G01 Z-5. F100.\nX150. F400.\nG00 Z5.\nX0.\n"
END = "M30\n%\n"


@pytest.fixture(scope="module")
def jaw(examples):
    return read_toml(examples / "milling-jaw.toml", MillingJob)


@pytest.fixture(scope="module")
def retuned(jaw):
    job = jaw.model_copy(update={"current": Setting(spindle_rpm=3000, feed_mm_min=400, width_of_cut_mm=3)})
    model = handbook_model(job)

    def run(text, **options):
        report, program = retune(text.encode(), "a.nc", job, model, RetuneOptions(**options))
        new = report.recommendation.recommended
        assert new.spindle_rpm != 3000
        assert new.feed_mm_min != 400
        return report, program.decode(), (new.spindle_rpm, new.feed_mm_min)

    return run


def settings_of(text):
    return [(move.rpm, move.feed) for move in rs274.cuts(text.encode())]


def test_only_the_roughing_words_change_and_the_width_is_held(retuned):
    report, new, (rpm, feed) = retuned(START + ROUGH * 2 + END)
    old = new.replace(f"S{rpm}", "S3000").replace(f"F{feed:#.1f}".rstrip("0"), "F400.")
    assert old == START + ROUGH * 2 + END
    assert (report.tool, report.roughing_moves, report.recommendation.recommended.width_of_cut_mm) == (
        1,
        2,
        3,
    )
    assert f"@@ -4,1 +4,1 @@\n-S3000 M03\n+S{rpm} M03\n" in report.diff


def test_the_inch_example(examples, jaw):
    old = (examples / "jaw-roughing.nc").read_bytes()
    report, new = retune(old, "jaw.nc", jaw, handbook_model(jaw))
    rpm, feed = report.recommendation.recommended.spindle_rpm, report.recommendation.recommended.feed_mm_min
    rough = (rpm, round(feed / 25.4, 2))
    assert [move[:4] for move in rs274.moves(new)] == [move[:4] for move in rs274.moves(old)]
    expected = [(rpm, 20), rough, rough, (rpm, 43.9), rough, rough, (4000, 20), (4000, 24), *[(500, 25)] * 4]
    assert settings_of(new.decode()) == expected


@pytest.mark.parametrize(
    ("following", "kept"),
    [
        ("G01 Z-5.\nG00 Z5.\n", [(3000, 400)]),
        ("(FINISH WALL)\nG01 Z-5.\nX150.\n", [(3000, 400)] * 2),
        ("G01 Z-5. F100.\nX150. F250.\n", [(3000, 100), (3000, 250)]),
        ("G84 Z-9. R2.\nG80\n", [(3000, 400)] * 2),
        ("T2 M06\nM03\nG01 X150.\n", [(3000, 400)]),
    ],
)
def test_what_follows_does_not_inherit_the_new_values(retuned, following, kept):
    _, new, rough = retuned(START + ROUGH + following + END, tool=1)
    assert settings_of(new)[1:] == [rough, *kept]


def test_a_finishing_cut_in_the_same_pass_gets_its_speed_back_but_a_lead_out_does_not(retuned):
    for tail, is_finishing in (("Y5. F250.", False), ("Y90. F250.", True)):
        _, new, (rpm, _) = retuned(START + ROUGH.replace("G00", f"{tail}\nG00") + END)
        assert settings_of(new)[-1] == (3000 if is_finishing else rpm, 250)


def test_the_old_values_are_restored_before_code_that_cannot_be_seen(retuned):
    new = retuned(START + ROUGH.removesuffix("G00 Z5.\nX0.\n") + "G65 P9023 F7.\n" + END)[1]
    assert "\nS3000 F400.\nG65 P9023 F7.\n" in new


def test_a_subprogram_that_roughs_and_finishes_is_left_alone(retuned):
    text = START + "M97 P5\nT2 M06\nS900 M03\nM97 P5\nM30\nN5 " + ROUGH + "M99\n"
    report, new, _ = retuned(text)
    assert (new, report.changed, report.diff) == (text, False, "")
    assert "nothing was changed" in reasons(report)


@pytest.mark.parametrize(
    ("text", "options", "problem"),
    [
        (ROUGH.replace("F400.", "F650."), {}, "no tool cuts at .*S3000 F400.*cuts are T1 S3000 F650"),
        ("G95\n" + ROUGH, {}, "G93 or G95"),
        (ROUGH, {"tool": 4}, "T4 does not cut"),
        (ROUGH + "T2 M06\n" + ROUGH, {}, "Choose one with --tool"),
    ],
)
def test_the_roughing_is_never_guessed(retuned, text, options, problem):
    with pytest.raises(InputError, match=problem):
        retuned(START + text + END, **options)


_MOVES = [
    "G01 X{}.",
    "G01 Y{}. F400.",
    "G01 X{}. F250.",
    "G01 Z-{}.",
    "G01 Z-{}. F100.",
    "G00 Z{}.",
    "G01 X{0}. Z-{0}.",
]


@settings(max_examples=15)
@given(st.lists(st.sampled_from([*_MOVES, "S3000", "S2000", "F400."]), max_size=15))
def test_every_other_move_keeps_its_path_and_feed(retuned, lines):
    old = START + ROUGH + "".join(line.format(20 * n + 11) + "\n" for n, line in enumerate(lines)) + END
    report, new, rough = retuned(old)
    assert report.changed
    for was, now in zip(rs274.cuts(old.encode()), rs274.cuts(new.encode()), strict=True):
        assert was[:4] == now[:4]
        if (was.rpm, was.feed) == (3000, 400) and was.start[2] == was.end[2]:
            assert (now.rpm, now.feed) == rough
        else:
            assert now.feed == was.feed
            assert now.rpm == was.rpm or (was.rpm, now.rpm) == (3000, rough[0])


def test_a_straight_cut_after_an_upright_lead_in_is_roughing(retuned):
    lead = "G01 Z-3. F400.\nG18 G02 X2. Z-5. I2. K0.\n"
    _, new, (_, feed) = retuned(START + lead + "G01 X150.\nG17 G00 Z5.\n" + END)
    assert [f for _, f in settings_of(new)] == [400, 400, feed]


def test_a_compensated_pass_after_plain_roughing_is_finishing(retuned):
    contour = ROUGH.replace("X150. F400.", "G41 D1 X20. F400.\nX150.\nG40 X170.")
    report, new, rough = retuned(START + ROUGH + contour + END)
    assert settings_of(new)[1:] == [rough, (3000, 100), *[(3000, 400)] * 3]
    assert "cutter compensation" in reasons(report)
    assert retuned(START + contour + END)[0].roughing_moves == 3


@pytest.mark.parametrize(("second_z", "warns"), [("Z-37.", False), ("Z-50.", True)])
def test_a_cut_deeper_than_the_jobs_is_pointed_out(retuned, second_z, warns):
    report = retuned(START + ROUGH + ROUGH.replace("Z-5.", second_z) + END)[0]
    assert any("Line 12 cuts" in warning for warning in report.warnings) == warns


@pytest.mark.parametrize(
    ("cuts", "problem"),
    [(ROUGH.replace("F400.", "F#101"), "a variable"), ("", "no level feed moves")],
)
def test_a_program_without_plain_cuts_is_explained(retuned, cuts, problem):
    with pytest.raises(InputError, match=problem):
        retuned(START + cuts + END)


@pytest.mark.parametrize("comment", ["(SLOT)", "(Rough slot 2)", "(2D_SLOTTING)", "(SLOT)\n(ROUGH)"])
def test_a_slot_keeps_its_speed_and_feed(retuned, comment):
    report, new, rough = retuned(f"{START}{ROUGH}{comment}\n{ROUGH}(SIDE, BY SLOT DRILL)\n{ROUGH}{END}")
    assert settings_of(new)[1::2] == [rough, (3000, 400), rough]
    assert "calls this operation a slot" in reasons(report)


@pytest.mark.parametrize(("passes", "warns"), [(2, True), (3, False), (4, True)])
def test_another_number_of_passes_than_the_jobs_is_pointed_out(retuned, passes, warns):
    two_levels = ROUGH * passes + ROUGH.replace("Z-5.", "Z-9.") * passes
    warnings = " ".join(retuned(START + two_levels + END)[0].warnings)
    assert ("stock and width imply 3" in warnings) == warns


def test_an_inch_programs_settings_are_listed_in_both_units(retuned):
    with pytest.raises(InputError, match=r"current setting of S3000 F15\.748 .*F20 in/min = 508 mm/min"):
        retuned(START.replace("G21", "G20") + ROUGH.replace("F400.", "F20.") + END)


@pytest.mark.parametrize(
    ("comment", "is_finishing"),
    [
        ("(FINISH THROUGH POCKET)", True),
        ("(FINISH WALL)\n(THROUGH-SPINDLE COOLANT)", True),
        ("(FINISH THE ROUGHED WALL)", True),
        ("(ROUGH AND FINISH)", True),
        ("(ROUGH/FINISH)", True),
        ("(WALL_FIN)", True),
        ("(T1 - FINISH WALL)", True),
        ("(ROUGH, LEAVE 0.2 FOR FINISH)", False),
        ("(FINISH WALL)\n(T1 ROUGHING END MILL)", True),
    ],
)
def test_a_finishing_pass_is_known_by_its_comment(retuned, comment, is_finishing):
    _, new, rough = retuned(f"{START}(T2 FINISH MILL)\n{ROUGH}{comment}\n{ROUGH}{END}")
    assert settings_of(new)[1::2] == [rough, (3000, 400) if is_finishing else rough]


def test_a_note_in_the_header_does_not_name_the_roughing(retuned):
    assert retuned(f"{START}(FINISHED SIZE 20 MM)\n(2D_ROUGHING)\n{ROUGH}{END}")[0].changed


@pytest.mark.parametrize("move", ["A90.", "X160. A90.", "G18 G02 K5."])
def test_a_cut_that_turns_the_table_or_an_upright_circle_keeps_its_feed(retuned, move):
    report, new, _ = retuned(START + ROUGH.replace("G00", f"{move}\nG00") + END)
    assert f"\n{move} F400.\n" in new.replace(" S3000", "")
    assert report.roughing_moves == 1


@pytest.mark.parametrize(("call", "label", "warns"), [("M98", "O", True), ("M97", "N", False)])
def test_a_change_in_a_program_that_others_may_call_is_pointed_out(retuned, call, label, warns):
    report = retuned(f"{START}{call} P5\nM30\n{label}5\n{ROUGH}M99\n")[0]
    assert any("Line 11 is in a subprogram" in warning for warning in report.warnings) == warns
