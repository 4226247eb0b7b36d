"""The ward's end of the broker."""

from collections import deque
from collections.abc import Callable

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import MQTTErrorCode
from paho.mqtt.reasoncodes import ReasonCode

from beatkeeper.ward import messages
from beatkeeper.ward.broker import Broker, Connection

_IDLE_S = 0.1


class Subscriber(Connection):
    def __init__(self, broker: Broker, on_message: Callable[[str, bytes, bool], None]) -> None:
        """`on_message` gets the topic, the payload and whether it was retained, in our thread."""
        super().__init__(broker)
        self._on_message = on_message
        self._to_clear = deque[str]()

    def clear(self, bed: str) -> None:
        """Have the broker drop the bed's last state, or the next ward to join would show it."""
        self._to_clear.append(bed)

    def _begin(self, client: Client) -> None:
        client.on_message = lambda _client, _data, message: self._take(message)
        client.on_subscribe = lambda _client, _data, _id, reasons, _more: self._granted(reasons)
        client.subscribe(messages.EVERY_TOPIC)

    def _work(self, client: Client) -> MQTTErrorCode:
        while self._to_clear:
            topic = messages.topic(self._to_clear.popleft(), messages.STATE)
            client.publish(topic, b"", retain=True)
        return client.loop(_IDLE_S)

    def _granted(self, reasons: list[ReasonCode]) -> None:
        if any(reason.is_failure for reason in reasons):
            raise PermissionError(f"this user may not read {messages.EVERY_TOPIC}")
        self.connected = True

    def _take(self, message: MQTTMessage) -> None:
        self._on_message(message.topic, bytes(message.payload), message.retain)
