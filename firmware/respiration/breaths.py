"""Finds breaths in the filtered impedance, a sample for each step."""

from micropython import const

from firmware.core.timebase import STEP_MS

_SWINGS = const(8)  # whose median is the usual swing
_DEEPEST_MOHM = const(2000)  # of the usual swing, so that motion cannot hide the breaths after it
_LEAST_TURN_MOHM = const(100)
_RISE_PERCENT = const(35)  # of the usual swing. It falls by one for each _RELAXING_MS of stillness,
_RELAXING_MS = const(300)
_RELAXED_PERCENT = const(15)  # down to this
_FALL_PERCENT = const(60)  # of the rise that is asked for
_DRIFT_MOHM = const(1)  # in a step; a change that is no faster is not breathing
_CEILING_MS = const(600_000)


class BreathFinder:
    """A breath is a rise and then a fall, each by a good part of the usual swing."""

    def __init__(self) -> None:
        self._swings_mohm = [0] * _SWINGS  # the newest first
        self._ordered = [0] * _SWINGS
        self.still_ms = 0  # since the chest last moved as it does in breathing
        self.restart()

    def restart(self) -> None:
        """The level is unknown. The stillness stands, or dropouts could hide an apnoea."""
        self.peak_age_ms = 0  # since the top of the present or the last breath
        self._inhaling = False
        self._extreme_mohm = -1  # the highest level while inhaling, and otherwise the lowest
        self._valley_mohm = self._moved_mohm = self._usual_mohm = self._breaths = 0

    def run(self, mohm: int) -> bool:
        """Return whether this sample completes a breath."""
        if self._extreme_mohm < 0:
            self._extreme_mohm = self._moved_mohm = mohm
        self.still_ms = min(self.still_ms + STEP_MS, _CEILING_MS)
        self.peak_age_ms = min(self.peak_age_ms + STEP_MS, _CEILING_MS)
        percent = max(_RISE_PERCENT - self.still_ms // _RELAXING_MS, _RELAXED_PERCENT)
        rise_mohm = max(self._usual_mohm * percent // 100, _LEAST_TURN_MOHM)
        fall_mohm = max(rise_mohm * _FALL_PERCENT // 100, _LEAST_TURN_MOHM)
        if self._inhaling:
            return self._follow_inhaling(mohm, fall_mohm)
        self._extreme_mohm = min(self._extreme_mohm + _DRIFT_MOHM, mohm)
        self._moved_mohm -= _DRIFT_MOHM if self._moved_mohm > mohm else 0
        if mohm - self._extreme_mohm > rise_mohm:
            self._valley_mohm = self._extreme_mohm
            self._turn(mohm)
            self.peak_age_ms = 0
        elif self._moved_mohm - mohm > fall_mohm:  # a pause is timed from the end of the breath
            self._moved_mohm = mohm
            self.still_ms = 0
        return False

    def _follow_inhaling(self, mohm: int, fall_mohm: int) -> bool:
        self._extreme_mohm -= _DRIFT_MOHM
        if mohm > self._extreme_mohm:
            self._extreme_mohm = mohm
            self.peak_age_ms = 0
        if self._extreme_mohm - mohm <= fall_mohm:
            return False
        self._learn(self._extreme_mohm - self._valley_mohm)
        self._turn(mohm)
        return True

    def _turn(self, mohm: int) -> None:
        self._inhaling = not self._inhaling
        self._extreme_mohm = self._moved_mohm = mohm
        self.still_ms = 0

    def _learn(self, swing_mohm: int) -> None:
        swings = self._swings_mohm
        ordered = self._ordered
        self._breaths = count = min(self._breaths + 1, _SWINGS)
        for age in range(_SWINGS - 1, -1, -1):
            swings[age] = swings[age - 1] if age else min(swing_mohm, _DEEPEST_MOHM)
            ordered[age] = swings[age] if age < count else _DEEPEST_MOHM
        ordered.sort()
        self._usual_mohm = ordered[(count - 1) >> 1]
