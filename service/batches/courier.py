"""Carries signed commands to the agents, and their signed answers back."""

import logging
import queue
import time
from collections.abc import Mapping

from pydantic import SecretStr

from models.messages.commands import ClearRecipe, Result
from models.messages.signing import SealError, seal, unseal
from models.messages.topics import machine_of, topic
from models.units import to_ns
from service.access.audit import SERVICE
from service.batches.lifecycle import Batches
from service.batches.outbox import Outbox
from service.clock import Clock
from service.ingest.telemetry import Telemetry

RESEND_S = 3.0
GRACE_NS = to_ns(5 * 60)  # a command may have been applied in time, and only its answer lost
_MAX_WAITING_ANSWERS = 1000

log = logging.getLogger(__name__)


class Courier:
    """The broker promises nothing: a command is sent until it is answered, and agents ignore repeats."""

    def __init__(
        self,
        telemetry: Telemetry,
        outbox: Outbox,
        batches: Batches,
        keys: Mapping[str, SecretStr],
        clock: Clock,
    ) -> None:
        self._link = telemetry.link
        self._outbox = outbox
        self._batches = batches
        self._keys = {machine: key.get_secret_value() for machine, key in keys.items()}
        self._clock = clock
        self._answers: queue.Queue[Result] = queue.Queue(_MAX_WAITING_ANSWERS)
        self._resend_at: dict[str, float] = {}
        self._link.subscribe(topic("+", "results"), self._receive)

    def step(self) -> None:
        while not self._answers.empty():
            result = self._answers.get()
            self._batches.answer(result, f"(agent {result.machine})")

        commands = self._outbox.open_commands()
        self._resend_at = {c.id: self._resend_at[c.id] for c in commands if c.id in self._resend_at}
        now = time.monotonic()
        # A machine's commands go together and in order, because its agent refuses a serial that falls.
        due = {c.machine for c in commands if now >= self._resend_at.get(c.id, now)}
        for command in commands:
            if isinstance(command.action, ClearRecipe) and self._clock() > command.expires_ns - GRACE_NS:
                self._batches.renew(command)
            elif self._clock() > command.expires_ns + GRACE_NS:
                reason = "The agent never answered. Check that it runs, and has the service's command key."
                lost = Result(command_id=command.id, machine=command.machine, outcome="failed", reason=reason)
                self._batches.answer(lost, SERVICE)
            elif command.machine in due and (key := self._keys.get(command.machine)):
                if not self._link.publish(topic(command.machine, "commands"), seal(command, key)):
                    return
                self._resend_at[command.id] = now + RESEND_S

    def _receive(self, source: str, payload: bytes) -> None:
        """On the network thread. An answer that is dropped here comes again with the next resend."""
        machine = machine_of(source)
        if machine not in self._keys:
            return
        try:
            result = unseal(payload, self._keys[machine], Result)
            if result.machine == machine:
                self._answers.put_nowait(result)
        except (SealError, queue.Full) as error:
            log.warning("Ignored an answer on the topic of %s: %r", machine, error)
