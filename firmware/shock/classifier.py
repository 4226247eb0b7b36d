"""Looks at the last four seconds of two leads, once a second, and takes their votes.

Where there are more leads, one that is lost or shows too little gives way to the next.
"""

from array import array

from micropython import const

from firmware.core.history import CLEAN_LENGTH, History
from firmware.core.timebase import STEPS_PER_S
from firmware.shock.features import (
    BANDS,
    FEATURES,
    OCTAVE,
    PERIOD_BPM,
    QRS_ECHO,
    QRS_MEDIAN,
    RING_STEPS,
    SCRATCH_WORDS,
    SIZE,
    SLOPE,
    SLOPE_BAND,
    WAVE_ECHO,
    WINDOW_STEPS,
    echo,
    follow,
    resting_state,
    spread,
    unroll,
)
from firmware.shock.network import RhythmNetwork
from firmware.shock.verdict import FLUTTER_BPM, Verdict

_READY_STEPS = const(110)  # a window, once the filters have settled
_FRESH_STEPS = const(15)  # since a dropout
_BRIDGED_STEPS = const(50)  # the signal on either side of a dropout this short is joined up
_PARTS = const(4)  # of one lead's analysis, a step each
_WATCHED = const(2)
_LULL_STEPS = const(6)


def size_level(peak_to_peak_uv: int) -> int:
    """The feature SIZE of a sine wave this large."""
    size, level = peak_to_peak_uv * 5 + 16, -16
    while size >= 16:
        size >>= 1
        level += OCTAVE
    return level + size


class _Lead:
    def __init__(self, index: int) -> None:
        self.index = index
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
        self._leads = [_Lead(index) for index in range(min(history.lead_count, _WATCHED))]
        self._best = self._leads[0]
        self._features = bytearray(FEATURES)
        self._network = RhythmNetwork()
        self._work = array("i", bytes(4 * SCRATCH_WORDS))
        self._follow = follow  # quicker to call than a global
        self._tick = 0
        self._end = -1  # of the window being analysed, in its lead's rings
        self._bpm = 0
        self._largest = 0
        self._lull_level = 0
        self._lull_steps = 0

    def listen(self) -> None:
        """Take this step's samples."""
        history = self._history
        for lead in self._leads:
            if (history.step_flags >> lead.index) & 1:
                self._miss(lead)
                continue
            row, at = lead.index * CLEAN_LENGTH, lead.at
            end = history.now_ms >> 2
            self._follow(
                history.clean, row, end, lead.state, lead.levels, lead.wave, at, self._work
            )
            lead.at = (at + 1) % RING_STEPS
            if lead.run_steps < _READY_STEPS:
                lead.run_steps = max(lead.run_steps, 0) + 1
                lead.known_steps = min(lead.known_steps + 1, _READY_STEPS)

    def think(self) -> bool:
        """Do a step's share of the analysis; return whether the votes are ready to be counted."""
        if self.shockable.latest:
            self._watch_for_lull()
        tick = self._tick
        self._tick = (tick + 1) % STEPS_PER_S
        parts = _PARTS * len(self._leads)
        if not tick:
            self._largest = 0
        if tick < parts:
            self._analyse(self._leads[tick // _PARTS], tick % _PARTS)
        return tick == parts - 1

    def rest(self) -> None:
        """Drop the votes so far, before a time without `think`."""
        self._tick = 0
        self.shockable.clear()
        self.fibrillation.clear()

    def _miss(self, lead: _Lead) -> None:
        if lead.run_steps > -_BRIDGED_STEPS:
            lead.run_steps = min(lead.run_steps, 0) - 1
        else:
            lead.known_steps = 0
            self._replace(lead)

    def _replace(self, lead: _Lead) -> None:
        """Move on to the next lead that is not being watched, if there is one."""
        count = self._history.lead_count
        if count > _WATCHED:
            index = (lead.index + 1) % count
            if index == self._leads[0].index or index == self._leads[1].index:
                index = (index + 1) % count
            lead.index = index
            lead.known_steps = 0
            lead.run_steps = min(lead.run_steps, 0)

    def _analyse(self, lead: _Lead, part: int) -> None:
        features, work = self._features, self._work
        if lead.run_steps < _FRESH_STEPS or lead.known_steps < _READY_STEPS:
            self._end = -1
        elif part == 0:
            self._end = lead.at
            spread(lead.levels, lead.at, features, work)
        elif self._end < 0:
            return
        elif part == 1:
            unroll(lead.wave, lead.levels, self._end, -1, work)
            self._bpm = PERIOD_BPM // echo(work, 2, features, WAVE_ECHO)
        elif part == 2:
            unroll(lead.wave, lead.levels, self._end, features[QRS_MEDIAN], work)
            echo(work, 1, features, QRS_ECHO)
        else:
            self._vote(lead)

    def _vote(self, lead: _Lead) -> None:
        features, scores = self._features, self._network.scores
        self._network.weigh(features)
        coarse = features[SIZE] >= self.floor_level
        self.shockable.vote(lead.index, scores, self._bpm, coarse)
        self.fibrillation.vote(lead.index, scores, self._bpm, coarse)
        if not coarse and (self.coarse or lead is self._leads[-1]):
            self._replace(lead)
        if features[SIZE] > self._largest:
            self._largest = features[SIZE]
            self._lull_level = features[SLOPE] - 2 * OCTAVE
            self._best = lead
            self.lead = lead.index
            self.coarse = coarse

    def _watch_for_lull(self) -> None:
        lead = self._best
        level = lead.levels[SLOPE_BAND * RING_STEPS + (lead.at - 1) % RING_STEPS]
        self._lull_steps = min(self._lull_steps + 1, _LULL_STEPS) if level < self._lull_level else 0
        if self._lull_steps == _LULL_STEPS:
            self.lull_age_steps = 0
        elif self.lull_age_steps < WINDOW_STEPS:
            self.lull_age_steps += 1
