"""When the defibrillation trigger may fire: a state machine that knows no pin, clock or detector.

    DISARMED -> WATCHING -> CONFIRMING -> FIRING -> HOLD_OFF -> WATCHING

Only `_fire` enters FIRING, and only once `step` has passed every test above its last branch.
"""

from micropython import const

from firmware.core.timebase import STEP_MS

DISARMED = const(0)
WATCHING = const(1)
CONFIRMING = const(2)
FIRING = const(3)
HOLD_OFF = const(4)
STATES = ("disarmed", "watching", "confirming", "firing", "hold_off")

_DISARMED = const(0)
_NO_ADVICE = const(1)
_BAD_SIGNAL = const(2)
_PULSE_LIMIT = const(3)
_ADVISED = const(4)
_AWAITING_R_WAVE = const(5)
_AT_ONCE = const(6)
_ON_R_WAVE = const(7)
_FIRED = const(8)
_CANCELLED = const(9)
POWER_LOST = const(10)
WHY = (
    "disarmed",
    "no_advice",
    "bad_signal",
    "pulse_limit",
    "advised",
    "awaiting_r_wave",
    "at_once",
    "on_r_wave",
    "fired",
    "cancelled",
    "power_lost",
)

EPISODE_END_MS = const(60_000)  # of good signal without advice
_UNADVISED_MS = const(10_000)  # bad signal can put advice off for so long, which is no calm
_UNSEEN_MS = const(400)  # for each further step of it, since 5 s may hide a whole arrest
OLDEST_SIGNAL_MS = const(48)  # how far behind the chip the signal may be when a pulse starts


class Trigger:
    """A pulse starts on entering FIRING, and is cut short on leaving it early."""

    def __init__(self) -> None:
        self.confirm_ms = self.pulse_ms = self.holdoff_ms = self.cancel_ms = self.max_pulses = 0
        self.state = DISARMED
        self.why = _DISARMED
        self.pulses = 0  # in this episode
        self.awaits_r_wave = False
        self._timer_ms = 0  # what is left of CONFIRMING or FIRING
        self.barred_ms = 0  # what is left of the hold-off; disarming does not shorten it
        self.barred_why = _FIRED
        self._calm_ms = 0

    def arm(self, armed: bool) -> None:
        if not armed:
            self.pulses = 0
            self._enter(DISARMED, _DISARMED)
        elif self.state == DISARMED:
            self._enter(WATCHING, _NO_ADVICE)

    def cancel(self, lag_ms: int = 0) -> None:
        """`lag_ms` of signal from before the cancel have yet to be stepped through."""
        self.barred_ms = max(self.barred_ms, self.cancel_ms + lag_ms)
        self.barred_why = _CANCELLED
        if self.state != DISARMED:
            self._enter(HOLD_OFF, _CANCELLED)

    def step(self, good_signal: bool, advised: bool, present: bool, organised: bool) -> None:
        """`advised` is the steady advice; `present`, that the newest signal still bears it out."""
        if self.barred_ms > 0:
            self.barred_ms -= STEP_MS
        if self._timer_ms > 0:
            self._timer_ms -= STEP_MS
        if good_signal:
            self._calm_ms = 0 if advised or not self.pulses else self._calm_ms + STEP_MS
            if self._calm_ms >= EPISODE_END_MS:
                self.pulses = 0
        else:
            cost_ms = _UNSEEN_MS if self.why == _BAD_SIGNAL else _UNADVISED_MS
            self._calm_ms = 0 if advised else max(self._calm_ms - cost_ms, 0)

        if self.state == DISARMED or (self.state == FIRING and self._timer_ms > 0 and good_signal):
            return
        if self.barred_ms > 0:
            self._enter(HOLD_OFF, self.barred_why)
        elif not good_signal:
            self._enter(WATCHING, _BAD_SIGNAL)
        elif not advised:
            self._enter(WATCHING, _NO_ADVICE)
        elif self.pulses >= self.max_pulses:
            self._enter(WATCHING, _PULSE_LIMIT)
        elif self.state != CONFIRMING:
            self._timer_ms = self.confirm_ms
            self._enter(CONFIRMING, _ADVISED)
        elif self._timer_ms > 0 or not present:
            self._enter(CONFIRMING, _ADVISED)
        elif organised:
            self._enter(CONFIRMING, _AWAITING_R_WAVE)
        else:
            self._fire(_AT_ONCE)

    def r_wave(self) -> None:
        """An R wave is passing now, and the signal is still good."""
        if self.awaits_r_wave:
            self._fire(_ON_R_WAVE)

    def soonest_pulse_ms(self) -> int:
        """No pulse can start in less time than this, whatever the signal does."""
        if self.state == DISARMED or self.why == _PULSE_LIMIT:
            return EPISODE_END_MS
        if self.state == CONFIRMING:
            return self._timer_ms
        return 0 if self.state == FIRING else self.barred_ms + self.confirm_ms

    def _fire(self, why: int) -> None:
        self.pulses += 1
        self._calm_ms = 0
        # The step under way may be nearly over, and signal time may yet catch up with the chip.
        self._timer_ms = self.pulse_ms + STEP_MS + OLDEST_SIGNAL_MS
        self.barred_ms = self._timer_ms + self.holdoff_ms
        self.barred_why = _FIRED
        self._enter(FIRING, why)

    def _enter(self, state: int, why: int) -> None:
        self.state = state
        self.why = why
        self.awaits_r_wave = why == _AWAITING_R_WAVE
