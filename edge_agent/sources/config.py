"""The `[sensor]` table of an agent's config. Its `kind` says which of these it is."""

from base64 import b64decode
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, Literal, Self, get_args
from uuid import UUID

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from models.messages.addresses import Host, OpcUaUrl, Password, Port
from models.messages.broker import BrokerConfig
from models.schema import Strict, spelt

GapS = Annotated[float, Field(ge=0.01, le=30, description="Samples further apart have a gap between them")]
JsonPath = Annotated[str, Field(min_length=1, max_length=200)]


class _Sensor(Strict):
    rate_hz: Annotated[float, Field(ge=0.5, le=100, description="How often it is asked for a value")] = 10.0
    gap_s: GapS = 0.25
    silence_s: Annotated[float, Field(ge=0.1, le=600, description="Silence that counts as a fault")] = 5.0


class _Meter(_Sensor):
    unit: Literal["kW", "W"] = Field(
        description="Of the value times `scale`. No default: a guess is 1000 out"
    )
    scale: Annotated[float, Field(ge=-1e9, le=1e9)] = 1.0

    @model_validator(mode="after")
    def _scale_keeps_the_signal(self) -> Self:
        if self.scale == 0:
            raise ValueError("a scale of 0 would make a flat line: write 1 for no scaling")
        return self

    def to_kw(self, value: float) -> float:
        return value * self.scale / (1000 if self.unit == "W" else 1)


def node_identifier(node: str) -> str | int | UUID | bytes:
    """As OPC 10000-6 writes one. asyncua's own parser takes base64 that starts with 0x for hex."""
    kind, _, text = node.partition("=")
    with suppress(ValueError):
        if kind == "s" and text:
            return text
        if kind == "i" and text.isdecimal() and int(text) < 2**32:
            return int(text)
        if kind == "g":
            return UUID(text)
        if kind == "b" and text:
            return b64decode(text, validate=True)
    raise ValueError('write it like "s=SpindlePower" or "i=2045", without ns=, which namespace replaces')


def _node(node: str) -> str:
    node_identifier(node)
    return node


class OpcUaSecurity(Strict):
    """The server's certificate is pinned: without that, encryption would not say who is at the other end."""

    policy: Literal["Basic256Sha256", "Aes128Sha256RsaOaep", "Aes256Sha256RsaPss"] = "Basic256Sha256"
    mode: Literal["Sign", "SignAndEncrypt"] = "SignAndEncrypt"
    cert_file: Path
    key_file: Path
    server_cert_file: Path
    user_certificate: bool = Field(False, description="Also log in with this certificate")


class OpcUaConfig(_Meter):
    kind: Literal["opcua"] = "opcua"
    url: OpcUaUrl
    namespace: str = Field(
        description="A URI, because a namespace's index can change when the server restarts"
    )
    node: Annotated[str, AfterValidator(_node)]
    timestamp: Literal["source", "server"] = Field("source", description="For a source with a coarse clock")
    username: str | None = None
    password: Password | None = None
    security: OpcUaSecurity | None = None


class MqttConfig(_Meter):
    kind: Literal["mqtt"] = "mqtt"
    topic: Annotated[
        str, spelt(r"^[^+#\x00]{1,500}$", "write one topic of up to 500 characters, with no + or #")
    ]
    broker: BrokerConfig | None = Field(None, description="None: the agent's own broker")
    value_path: JsonPath | None = Field(None, description="None: the payload is a bare number")
    time_path: JsonPath | None = Field(None, description="None: the time of arrival")
    gap_s: GapS = 1.0


class ModbusConfig(_Meter):
    kind: Literal["modbus"] = "modbus"
    host: Host
    port: Port = 502
    device_id: Annotated[int, Field(ge=0, le=255)] = 1
    table: Literal["holding", "input"] = "holding"
    address: Annotated[int, Field(ge=0, le=65_535, description="Of the first register, counted from 0")]
    type: Literal["int16", "uint16", "int32", "uint32", "int64", "uint64", "float32", "float64"]
    word_order: Literal["big", "little"] = "big"
    gap_s: GapS = 1.0


class ReplayConfig(_Sensor):
    kind: Literal["replay"] = "replay"
    file: Path
    unit: Literal["kW", "W"] | None = Field(None, description="For a file whose header states none")
    speed: Annotated[float, Field(gt=0, le=10_000)] = 1.0
    repeat: bool = False


_Kind = OpcUaConfig | MqttConfig | ModbusConfig | ReplayConfig
_KINDS = {kind.model_fields["kind"].default: kind for kind in get_args(_Kind)}


def _by_kind(table: Any) -> Any:
    """Left to itself, pydantic would report a bad `sensor.unit` as `sensor.modbus.unit`."""
    if not isinstance(table, dict):
        return table
    if (kind := str(table.get("kind"))) not in _KINDS:
        raise ValueError(f"its kind must be one of {', '.join(_KINDS)}")
    return _KINDS[kind].model_validate(table)


SensorConfig = Annotated[_Kind, Field(discriminator="kind"), BeforeValidator(_by_kind)]
