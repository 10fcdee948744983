from collections import Counter

import pytest
from hypothesis import given, settings

from models.errors import InputError
from models.holes.travel import KeepOut
from optimisers.sequencing.sequence import sequence
from tests.support import rs274
from tests.support.programs import (
    CASES,
    CYCLE,
    END,
    SORTED,
    START,
    ZIGZAG,
    drilling_programs,
    holes_of,
    reasons,
    reorder,
)

PLAIN = START + CYCLE + ZIGZAG + END


def case(name):
    text = (CASES / f"{name}.nc").read_text()
    return text, *reorder(text)


def assert_same_work_for_linuxcnc(old, new):
    """The same cuts, and no new rapid but a lift, a level move above the part, or one within a hole."""
    before, after = (rs274.moves(text.encode()) for text in (old, new))
    assert Counter(move for move in before if move.feed) == Counter(move for move in after if move.feed)
    for move in set(after) - set(before):
        assert move.start[:2] == move.end[:2] or move.start[2] == move.end[2] > 0
    across_mm = [
        sum(max(abs(move.end[0] - move.start[0]), abs(move.end[1] - move.start[1])) for move in moves)
        for moves in (before, after)
    ]
    assert across_mm[1] <= across_mm[0]


@settings(max_examples=40)
@given(drilling_programs())
def test_linuxcnc_finds_the_same_work_in_less_travel(text):
    assert_same_work_for_linuxcnc(text, reorder(text)[1])


@pytest.mark.parametrize("name", ["one-axis-lines", "depth-change", "position-after"])
def test_cases_that_get_shorter(name):
    old, report, new = case(name)
    assert report.after.travel_mm < report.before.travel_mm / 2
    assert_same_work_for_linuxcnc(old, new)


def test_a_clamp_hop_and_waypoints_keep_their_ends():
    old, report, new = case("clamp-hop")
    assert new == old.replace("X60. Y80.\nX15. Y15.", "X15. Y15.\nX60. Y80.").replace(
        "X190. Y80.\nX135. Y15.", "X135. Y15.\nX190. Y80."
    )
    assert "11: G98 or G99" in reasons(report)
    assert "16: L0" in reasons(report)


def test_a_shared_list_is_ordered_once_for_both_tools():
    old, report, new = case("shared-list")
    assert [x for x, _ in holes_of(new)] == [10, 200, 190, 180, 30, 20] * 2
    assert new.split("X200. Y10.")[0] == old.split("X200. Y10.")[0]
    assert [row.tool for row in report.operations] == [1] * 6 + [2] * 6


@pytest.mark.parametrize(
    ("name", "reason", "holes"),
    [
        ("no-decimal-point", "12: X180 has no decimal point", 6),
        ("inside-pockets", "8: the tool travels at Z-8", 6),
        ("incremental", "8: the holes are incremental", 10),
    ],
)
def test_cases_that_are_left_alone(name, reason, holes):
    old, report, new = case(name)
    assert (new, report.changed, report.after) == (old, False, report.before)
    assert reason in reasons(report)
    assert len(report.operations) == holes


def test_a_plain_run_is_sorted_with_a_notice_about_fixtures():
    report, new = reorder(PLAIN)
    assert new == START + CYCLE + SORTED + END
    assert (report.before.travel_mm, report.after.travel_mm, report.left_alone) == (710, 200, [])
    assert "not been checked against fixtures" in report.warnings[0]


@pytest.mark.parametrize(
    "barrier",
    [
        "M00",
        "M01",
        "M09",
        "/X99. Y9.",
        "#100=5.",
        "A90.",
        "X99. Y9. L0",
        "X99. Y9. M08",
        "X99. Y9. R3.",
        "X99 Y9.",
    ],
)
def test_a_barrier_keeps_its_start_and_both_sides_get_shorter(barrier):
    other = "X500. Y0.\nX900. Y0.\nX600. Y0.\nX800. Y0.\n"
    report, new = reorder(START + CYCLE + ZIGZAG + f"{barrier}\n" + other + END)
    before, after = new.split(f"\n{barrier}\n")
    assert before.startswith(START + CYCLE + "X20. Y0.\n")
    assert before.endswith("X30. Y0.")
    assert after == "X500. Y0.\nX600. Y0.\nX800. Y0.\nX900. Y0.\n" + END
    assert "12: " in reasons(report)


@pytest.mark.parametrize(
    "barrier", ["M98 P2000", "G65 P9832", "G70 I20. J0. L6\nG91", "WHAT IS THIS", "G777"]
)
def test_nothing_moves_after_code_that_cannot_be_seen(barrier):
    tail = f"X30. Y0.\n{barrier}\n" + ZIGZAG + END
    assert reorder(START + CYCLE + ZIGZAG + tail.removeprefix("X30. Y0.\n"))[1].endswith(tail)


@pytest.mark.parametrize("jump", ["IF [#1 EQ 1] GOTO 50", "M99 P50", "GOTO #1", "M96 P50 Q1"])
def test_no_hole_moves_across_a_label_that_is_jumped_to(jump):
    holes = ZIGZAG + "N50 X10. Y0.\n" + ZIGZAG
    new = reorder(START + CYCLE + holes + f"G80\n{jump}\n" + END)[1]
    assert "X30. Y0.\nN50 X10. Y0.\n" + ZIGZAG in new


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        (" G90", "", "G90 is not known"),
        ("G17", "G18", "XZ plane"),
        ("G54", "G16 G54", "polar"),
        ("T1", "G51 P2.\nT1", "scaling"),
        ("Z25.", "Z25", "height at which the tool travels is not known"),
        ("T1", "G52 Z-10.\nT1", "G52 shifts Z"),
        ("Z25.", "Z0.", "not above the top"),
        ("G98 G81 Z-5. R2.", "G81 Z-5. R-2.", "not above the top"),
        ("M30", "G20\nM30", "both G20 and G21"),
        (ZIGZAG, "M98 P7\nG80\nM30\nO7\n" + ZIGZAG + "M99\n", "other programs may call"),
        (CYCLE, "", "no holes by canned cycle"),
    ],
)
def test_what_cannot_be_shown_safe_is_left_alone(old, new, reason):
    text = PLAIN.replace(old, new)
    report, result = reorder(text)
    assert result == text
    assert reason in reasons(report)


@pytest.mark.parametrize(
    "evidence",
    [
        "G01 Z20. F99.\nX50.\nG00 Z25.\n",
        "G81 Z19. R22. F99.\nG80\n",
        "Z22.\nG01 Z10. F99.\nX50.\nG00 Z25.\n",  # only the floor of the pocket is milled
        "G81 Z5. R22. F99.\nG80\n",
        "G81 Z-2. R22. F99.\nG80\n",
    ],
)
def test_the_top_of_the_part_is_found_when_z0_is_its_bottom(evidence):
    text = START + evidence + "G99 G81 X0. Z2. R12. F200.\n" + ZIGZAG + END
    assert reorder(text)[1] == text
    assert reorder(text, top_mm=10)[0].changed


def test_a_facing_pass_is_not_called_the_top_of_the_part():
    faced = "G01 Z3. F99.\nX50.\nZ0.\nX0.\nG00 Z25.\n"
    report, _ = reorder(START + faced + CYCLE.replace("G98", "G99") + ZIGZAG + END)
    assert "travels at Z2, and the program cuts as high as Z3" in reasons(report)


@pytest.mark.parametrize(
    ("after", "reason"), [("G00 X5.", "line 13 starts from it"), ("G10 L2 P1 X0.", "line 13 may depend on")]
)
def test_the_reason_for_a_last_hole_tells_a_move_from_a_doubt(after, reason):
    assert reason in reasons(reorder(START + CYCLE + ZIGZAG + f"G80\n{after}\nM30\n")[0])


def test_a_fast_feed_above_the_part_is_not_taken_for_its_top():
    assert reorder(PLAIN.replace(CYCLE, "G01 X0. Y0. F5000.\n" + CYCLE))[0].changed


@pytest.mark.parametrize(
    ("after", "is_free"),
    [
        ("G00 Z50. M09\nG91 G28 Z0\n", True),
        ("G91 G28 Z0\nG28 X0 Y0\n", True),
        ("G91 G28 X0 Y0\n", False),
        ("G53 Z0\nG55 G00 X250. Y0.\n", True),
        ("G53 Z0\nG00 X250. Y0. A90.\n", False),
        ("G53 Z0\nG91 G00 A0.\n", True),
        ("G53 Z0\nG91 G00 X250. Y0.\n", False),
        ("G53 Z0\nG00 X#5041 Y0.\n", False),
        ("G53 Z0\nG53 Y0\n", True),
        ("G53 Z0\nG00 X250.\nY9.\nZ5.\n", True),
        ("G53 Z0\nM01\nT2 M06\nG54 G00 X250. Y0.\n", True),
        ("G53 Z0\nT2 M06\nG00 Y9.\nZ5.\n", False),
        ("G53 Z0\nT2 M06\nG43 H2 Z25.\n", False),
        ("G00 X250. Y0.\n", False),
        ("T2 M06\nG00 X250. Y0.\n", True),
        ("T1 M06\nG00 X250. Y0.\n", False),
        ("G28 Z0\n", False),
        ("G92 X0. Y0.\n", False),
        ("#1=#5041\n", False),
        ("#1=#[#2]\n", False),
        ("#1=##2\n", False),
        ("DPRNT[X#5021[44]]\n", False),
        ("#515 = 0\n#10200=[#1+#100]*2.\n", True),
        ("M99\n", False),
    ],
)
def test_the_last_hole_stays_if_later_code_depends_on_it(after, is_free):
    new = reorder(START + CYCLE + ZIGZAG + f"G80\n{after}M30\n")[1]
    assert holes_of(new)[-1] == ((200, 0) if is_free else (30, 0))


@pytest.mark.parametrize(("angle", "last_x"), [("A0.", 200), ("A90.", 30)])
def test_a_rotary_word_is_a_barrier_only_if_the_table_turns(angle, last_x):
    second = f"G80\nG53 Z0\nT2 M06\nG00 X250. Y0. {angle}\nM30\n"
    new = reorder(START.replace("S2000", "A0. S2000") + CYCLE + ZIGZAG + second)[1]
    assert holes_of(new)[-1] == (last_x, 0)


def test_the_last_hole_stays_unless_the_gain_covers_a_move_of_unknown_length():
    text = START + CYCLE + "X10. Y0.\nX100. Y0.\nX90. Y0.\nX-10. Y0.\nG80\nG91 G28 Z0\nG28 X0 Y0\nM30\n"
    assert holes_of(reorder(text)[1])[-1] == (-10, 0)


class TestFirstHole:
    TOOL = "T1 M06\nG54 G00 X100. Y0. S2000 M03\nG43 H01 Z25.\nG98 G81 X100. Y0. Z-5. R2. F200.\n"
    TEXT = "%\nG21 G90\nG53 G00 Z0.\n" + TOOL + ZIGZAG + END

    def test_each_tool_starts_where_the_last_one_ended(self):
        text = self.TEXT.replace("M30", self.TOOL.replace("T1", "T2") + ZIGZAG + "G80\nG53 G00 Z0.\nM30")
        report, new = reorder(text)
        assert report.after.travel_mm == 2 * 180
        assert_same_work_for_linuxcnc(text, new)

    def test_three_holes_in_a_row(self):
        assert reorder(self.TEXT.replace(ZIGZAG, "X0.\nX200.\n"))[0].after.travel_mm == 200

    @pytest.mark.parametrize(
        ("old", "new"),
        [
            ("G81 X100. Y0.", "G81"),
            ("F200.", "F200. M08"),
            ("F200.", "F200. (DOWEL)"),
            ("X20. Y0.", "X20. Y0. ; DOWEL"),
            ("T1 M06", "G00 Z25."),
            ("G00 X100. Y0.", "G00 X90. Y0."),
            ("G54 G00", "/G54 G00"),
            ("Z25.", "Z-9.\nZ25."),
            ("Z25.", "Z25.\nM00"),
            ("Z25.", "Z30.\nG01 Z25. F99."),
        ],
    )
    def test_it_stays_unless_the_tool_comes_straight_down_from_home(self, old, new):
        report, program = reorder(self.TEXT.replace(old, new))
        assert report.changed
        assert holes_of(program)[0] == (100, 0)

    def test_it_stays_in_a_closed_job(self):
        report, new = reorder(self.TEXT, closed=True)
        assert (holes_of(new)[0], report.after.travel_mm) == ((100, 0), 360)


def test_a_list_that_inherits_another_y_on_each_call_stays():
    text = START + CYCLE + "M97 P9\nY50.\nM97 P9\nG80\nM30\nN9 X5.\nX200.\nX20.\nX190.\nX30.\nM99\n"
    report, new = reorder(text)
    assert new == text
    assert "runs more than one way" in reasons(report)


def test_a_hole_that_inherits_from_a_skippable_line_stays():
    text = START + CYCLE + "/Y50.\nX5.\nX200.\nX20.\nX190.\n" + END
    assert reorder(text)[1] == text


def test_numbers_stay_while_comments_and_repeated_words_move():
    holes = "(FAR)\nN10G81X200.Z-5.R2.\n\nN20G81X20.Z-5.R2.(NEAR)\nN30G81X190.Y0Z-5.R2.\n"
    moved = "N10G81X20.Y0.Z-5.R2.(NEAR)\nN20G81X190.Y0.Z-5.R2.\n\n(FAR)\nN30G81X200.Y0.Z-5.R2.\n"
    assert reorder(START + CYCLE + holes + END)[1].replace("\n\n", "\n") == (
        START + CYCLE + moved + END
    ).replace("\n\n", "\n")


@pytest.mark.parametrize("number", ["N10. ", "N1 0 ", "N10.25"])
def test_an_odd_sequence_number_stays_whole(number):
    new = reorder(START + CYCLE + number + ZIGZAG + END)[1]
    assert new == START + CYCLE + number + SORTED + END


def test_nothing_follows_an_end_that_shares_its_line_with_a_call():
    assert reorder(START + CYCLE + ZIGZAG + "M30 M97\n")[1] == START + CYCLE + SORTED + "M30 M97\n"


@pytest.mark.parametrize("end", ["\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize("encoding", ["cp1252", "utf-8-sig", "utf-16", "utf-16-be", "shift_jis"])
def test_line_ends_and_encoding_are_kept(encoding, end):
    def saved(holes):
        return f"(90\N{DEGREE SIGN} SPOT)\n{START}{CYCLE}{holes}{END}".replace("\n", end).encode(encoding)

    assert sequence(saved(ZIGZAG), "O1000").program == saved(SORTED)


def test_an_inch_program_is_reported_in_mm():
    assert reorder(PLAIN.replace("G21", "G20"))[0].after.travel_mm == pytest.approx(200 * 25.4)


def test_a_closed_job_counts_the_way_back():
    assert reorder(PLAIN, closed=True)[0].after.travel_mm == 400


class TestKeepOuts:
    HOLES = "X0. Y100.\nX0. Y10.\nX0. Y90.\nX20. Y90.\nX20. Y0.\nX20. Y50.\n"
    TEXT = START + CYCLE + HOLES + END
    WALL = KeepOut(x_mm=(8, 12), y_mm=(-10, 80))

    def crossings(self, text):
        return [
            move
            for move in rs274.moves(text.encode())
            if self.WALL.meets(*(complex(*at[:2]) for at in move[1:3]))
        ]

    def test_new_moves_go_round_the_box(self):
        assert self.crossings(reorder(self.TEXT)[1])
        report, new = reorder(self.TEXT, keep_outs=(self.WALL,))
        assert report.changed
        assert not self.crossings(new)

    def test_a_box_below_the_travel_is_no_obstacle(self):
        low = self.WALL.model_copy(update={"top_mm": 20})
        assert reorder(self.TEXT, keep_outs=(low,))[0].after == reorder(self.TEXT)[0].after

    def test_an_old_move_through_the_box_is_kept_and_reported(self):
        text = self.TEXT.replace("X20. Y90.\n", "").replace(END, "X20. Y10.\nX20. Y70.\n" + END)
        report, new = reorder(text, keep_outs=(self.WALL,))
        assert report.changed
        assert self.crossings(new) == self.crossings(text)
        assert "may cross a keep-out box" in report.warnings[-1]

    def test_a_box_cannot_be_placed_without_units_or_in_a_shifted_frame(self):
        with pytest.raises(InputError, match="--units"):
            reorder(self.TEXT.replace("G21 ", ""), keep_outs=(self.WALL,))
        shifted = self.TEXT.replace("T1", "G52 X5.\nT1")
        assert "G52 shifts the frame" in reasons(reorder(shifted, keep_outs=(self.WALL,))[0])
        assert reorder(shifted)[0].changed


def test_a_faulty_rewrite_is_thrown_away(monkeypatch):
    def lose_a_hole(source, _):
        return [line.replace("X190.", "X20.") for line in source.lines]

    monkeypatch.setattr("optimisers.sequencing.programs.reordered", lose_a_hole)
    report, program = sequence(PLAIN.encode(), "a.nc")
    assert program == PLAIN.encode()
    assert "failed its check" in reasons(report)


def test_every_public_program_is_improved_or_explained(public_data):
    paths = list((public_data / "nc").glob("*.nc"))
    assert paths
    for path in paths:
        report, program = sequence(path.read_bytes(), path.name)
        assert report.changed or (program == path.read_bytes() and report.left_alone)
        assert "failed its check" not in reasons(report)
