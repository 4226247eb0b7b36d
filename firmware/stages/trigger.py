"""Joins the trigger's state machine to the advice, the R wave, the cancel button and its pin."""

from micropython import const

from firmware.link.events import NUMBER, Bits, Event
from firmware.settings import Setting
from firmware.stages.shock import REASONS
from firmware.stages.stage import Stage
from firmware.timebase import elapsed_ms
from firmware.trigger import DISARMED, FIRING, STATES, WHY, Trigger

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from firmware.pipeline import Pipeline
    from firmware.settings import Settings

TRIGGER = Event(
    0x36,
    "trigger",
    ("state", STATES),
    ("why", WHY),
    ("reasons", Bits(*REASONS)),
    ("pulses", NUMBER),
)

_OLDEST_R_WAVE_MS = const(48)
_OLDEST_ADVICE_MS = const(1000)
# Where an R wave may lie about the peak that the confirmed beats predict.
_EARLIEST_MS = const(90)
_LATEST_MS = const(50)
_MOST_BEATS_AHEAD = const(3)


class TriggerStage(Stage):
    SETTINGS = (
        Setting("trigger.armed", False),
        Setting("trigger.confirm_ms", 2000, low=500, high=30_000),
        Setting("trigger.pulse_ms", 100, low=10, high=250),
        Setting("trigger.holdoff_s", 20, low=5, high=600),
        Setting("trigger.cancel_s", 30, low=5, high=600),
        Setting("trigger.max_pulses", 5, low=1, high=20),
    )
    EVENTS = (TRIGGER,)
    TRACKS = True
    COMMANDS = ("cancel",)

    def __init__(self, pipeline: "Pipeline") -> None:
        super().__init__(pipeline)
        self._machine = Trigger()
        self._button = pipeline.outputs.cancel
        self._told_why = self._machine.why
        self._pulsing = False

    def configure(self, settings: "Settings") -> None:
        machine = self._machine
        machine.confirm_ms = settings["trigger.confirm_ms"]
        machine.pulse_ms = settings["trigger.pulse_ms"]
        machine.holdoff_ms = 1000 * settings["trigger.holdoff_s"]
        machine.cancel_ms = 1000 * settings["trigger.cancel_s"]
        machine.max_pulses = settings["trigger.max_pulses"]
        machine.arm(settings["trigger.armed"])
        if machine.state == DISARMED:
            self._act(self._history.now_ms)

    def describe(self) -> "dict[str, Any]":
        machine = self._machine
        state = {"state": STATES[machine.state], "why": WHY[machine.why], "pulses": machine.pulses}
        return {"trigger": state}

    def hand_over(self) -> tuple[int, ...]:
        machine = self._machine
        return machine.barred_ms, machine.barred_why, machine.pulses, self._told_why

    def take_over(self, state: "Any") -> None:
        machine = self._machine
        machine.barred_ms, machine.barred_why, machine.pulses, self._told_why = state
        machine.step(False, False, False, False)

    def cancel(self, _command: "dict[str, Any]") -> "dict[str, Any]":
        self._machine.cancel()
        self._act(self._history.now_ms)
        return self.describe()

    def track(self, count: int) -> None:
        if self._machine.awaits_r_wave:
            r_wave_ms = self._pipeline.beats.r_wave_ms
            if r_wave_ms >= 0 and self._may_fire_on(r_wave_ms):
                self._machine.r_wave()
                self._act(r_wave_ms)

    def step(self) -> None:
        pipeline = self._pipeline
        machine = self._machine
        if self._button and not self._button():
            machine.cancel()
            pipeline.alarms.acknowledge_all()
        if machine.state != DISARMED or machine.barred_ms > 0:
            shock = pipeline.shock
            present = shock.advised and shock.present and pipeline.lag_ms() <= _OLDEST_ADVICE_MS
            machine.step(self._good_signal(), shock.advised, present, shock.organised)
        if machine.why != self._told_why:
            self._act(self._history.now_ms)

    def _good_signal(self) -> bool:
        pipeline = self._pipeline
        return not (
            self._history.step_flags or pipeline.front_end.electrodes_off or pipeline.device_fault
        )

    def _may_fire_on(self, r_wave_ms: int) -> bool:
        """The fast detector can be fooled by a T wave, so its timing must fit the beats before."""
        pipeline = self._pipeline
        interval_ms = pipeline.beats.interval_ms
        ahead_ms = elapsed_ms(r_wave_ms, pipeline.beats.beat_ms) + _EARLIEST_MS
        return (
            0 < interval_ms <= ahead_ms < (_MOST_BEATS_AHEAD + 1) * interval_ms
            and ahead_ms % interval_ms <= _EARLIEST_MS + _LATEST_MS
            and elapsed_ms(self._history.now_ms, r_wave_ms) + pipeline.lag_ms() <= _OLDEST_R_WAVE_MS
            and self._good_signal()
            and not (self._button and not self._button())
        )

    def _act(self, time_ms: int) -> None:
        """Follow a change of state with the pin, then tell the host. Each `why` has one state."""
        machine = self._machine
        if machine.why == self._told_why:
            return
        self._told_why = machine.why
        pulse = self._pipeline.outputs.defib_trigger
        if machine.state == FIRING:
            pulse.fire(machine.pulse_ms)
        elif self._pulsing:
            pulse.stop()
        self._pulsing = machine.state == FIRING
        reasons = self._pipeline.shock.reasons
        self._outbox.emit(TRIGGER, time_ms, machine.state, machine.why, reasons, machine.pulses)
