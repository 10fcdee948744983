"""One connection to a broker. It does not come back by itself: whoever holds it makes a new one."""

import logging
import ssl
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode
from paho.mqtt.reasoncodes import ReasonCode

from models.messages.broker import BrokerConfig

log = logging.getLogger(__name__)

Handler = Callable[[bytes, bool], object]  # the payload, and whether the broker had retained it

_KEEPALIVE_S = 10
_TIMEOUT_S = 5


class BrokerError(Exception):
    """The message is a sentence, with the cure."""


class Connection(Client):
    """QoS 0 throughout: the spool is the only queue, so paho's and the broker's can neither fill nor lie."""

    def __init__(self, broker: BrokerConfig, client_id: str, handlers: Mapping[str, Handler]) -> None:
        super().__init__(CallbackAPIVersion.VERSION2, client_id, reconnect_on_failure=False)
        self.answered = threading.Event()
        self._address = broker.address
        self._handlers = handlers
        self._problem = ""
        self.on_connect = self._ask_for_topics
        self.on_subscribe = self._note_answer
        self.on_message = self._deliver

    def check(self) -> None:
        if self._problem:
            raise BrokerError(f"The broker at {self._address} {self._problem}.")

    def close(self) -> None:
        self.disconnect()
        with suppress(AttributeError):  # paho's, if its thread ends just as it is about to be joined
            self.loop_stop()
        self._reset_sockets()  # paho leaves them to the garbage collector, which a flaky link can outrun

    def loop_forever(self, timeout: float = 1.0, retry_first_connection: bool = False) -> MQTTErrorCode:
        """However the network thread ends, say so: paho itself would go on claiming to be connected."""
        try:
            return super().loop_forever(timeout)
        except Exception:
            log.debug("The network thread failed", exc_info=True)
            return MQTTErrorCode.MQTT_ERR_UNKNOWN
        finally:
            hint = "" if self.answered.is_set() else ". Check port and tls in [broker]"
            self._fail(f"closed the connection{hint}")

    def _fail(self, problem: str) -> None:
        self._problem = self._problem or problem
        self.answered.set()

    def _ask_for_topics(self, _client: Client, _data: Any, _flags: Any, code: ReasonCode, _more: Any) -> None:
        if code.is_failure:
            self._fail(f"refused the login ({code}). Check username and password in [broker]")
        else:
            self.subscribe([(topic, 0) for topic in self._handlers])

    def _note_answer(
        self, _client: Client, _data: Any, _id: int, codes: list[ReasonCode], _more: Any
    ) -> None:
        if any(code.is_failure for code in codes):
            self._fail(f"refused a subscription. Let this login read {', '.join(self._handlers)}")
        self.answered.set()

    def _deliver(self, _client: Client, _data: Any, message: MQTTMessage) -> None:
        try:
            if handler := self._handlers.get(message.topic):  # the embedded broker also sends others' topics
                handler(bytes(message.payload), message.retain)
        except Exception:
            log.exception("Failed to handle a message on %s", message.topic)


@contextmanager
def connected(
    broker: BrokerConfig,
    client_id: str,
    handlers: Mapping[str, Handler],
    will: tuple[str, bytes] | None = None,
) -> Iterator[Connection]:
    """Connect, and subscribe to each handler's topic. Raises `BrokerError`."""
    connection = Connection(broker, client_id, handlers)
    connection.username_pw_set(*broker.login)
    if will:
        connection.will_set(*will, retain=True)
    _dial(connection, broker)
    connection.loop_start()
    try:
        if not connection.answered.wait(_TIMEOUT_S):
            raise BrokerError(
                f"{broker.address} does not answer as a broker. Check port and tls in [broker]."
            )
        connection.check()
        yield connection
    finally:
        connection.close()


def _dial(connection: Connection, broker: BrokerConfig) -> None:
    cure = "Check that ca_file, cert_file and key_file in [broker] are PEM files"
    try:
        if broker.tls:
            connection.tls_set(*broker.tls_files)
        cure = "Start it, or check host and port in [broker]"
        connection.connect(broker.host, broker.port, _KEEPALIVE_S)
    except (OSError, ValueError) as error:
        if isinstance(error, ssl.SSLCertVerificationError):
            cure = "Set ca_file to the authority that signed its certificate, and host to a name in it"
        raise BrokerError(f"Cannot connect to the broker at {broker.address} ({error}). {cure}.") from error
