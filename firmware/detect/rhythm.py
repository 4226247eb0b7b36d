"""Looks at the last four seconds of every usable lead, once a second, and takes their votes."""

from array import array

from micropython import const

from firmware.detect.rhythm_features import (
    BANDS,
    FEATURES,
    OCTAVE,
    PERIOD_BPM,
    QRS_ECHO,
    RING_STEPS,
    SCRATCH_WORDS,
    SIZE,
    SLOPE,
    SLOPE_BAND,
    WAVE_ECHO,
    WINDOW_STEPS,
    bursts,
    echo,
    follow,
    outline,
    resting_state,
    spread,
)
from firmware.detect.rhythm_network import weigh
from firmware.detect.rhythm_weights import WEIGHTS
from firmware.detect.verdict import FLUTTER_BPM, Verdict
from firmware.history import CLEAN_LENGTH, History
from firmware.timebase import STEPS_PER_S

_READY_STEPS = const(110)  # a window, once the filters have settled
_FRESH_STEPS = const(15)  # since a dropout
_BRIDGED_STEPS = const(50)  # the signal on either side of a dropout this short is joined up
_PARTS = const(3)  # of one lead's analysis, a step each; eight leads fit in a second
_LULL_STEPS = const(6)


def size_level(peak_to_peak_uv: int) -> int:
    """The feature SIZE of a sine wave this large."""
    size, level = peak_to_peak_uv * 9 // 2 + 16, -16
    while size >= 16:
        size >>= 1
        level += OCTAVE
    return level + size


class _Lead:
    def __init__(self) -> None:
        self.state = resting_state()
        self.levels = bytearray(BANDS * RING_STEPS)
        self.wave = array("H", bytes(4 * RING_STEPS))
        self.at = 0
        self.known_steps = 0
        self.run_steps = 0  # usable for so long, or if negative, unusable


class RhythmClassifier:
    def __init__(self, history: History) -> None:
        self.shockable = Verdict(FLUTTER_BPM)
        self.fibrillation = Verdict(FLUTTER_BPM)
        self.floor_level = 0
        self.lead = 0  # the largest in the last vote
        self.coarse = False  # whether that was above the floor
        self.lull_age_steps = 0  # since that lead last lay still, as it does between beats
        self._history = history
        self._leads = [_Lead() for _ in range(history.lead_count)]
        self._features = bytearray(FEATURES)
        self._work = array("i", bytes(4 * SCRATCH_WORDS))
        self._follow = follow  # quicker to call than a global
        self._tick = 0
        self._end = -1  # of the window being analysed, in its lead's rings
        self._bpm = 0
        self._largest = 0
        self._lull_level = 0
        self._lull_steps = 0

    def step(self) -> bool:
        """Return whether every lead has voted, so that the verdicts are to be counted."""
        history = self._history
        flags = history.step_flags
        end = history.now_ms >> 2 & CLEAN_LENGTH - 1
        row = 0
        for lead in self._leads:
            run = lead.run_steps
            if flags & 1:
                lead.run_steps = max(min(run, 0) - 1, -_BRIDGED_STEPS)
                if run == -_BRIDGED_STEPS:
                    lead.known_steps = 0
            else:
                at = lead.at
                self._follow(
                    history.clean, row, end, lead.state, lead.levels, lead.wave, at, self._work
                )
                lead.at = (at + 1) % RING_STEPS
                if run < _READY_STEPS:
                    lead.run_steps = max(run, 0) + 1
                    lead.known_steps = min(lead.known_steps + 1, _READY_STEPS)
            flags >>= 1
            row += CLEAN_LENGTH
        if self.shockable.latest:
            self._watch_for_lull()
        tick = self._tick
        self._tick = (tick + 1) % STEPS_PER_S
        if tick < _PARTS * history.lead_count:
            self._analyse(tick // _PARTS, tick % _PARTS)
        return tick == _PARTS * history.lead_count - 1

    def _analyse(self, index: int, part: int) -> None:
        lead, features, work = self._leads[index], self._features, self._work
        if not index and not part:
            self._largest = 0
        if lead.run_steps < _FRESH_STEPS or lead.known_steps < _READY_STEPS:
            self._end = -1
        elif part == 0:
            self._end = lead.at
            spread(lead.levels, lead.at, features, work)
            outline(lead.wave, lead.at, features, work)
        elif self._end < 0:
            return
        elif part == 1:
            self._bpm = PERIOD_BPM // echo(work, 2, features, WAVE_ECHO)
        else:
            bursts(lead.levels, self._end, features, work)
            echo(work, 1, features, QRS_ECHO)
            weigh(features, WEIGHTS, work)
            coarse = features[SIZE] >= self.floor_level
            self.shockable.vote(index, work, self._bpm, coarse)
            self.fibrillation.vote(index, work, self._bpm, coarse)
            if features[SIZE] > self._largest:
                self._largest = features[SIZE]
                self._lull_level = features[SLOPE] - 2 * OCTAVE
                self.lead = index
                self.coarse = coarse

    def _watch_for_lull(self) -> None:
        lead = self._leads[self.lead]
        level = lead.levels[SLOPE_BAND * RING_STEPS + (lead.at - 1) % RING_STEPS]
        self._lull_steps = min(self._lull_steps + 1, _LULL_STEPS) if level < self._lull_level else 0
        if self._lull_steps == _LULL_STEPS:
            self.lull_age_steps = 0
        elif self.lull_age_steps < WINDOW_STEPS:
            self.lull_age_steps += 1
