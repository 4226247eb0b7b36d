"""The dual rate detector of JPH0428370B2: a slew detector, an amplitude detector, a selector.

The slew detector suits spiky beats and the amplitude detector the sine-like waves of flutter and
fibrillation. Both thresholds follow the signal's envelope, which is the patent's automatic gain.
"""

import micropython
from micropython import const

from firmware.core.history import CLEAN_LENGTH, ZERO16, History
from firmware.core.timebase import SAMPLE_MS, STEP_MS, STEP_SAMPLES
from firmware.dsp.rate_meter import RateMeter

_ENVELOPE_Q = const(8)
_ENVELOPE_DECAY_SHIFT = const(9)  # 2 s
_DRIFT_Q = const(5)  # also the pole, at 1.2 Hz: small VF waves must cross a swaying baseline
_SMALLEST_ENVELOPE_UV = const(300)
_LONGEST_SAMPLES = const(1000)
_SILENCE_SAMPLES = const(500)
_EXCESS_WINDOW_MS = const(4000)
_MINUTE_SAMPLES = const(15_000)
# Evidence that the rate has stayed too fast: each fast interval adds its length.
_SUSTAINED_SAMPLES = const(900)
_MOST_FAST_SAMPLES = const(1000)
_SLOW_COST = const(4)  # for each sample by which an interval is too long


class DualRateDetector:
    def __init__(self, history: History) -> None:
        self.limit_bpm = 180
        self.refractory_samples = 35
        self.even_ms = 2000
        self.slew_inhibited = False  # the rhythm is known to have no sharp beats
        self.uses_amplitude = False
        self.too_fast = False
        self.sustained = False  # too fast for seconds on end, and still so
        self.meter = RateMeter()
        self._history = history
        self._envelope = 0
        self._smooth = self._drift = 0
        self._above = 0
        self._slew_age = self._amplitude_age = _LONGEST_SAMPLES
        self._slew_interval = self._amplitude_interval = 0  # if one ended in this step
        self._last_slew_interval = 0
        self._even_for_ms = 0
        self._silent_ms = self._fast_samples = 0
        self._still_fast = False  # the last interval
        self.excess_age_ms = self._earlier_excess_age_ms = _EXCESS_WINDOW_MS

    def clear(self) -> None:
        """Forget the intervals, as after a long gap."""
        self.skip()
        self.excess_age_ms = self._earlier_excess_age_ms = _EXCESS_WINDOW_MS
        self.too_fast = self.sustained = False
        self._fast_samples = 0
        self.meter.clear()

    def skip(self) -> None:
        """Time no interval across a dropout."""
        self._slew_age = self._amplitude_age = _LONGEST_SAMPLES
        self._silent_ms = 0

    def step(self, lead: int) -> None:
        self._detect(lead)
        self._select()
        if self.excess_age_ms < _EXCESS_WINDOW_MS:
            self.excess_age_ms += STEP_MS
            self._earlier_excess_age_ms += STEP_MS
        interval = self._amplitude_interval if self.uses_amplitude else self._slew_interval
        if not 0 < interval < _LONGEST_SAMPLES:
            if self._silent_ms < _LONGEST_SAMPLES * SAMPLE_MS:
                self._silent_ms += STEP_MS
            else:
                self.meter.clear()
        else:
            self._silent_ms = 0
            self.meter.add(interval * SAMPLE_MS)
            if interval * SAMPLE_MS * self.limit_bpm < 60_000:
                self._earlier_excess_age_ms = self.excess_age_ms
                self.excess_age_ms = 0
        self.too_fast = self._earlier_excess_age_ms < _EXCESS_WINDOW_MS
        self._follow_evidence()

    def _follow_evidence(self) -> None:
        """The slew detector counts only while its pulses come evenly."""
        if self._even_for_ms >= self.even_ms:
            interval, age = self._slew_interval, self._slew_age
            longest = _MINUTE_SAMPLES // self.limit_bpm
        else:  # this one misses the smallest waves, so it is allowed a seventh more time
            interval, age = self._amplitude_interval, self._amplitude_age
            longest = 8 * _MINUTE_SAMPLES // 7 // self.limit_bpm
        if interval >= longest:
            self._fast_samples = max(self._fast_samples - _SLOW_COST * (interval - longest), 0)
            self._still_fast = False
        elif interval:
            self._fast_samples = min(self._fast_samples + interval, _MOST_FAST_SAMPLES)
            self._still_fast = True
        self.sustained = (
            self._still_fast and age < longest and self._fast_samples >= _SUSTAINED_SAMPLES
        )

    def _select(self) -> None:
        interval = self._slew_interval
        if interval and not self.slew_inhibited:
            even = 2 * abs(interval - self._last_slew_interval) < interval < _SILENCE_SAMPLES
            self._last_slew_interval = interval
            self._even_for_ms = (
                min(self._even_for_ms + interval * SAMPLE_MS, self.even_ms) if even else 0
            )
            if self._even_for_ms >= self.even_ms:
                self.uses_amplitude = False
        elif self.slew_inhibited or self._slew_age >= _SILENCE_SAMPLES:
            self.uses_amplitude = True
            self._even_for_ms = 0

    @micropython.viper
    def _detect(self, lead: int):
        # Samples are within 2**14, so the Q8 envelope is within 2**22.
        history = self._history
        clean = ptr16(history.clean)
        zero = int(ZERO16)
        mask = int(CLEAN_LENGTH) - 1
        row = lead * (mask + 1)
        end = int(history.now_ms) >> 2
        refractory = int(self.refractory_samples)
        envelope = int(self._envelope)
        smooth = int(self._smooth)
        drift = int(self._drift)
        in_vf = bool(self.slew_inhibited)
        above = int(self._above)
        slew_age = int(self._slew_age)
        amplitude_age = int(self._amplitude_age)
        slew_interval = 0
        amplitude_interval = 0
        for sample in range(end - int(STEP_SAMPLES), end):
            x = clean[row + (sample & mask)] - zero
            size = smooth if in_vf else x  # a pacemaker's spikes must not set the gain
            size = (size if size > 0 else 0 - size) << _ENVELOPE_Q
            envelope = size if size > envelope else envelope - (envelope >> _ENVELOPE_DECAY_SHIFT)
            scale = envelope >> _ENVELOPE_Q
            if scale < _SMALLEST_ENVELOPE_UV:
                scale = _SMALLEST_ENVELOPE_UV
            if slew_age < _LONGEST_SAMPLES:
                slew_age += 1
            if amplitude_age < _LONGEST_SAMPLES:
                amplitude_age += 1

            slew = x + zero - clean[row + ((sample - 2) & mask)]
            if slew_age > refractory and 5 * (slew if slew > 0 else 0 - slew) > scale:
                slew_interval = slew_age
                slew_age = 0

            smooth += (x - smooth) >> 2
            drift += smooth - (drift >> _DRIFT_Q)
            wave = smooth - (drift >> _DRIFT_Q) if in_vf else smooth
            if above:
                if 8 * wave < 0 - scale:
                    above = 0
            elif 8 * wave > scale:
                above = 1
                amplitude_interval = amplitude_age
                amplitude_age = 0
        self._envelope = envelope
        self._smooth = smooth
        self._drift = drift
        self._above = above
        self._slew_age = slew_age
        self._amplitude_age = amplitude_age
        self._slew_interval = slew_interval
        self._amplitude_interval = amplitude_interval
