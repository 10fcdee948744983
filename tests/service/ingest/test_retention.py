import threading

import pytest

from models.messages.frames import Status
from models.units import NS_PER_S
from service.config import RetentionConfig
from service.ingest.retention import Retention
from service.store.samples import StoreUnavailableError
from tests.support.telemetry import ALWAYS, START_NS, frames_of, trace

DAY_NS = 86_400 * NS_PER_S


def keep(bench, **days):
    """Record a minute 100, 10 and 0 days before the machine's last sample, and apply the retention."""
    for boot, age in enumerate((100, 10, 0)):
        bench.deliver(*frames_of(trace(60, START_NS - age * DAY_NS), size=100, boot=f"b{boot}"))
    bench.settle()
    bench.deliver(Status(boot="boot", online=True), machine="silent")
    Retention(RetentionConfig(**days), bench.samples, bench.timeline, bench.writer).expire(threading.Event())
    return bench.samples.count("vf3"), len(bench.timeline.spans("vf3", *ALWAYS, "engaged"))


def test_by_default_nothing_is_deleted(bench):
    assert keep(bench) == (1800, 9)


def test_samples_and_spans_each_have_their_own_age_and_the_loss_is_a_gap(bench):
    assert keep(bench, samples_days=5, timeline_days=50) == (600, 6)

    expired, after = bench.timeline.gaps("vf3", 0, START_NS)
    assert (expired.reason, expired.end_ns) == ("expired", START_NS - 5 * DAY_NS)
    assert (after.start_ns, after.end_ns) == (expired.end_ns, START_NS)


def test_a_store_that_cannot_delete_keeps_no_machines_timeline_from_expiring(bench, monkeypatch):
    def refuse(*_):
        raise StoreUnavailableError("InfluxDB 3 has no DELETE")

    monkeypatch.setattr(bench.samples, "expire", refuse)
    bench.deliver(*frames_of(trace(1)), machine="first")

    with pytest.raises(StoreUnavailableError):
        keep(bench, samples_days=5, timeline_days=50)

    assert len(bench.timeline.spans("vf3", *ALWAYS, "engaged")) == 6
