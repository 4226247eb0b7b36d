"""From the impedance channel to breaths, their rate, and the events that report them."""

from array import array

from micropython import const

from firmware.core.timebase import STEP_MS, STEPS_PER_S, elapsed_ms, later_ms
from firmware.respiration.breaths import BreathFinder
from firmware.respiration.events import BREATH, IMPEDANCE, IMPEDANCE_SAMPLES, RESPIRATION
from firmware.respiration.ripple import RippleFilter

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from firmware.core.stage import Upstream

_INTERVALS = const(32)
_AVERAGE_MS = const(24_000)
_FEWEST_INTERVALS = const(2)
_STOPPED_MS = const(20_000)  # of stillness, from which the rate is 0, unless apnoea takes longer
_BRIDGE_STEPS = const(5)  # a dropout up to this long is bridged
_FORGET_STEPS = const(80)  # by when `resp_no_signal` has been raised
_TOO_UNSEEN = const(150)  # more than one dropout gives
_MOST_UNSEEN = const(225)
_JUDGED_S = const(12)  # for which a rate must stand, to outlast the delay of its alarms
_PATIENCE_S = const(20)
_LONGEST_BEAT_MS = const(2000)
_TENTHS_MS = const(600_000)  # over an interval, this gives tenths of a breath a minute


class BreathMeter:
    def __init__(self, pipeline: "Upstream") -> None:
        self.sends_waveform = False
        self.apnoea_ms = 0
        self.tenths = -1  # of a breath a minute, or -1 if that is not known
        self.lost = False  # the channel shows no chest
        self.still_ms = 0  # of usable signal since the chest last moved
        self._finder = BreathFinder()
        self._pipeline = pipeline
        self._ripple = RippleFilter()
        self._wave_mohm = [0] * IMPEDANCE_SAMPLES
        self._intervals_ms = array("i", bytes(4 * _INTERVALS))
        self._newest = self._count = self._steps = 0
        self._breath_ms = -1  # the top of the last breath
        self._beat_ms = 800  # the heart's mean interval
        self._held_mohm = -1
        self._dropout_steps = 0
        self._unseen = 0  # two for each step without a level, less one for each with
        self._rated_s = 0  # since the rate was unknown
        self._unjudged_s = -1  # since a dropout, or -1 if a rate has been judged since
        self._patchy = False  # dropouts keep that from happening

    def resume(self, still_ms: int) -> None:
        self._finder.still_ms = still_ms

    def step(self) -> None:
        pipeline = self._pipeline
        beats = pipeline.beats
        if beats.found and 0 < beats.interval_ms < _LONGEST_BEAT_MS and not beats.noisy:
            self._beat_ms += (beats.interval_ms - self._beat_ms) >> 2
        mohm = pipeline.front_end.impedance.mean_mohm()
        self._follow(mohm)
        self.still_ms = self._finder.still_ms
        self._send_sample(mohm)
        self._steps += 1
        if self._steps == STEPS_PER_S:
            self._steps = 0
            self.tenths = self._rate_tenths()
            self._follow_judgement()
            pipeline.outbox.emit(RESPIRATION, pipeline.history.now_ms, self.tenths)

    def _follow(self, mohm: int) -> None:
        if mohm >= 0:
            self._held_mohm = mohm
            self._dropout_steps = 0
        elif self._dropout_steps < _FORGET_STEPS:
            self._dropout_steps += 1
        else:
            self._finder.still_ms = self._unseen = 0
        if self._dropout_steps > _BRIDGE_STEPS:
            self.lost = True
            self._held_mohm = self.tenths = -1
            self._ripple.restart()
            self._finder.restart()
            self._forget_breaths()
            self._rated_s = 0
            self._unjudged_s = max(self._unjudged_s, 0)
            if self._dropout_steps == _BRIDGE_STEPS + 1 and self._unjudged_s == _PATIENCE_S:
                self._patchy = True
        held = self._held_mohm >= 0
        level_mohm = self._ripple.run(self._held_mohm, self._beat_ms) if held else -1
        if level_mohm < 0:  # the filter takes 2 s to fill after each dropout
            self._unseen = min(self._unseen + 2, _MOST_UNSEEN)
            return
        self._unseen = max(self._unseen - 1, 0)
        self.lost = self._unseen > _TOO_UNSEEN or self._patchy
        if self._finder.run(level_mohm):
            self._take_breath()

    def _follow_judgement(self) -> None:
        self._rated_s = min(self._rated_s + 1, _JUDGED_S) if self.tenths >= 0 else 0
        if self._rated_s == _JUDGED_S:
            self._unjudged_s = -1
            self._patchy = False
        elif 0 <= self._unjudged_s < _PATIENCE_S:
            self._unjudged_s += 1

    def _take_breath(self) -> None:
        ago_ms = self._finder.peak_age_ms + self._ripple.delay_ms
        breath_ms = later_ms(self._pipeline.history.now_ms, -ago_ms)
        if self._breath_ms >= 0:
            self._newest = (self._newest + 1) % _INTERVALS
            self._intervals_ms[self._newest] = max(elapsed_ms(breath_ms, self._breath_ms), STEP_MS)
            self._count = min(self._count + 1, _INTERVALS)
        self._breath_ms = breath_ms
        self._pipeline.outbox.emit(BREATH, breath_ms)

    def _rate_tenths(self) -> int:
        if self.still_ms >= max(_STOPPED_MS, self.apnoea_ms):
            self._forget_breaths()
            return 0
        if self._count < _FEWEST_INTERVALS:
            return -1
        count = total_ms = 0
        while count < self._count:
            interval_ms = self._intervals_ms[self._newest - count]
            if count >= _FEWEST_INTERVALS and total_ms + interval_ms > _AVERAGE_MS:
                break
            total_ms += interval_ms
            count += 1
        # A breath that is long overdue lowers the rate before it comes.
        total_ms += max(self.still_ms - 2 * total_ms // count, 0)
        return (_TENTHS_MS * count + (total_ms >> 1)) // total_ms

    def _forget_breaths(self) -> None:
        self._breath_ms = -1
        self._count = 0

    def _send_sample(self, mohm: int) -> None:
        wave = self._wave_mohm
        place = self._steps % IMPEDANCE_SAMPLES
        wave[place] = mohm
        if place == IMPEDANCE_SAMPLES - 1 and self.sends_waveform:
            # A sample is the mean of its step, and stands at the middle of it.
            ago_ms = IMPEDANCE_SAMPLES * STEP_MS - (STEP_MS >> 1)
            first_ms = later_ms(self._pipeline.history.now_ms, -ago_ms)
            outbox = self._pipeline.outbox
            outbox.emit(IMPEDANCE, first_ms, wave[0], wave[1], wave[2], wave[3], wave[4])
