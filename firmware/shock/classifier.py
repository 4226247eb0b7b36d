"""Looks at the last four seconds of two leads, once a second, and takes their votes.

Where there are more leads, one that is lost or shows too little gives way to the next.
"""

from array import array

from micropython import const

from firmware.core.history import LOST, History
from firmware.core.timebase import STEPS_PER_S
from firmware.shock.features import FEATURES, OCTAVE, SCRATCH_WORDS, SIZE, SLOPE, WINDOW_STEPS
from firmware.shock.network import LARGE_LEVEL, RhythmNetwork
from firmware.shock.verdict import FLUTTER_BPM, Verdict
from firmware.shock.window import MEASURING_PARTS, Window

_READY_STEPS = const(110)  # a window, once the filters have settled
_FRESH_STEPS = const(15)  # since a dropout
_LOST_STEP_COST = const(5)  # of those: lost frames, unlike an electrode, leave no transient
_BRIDGED_STEPS = const(50)  # the signal on either side of a dropout this short is joined up
_PARTS = const(4)  # of one lead's analysis, a step each: the measuring, then the vote
_WATCHED = const(2)
_LULL_STEPS = const(6)


def size_level(peak_to_peak_uv: int) -> int:
    """The feature SIZE of a sine wave this large."""
    size, level = peak_to_peak_uv * 5 + 16, -16
    while size >= 16:
        size >>= 1
        level += OCTAVE
    return level + size


class RhythmClassifier:
    def __init__(self, history: History) -> None:
        self.shockable = Verdict(FLUTTER_BPM)
        self.fibrillation = Verdict(FLUTTER_BPM)
        self.floor_level = 0
        self.lead = 0  # the largest in the last vote
        self.coarse = False  # whether that was above the floor
        self.small = False  # and under about 0.5 mV
        self.lull_age_steps = 0  # since that lead last lay still, as it does between beats
        self._history = history
        work = array("i", bytes(4 * SCRATCH_WORDS))
        self._leads = [Window(history, i, work) for i in range(min(history.lead_count, _WATCHED))]
        self._best = self._leads[0]
        self._features = bytearray(FEATURES)
        self._network = RhythmNetwork()
        self._tick = 0
        self._measuring = False  # whether the analysis under way has had signal throughout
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
            lead.listen()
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

    def _miss(self, lead: Window) -> None:
        if lead.run_steps > 0 and self._history.step_flags & LOST:
            lead.run_steps = max(min(lead.run_steps, 2 * _FRESH_STEPS) - _LOST_STEP_COST, 0)
        elif lead.run_steps > -_BRIDGED_STEPS:
            lead.run_steps = min(lead.run_steps, 0) - 1
        else:
            lead.known_steps = 0
            self._replace(lead)

    def _replace(self, lead: Window) -> None:
        """Move on to the next lead that is not being watched, if there is one."""
        count = self._history.lead_count
        if count > _WATCHED:
            index = (lead.index + 1) % count
            if index == self._leads[0].index or index == self._leads[1].index:
                index = (index + 1) % count
            lead.index = index
            lead.known_steps = 0
            lead.run_steps = min(lead.run_steps, 0)

    def _analyse(self, lead: Window, part: int) -> None:
        if lead.run_steps < _FRESH_STEPS or lead.known_steps < _READY_STEPS:
            self._measuring = False
        elif part == 0 or (self._measuring and part < MEASURING_PARTS):
            self._measuring = True
            lead.measure(part, self._features)
        elif self._measuring:
            self._vote(lead)

    def _vote(self, lead: Window) -> None:
        features, scores = self._features, self._network.scores
        self._network.weigh(features)
        coarse = features[SIZE] >= self.floor_level
        self.shockable.vote(lead.index, scores, lead.bpm, coarse)
        self.fibrillation.vote(lead.index, scores, lead.bpm, coarse)
        if not coarse and (self.coarse or lead is self._leads[-1]):
            self._replace(lead)
        if features[SIZE] > self._largest:
            self._largest = features[SIZE]
            self._lull_level = features[SLOPE] - 2 * OCTAVE
            self._best = lead
            self.lead = lead.index
            self.coarse = coarse
            self.small = features[SIZE] < LARGE_LEVEL

    def _watch_for_lull(self) -> None:
        if self._best.latest_slope() >= self._lull_level:
            self._lull_steps = 0
        elif self._lull_steps < _LULL_STEPS:
            self._lull_steps += 1
        if self._lull_steps == _LULL_STEPS:
            self.lull_age_steps = 0
        elif self.lull_age_steps < WINDOW_STEPS:
            self.lull_age_steps += 1
