"""Runs the firmware's own code over the fitting cases, on MicroPython's unix port for speed.

The files are scratch, private to fit.py, and little-endian. For each case, STEM.signals has the
counts of leads and samples and then the clean samples, lead by lead. STEM.beats and STEM.traits
have a count of beats and then a row for each.
"""

import struct
from array import array

import micropython

from firmware.beats.stage import BeatStage
from firmware.core.history import CLEAN_LENGTH, History
from firmware.core.timebase import SAMPLE_MS, STEP_MS, STEP_SAMPLES
from firmware.ectopy.families import ROW_TRAITS, BeatFamilies
from firmware.ectopy.templates import FAMILIES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

_BEAT_SAMPLES = 200  # more than the measures read
_samples = bytearray(2_000_000)  # half an hour of two leads


class Bench:
    """As much of a pipeline as the beat stage needs: a history, and no pins or link."""

    def __init__(self, history: History) -> None:
        self.history = history
        self.outbox = self.outputs = self.sync = self

    def emit(self, *_arguments: object) -> int:
        return 0

    fire = lag_ms = emit


def find_beats(stem: str) -> None:
    """A row is the beat's time, that of the decision, the interval and whether it was noisy."""
    with open(stem + ".beats", "wb") as out:
        for history, length in _cases(stem):
            bench: Any = Bench(history)
            defaults: Any = {setting.name: setting.default for setting in BeatStage.SETTINGS}
            beats = BeatStage(bench)
            beats.configure(defaults)
            rows = array("i")
            for now_ms in range(STEP_MS, length * SAMPLE_MS, STEP_MS):
                _advance(history, now_ms, STEP_SAMPLES, length)
                beats.track(STEP_SAMPLES)
                beats.step()
                if beats.found:
                    rows.extend(array("i", (beats.beat_ms, now_ms, beats.interval_ms, beats.noisy)))
            out.write(struct.pack("<i", len(rows) // 4) + bytes(rows))


def find_traits(stem: str) -> None:
    """A row is the beat's time, two flags, and its own, its family's and the normal traits."""
    with open(stem + ".beats", "rb") as beats, open(stem + ".traits", "wb") as out:
        for history, length in _cases(stem):
            families = BeatFamilies(history)
            traits = memoryview(families.traits)
            count = beats.read(4)
            out.write(count)
            for _ in range(struct.unpack("<i", count)[0]):
                beat_ms, now_ms, interval_ms, noisy = struct.unpack("<4i", beats.read(16))
                _advance(history, now_ms, _BEAT_SAMPLES, length)
                families.sort(beat_ms, interval_ms, 0, 1 if history.lead_count > 1 else -1)
                out.write(struct.pack("<ihh", beat_ms, noisy, families.family == families.normal))
                for row in (FAMILIES, families.family, families.normal):
                    out.write(traits[row * ROW_TRAITS : (row + 1) * ROW_TRAITS])
                families.learn(True)


def _cases(stem: str) -> "Iterator[tuple[History, int]]":
    with open(stem + ".signals", "rb") as signals:
        while header := signals.read(8):
            lead_count, length = struct.unpack("<ii", header)
            signals.readinto(memoryview(_samples)[: 2 * lead_count * length])
            yield History(lead_count), length


def _advance(history: History, now_ms: int, count: int, length: int) -> None:
    """Put the last `count` samples before `now_ms` in place."""
    history.now_ms = now_ms
    _copy(history.clean, history.lead_count, now_ms // SAMPLE_MS, count, length)


@micropython.viper
def _copy(destination: object, lead_count: int, end: int, count: int, length: int):
    clean = ptr16(destination)
    samples = ptr16(_samples)
    ring = int(CLEAN_LENGTH)
    for lead in range(lead_count):
        for i in range(end - count if end > count else 0, end):
            clean[lead * ring + (i & (ring - 1))] = samples[lead * length + i]


def main(stem: str) -> None:
    find_beats(stem)
    find_traits(stem)
