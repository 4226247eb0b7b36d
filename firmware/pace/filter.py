"""Pacemaker pulses out of the waveform and into marks: predict the QRS, detect, vote and blank."""

import micropython
from micropython import const

from firmware.core.history import LOST, PACE, UNUSABLE, WAVE_LENGTH, History
from firmware.core.timebase import TIME_MASK, elapsed_ms, later_ms
from firmware.pace.blanker import Blanker
from firmware.pace.capture import CaptureWatch
from firmware.pace.pulse import (
    BUSY,
    FRAME_US,
    HIGH_CUT_OFF,
    LOW_CUT_OFF,
    SCAN_FRAMES,
    PulseDetector,
)

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

_QRS_MARGIN_MS = const(20)  # either side, since no rhythm is quite regular


class PaceFilter:
    def __init__(self, history: History, on_pulse: "Callable[[int, int], None]") -> None:
        """`on_pulse` is given each pulse's time, and its width in microseconds."""
        self.detector = PulseDetector(history.lead_count)
        self.capture = CaptureWatch()
        self.paced = self.capture.paced
        self.votes = 2
        self._history = history
        self._on_pulse = on_pulse
        self.blanker = Blanker(history)
        self._qrs_start_ms = 0
        self._qrs_ms = 0  # how long the cut-off is raised from then
        self._voters = 0  # a bit for each lead that has seen the present pulse
        self._marked = False

    def expect_qrs(self, centre_ms: int, width_ms: int) -> None:
        """A width of 0 expects none."""
        self._qrs_ms = width_ms and width_ms + 2 * _QRS_MARGIN_MS
        self._qrs_start_ms = later_ms(centre_ms, -(self._qrs_ms >> 1))

    def qrs_is_over(self) -> bool:
        return elapsed_ms(self._history.now_ms, self._qrs_start_ms) >= self._qrs_ms

    @micropython.viper
    def run(self, block: object, count: int) -> int:
        """Take `count` decoded rows, and mend the wave samples made of them; return their flags."""
        detector = self.detector
        blanker = self.blanker
        flags = ptr16(self._history.flags)
        time_ms = int(self._history.now_ms)
        all_flags = row = 0
        while row < count:
            into_qrs_ms = (time_ms - int(self._qrs_start_ms)) & int(TIME_MASK)
            detector.cut_off = HIGH_CUT_OFF if into_qrs_ms < int(self._qrs_ms) else LOW_CUT_OFF
            found = int(detector.scan(block, row))
            index = (time_ms >> 1) & (int(WAVE_LENGTH) - 1)
            if found or blanker.active:
                # Contact that comes and goes makes pulses too, in a lead that was not usable.
                unusable = flags[(index - 1) & (int(WAVE_LENGTH) - 1)] & int(UNUSABLE)
                voters = found & int(UNUSABLE) & (unusable ^ int(UNUSABLE))
                blanker.run(index, found & int(BUSY), voters)
                if voters and not flags[index] & int(LOST):
                    if self._vote(voters, unusable, time_ms):
                        flags[index] |= int(PACE)
                elif not found:
                    self._voters = 0
                    self._marked = False
            all_flags |= flags[index]
            row += int(SCAN_FRAMES)
            time_ms += 2
        return all_flags

    def _vote(self, voters: int, unusable: int, time_ms: int) -> bool:
        """Mark the pulse once enough leads have seen it: never more than half the usable ones."""
        self._voters |= voters
        votes = usable = 0
        for lead in range(self._history.lead_count):
            votes += self._voters >> lead & 1
            usable += ~unusable >> lead & 1
        if self._marked or votes < min(self.votes, (usable + 1) >> 1):
            return False
        self._marked = True
        onset_ms = (self.detector.onset_frame * FRAME_US + 500) // 1000
        pulse_ms = later_ms(time_ms, onset_ms)
        self.capture.add_pulse(pulse_ms)
        self._on_pulse(pulse_ms, self.detector.width_us)
        return True
