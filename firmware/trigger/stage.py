"""Joins the trigger's state machine to the advice, the R wave, the cancel button and its pin."""

from micropython import const

from firmware.core.events import NUMBER, Bits, Event
from firmware.core.history import LOST, UNUSABLE
from firmware.core.settings import Setting
from firmware.core.stage import Stage
from firmware.core.timebase import STEP_MS, elapsed_ms
from firmware.shock.stage import REASONS
from firmware.trigger.machine import (
    CONFIRMING,
    DISARMED,
    FIRING,
    OLDEST_SIGNAL_MS,
    STATES,
    WHY,
    Trigger,
)

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from firmware.beats.stage import BeatStage
    from firmware.core.settings import Settings
    from firmware.core.stage import Upstream
    from firmware.shock.stage import ShockStage

TRIGGER = Event(
    0x36,
    "trigger",
    ("state", STATES),
    ("why", WHY),
    ("reasons", Bits(*REASONS)),
    ("pulses", NUMBER),
)

# Where an R wave may lie about the peak that the confirmed beats predict.
_EARLIEST_MS = const(90)
_LATEST_MS = const(50)
_MOST_BEATS_AHEAD = const(3)
_SHORTEST_MS = const(180)  # a shorter interval may end on a T wave
# After so long a wait, an earlier start of the R wave will do, with the pulse put off to its crest.
_PATIENCE_MS = const(3000)
_FOOT_MS = const(140)
_CREST_MS = const(60)
_WARNED_MS = const(10_000)  # a warning outlasts so long a break in the confirmation
_WHOLE_MS = const(200)  # of signal before a pulse, with nothing in it bridged


class TriggerStage(Stage):
    NAME = "trigger"
    SETTINGS = (
        Setting("trigger.armed", False),
        Setting("trigger.confirm_ms", 2000, low=500, high=30_000),
        Setting("trigger.pulse_ms", 100, low=10, high=250),
        Setting("trigger.holdoff_s", 20, low=5, high=600),
        Setting("trigger.cancel_s", 30, low=5, high=600),
        Setting("trigger.max_pulses", 5, low=1, high=20),
    )
    EVENTS = (TRIGGER,)
    COMMANDS = ("cancel",)

    def __init__(self, pipeline: "Upstream") -> None:
        super().__init__(pipeline)
        self._beats: BeatStage = pipeline.beats
        self._shock: ShockStage = pipeline.shock
        self._button = pipeline.outputs.button
        self._keepsake = keepsake = pipeline.outputs.keepsake
        self._machine = machine = Trigger()
        machine.barred_ms = 1000 * keepsake.barred_s
        machine.barred_why = keepsake.barred_why
        machine.pulses = keepsake.pulses
        self.soonest_pulse_ms = machine.soonest_pulse_ms
        self._told_why = machine.why
        self._whole_ms = 0
        self._pulsing = False
        self._warned_ms = 0  # for which the last warning still stands
        self._waited_ms = 0  # for an R wave
        self._passed_ms = 0  # the last one that was let pass

    def configure(self, settings: "Settings") -> None:
        machine = self._machine
        machine.confirm_ms = settings["trigger.confirm_ms"]
        machine.pulse_ms = settings["trigger.pulse_ms"]
        machine.holdoff_ms = 1000 * settings["trigger.holdoff_s"]
        machine.cancel_ms = 1000 * settings["trigger.cancel_s"]
        machine.max_pulses = settings["trigger.max_pulses"]
        machine.arm(settings["trigger.armed"])
        if machine.state == DISARMED:
            self._warned_ms = 0
            self._act(self._history.now_ms)

    def describe(self) -> "dict[str, Any]":
        machine = self._machine
        state = {"state": STATES[machine.state], "why": WHY[machine.why], "pulses": machine.pulses}
        return {"trigger": state}

    def hand_over(self) -> int:
        """The hold-off and the count of pulses are in the keepsake."""
        return self._told_why

    def take_over(self, state: "Any") -> None:
        self._told_why = state
        self._machine.step(False, False, False, False)

    def cancel(self, _command: "dict[str, Any]") -> "dict[str, Any]":
        """Stand the trigger down for `trigger.cancel_s`."""
        self._machine.cancel(self._pipeline.lag_ms())
        self._act(self._history.now_ms)
        return self.describe()

    def track(self, count: int) -> None:
        if self._machine.awaits_r_wave:
            r_wave_ms = self._beats.r_wave_ms
            if r_wave_ms < 0:
                return
            if self._may_fire_on(r_wave_ms):
                self._machine.r_wave()
                self._act(r_wave_ms)
            else:
                self._passed_ms = r_wave_ms

    def step(self) -> None:
        machine = self._machine
        if self._button.cancels():
            self._keepsake.cancel_due = False
            machine.cancel(self._pipeline.lag_ms())
        if machine.state != DISARMED or machine.barred_ms > 0:
            shock = self._shock
            present = self._is_whole() and shock.advised and shock.present and shock.rate_agrees
            present = present and shock.unbroken and self._pipeline.lag_ms() <= OLDEST_SIGNAL_MS
            synchronise = shock.organised or shock.regular or shock.alike
            machine.step(self._good_signal(), shock.advised, present, synchronise)
            self._keep()
            if machine.state != CONFIRMING:
                self._waited_ms = 0
                stands = self._warned_ms and machine.barred_ms <= 0 and self._keepsake.lethal
                self._warned_ms = self._warned_ms - STEP_MS if stands else 0
            elif self._warned_ms < _WARNED_MS:  # the wearer must hear of a pulse in time to cancel
                if not self._warned_ms:
                    self._pipeline.outputs.panel.renew(self._keepsake.lethal)
                self._warned_ms = _WARNED_MS
            elif machine.awaits_r_wave:
                if self._waited_ms < _PATIENCE_MS:
                    self._waited_ms += STEP_MS
                elif self._at_crest():
                    machine.r_wave()
        if machine.why != self._told_why:
            self._act(self._history.now_ms)

    def _good_signal(self) -> bool:
        """A loss that was bridged lets the confirmation go on, but it cuts a pulse short."""
        pipeline = self._pipeline
        bad = UNUSABLE | LOST if self._machine.state == FIRING else UNUSABLE
        return not (
            self._history.step_flags & bad
            or pipeline.front_end.electrodes_off
            or pipeline.device_fault
        )

    def _is_whole(self) -> bool:
        if self._history.step_flags:
            self._whole_ms = 0
        elif self._whole_ms < _WHOLE_MS:
            self._whole_ms += STEP_MS
        return self._whole_ms >= _WHOLE_MS

    def _may_fire_on(self, r_wave_ms: int) -> bool:
        """The fast detector can be fooled by a T wave, so its timing must fit the beats before."""
        pipeline = self._pipeline
        return (
            self._near_peak(r_wave_ms, _EARLIEST_MS, _LATEST_MS)
            and elapsed_ms(self._history.now_ms, r_wave_ms) + pipeline.lag_ms() <= OLDEST_SIGNAL_MS
            and self._good_signal()
            and not (self._history.step_flags or self._button.cancels())
        )

    def _at_crest(self) -> bool:
        """Broad complexes can set off the fast detector too early on every beat."""
        now_ms = self._history.now_ms
        return (
            self._shock.even  # the prediction alone times this pulse
            and 0 <= elapsed_ms(now_ms, self._passed_ms) <= _FOOT_MS
            and self._near_peak(self._passed_ms, _FOOT_MS, -_EARLIEST_MS)
            and self._near_peak(now_ms, _CREST_MS, STEP_MS - _CREST_MS)
        )

    def _near_peak(self, time_ms: int, before_ms: int, after_ms: int) -> bool:
        """Whether a time lies so close to an R peak that the confirmed beats predict."""
        beats = self._beats
        interval_ms = beats.interval_ms
        ahead_ms = elapsed_ms(time_ms, beats.beat_ms) + before_ms
        return (
            self._shock.in_step
            and _SHORTEST_MS < interval_ms <= ahead_ms < (_MOST_BEATS_AHEAD + 1) * interval_ms
            and ahead_ms % interval_ms <= before_ms + after_ms
        )

    def _keep(self) -> None:
        machine = self._machine
        keepsake = self._keepsake
        barred_s = (machine.barred_ms + 999) // 1000
        if barred_s != keepsake.barred_s or machine.pulses != keepsake.pulses:
            keepsake.barred_s = barred_s
            keepsake.barred_why = machine.barred_why
            keepsake.pulses = machine.pulses
            keepsake.save()

    def _act(self, time_ms: int) -> None:
        """Follow a change of state with the pin, then tell the host. Each `why` has one state."""
        machine = self._machine
        self._keep()  # first, since a shock may be what resets the board
        if machine.why == self._told_why:
            return
        self._told_why = machine.why
        pulse = self._pipeline.outputs.defib_trigger
        if machine.state == FIRING:
            pulse.fire(machine.pulse_ms)
        elif self._pulsing:
            pulse.stop()
        self._pulsing = machine.state == FIRING
        reasons = self._shock.reasons
        self._outbox.emit(TRIGGER, time_ms, machine.state, machine.why, reasons, machine.pulses)
