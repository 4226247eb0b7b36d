"""Watches the chip, starts it again when it fails, and keeps signal time going meanwhile."""

from time import sleep_us, ticks_add, ticks_diff, ticks_ms, ticks_us

from micropython import const

from firmware.core.device_events import BAD_FRAMES, DEVICE, HEALTHY, REGISTERS, STOPPED, WRONG_RATE
from firmware.core.occasional import occasional
from firmware.core.ring import COUNT_MASK

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from drivers.ads129x import ADS129x
    from firmware.core.ring import FrameRing
    from firmware.pipeline import Pipeline

CHECK_MS = const(200)
_RETRY_CHECKS = const(10)
_DAMAGED_CHECKS = const(5)  # in a row with over a third of their frames lost
_FIRST_RAILED_CHECKS = const(10)
_RAILED_CHECKS_APART = const(150)
_SETTLING_FRAMES = const(4)  # from START to the first frame


class Supervisor:
    def __init__(
        self, chip: "ADS129x", acquisition: "Any", ring: "FrameRing", pipeline: "Pipeline"
    ) -> None:
        self._chip = chip
        self._acquisition = acquisition
        self._ring = ring
        self._pipeline = pipeline
        self._all_leads = (1 << len(chip.leads)) - 1
        self._streaming = False
        self._checks_to_retry = self._damaged_checks = self._railed_checks = 0
        self._lost_frames = 0
        # The ring had been sent `frames` at `ms`: at the last good check, and at the one before.
        self._mark_ms: Any = ticks_ms()
        self._mark_frames = ring.written
        self._earlier_ms = self._mark_ms
        self._earlier_frames = ring.written

    def start(self, since_ms: "Any" = None) -> None:
        """Start the chip. If signal time stood still at the ticks `since_ms`, that is a gap."""
        if since_ms is not None:
            self._mark_ms = since_ms
            self._fill_gap(_SETTLING_FRAMES)
        self._stream()

    def signal_ticks_ms(self) -> "Any":
        """The ticks at which the history's newest sample was taken."""
        ahead = _signed(self._ring.taken - self._mark_frames)
        return ticks_add(self._mark_ms, ahead * 1000 // self._chip.rate_hz)

    def check(self) -> None:
        if not self._streaming:
            self._retry()
            return
        self._acquisition.poll()
        cause = self._diagnose()
        if cause:
            self._report(cause)
            self._acquisition.stop()
            self._streaming = False
            # The last check may have passed with the failure just begun.
            self._mark_ms = self._earlier_ms
            self._mark_frames = self._earlier_frames
            self._checks_to_retry = 0
            self._fill_gap(0)
        elif self._pipeline.device_fault and not self._damaged_checks:
            self._report(HEALTHY)

    def _diagnose(self) -> int:
        now_ms = ticks_ms()
        frames = _signed(self._ring.written - self._mark_frames)
        expected = ticks_diff(now_ms, self._mark_ms) * self._chip.rate_hz // 1000
        slack = expected // 10 + _SETTLING_FRAMES + self._chip.rate_hz // 250
        if frames < expected - slack:
            return STOPPED
        if frames > expected + slack:
            return WRONG_RATE
        self._mark(now_ms, self._ring.written)

        front_end = self._pipeline.front_end
        lost = (front_end.lost_frames - self._lost_frames) & COUNT_MASK
        self._lost_frames = front_end.lost_frames
        self._damaged_checks = self._damaged_checks + 1 if 3 * lost > frames else 0
        if self._damaged_checks >= _DAMAGED_CHECKS:
            return BAD_FRAMES

        # A chip that has lost its reference rails, and so does one with a large offset.
        history = self._pipeline.history
        flags = history.flags[((history.now_ms >> 1) - 1) % len(history.flags)]
        if flags != self._all_leads or front_end.electrodes_off:
            self._railed_checks = 0
            return HEALTHY
        self._railed_checks = (self._railed_checks + 1) % _RAILED_CHECKS_APART
        if self._railed_checks == _FIRST_RAILED_CHECKS:
            with occasional:
                return HEALTHY if self._registers_hold() else REGISTERS
        return HEALTHY

    def _registers_hold(self) -> bool:
        """Read them just after a frame, with conversions going on. Frames missed are a gap."""
        ring = self._ring
        period_us = 1_000_000 // self._chip.rate_hz
        written = ring.written
        for _ in range(40):
            sleep_us(period_us // 20)
            self._acquisition.poll()
            if ring.written != written:
                break
        frame_us = ticks_us()
        self._acquisition.stop()
        self._chip.pause()
        try:
            self._chip.verify()
        except OSError:
            return False
        self._chip.resume()
        ring.skip(ticks_diff(ticks_us(), frame_us) // period_us)
        self._acquisition.start()
        return True

    def _retry(self) -> None:
        if self._checks_to_retry:
            self._checks_to_retry -= 1
        else:
            try:
                with occasional:
                    self._chip.restore()
            except OSError:
                self._checks_to_retry = _RETRY_CHECKS
            else:
                self._fill_gap(_SETTLING_FRAMES)
                self._stream()
                return
        self._fill_gap(0)

    def _stream(self) -> None:
        self._chip.start()
        self._acquisition.start()
        self._streaming = True
        self._damaged_checks = self._railed_checks = 0
        self._mark_ms = ticks_add(ticks_ms(), _SETTLING_FRAMES * 1000 // self._chip.rate_hz)
        self._mark_frames = self._ring.written
        self._mark(self._mark_ms, self._mark_frames)

    def _fill_gap(self, more_frames: int) -> None:
        """Give the ring a lost frame for each one that the chip should have sent by now."""
        ring = self._ring
        rate_hz = self._chip.rate_hz
        seconds, part_ms = divmod(ticks_diff(ticks_ms(), self._mark_ms), 1000)
        self._mark_ms = ticks_add(self._mark_ms, 1000 * seconds)  # keeps the products small
        self._mark_frames = (self._mark_frames + seconds * rate_hz) & COUNT_MASK
        due = part_ms * rate_hz // 1000 + more_frames
        ring.skip(max(due - _signed(ring.written - self._mark_frames), 0))

    def _mark(self, now_ms: "Any", frames: int) -> None:
        self._earlier_ms = self._mark_ms
        self._earlier_frames = self._mark_frames
        self._mark_ms = now_ms
        self._mark_frames = frames

    def _report(self, cause: int) -> None:
        pipeline = self._pipeline
        pipeline.device_fault = cause != HEALTHY
        pipeline.outputs.fault(pipeline.device_fault)
        pipeline.outbox.emit(DEVICE, pipeline.history.now_ms, pipeline.device_fault, cause)


def _signed(count_difference: int) -> int:
    half = (COUNT_MASK + 1) // 2
    return ((count_difference + half) & COUNT_MASK) - half
