from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge_agent.haas.errors import ControlError
from edge_agent.haas.replies import Framer, Reply

NGC = b">>MACRO, 3.8464\r\n>>STATUS BUSY\r\n>>!\r\n>"
CLASSIC = b">Q600 3027\r\n\x02MACRO, 3027,       3.846400\x17\r\n>\x02STATUS,BUSY\x17\r\n>\x02!\x17\r\n>"


@pytest.mark.parametrize(("stream", "classic"), [(NGC, False), (CLASSIC, True)])
@given(cuts=st.lists(st.integers(0, 90)))
def test_replies_survive_any_splitting_and_merging(stream, classic, cuts):
    framer, ends = Framer(classic=classic), [0, *sorted(cuts), len(stream)]
    macro, status, written = (r for a, b in pairwise(ends) for r in framer.feed(stream[a:b]))
    assert (macro.number, status.run_state, written.label) == (3.8464, "running", "!")


@pytest.mark.parametrize(
    ("payload", "state", "program"),
    [
        ("PROGRAM, O00100, IDLE, PARTS, 7789", "idle", "O00100"),
        ("PROGRAM,O05005,IDLE,PARTS,13567", "idle", "O05005"),
        ("PROGRAM, MDI, FEED HOLD, PARTS, 1", "feed-hold", "MDI"),
        ("PROGRAM,O1,DOORHOLD,PARTS,1", "door-hold", "O1"),
        ("PROGRAM, O1, ALARM ON, PARTS, 1", "alarm", "O1"),
        ("PROGRAM, IDLE, SOMETHING NEW, PARTS, 1", "unknown", "IDLE"),
        ("PROGRAM, , IDLE, PARTS, 1", "idle", None),
        ("STATUS BUSY", "running", None),
        ("STATUS, BUSY", "running", None),
        ("PROGRAM", "unknown", None),
        ("?, ?Q500", "unknown", None),
    ],
)
def test_status(payload, state, program):
    assert (Reply.parse(payload).run_state, Reply.parse(payload).program) == (state, program)


@pytest.mark.parametrize(
    "payload",
    [
        "MACRO, NaN",
        "MACRO, inf",
        "MACRO, 1e999",
        "MACRO, 5720, INVALID",
        "MACRO, 1_0",
        "MACRO,",
        "?, 5",
        "MACRO",
    ],
)
def test_what_is_not_a_number_is_never_read_as_one(payload):
    assert Reply.parse(payload).number is None


def test_line_noise_spoils_a_number():
    assert Framer(classic=False).feed(b">MACRO, 11\xff5.0\r\n")[0].number is None


@given(
    st.lists(
        st.sampled_from([b"PROGRAM", b",", b"\x02", b"\x17", b"\n", b"1", b"\x1b"]) | st.binary(max_size=9)
    )
)
def test_any_bytes_give_printable_replies(parts):
    for reply in Framer(classic=False).feed(b"".join(parts) + b"\n"):
        assert f"{reply.label}{reply.text}{reply.program}{reply.count}{reply.run_state}".isprintable()


@pytest.mark.parametrize("end", [b"", b"x\r\n"])
def test_an_endless_line_is_neither_kept_nor_parsed(end):
    with pytest.raises(ControlError, match="not a Haas"):
        Framer(classic=False).feed(b">MACRO, " + b"9" * 2000 + end)
