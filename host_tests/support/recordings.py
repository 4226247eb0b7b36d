"""A scripted board, whose every sample and event a test knows, and recordings of it."""

import json
from array import array

import numpy as np

from beatkeeper.cli import main
from beatkeeper.device import sandbox
from beatkeeper.recording.reader import Recording
from beatkeeper.recording.recorder import Played, Recorder
from beatkeeper.simulation.replay import replay
from beatkeeper.simulation.setup import Setup

_frames = sandbox.load("firmware.link.frames")
_varints = sandbox.load("firmware.link.varints")
_ZERO = sandbox.load("firmware.core.history").ZERO
_EVENTS = {event.name: event for event in sandbox.load("firmware.catalog").EVENTS}

TIME_WRAP_MS = 1 << 29
STEP_SAMPLES = 20
NIGHT_S = 1_800_050_000.0  # a time on the host's clock


def pack(numbers):
    payload = bytearray(5 * len(numbers))
    values = array("i", [int(number) + _ZERO for number in numbers])
    return bytes(payload[: _varints.pack(values, len(values), payload, 0)])


def ramps(seconds, leads=2):
    """Every sample differs from those near it, so one out of place is noticed."""
    at = np.arange(round(500 * seconds))
    return np.array([(7 + lead) * at % 3001 - 1500 for lead in range(leads)], np.float32)


class ScriptedBoard:
    """Speaks the link with the firmware's own framer."""

    def __init__(self, leads=("II", "I"), *, boot=1, time_ms=0):
        self.leads, self.boot, self.time_ms = list(leads), boot, time_ms
        self._origin_ms = time_ms
        self._framer = _frames.Framer()

    def frame(self, kind, payload):
        return bytes(self._framer.wire[: self._framer.seal_bytes(kind, payload)])

    def text(self, **fields):
        return self.frame(_frames.KIND_TEXT, json.dumps(fields).encode())

    def hello(self, **more):
        fields = {"board": "scripted", "version": "0", "electrodes": ["RA"], "settings": {}, **more}
        time_ms = self.time_ms % TIME_WRAP_MS
        return self.text(
            answers="hello", boot=self.boot, leads=self.leads, time_ms=time_ms, **fields
        )

    def event(self, t, kind, **fields):
        event = _EVENTS[kind]
        values = [
            how.index(fields[name])
            if isinstance(how, tuple) and name in fields
            else fields.get(name, 0)
            for name, how in event.fields
        ]
        time_ms = (self._origin_ms + round(1000 * t)) % TIME_WRAP_MS
        return self.frame(event.kind, pack([time_ms, *values]))

    def waves(self, samples_uv):
        """A frame for each step. NaN is sent as an unusable sample at the rail."""
        frames = []
        for first in range(0, samples_uv.shape[1], STEP_SAMPLES):
            step_uv = samples_uv[:, first : first + STEP_SAMPLES]
            flags = (np.isnan(step_uv) << np.arange(len(step_uv))[:, None]).sum(axis=0)
            differences = np.diff(np.nan_to_num(step_uv, nan=403_000), prepend=0).ravel()
            head = [self.time_ms % TIME_WRAP_MS, *step_uv.shape]
            numbers = [*head, *differences.tolist(), *(flags if flags.any() else ())]
            frames.append(self.frame(_frames.KIND_WAVE, pack(numbers)))
            self.time_ms += 2 * step_uv.shape[1]
        return frames


class LiveSession:
    """A recorder with a clock that moves as the frames come."""

    def __init__(self, path):
        self.now_s = NIGHT_S
        self.recorder = Recorder(path, clock=lambda: self.now_s)

    def hear(self, *frames, each_s=0.0):
        for frame in frames:
            self.now_s += each_s
            self.recorder.feed(frame)

    def stream(self, board, samples_uv, step_s=0.04):
        self.hear(*board.waves(samples_uv), each_s=step_s)

    def end(self):
        self.recorder.close()
        return Recording(self.recorder.path)


def scripted(path, samples_uv, events=(), *, leads=("II", "I"), **hello):
    """A recording of these samples and of events given as (t, type, fields)."""
    board = ScriptedBoard(leads)
    with Recorder(path, Played("script")) as recorder:
        recorder.feed(board.hello(**hello))
        waiting = sorted(events, key=lambda event: -event[0])
        frames = []
        for first in range(0, samples_uv.shape[1], STEP_SAMPLES):
            frames += board.waves(samples_uv[:, first : first + STEP_SAMPLES])
            while waiting and 1000 * waiting[-1][0] <= board.time_ms:
                t, kind, fields = waiting.pop()
                frames.append(board.event(t, kind, **fields))
        recorder.feed(b"".join(frames))
    return path


def simulated(path, source, settings=None, **options):
    """Record the real firmware; return what the replay itself gave."""
    setup = Setup(source, settings=settings or {}, waveform=True, **{"fast": True, **options})
    with Recorder(path, Played.of("patient", setup)) as recorder:
        return replay(setup, on_observation=lambda seen: recorder.feed(seen.sent, seen.pins))


def whole(source):
    return source.read(0, source.length)


def run(*arguments):
    return main([str(argument) for argument in arguments])
