"""Has a board average beats, over the link: a simulated one for a file, or one on a port."""

import contextlib
import dataclasses
import time
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from beatkeeper.device import firmware
from beatkeeper.device.link import LinkReader, Text, encode_command
from beatkeeper.device.serial_port import Connection
from beatkeeper.errors import DeviceError, InputError
from beatkeeper.late.measurement import Measurement, analysis
from beatkeeper.simulation.rig import Observation, Rig
from beatkeeper.simulation.setup import Setup, command_at

Fields = dict[str, Any]
Progress = Callable[[int], None]  # is told the number of beats averaged so far
Dialogue = Generator[tuple[str, Fields], Fields, Measurement]  # commands out, their answers in

_RATE_HZ: int = firmware.xyz.RATE_HZ
_WINDOW_MS: int = firmware.window.WINDOW_MS
_EXCHANGE_MS = 200
_GIVE_UP_S = 60.0  # past the end of a file, or on a live board without a new beat
_RESTART_LIMIT_S = 20.0
_POLL_S = 0.25


def _collect(settings: Fields) -> Dialogue:
    """Wait for the average that has been started, and fetch it."""
    status = yield "late_status", {}
    while status["running"]:
        status = yield "late_status", {}
    totals_uv: list[int] = []
    while len(totals_uv) < 3 * _WINDOW_MS:
        totals_uv += (yield "late_read", {"first": len(totals_uv)})["totals_uv"]
    beats = status["beats"]
    xyz_uv = [analysis.average_uv(row, beats) for row in np.reshape(totals_uv, (3, -1))]
    on_device = (yield "late_result", {})["result"]
    return Measurement(
        np.array(xyz_uv),
        status["rejected"],
        status["kors"],
        settings,
        on_device or analysis.analyse(xyz_uv, beats, settings),
        "device" if on_device else "host",
    )


def from_simulation(setup: Setup, progress: Progress = lambda _: None) -> Measurement:
    """Averages until the input ends or has given `late.beats`, with no noise target unless set."""
    defaults = {"sample_rate_hz": _RATE_HZ, "late.noise_target_nv": 0}
    cues = [command_at(setup.start_s, "late_start"), command_at(setup.end_s, "late_stop")]
    setup = dataclasses.replace(
        setup,
        settings=defaults | dict(setup.settings),
        cues=[*setup.cues, *cues],
        exchange_ms=_EXCHANGE_MS,
    )
    host = _SimulatedHost(setup.end_s + _GIVE_UP_S, progress)
    Rig(setup, host.observe).run()
    if not host.measurement:
        raise host.error
    return host.measurement


class _SimulatedHost:
    def __init__(self, give_up_s: float, progress: Progress) -> None:
        self.measurement: Measurement | None = None
        self.error: Exception = DeviceError("the simulated board stopped answering")
        self._give_up_s = give_up_s
        self._progress = progress
        self._reader = LinkReader()
        self._dialogue: Dialogue | None = None

    def observe(self, observation: Observation) -> bytes | None:
        reply = b""
        try:
            for message in self._reader.feed(observation.sent):
                if isinstance(message, Text):
                    reply += self._follow(message.fields)
        except StopIteration as finished:
            self.measurement = finished.value
            return None
        except (DeviceError, InputError) as error:
            self.error = error
            return None
        if observation.t is None:
            return reply if observation.uptime_s < _GIVE_UP_S else None
        return reply if observation.t < self._give_up_s else None

    def _follow(self, fields: Fields) -> bytes:
        if "failure" in fields:
            raise DeviceError(fields["failure"])
        if "error" in fields:
            raise InputError(fields["error"])
        if fields.get("answers") == "late_start":
            self._dialogue = _collect(self._reader.hello["settings"])
            name, arguments = next(self._dialogue)
        elif self._dialogue and fields.get("answers") not in ("hello", "late_stop"):
            if "beats" in fields:
                self._progress(fields["beats"])
            name, arguments = self._dialogue.send(fields)
        else:
            return b""
        return encode_command(name, **arguments)


def from_board(
    board: Connection,
    changes: Mapping[str, Any],
    leads: Sequence[str] = (),
    duration_s: float | None = None,
    progress: Progress = lambda _: None,
) -> Measurement:
    """`changes` of settings, and a sample rate that will do, hold for the measurement only."""
    hello = board.ask("hello")
    if not hello.get("monitoring", True):
        raise DeviceError(f"the board on {board.port} reports: {hello['last_failure']}")
    if hello["rate_hz"] < _RATE_HZ:
        changes = {"sample_rate_hz": _RATE_HZ, **changes}
    if "leads" not in changes:  # refuse before monitoring is disturbed
        try:
            firmware.xyz.shares(hello["leads"], list(leads) or None)
        except ValueError as error:
            raise InputError(str(error)) from error
    with _borrowed(board, changes, hello["settings"]):
        board.ask("late_start", leads=list(leads) or None)
        try:
            _wait_for_beats(board, duration_s, progress)
        finally:
            with contextlib.suppress(InputError):  # after a restart there is nothing to stop
                board.ask("late_stop")
        dialogue = _collect(hello["settings"] | dict(changes))
        try:
            name, arguments = next(dialogue)
            while True:
                name, arguments = dialogue.send(board.ask(name, **arguments))
        except StopIteration as finished:
            return finished.value


def _wait_for_beats(board: Connection, duration_s: float | None, progress: Progress) -> None:
    started_s = grown_s = time.monotonic()
    beats = 0
    while (status := board.ask("late_status"))["running"]:
        now_s = time.monotonic()
        if status["beats"] != beats:
            beats, grown_s = status["beats"], now_s
            progress(beats)
        if now_s - grown_s > _GIVE_UP_S or (duration_s and now_s - started_s > duration_s):
            return
        while time.monotonic() < now_s + _POLL_S:
            board.receive()


@contextlib.contextmanager
def _borrowed(board: Connection, changes: Mapping[str, Any], before: Fields) -> Iterator[None]:
    if not changes:
        yield
        return
    answer = board.ask("set", values=dict(changes), store=False)
    try:
        if answer["restarts"]:
            _await_restart(board)
        yield
    finally:
        board.ask("set", values={name: before[name] for name in changes}, store=False)


def _await_restart(board: Connection) -> None:
    give_up_s = time.monotonic() + _RESTART_LIMIT_S
    while not board.ask("hello")["monitoring"]:
        if time.monotonic() > give_up_s:
            raise DeviceError(f"the board on {board.port} did not resume monitoring")
