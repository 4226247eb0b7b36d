"""The chip's test signal, through the whole path to microvolts."""

from array import array
from time import sleep_ms

from micropython import const

from firmware.core.history import LOST, ZERO

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from drivers.ads129x import ADS129x, Lead
    from firmware.core.ring import FrameRing

_RATE_HZ = const(500)
_LOOKS = const(7)
_LOOK_EVERY_MS = const(100)  # the square wave turns every half second
_TOLERANCE_PERCENT = const(10)


def self_test(
    chip: "ADS129x", leads: "list[Lead]", gain: int, acquisition: "Any", ring: "FrameRing"
) -> None:
    """Raise OSError unless every lead shows the square wave at its proper size."""
    chip.configure(leads, rate_hz=_RATE_HZ, gain=gain, test_signal=True)
    chip.start()
    acquisition.start()
    try:
        rows = _look(chip, acquisition, ring)
    finally:
        acquisition.stop()
        ring.clear()
    chip.stop()
    if len(rows) < _LOOKS - 1:
        raise OSError(f"self-test: the {chip.name} sends no sound frames; check DRDY and the clock")
    expected_uv = 2 * chip.REFERENCE_UV // 2400
    for index, lead in enumerate(leads):
        levels_uv = [row[index] for row in rows]
        swing_uv = max(levels_uv) - min(levels_uv)
        if 100 * abs(swing_uv - expected_uv) > _TOLERANCE_PERCENT * expected_uv:
            raise OSError(
                f"self-test: the test signal on channel {lead.channel} is {swing_uv} uV, "
                + f"not {expected_uv}; check the chip's analog supply and reference"
            )


def _look(chip: "ADS129x", acquisition: "Any", ring: "FrameRing") -> list[list[int]]:
    """The microvolts of each lead, in one sound frame from each look."""
    decoder = chip.decoder()
    frame = array("i", bytes(4 * ring.frame_words))
    row = array("i", bytes(4 * (1 + len(chip.leads))))
    rows = []
    for _ in range(_LOOKS):
        sleep_ms(_LOOK_EVERY_MS)
        acquisition.poll()
        if ring.take(frame, 1) and not decoder.decode(frame, 1, row) & LOST:
            rows.append([value - ZERO for value in row[1:]])
        ring.clear()
    return rows
