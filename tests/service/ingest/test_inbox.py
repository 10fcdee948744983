import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from models.messages.frames import MAX_MESSAGE_BYTES
from service.ingest.inbox import MAX_WAITING_BYTES, Inbox, Letter, open_letters
from tests.support.telemetry import frames_of, metric, trace

GOOD = {"version": 1, "boot": "b", "sequence": 9, "time_ns": [10, 20], "power_kw": [1, 2]}


def line(**changes):
    return json.dumps(GOOD | changes).encode()


@pytest.mark.parametrize(
    ("poison", "is_confirmed", "problem"),
    [
        (line(power_kw=[1]), True, "differ in length"),
        (line(power_kw=[1, float("nan")]), True, "power_kw[2]"),
        (line(power_kw=[1, 1e99]), True, "power_kw[2]"),
        (line(time_ns=[20, 20]), True, "later than"),
        (line(time_ns=[10, 10**12]), True, "60 s at most"),
        (line(time_ns=[10, 2**64]), True, "time_ns[2]"),
        (line(version=2), False, "version"),
        (line(boot="\ud800"), False, "Invalid JSON"),
        (b"\xff\x00", False, "Invalid JSON"),
        (b"[" * 100_000, False, "Invalid JSON"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_poison_is_set_aside_and_counted_and_its_neighbours_are_stored(bench, poison, is_confirmed, problem):
    before, after = frames_of(trace(1))

    bench.deliver(b"\n".join([before.encode(), poison, after.encode(), b""]))

    assert bench.samples.count("vf3") == 10
    assert bench.confirmed == [("boot", 1), *[("b", 9)] * is_confirmed, ("boot", 2)]
    assert metric(bench, "messages_set_aside_total") == 1
    assert problem in bench.timeline.set_aside_since(0)[0][1]


@pytest.mark.parametrize(
    ("machine", "payload"),
    [("no such id", line()), ("vf3", b" " * MAX_MESSAGE_BYTES + line()), ("vf3", b"x\n" * 2000)],
    ids=["id", "bytes", "frames"],
)
def test_a_message_beyond_the_limits_is_set_aside_whole(bench, machine, payload):
    bench.deliver(payload, machine=machine)

    assert bench.confirmed == bench.timeline.machines() == []
    assert len(bench.timeline.set_aside_since(0)) == 1


def test_a_key_from_a_later_release_is_ignored(bench):
    bench.deliver(line(temperature_c=[20, 21]))

    assert bench.samples.count("vf3") == 2


def test_an_overloaded_inbox_turns_away_backlog_before_live_frames():
    inbox, backlog = Inbox(), b"x" * 100_000
    taken = sum(inbox.put("topic", backlog) for _ in range(100))

    assert taken == MAX_WAITING_BYTES // len(backlog)
    assert inbox.put("topic", line())
    assert len(inbox.take()) == taken + 1
    assert inbox.put("topic", backlog)


_values = st.recursive(st.none() | st.floats() | st.integers() | st.text(), st.lists, max_leaves=4)
_lines = st.binary() | st.dictionaries(st.sampled_from([*GOOD, "previous_ns", "holes"]), _values).map(
    lambda changes: line(**changes)
)


@given(st.sampled_from(["frames", "status"]), st.lists(_lines, max_size=4).map(b"\n".join))
def test_any_message_is_used_or_set_aside(channel, payload):
    post = open_letters([Letter(f"chipwatt/v1/vf3/{channel}", payload, 0)])

    assert post.deliveries or post.heartbeats or post.poison or not payload.strip()
