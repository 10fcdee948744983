"""Deletes what is older than the config allows."""

import logging
import sqlite3
import threading
import time
from collections.abc import Iterator

from models.units import to_ns
from service.config import RetentionConfig
from service.store.samples import StoreUnavailableError
from service.store.samples_store import SampleStore
from service.store.timeline import Timeline
from service.store.timeline_writer import TimelineWriter

log = logging.getLogger(__name__)

_DAY_S = 86_400
_INTERVAL_S = 3600


class Retention:
    def __init__(
        self, config: RetentionConfig, store: SampleStore, timeline: Timeline, writer: TimelineWriter
    ) -> None:
        self._config = config
        self._store = store
        self._timeline = timeline
        self._writer = writer

    def run(self, stop: threading.Event) -> None:
        while not stop.is_set():
            try:
                self.expire(stop)
            except (StoreUnavailableError, sqlite3.OperationalError) as error:
                log.warning("Old data could not be deleted: %s", error)
            stop.wait(_INTERVAL_S)

    def expire(self, stop: threading.Event) -> None:
        """The timeline goes first, because a store may be away, or unable to delete."""
        for machine, before_ns in self._cut_offs(self._config.timeline_days, stop):
            self._writer.expire(machine, before_ns)
        for machine, before_ns in self._cut_offs(self._config.samples_days, stop):
            if start_ns := self._store.expire(machine, before_ns):
                self._writer.samples_expired(machine, start_ns)

    def _cut_offs(self, days: float | None, stop: threading.Event) -> Iterator[tuple[str, int]]:
        """Age counts from the earlier of two clocks, so that one wrong clock cannot delete the record."""
        for link in self._timeline.links():
            if days and link.last_sample_ns is not None and not stop.is_set():
                yield link.machine, min(time.time_ns(), link.last_sample_ns) - to_ns(days * _DAY_S)
