"""An MQTT broker inside the service. It has no logins, so it serves only agents on the same computer."""

import asyncio
import socket
import threading
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress

from amqtt.broker import Broker
from amqtt.errors import BrokerError

from models.errors import InputError
from models.messages.broker import BrokerConfig

_HOST = "127.0.0.1"
_STOP_TIMEOUT_S = 3


@contextmanager
def embedded_broker(port: int) -> Iterator[BrokerConfig]:
    """Listen on `port`, or on any free port if it is 0. Gives the way to reach the broker."""
    listening: Future[int] = Future()
    stop: Future[None] = Future()
    thread = threading.Thread(target=_run, args=(port, listening, stop), name="broker", daemon=True)
    thread.start()
    try:
        yield BrokerConfig(host=_HOST, port=listening.result())
    finally:
        stop.set_result(None)
        thread.join(2 * _STOP_TIMEOUT_S)


def _run(port: int, listening: Future[int], stop: Future[None]) -> None:
    """Not on Windows's default loop, which stops listening for good when one accept fails."""
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        runner.run(_serve(port, listening, stop))


async def _serve(port: int, listening: Future[int], stop: Future[None]) -> None:
    try:
        # amqtt sets SO_REUSEADDR, with which Windows lets it share a port that another broker holds.
        socket.create_server((_HOST, port)).close()
        broker = Broker(
            {
                "listeners": {"default": {"type": "tcp", "bind": f"{_HOST}:{port}"}},
                "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
            }
        )
        await broker.start()
        listening.set_result(broker._servers["default"].instance.sockets[0].getsockname()[1])
    except Exception as error:
        is_the_port = isinstance(error, BrokerError | OSError)
        listening.set_exception(_cannot_listen(port, error) if is_the_port else error)
        return
    await asyncio.wrap_future(stop)
    with suppress(TimeoutError):  # it waits for clients that may never hang up
        await asyncio.wait_for(broker.shutdown(), _STOP_TIMEOUT_S)


def _cannot_listen(port: int, error: Exception) -> InputError:
    return InputError(
        f"the embedded broker cannot listen on {_HOST}:{port} ({error.__cause__ or error})",
        place="embedded_broker_port",
        cure="Choose another port, or add a [broker] table to use the broker that is already there",
    )
