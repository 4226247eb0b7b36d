"""Weighs each normal beat with two fitted networks: is it ectopic, and do the atria fibrillate?

The first sees only intervals, of which there are months with labels to fit it to. The second adds
the P wave, of which there are hours.
"""

from micropython import const

from firmware.atrial import weights
from firmware.atrial.intervals import INTERVAL_INPUTS, OVER_SINUS, Intervals
from firmware.atrial.p_wave import PWave
from firmware.atrial.traits import MIDDLE, ONE, move_means
from firmware.core.history import History
from firmware.dsp.network import Network

ECTOPIC = const(0)  # the outputs of both networks: log odds, in sixteenths
FIBRILLATING = const(1)

# The second network's inputs of no lead, after those of the intervals.
_RHYTHM_ECTOPIC = INTERVAL_INPUTS
_RHYTHM_FIBRILLATING = INTERVAL_INPUTS + 1
_DOUBTFUL = INTERVAL_INPUTS + 2
_UNUSUAL = INTERVAL_INPUTS + 3
_MEANS = INTERVAL_INPUTS + 4  # of those three
_QUICK_MEAN = INTERVAL_INPUTS + 7
CONTEXT_INPUTS = INTERVAL_INPUTS + 8

_RHYTHM_LAYERS = const(2)
_ODDS_LIMIT = const(64)
_ODDS_SCALE = const(16)
_EARLY = const(107)  # 1024ths of an octave: 7 %
_P_WAVE_MS = const(400)  # before the R peak


class AtrialJudge:
    def __init__(self, history: History) -> None:
        self.network = Network(weights.LAYERS[_RHYTHM_LAYERS:])
        self.intervals = Intervals(self.network.context)
        self.early = False  # whether the beat last weighed came before its time
        self.p_waves = [PWave(history, lead) for lead in range(min(history.lead_count, 2))]
        self.unusable = 0  # a bit for each of those that the beat last weighed could not use
        self._history = history
        self._rhythm = Network(weights.LAYERS[:_RHYTHM_LAYERS])
        self._beats = 0

    def forget(self) -> None:
        self._beats = self.intervals.count = 0
        for p_wave in self.p_waves:
            p_wave.beats = 0

    def weigh(self, peak_ms: int, onset_ms: int, trusted: bool, usual: bool) -> bool:
        """After `intervals.add`. Return whether a lead was usable, and `network` has its scores."""
        p_waves = self.p_waves
        all_leads = (1 << len(p_waves)) - 1
        self.unusable = unusable = self._history.unusable_leads(peak_ms, _P_WAVE_MS) & all_leads
        if unusable == all_leads:
            return False
        network = self.network
        inputs = network.context
        self._rhythm.add_lead(inputs)
        self._rhythm.decide()
        for output in range(2):
            odds = max(-_ODDS_LIMIT, min(self._rhythm.score(output), _ODDS_LIMIT))
            inputs[_RHYTHM_ECTOPIC + output] = (odds + _ODDS_LIMIT) * _ODDS_SCALE
        inputs[_DOUBTFUL] = 0 if trusted else ONE
        inputs[_UNUSUAL] = 0 if usual else ONE
        self._beats = beats = min(self._beats + 1, 20)
        move_means(inputs, _RHYTHM_FIBRILLATING, 3, _MEANS, beats)
        move_means(inputs, _RHYTHM_FIBRILLATING, 1, _QUICK_MEAN, min(beats, 6))

        self.early = inputs[OVER_SINUS] < MIDDLE - _EARLY
        for lead in range(len(p_waves)):
            if not (unusable >> lead) & 1:
                p_waves[lead].take(onset_ms, self.early)
                network.add_lead(p_waves[lead].inputs)
        if unusable or len(p_waves) == 1:  # a lead that is alone counts twice
            network.add_lead(p_waves[unusable & 1].inputs)
        network.decide()
        return True
