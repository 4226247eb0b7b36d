"""Frames by a soft interrupt, with the missed ones counted from the time that has passed.

A callback can come late, or not at all, and the chip keeps only its newest frame. So the handler
keeps an estimate of when DRDY last fell and of the chip's true period.
"""

from array import array
from time import sleep_us, ticks_add, ticks_diff, ticks_us

from machine import Pin
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from drivers.ads129x import ADS129x
    from drivers.ring import Ring

_PERIOD_Q = const(6)
_MEASURED_FRAMES = const(256)
_LONGEST_US = const(16_000_000)  # keeps Q6 times small; the watchdog ends a longer stall


def ring_memory(size_words: int) -> "Any":
    return array("i", bytes(4 * size_words))


class Acquisition:
    poll_ms = 20

    def __init__(self, chip: "ADS129x", pins: dict[str, int], ring: "Ring") -> None:
        self._chip = chip
        self._drdy = Pin(pins["drdy"], Pin.IN)
        self._ring = ring
        self._frame = bytearray(chip.frame_bytes)
        self._interrupted = False
        self._edge_us: Any = None
        self._run_start_us: Any = None
        self._run_frames = 0
        self._period = 0  # microseconds, Q6

    def start(self) -> None:
        """Read every frame from the next one on."""
        self._period = (1_000_000 << _PERIOD_Q) // self._chip.rate_hz
        self._edge_us = None
        self._drdy.irq(self._on_data_ready, Pin.IRQ_FALLING)

    def poll(self) -> None:
        if self._interrupted:
            self._interrupted = False
            raise KeyboardInterrupt

    def stop(self) -> None:
        self._drdy.irq(None)
        self._period = 0  # for callbacks that are still queued

    def _on_data_ready(self, _pin: Pin) -> None:
        try:
            if self._period and not self._drdy():  # else its frame has been read already
                self._read()
        except KeyboardInterrupt:  # MicroPython would swallow it here, and lock mpremote out
            self._interrupted = True

    def _read(self) -> None:
        period_us = self._period >> _PERIOD_Q
        missed = self._find_edge(period_us)
        self._chip.read_frame(self._frame)
        if missed:
            self._ring.skip(missed)
        if ticks_diff(ticks_us(), self._edge_us) < period_us:
            self._ring.put(self._frame, 0, 1)
        else:  # the next frame may have overwritten part of this one
            self._ring.skip(1)

    def _find_edge(self, period_us: int) -> int:
        """Move the estimate on to the frame about to be read; return how many were missed."""
        now_us = ticks_us()
        if self._edge_us is None:
            self._edge_us = self._run_start_us = now_us
            self._run_frames = 0
            return 0
        elapsed = min(ticks_diff(now_us, self._edge_us), _LONGEST_US) << _PERIOD_Q
        frames = elapsed // self._period
        until_next_us = ((frames + 1) * self._period - elapsed) >> _PERIOD_Q
        if frames and until_next_us < period_us // 4:
            # Too near an edge to read safely, or to tell which side of it we are on.
            sleep_us(until_next_us + period_us // 8)
            now_us = ticks_us()
            frames += 1
        frames = max(frames, 1)
        # Lean late by more than the chip's clock can be out. An edge is never after its callback,
        # so each prompt one pulls the estimate back to the truth.
        edge_us = ticks_add(self._edge_us, (frames * self._period >> _PERIOD_Q) + period_us // 24)
        prompt = ticks_diff(edge_us, now_us) >= 0
        self._edge_us = now_us if prompt else edge_us
        self._measure_period(frames, prompt)
        return frames - 1

    def _measure_period(self, frames: int, prompt: bool) -> None:
        """From one prompt callback to another, with no frame missed between them."""
        if frames > 1:
            self._run_start_us = None
        self._run_frames += 1
        if prompt and (self._run_start_us is None or self._run_frames >= _MEASURED_FRAMES):
            if self._run_start_us is not None:
                run_us = ticks_diff(self._edge_us, self._run_start_us)
                self._period = (min(run_us, _LONGEST_US) << _PERIOD_Q) // self._run_frames
            self._run_start_us = self._edge_us
            self._run_frames = 0
