"""The service's connection to the broker.

Everything travels at QoS 0 in a clean session. Frames and commands are repeated until the far end has
answered, so a queue in the broker would add only stale copies, and a second place to lose things.
"""

import logging
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from paho.mqtt.client import Client, MQTTMessage, topic_matches_sub
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode
from paho.mqtt.reasoncodes import ReasonCode

from models.errors import InputError
from models.messages.broker import BrokerConfig

log = logging.getLogger(__name__)

Handler = Callable[[str, bytes], object]

_NOT_YET = "Not connected yet."


class BrokerLink:
    """`fault` is None while the link is connected and subscribed."""

    def __init__(self, client_id: str) -> None:
        self.fault: str | None = _NOT_YET
        self.subscribed = threading.Event()
        self._address = ""
        self._handlers: list[tuple[str, Handler]] = []
        self._client = Client(CallbackAPIVersion.VERSION2, client_id)
        self._client.on_connect = self._on_connect
        self._client.on_subscribe = self._on_subscribe
        self._client.on_message = self._on_message
        self._client.on_connect_fail = lambda *_: self._fail("cannot be reached. Run chipwatt doctor")
        self._client.on_disconnect = self._on_disconnect

    def connect(self, broker: BrokerConfig) -> None:
        """Returns at once. The link keeps trying until it is closed."""
        self._address = broker.address
        self._client.username_pw_set(*broker.login)
        if broker.tls:
            try:
                self._client.tls_set(*broker.tls_files)
            except OSError as error:
                raise InputError(
                    f"the certificates cannot be loaded ({error})",
                    place="[broker]",
                    cure="Check the PEM files",
                ) from error
        self._client.reconnect_delay_set(1, 2)
        self._client.connect_async(broker.host, broker.port, keepalive=15)
        self.keep_running()

    def keep_running(self) -> None:
        """Start paho's network thread if it is not running: an unexpected error ends it without a word."""
        self._client.loop_start()

    def close(self) -> None:
        self.fault = "Closed."
        self._client.on_disconnect = None
        self._client.disconnect()
        with suppress(AttributeError):  # paho's, if its thread ends just as it is about to be joined
            self._client.loop_stop()

    def publish(self, topic: str, payload: bytes) -> bool:
        """False if there is no connection. True does not mean that it arrived."""
        return self._client.publish(topic, payload).rc == MQTTErrorCode.MQTT_ERR_SUCCESS

    def subscribe(self, topic_filter: str, handler: Handler) -> None:
        """The handler runs on the network thread. Retained messages are old news, and are skipped."""
        self._handlers.append((topic_filter, handler))
        self._client.subscribe(topic_filter)  # without a connection this fails, and `_on_connect` does it

    def _on_connect(self, client: Client, _data: Any, _flags: Any, reason: ReasonCode, _more: Any) -> None:
        if reason.is_failure:
            self._fail(f"refused the login ({reason}). Check username and password in [broker]")
        else:
            client.subscribe([(topic_filter, 0) for topic_filter, _ in self._handlers])

    def _on_subscribe(
        self, _client: Client, _data: Any, _id: int, reasons: list[ReasonCode], _more: Any
    ) -> None:
        if any(reason.is_failure for reason in reasons):
            self._fail("refused a subscription. Let this login read chipwatt/v1/#")
        elif self.fault:
            log.info("Connected to the broker at %s", self._address)
            self.fault = None
            self.subscribed.set()

    def _on_message(self, _client: Client, _data: Any, message: MQTTMessage) -> None:
        for topic_filter, handler in self._handlers:
            if not message.retain and topic_matches_sub(topic_filter, message.topic):
                try:
                    handler(message.topic, bytes(message.payload))
                except Exception:  # it would end paho's network thread
                    log.exception("Failed to handle a message on %s", message.topic)

    def _on_disconnect(self, *_: Any) -> None:
        if self.fault == _NOT_YET:
            self._fail("closed the connection. Check port and tls in [broker]")
        elif not self.fault:
            self._fail("has gone. Agents keep their samples until it is back")

    def _fail(self, problem: str) -> None:
        self.subscribed.clear()
        if (fault := f"The broker at {self._address} {problem}.") != self.fault:
            log.warning(fault)
            self.fault = fault
