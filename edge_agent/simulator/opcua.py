"""The virtual meter's OPC UA server. One takes seconds to start, so the mills of a process share it."""

import asyncio
import threading
from collections.abc import Coroutine, Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, timedelta
from typing import Any, TypeVar

from asyncua import ua
from asyncua.server.server import Server
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.status_codes import StatusCodes

from edge_agent.simulator.config import OPCUA_NAMESPACE, OPCUA_NODE
from models.errors import InputError

_EPOCH = ua.DateTime(1970, 1, 1, tzinfo=UTC)

T = TypeVar("T")


class _Host:
    """An asyncua server on a thread of its own."""

    def __init__(self, host: str, port: int) -> None:
        self.machines: set[str] = set()
        self._loop = asyncio.SelectorEventLoop()  # Windows's default stops listening when one accept fails
        self._thread = threading.Thread(target=self._loop.run_forever, name="opcua-server", daemon=True)
        self._thread.start()
        try:
            self.call(self._start(host, port))
        except OSError:
            self._end_thread()
            raise

    def call(self, work: Coroutine[Any, Any, T]) -> T:
        return asyncio.run_coroutine_threadsafe(work, self._loop).result()

    def stop(self) -> None:
        self.call(self.server.stop())
        self._end_thread()

    async def _start(self, host: str, port: int) -> None:
        self.server = Server()
        await self.server.init()
        self.server.set_endpoint(f"opc.tcp://{host}:{port}/")
        self.server.set_server_name("Chipwatt simulated mill")
        self.server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
        self.server.set_identity_tokens([ua.AnonymousIdentityToken])
        self.namespace_index = await self.server.register_namespace(OPCUA_NAMESPACE)
        await self.server.start()
        assert self.server.bserver
        self.url = f"opc.tcp://{host}:{self.server.bserver.port}/"

    def _end_thread(self) -> None:
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()


_hosts: dict[tuple[str, int], _Host] = {}
_hosts_lock = threading.Lock()


class PowerNode:
    """One mill's spindle power in kW, stamped at the source."""

    def __init__(self, host: _Host, machine: str) -> None:
        self.url = host.url
        self.name = OPCUA_NODE.format(machine=machine)
        self._host = host
        self._mill_id = ua.NodeId.from_string(f"ns={host.namespace_index};s={machine}")
        self._id = ua.NodeId.from_string(f"ns={host.namespace_index};{self.name}")
        host.call(self._add(machine))

    @property
    def has_subscriber(self) -> bool:
        node = self._host.server.iserver.aspace[self._id]
        return bool(node.attributes[AttributeIds.Value].datachange_callbacks)

    def publish(self, samples: Sequence[tuple[int, float]]) -> None:
        """Returns when every sample is in the queue of each subscriber."""
        self._host.call(self._write(samples))

    def remove(self) -> None:
        server = self._host.server
        self._host.call(server.delete_nodes([server.get_node(self._id), server.get_node(self._mill_id)]))

    async def _add(self, machine: str) -> None:
        index = self._host.namespace_index
        mill = await self._host.server.nodes.objects.add_object(self._mill_id, f"{index}:{machine}")
        await mill.add_variable(self._id, f"{index}:SpindlePower", 0.0)
        waiting = ua.DataValue(StatusCode=ua.StatusCode(ua.UInt32(StatusCodes.BadWaitingForInitialData)))
        await self._host.server.write_attribute_value(self._id, waiting)

    async def _write(self, samples: Sequence[tuple[int, float]]) -> None:
        for time_ns, power_kw in samples:
            value = ua.DataValue(
                ua.Variant(power_kw, ua.VariantType.Double),
                SourceTimestamp=_EPOCH + timedelta(microseconds=time_ns // 1000),
            )
            await self._host.server.write_attribute_value(self._id, value)


@contextmanager
def power_node(machine: str, host: str, port: int) -> Iterator[PowerNode]:
    """A server on a chosen port stops with its last mill. The one on a free port stays, for the next."""
    with _hosts_lock:
        if (host, port) not in _hosts:
            _hosts[host, port] = _Host(host, port)
        shared = _hosts[host, port]
        if machine in shared.machines:
            raise InputError(f"a virtual mill named {machine} is already running", cure="Choose another name")
        node = PowerNode(shared, machine)
        shared.machines.add(machine)
    try:
        yield node
    finally:
        with _hosts_lock:
            node.remove()
            shared.machines.remove(machine)
            if port and not shared.machines:
                _hosts.pop((host, port)).stop()
