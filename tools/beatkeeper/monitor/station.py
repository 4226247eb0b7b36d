"""Keeps a bedside in step with its board: reads the cable, records it, and carries commands."""

import asyncio
import time
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from beatkeeper.device.cable import Cable
from beatkeeper.device.follower import Follower
from beatkeeper.device.link import WAVE_HZ, Text
from beatkeeper.device.summary import clock_time
from beatkeeper.errors import DeviceError, InputError
from beatkeeper.monitor import limits
from beatkeeper.monitor.alarm_panel import USUAL_SILENCE_S
from beatkeeper.monitor.bedside import Bedside
from beatkeeper.monitor.playback import Playback
from beatkeeper.monitor.recordings import Recordings
from beatkeeper.recording.recorder import Recorder
from beatkeeper.simulation.simulated_cable import SimulatedCable

_TICK_S = 0.25
_ANSWER_S = 4.0
_SOUGHT_WITHIN_S = 0.2
_DISARMED = {"trigger.armed": False}


class Station:
    def __init__(
        self,
        cable: Cable,
        *,
        recorder: Recorder | None = None,
        settings: Mapping[str, Any] | None = None,
        tell: Callable[[str], None] = lambda _: None,
        now: Callable[[], float] = time.monotonic,
        record_folder: Path = Path(),
    ) -> None:
        """`settings` are sent once and not stored, so that a reset never re-arms the board."""
        self._playback = Playback(cable, now)
        self.follower = Follower(cable.reader(), self._playback.now)
        self.bedside = Bedside(cable, self.follower)
        self.changed = asyncio.Event()  # pulsed after each exchange, several times a second
        self.watchers: list[Callable[[], None]] = []  # called as often; they must not wait
        self._recordings = Recordings(recorder, record_folder, tell)
        self._settings = dict(settings or {})
        self._settings_id: int | None = None
        self._disarmed = False  # from the page
        self._marks: list[tuple[str, int]] = []  # for the recording
        self._answers: dict[int, asyncio.Future[dict[str, Any]]] = {}
        # One thread, so that closing comes after the last exchange.
        self._thread = ThreadPoolExecutor(1, "cable")

    async def run(self) -> None:
        """Until cancelled, or the board refuses `settings`. Closes the cable and the recorder."""
        with self._thread as thread:
            try:
                while True:
                    cable = self._playback.cable
                    exchange = self._in_thread(self._exchange, cable, self.follower.outgoing())
                    # A port or a disk that hangs must not keep the alarm for that from sounding.
                    while not (await asyncio.wait([exchange], timeout=_TICK_S))[0]:
                        self._hear(b"", False)
                    if cable is self._playback.cable:
                        self._hear(*exchange.result())
            finally:
                thread.submit(self._playback.cable.close)
                thread.submit(self._recordings.feed, b"", last=True)

    def view(self) -> dict[str, Any]:
        playback = self._playback
        view = self.bedside.view()
        if playback.sought_s is not None:
            view["notice"] = f"Going to {clock_time(playback.sought_s)}"
        elif playback.paused:
            view["notice"] = "The file is paused"
        return {**view, "recording": self._recordings.view(), "playback": playback.view()}

    async def acknowledge(self) -> None:
        self.bedside.alarms.acknowledge(self.bedside.live, self._silence_s())
        await self._tell_alarms("acknowledge")

    async def pause_audio(self, paused: bool) -> None:
        seconds = self._silence_s() if paused else 0
        if not self.bedside.live:
            self.bedside.alarms.pause_audio(seconds)
        await self._tell_alarms("pause_audio", seconds=seconds)

    async def set_limits(self, values: dict[str, Any]) -> None:
        limits.check(values)
        await self._command("set", values=values)

    async def relearn(self) -> None:
        await self._command("relearn")
        self.bedside.note("Relearning the patient's beats")

    async def cancel_trigger(self) -> None:
        """This and `disarm` are tried even on a board that is silent: it may still listen."""
        await self._ask("cancel")

    async def disarm(self) -> None:
        """Stored, so that a reset does not undo it. Nothing here can arm the trigger."""
        self._disarmed = True
        self._settings.pop("trigger.armed", None)
        await self._ask("set", values=_DISARMED)

    async def mark(self, text: str, at: int | None = None) -> None:
        """`at` is a position on the tape; without it the mark is at the newest sample."""
        tape = self.bedside.tape
        at = tape.end if at is None else at
        if tape.empty or not tape.first <= at <= tape.end:
            raise InputError("There is no signal at that time to mark.")
        self.bedside.note(f"Mark: {text}" if text else "Mark", at / WAVE_HZ)
        self._marks.append((text, at))
        await self.changed.wait()

    async def record(self, on: bool) -> None:
        if not on:
            self.bedside.note(f"Recording {await self._in_thread(self._recordings.stop)} ended")
            return
        if not self.bedside.live:
            raise DeviceError("The device is not connected, so there is nothing to record.")
        name = await self._in_thread(self._recordings.start, self._playback.played())
        self.follower.send("hello")
        self.bedside.alarms.set_own("recording_stopped", False)
        self.bedside.note(f"Recording {name} started")

    def pause_file(self, paused: bool) -> None:
        self._playback.pause(paused)

    def seek(self, t: float) -> None:
        settings = self.bedside.settings | (_DISARMED if self._disarmed else {})
        cable = self._playback.cable_from(t, settings)
        if self._recordings.view():
            raise InputError("A recording is of one stretch of time. Stop it first.")
        self.bedside.note(f"Moved to {clock_time(t)} of the file")
        self._switch_to(cable)

    def _silence_s(self) -> int:
        return self.bedside.settings.get("alarm.silence_s", USUAL_SILENCE_S)

    def _switch_to(self, cable: SimulatedCable) -> None:
        self._thread.submit(self._playback.cable.close)
        for answer in self._answers.values():
            if not answer.done():
                answer.set_exception(DeviceError("The file was moved meanwhile. Try again."))
        self._playback.switch_to(cable)
        self.follower = Follower(cable.reader(), self._playback.now)
        self.bedside.follow(cable, self.follower)

    async def _tell_alarms(self, name: str, **arguments: object) -> None:
        """A board that has gone silent is not told, lest it quieten an alarm that nobody saw."""
        if self.bedside.live:
            await self._ask(name, **arguments)
        elif self.bedside.alarms.is_on("device_fault"):
            self.follower.send(name, **arguments)  # its buzzer is sounding for that

    async def _command(self, name: str, **arguments: object) -> None:
        if not self.bedside.live:
            raise DeviceError("The device is not connected, so nothing was changed.")
        await self._ask(name, **arguments)

    async def _ask(self, name: str, **arguments: object) -> None:
        number = self.follower.send(name, **arguments)
        future = self._answers[number] = asyncio.get_running_loop().create_future()
        try:
            answer = await asyncio.wait_for(future, _ANSWER_S)
        except TimeoutError:
            raise DeviceError("The device did not answer. Try again.") from None
        finally:
            self._answers.pop(number, None)
        if "error" in answer:
            raise InputError(limits.in_plain_words(answer["error"]))

    def _in_thread(self, work: Callable[..., Any], *arguments: object) -> asyncio.Future[Any]:
        return asyncio.get_running_loop().run_in_executor(self._thread, work, *arguments)

    def _exchange(self, cable: Cable, outgoing: bytes) -> tuple[bytes, bool]:
        data = cable.exchange(outgoing)
        return data, self._recordings.feed(data, last=cable.ended)

    def _hear(self, data: bytes, recording_failed: bool) -> None:
        messages = self.follower.hear(data)
        self.bedside.take(messages)
        self._follow_playback()
        # Only between exchanges do the tape and the recording end at the same sample.
        for text, at in self._marks:
            self._thread.submit(self._recordings.mark, text, (self.bedside.tape.end - at) / WAVE_HZ)
        self._marks.clear()
        if recording_failed:
            self.bedside.alarms.set_own("recording_stopped", True)
        for message in messages:
            if isinstance(message, Text):
                self._take_answer(message.fields)
        for watcher in self.watchers:
            watcher()
        self.changed.set()
        self.changed.clear()

    def _follow_playback(self) -> None:
        playback, t = self._playback, self.follower.t
        if playback.sought_s is not None:
            self.follower.clock.restart()  # signal that is hurried says nothing of the chip's clock
            if playback.cable.ended or (t is not None and t > playback.sought_s - _SOUGHT_WITHIN_S):
                playback.sought_s = None
        if playback.paused and playback.cable.ended:
            playback.pause(False)

    def _take_answer(self, fields: dict[str, Any]) -> None:
        number = fields.get("id")
        if fields.get("answers") == "hello":
            sends_waveform = self.bedside.settings.get("link.waveform", True)
            if values := self._settings | ({} if sends_waveform else {"link.waveform": True}):
                self._settings_id = self.follower.send("set", values=values, store=False)
        elif number is not None and number == self._settings_id:
            self._settings, self._settings_id = {}, None
            if "error" in fields:
                raise InputError(f"the board refuses the settings: {fields['error']}")
        elif number in self._answers and not self._answers[number].done():
            self._answers[number].set_result(fields)
