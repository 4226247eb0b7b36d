"""Downloads from a simulated board, over its link, once its input has been played."""

import itertools

from beatkeeper.device.link import LinkReader, Text, encode_command
from beatkeeper.download.fetch import PAUSE_S, Stored, conversation
from beatkeeper.errors import DeviceError
from beatkeeper.simulation.rig import Observation

EXCHANGE_MS = round(1000 * PAUSE_S)  # each request takes one exchange

_ASK_AGAIN_S = 2.0
_MOST_TRIES = 10


class Download:
    """An observer. `stored` is there when it has switched the board off."""

    def __init__(self) -> None:
        self.stored: Stored | None = None
        self._reader = LinkReader()
        self._talk = conversation()
        self._request = next(self._talk)
        self._ids = itertools.count(1 << 20)  # unlike those of injected commands
        self._id = next(self._ids)
        self._ask_s = 0.0
        self._tries = 0

    def __call__(self, observation: Observation) -> bytes | None:
        for message in self._reader.feed(observation.sent):
            if not isinstance(message, Text) or message.fields.get("id") != self._id:
                continue
            if "error" in message.fields:
                raise DeviceError(f"the download failed: {message.fields['error']}")
            try:
                self._request = self._talk.send(message.fields)
            except StopIteration as end:
                self.stored = end.value
                return None
            self._id, self._ask_s, self._tries = next(self._ids), 0.0, 0
        if observation.uptime_s < self._ask_s:
            return b""
        self._ask_s = observation.uptime_s + _ASK_AGAIN_S
        self._tries += 1
        if self._tries > _MOST_TRIES:
            raise DeviceError("the download failed: the board does not answer")
        name, arguments = self._request
        return encode_command(name, id=self._id, **arguments)
