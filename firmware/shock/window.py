"""The last four seconds of one lead, and their measuring, which is spread over three steps."""

from array import array

from micropython import const

from firmware.core.history import CLEAN_LENGTH, History
from firmware.shock.features import (
    BANDS,
    PERIOD_BPM,
    QRS_ECHO,
    QRS_MEDIAN,
    RING_STEPS,
    SLOPE_BAND,
    WAVE_ECHO,
    echo,
    follow,
    resting_state,
    spread,
    unroll,
)

MEASURING_PARTS = const(3)


class Window:
    def __init__(self, history: History, index: int, work: "array[int]") -> None:
        self.index = index  # of the lead
        self.bpm = 0  # at which its waveform repeats
        self.known_steps = 0
        self.run_steps = 0  # usable for so long, or if negative, unusable
        self._history = history
        self._work = work
        self._state = resting_state()
        self._levels = bytearray(BANDS * RING_STEPS)
        self._wave = array("H", bytes(4 * RING_STEPS))
        self._at = self._end = 0  # in the rings: the next step, and the end of what is measured

    def listen(self) -> None:
        history, at = self._history, self._at
        row, end = self.index * CLEAN_LENGTH, history.now_ms >> 2
        follow(history.clean, row, end, self._state, self._levels, self._wave, at, self._work)
        self._at = (at + 1) % RING_STEPS

    def measure(self, part: int, features: bytearray) -> None:
        work = self._work
        if part == 0:
            self._end = self._at
            spread(self._levels, self._end, features, work)
        elif part == 1:
            unroll(self._wave, self._levels, self._end, -1, work)
            self.bpm = PERIOD_BPM // echo(work, 2, features, WAVE_ECHO)
        else:
            unroll(self._wave, self._levels, self._end, features[QRS_MEDIAN], work)
            echo(work, 1, features, QRS_ECHO)

    def latest_slope(self) -> int:
        return self._levels[SLOPE_BAND * RING_STEPS + (self._at - 1) % RING_STEPS]
