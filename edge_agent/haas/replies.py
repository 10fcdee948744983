"""What a control's replies mean, in every spelling that controls are reported to use."""

import math
import re
from dataclasses import dataclass
from typing import Literal

from edge_agent.haas.errors import ControlError

RunState = Literal["idle", "running", "feed-hold", "door-hold", "alarm", "unknown"]

_STATES: dict[str, RunState] = {
    "IDLE": "idle",
    "FEEDHOLD": "feed-hold",
    "DOORHOLD": "door-hold",
    "ALARMON": "alarm",
}
_MAX_LINE_BYTES = 1024
_CLASSIC_FRAME = re.compile(rb"\x02([^\x02\x17]*)\x17")


@dataclass(frozen=True)
class Reply:
    """Comma-separated fields. Setting 41 takes the spaces out, so labels are compared without them."""

    label: str
    fields: tuple[str, ...]

    @classmethod
    def parse(cls, payload: str) -> "Reply":
        label, *fields = payload.split(",")
        return cls(_squeezed(label), tuple(field.strip() for field in fields))

    @property
    def is_refusal(self) -> bool:
        return self.label.startswith("?") or self.label == "UNKNOWN"

    @property
    def text(self) -> str | None:
        return None if self.is_refusal or not self.fields else self.fields[-1]

    @property
    def number(self) -> float | None:
        """None for NaN, INVALID or a refusal."""
        text = self.text or ""
        if not re.fullmatch(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([Ee][+-]?[0-9]+)?", text):
            return None
        return float(text) if math.isfinite(float(text)) else None

    @property
    def count(self) -> int | None:
        value = self.number
        return round(value) if value is not None and 0 <= value < 2**31 else None

    @property
    def run_state(self) -> RunState:
        if self.label == "STATUSBUSY" or (self.label, self.text) == ("STATUS", "BUSY"):
            return "running"
        return _STATES.get(_squeezed(self.fields[1]), "unknown") if self._is_status else "unknown"

    @property
    def program(self) -> str | None:
        return (self.fields[0] or None) if self._is_status else None

    @property
    def _is_status(self) -> bool:
        return self.label == "PROGRAM" and len(self.fields) > 1


class Framer:
    """Cuts the byte stream into replies, however it was split or merged. A prompt proves nothing."""

    def __init__(self, *, classic: bool) -> None:
        self._classic = classic
        self._rest = b""

    def feed(self, data: bytes) -> list[Reply]:
        *lines, self._rest = (self._rest + data).split(b"\n")
        if max(map(len, [*lines, self._rest])) > _MAX_LINE_BYTES:
            raise ControlError(
                "What answers there is not a Haas data port. Check the address and Setting 143."
            )
        return [Reply.parse(payload) for line in lines if (payload := self._payload(line))]

    def _payload(self, line: bytes) -> str:
        if frame := _CLASSIC_FRAME.search(line):
            line = frame[1]
        elif self._classic:
            return ""  # the echo of our own request
        return re.sub(rb"[^ -~]", b"~", line.strip(b"> \r")).decode()  # noise must not vanish from a number


def _squeezed(text: str) -> str:
    return text.replace(" ", "").upper()
