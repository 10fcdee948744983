"""A power meter's register, polled over Modbus TCP."""

import time
from typing import cast

import numpy as np
from pymodbus.client import ModbusTcpClient
from pymodbus.exceptions import ModbusException

from edge_agent.sources.config import ModbusConfig
from edge_agent.sources.source import POLL_S, Reading, Readings, SourceError, Unreadable

_TIMEOUT_S = 2


class ModbusSource:
    """Modbus carries no time, so each value is stamped by the agent's clock when it arrives."""

    def __init__(self, config: ModbusConfig) -> None:
        self._config = config
        self._type = ModbusTcpClient.DATATYPE[config.type.upper()]
        self._no_values = _ends_of_range(config.type)

    def readings(self) -> Readings:
        config = self._config
        client = ModbusTcpClient(config.host, port=config.port, timeout=_TIMEOUT_S, retries=0)
        try:
            if not client.connect():  # type: ignore[no-untyped-call]
                raise ConnectionError("no connection")
            due = time.monotonic()
            while True:
                now = time.monotonic()
                if now >= due:
                    due = max(due + 1 / config.rate_hz, now)  # polls that were missed are not made up
                    yield [self._poll(client)]
                elif due - now > POLL_S:
                    yield []
                time.sleep(min(max(due - time.monotonic(), 0), POLL_S))
        except (OSError, ModbusException) as error:
            raise SourceError(
                f"The Modbus meter at {config.host}:{config.port} does not answer ({error}). "
                "Check that it is on, and host, port and device_id in [sensor]."
            ) from error
        finally:
            client.close()  # type: ignore[no-untyped-call]

    def _poll(self, client: ModbusTcpClient) -> Reading | Unreadable:
        config, count = self._config, self._type.value[1]
        read = client.read_holding_registers if config.table == "holding" else client.read_input_registers
        reply = read(config.address, count=count, device_id=config.device_id)
        if reply.isError() or len(reply.registers) != count:
            cause = (
                f"exception {reply.exception_code}" if reply.isError() else "its reply has the wrong length"
            )
            return Unreadable(
                f"The meter would not give {config.table} register {config.address} "
                f"({cause}). Check table, address and device_id in [sensor]."
            )
        value = client.convert_from_registers(reply.registers, self._type, config.word_order)
        if value in self._no_values:
            return Unreadable(
                f"The meter gave {value}, the end of its range, which means no value or too large a one. "
                "Check it, and address and type in [sensor]."
            )
        return Reading(time.time_ns(), config.to_kw(cast(float, value)))


def _ends_of_range(kind: str) -> tuple[int, ...]:
    """An integer has no NaN, so meters use these. 65,535 W would otherwise pass for a real power."""
    if kind.startswith("float"):
        return ()
    limits = np.iinfo(kind)
    return (limits.min, limits.max) if limits.min else (limits.max,)
