"""Keeps a bedside in step with its board: reads the cable, records it, and carries commands."""

import asyncio
import time
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from beatkeeper.device.cable import Cable
from beatkeeper.device.follower import Follower
from beatkeeper.device.link import Text
from beatkeeper.errors import DeviceError, InputError
from beatkeeper.monitor import limits
from beatkeeper.monitor.bedside import Bedside
from beatkeeper.recording.recorder import Recorder, RecordingError

_TICK_S = 0.25
_ANSWER_S = 4.0
_USUAL_PAUSE_S = 120


class Station:
    def __init__(
        self,
        cable: Cable,
        *,
        recorder: Recorder | None = None,
        settings: Mapping[str, Any] | None = None,
        tell: Callable[[str], None] = lambda _: None,
        now: Callable[[], float] = time.monotonic,
    ) -> None:
        """`settings` are sent once and not stored, so that a reset never re-arms the board."""
        self.follower = Follower(cable.reader(), now)
        self.bedside = Bedside(cable, self.follower)
        self.changed = asyncio.Event()  # pulsed after each exchange, several times a second
        self.watchers: list[Callable[[], None]] = []  # called as often; they must not wait
        self._cable = cable
        self._recorder = recorder
        self._settings = dict(settings or {})
        self._settings_id: int | None = None
        self._tell = tell
        self._answers: dict[int, asyncio.Future[dict[str, Any]]] = {}

    async def run(self) -> None:
        """Until cancelled, or the board refuses `settings`. Closes the cable and the recorder."""
        loop = asyncio.get_running_loop()
        # One thread, so that closing comes after the last exchange.
        with ThreadPoolExecutor(1, "cable") as thread:
            try:
                while True:
                    outgoing = self.follower.outgoing()
                    exchange = loop.run_in_executor(thread, self._exchange, outgoing)
                    # A port or a disk that hangs must not keep the alarm for that from sounding.
                    while not (await asyncio.wait([exchange], timeout=_TICK_S))[0]:
                        self._hear(b"", False)
                    self._hear(*exchange.result())
            finally:
                thread.submit(self._cable.close)
                thread.submit(self._record, b"", last=True)

    def view(self) -> dict[str, Any]:
        recorder = self._recorder
        return {
            **self.bedside.view(),
            "recording": recorder and {"seconds": int(recorder.duration_s)},
        }

    async def acknowledge(self) -> None:
        self.bedside.alarms.acknowledge(self.bedside.live)
        if self.bedside.live:
            await self._ask("acknowledge")

    async def pause_audio(self, paused: bool) -> None:
        seconds = self.bedside.settings.get("alarm.silence_s", _USUAL_PAUSE_S) if paused else 0
        if self.bedside.live:
            await self._ask("pause_audio", seconds=seconds)
        else:
            self.bedside.alarms.pause_audio(seconds)

    async def set_limits(self, values: dict[str, Any]) -> None:
        limits.check(values)
        if not self.bedside.live:
            raise DeviceError("The device is not connected, so nothing was changed.")
        await self._ask("set", values=values)

    async def _ask(self, name: str, **arguments: object) -> None:
        number = self.follower.send(name, **arguments)
        self._answers[number] = asyncio.get_running_loop().create_future()
        try:
            answer = await asyncio.wait_for(self._answers[number], _ANSWER_S)
        except TimeoutError:
            raise DeviceError("The device did not answer. Try again.") from None
        finally:
            del self._answers[number]
        if "error" in answer:
            raise InputError(limits.in_plain_words(answer["error"]))

    def _exchange(self, outgoing: bytes) -> tuple[bytes, bool]:
        data = self._cable.exchange(outgoing)
        return data, self._record(data, last=self._cable.ended)

    def _record(self, data: bytes, *, last: bool) -> bool:
        """Returns whether the recording has just failed. Monitoring goes on without it."""
        recorder = self._recorder
        if recorder is None:
            return False
        try:
            recorder.feed(data)
            if last:
                self._recorder = None
                recorder.close()
        except RecordingError as error:
            self._recorder = None
            self._tell(str(error))
            return True
        return False

    def _hear(self, data: bytes, recording_failed: bool) -> None:
        messages = self.follower.hear(data)
        self.bedside.take(messages)
        if recording_failed:
            self.bedside.alarms.set_own("recording_stopped", True)
        for message in messages:
            if isinstance(message, Text):
                self._take_answer(message.fields)
        for watcher in self.watchers:
            watcher()
        self.changed.set()
        self.changed.clear()

    def _take_answer(self, fields: dict[str, Any]) -> None:
        number = fields.get("id")
        if fields.get("answers") == "hello":
            sends_waveform = self.bedside.settings.get("link.waveform", True)
            if values := self._settings | ({} if sends_waveform else {"link.waveform": True}):
                self._settings_id = self.follower.send("set", values=values, store=False)
        elif number is not None and number == self._settings_id:
            self._settings = {}
            if "error" in fields:
                raise InputError(f"the board refuses the settings: {fields['error']}")
        elif number in self._answers and not self._answers[number].done():
            self._answers[number].set_result(fields)
