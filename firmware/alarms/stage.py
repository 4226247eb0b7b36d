"""Joins the alarm conditions and their manager to the link, `rate_alarm`, buzzer and light."""

from micropython import const

from firmware.alarms import manager as alarms
from firmware.alarms.annunciator import BUZZER, LIGHT, Annunciator
from firmware.alarms.conditions import Conditions
from firmware.alarms.manager import NAMES, PRIORITIES, AlarmManager, priority
from firmware.alarms.runs import LONGEST_RUN
from firmware.core.events import BOOLEAN, NUMBER, Event
from firmware.core.settings import Setting
from firmware.core.stage import Stage

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from firmware.core.settings import Settings
    from firmware.core.stage import Upstream
    from firmware.shock.stage import ShockStage

ALARM = Event(
    0x31,
    "alarm",
    ("name", NAMES),
    ("on", BOOLEAN),
    ("latched", BOOLEAN),
    ("priority", PRIORITIES),
    ("technical", BOOLEAN),
    ("acknowledged", BOOLEAN),
)
AUDIO = Event(0x34, "audio", ("paused", BOOLEAN), ("seconds", NUMBER))
OUTPUTS = Event(0x35, "outputs", ("rate_alarm", BOOLEAN))

_ON_THE_PIN = alarms.RATE_HIGH | alarms.RATE_LOW | alarms.ASYSTOLE | alarms.VF
_LONGEST_PAUSE_S = const(600)


class AlarmStage(Stage):
    NAME = "alarms"
    SETTINGS = (
        Setting("alarm.rate_high", 120, low=40, high=300),
        Setting("alarm.rate_low", 50, low=15, high=200),
        Setting("alarm.asystole_ms", 4000, low=3000, high=10_000),
        Setting("alarm.pause_ms", 2500, low=1500, high=10_000),
        Setting("alarm.vt_rate", 100, low=100, high=200),
        Setting("alarm.vt_beats", 4, low=3, high=LONGEST_RUN),
        Setting("alarm.st_high_uv", 200, low=50, high=2000),
        Setting("alarm.st_low_uv", -200, low=-2000, high=-50),
        Setting("alarm.st_delay_s", 30, low=0, high=600),
        Setting("alarm.latching", "lethal", choices=("none", "lethal", "all")),
        Setting("alarm.silence_s", 120, low=10, high=_LONGEST_PAUSE_S),
    )
    EVENTS = (ALARM, AUDIO, OUTPUTS)
    COMMANDS = ("acknowledge", "pause_audio")

    def __init__(self, pipeline: "Upstream") -> None:
        super().__init__(pipeline)
        self._shock: ShockStage = pipeline.shock
        self._conditions = Conditions(pipeline)
        self._manager = AlarmManager()
        self._buzzer = Annunciator(pipeline.outputs.buzzer, BUZZER)
        self._light = Annunciator(pipeline.outputs.alarm_led, LIGHT)
        self._button = pipeline.outputs.cancel
        self._idle = True
        # As the pins and the host last had them:
        self._on = self._latched = self._acknowledged = self._sounding = 0
        self._paused = self._rate_alarm = False

    @staticmethod
    def check(values: "dict[str, Any]") -> None:
        low, high = values["alarm.rate_low"], values["alarm.rate_high"]
        if low >= high:
            raise ValueError(f"alarm.rate_low ({low}) must be below alarm.rate_high ({high})")

    def configure(self, settings: "Settings") -> None:
        conditions = self._conditions
        conditions.high_bpm = settings["alarm.rate_high"]
        conditions.low_bpm = settings["alarm.rate_low"]
        conditions.asystole_ms = settings["alarm.asystole_ms"]
        conditions.pause_ms = settings["alarm.pause_ms"]
        conditions.runs.tachycardia_bpm = settings["alarm.vt_rate"]
        conditions.runs.tachycardia_beats = settings["alarm.vt_beats"]
        conditions.st_high_uv = settings["alarm.st_high_uv"]
        conditions.st_low_uv = settings["alarm.st_low_uv"]
        conditions.st_delay_s = settings["alarm.st_delay_s"]
        latching = {"none": 0, "lethal": alarms.LETHAL, "all": ~alarms.TECHNICAL}
        self._manager.latching = latching[settings["alarm.latching"]]
        self._manager.reminder_ms = 1000 * settings["alarm.silence_s"]

    def describe(self) -> "dict[str, Any]":
        shown = [
            {
                "name": name,
                "on": bool(self._on >> bit & 1),
                "latched": bool(self._latched >> bit & 1),
                "priority": PRIORITIES[priority(1 << bit)],
                "technical": bool(alarms.TECHNICAL >> bit & 1),
                "acknowledged": bool(self._acknowledged >> bit & 1),
            }
            for bit, name in enumerate(NAMES)
            if (self._on | self._latched) >> bit & 1
        ]
        return {
            "alarms": shown,
            "audio": {"paused": self._paused, "seconds": self._paused_s()},
            "outputs": {"rate_alarm": self._rate_alarm},
        }

    def hand_over(self) -> tuple[AlarmManager, bool]:
        return self._manager, self._rate_alarm

    def take_over(self, state: "Any") -> None:
        """Conditions are judged anew, but what was latched or paused stays so."""
        before, self._rate_alarm = state
        manager = self._manager
        manager.on = self._on = before.on
        manager.latched = self._latched = before.latched
        manager.acknowledged = self._acknowledged = before.acknowledged
        manager.paused_ms = before.paused_ms
        self._paused = before.paused_ms > 0
        self._publish()

    def acknowledge(self, command: "dict[str, Any]") -> "dict[str, Any]":
        name = command.get("alarm")
        if name is not None and name not in NAMES:
            raise ValueError(f"there is no alarm {repr(name)}")
        self._manager.acknowledge(-1 if name is None else 1 << NAMES.index(name))
        self._publish()
        return self.describe()

    def pause_audio(self, command: "dict[str, Any]") -> "dict[str, Any]":
        seconds = command.get("seconds", self._manager.reminder_ms // 1000)
        Setting("seconds", 0, high=_LONGEST_PAUSE_S).check(seconds)
        self._manager.paused_ms = 1000 * seconds
        self._tell_pause()
        self._publish()
        return self.describe()

    def step(self) -> None:
        conditions = self._conditions.step()
        if self._idle and not conditions:
            return
        manager = self._manager
        manager.step(conditions)
        # Advice is on the pin too, so that whatever the limits no pulse comes without it.
        advised = self._shock.advised
        rate_alarm = conditions & (alarms.VT | _ON_THE_PIN if advised else _ON_THE_PIN) != 0
        if rate_alarm != self._rate_alarm:
            self._rate_alarm = rate_alarm
            self._pipeline.outputs.rate_alarm(rate_alarm)
            self._outbox.emit(OUTPUTS, self._history.now_ms, rate_alarm)
        if self._paused and not manager.paused_ms:
            self._tell_pause()
            self._publish()
        elif (
            conditions != self._on
            or manager.latched != self._latched
            or manager.acknowledged != self._acknowledged
        ):
            self._publish()
        self._buzzer.step()
        self._light.step()
        if self._button and not self._button():
            manager.acknowledge(-1)

    def _publish(self) -> None:
        manager = self._manager
        on, latched, acknowledged = manager.on, manager.latched, manager.acknowledged
        changed = on ^ self._on | latched ^ self._latched | acknowledged ^ self._acknowledged
        self._on, self._latched, self._acknowledged = on, latched, acknowledged
        self._idle = not (on or latched or self._paused)
        sounding = manager.sounding()
        level = priority(sounding)
        self._buzzer.play(level, priority(sounding & ~self._sounding) == level)
        self._light.play(priority(manager.shown()))
        self._sounding = sounding
        for bit in range(len(NAMES)):
            if changed >> bit & 1:
                self._outbox.emit(
                    ALARM,
                    self._history.now_ms,
                    bit,
                    on >> bit & 1,
                    latched >> bit & 1,
                    priority(1 << bit),
                    alarms.TECHNICAL >> bit & 1,
                    acknowledged >> bit & 1,
                )

    def _tell_pause(self) -> None:
        self._paused = self._manager.paused_ms > 0
        self._outbox.emit(AUDIO, self._history.now_ms, self._paused, self._paused_s())

    def _paused_s(self) -> int:
        return (self._manager.paused_ms + 999) // 1000
