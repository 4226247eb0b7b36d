"""Shows the alarms on the link and the pins, and takes their commands. It outlasts sessions."""

from micropython import const

from firmware.alarms import manager as alarms
from firmware.alarms.manager import NAMES, PRIORITIES, AlarmManager, priority
from firmware.core.events import BOOLEAN, DERIVED_LEADS, FIRST_DERIVED, LEAD, NUMBER, Event
from firmware.core.settings import Setting

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from firmware.alarms.findings import Findings
    from firmware.alarms.limit import Limit
    from firmware.core.settings import Settings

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
_ALARM_VALUES = const(7)  # with its time
ALARM.fields += (("value", NUMBER), ("lead", LEAD))  # sent only by an alarm that has them
AUDIO = Event(0x34, "audio", ("paused", BOOLEAN), ("seconds", NUMBER))
OUTPUTS = Event(0x35, "outputs", ("rate_alarm", BOOLEAN))

LONGEST_PAUSE_S = const(600)
USUAL_SILENCE_S = const(120)
_ON_THE_PIN = alarms.RATES | alarms.ASYSTOLE | alarms.VF


class Panel:
    def __init__(self, outputs: "Any", outbox: "Any", start_ms: int = 0) -> None:
        """It begins with the alarms that showed before a reset."""
        self.manager = manager = AlarmManager()
        self.findings: Findings | None = None
        self.lead_names: list[str] = []
        self.advised = False  # a shock: that is on the pin too, so no pulse comes without it
        self.now_ms = start_ms
        self.idle = False  # `step` can be left out while no condition holds
        self._outputs = outputs
        self._outbox = outbox
        self._fields = [0] * (_ALARM_VALUES + 2)
        # As the pins and the host last had them:
        self._on = manager.on = outputs.keepsake.on
        self._latched = manager.latched = outputs.keepsake.latched
        self._acknowledged = self._sounding = 0
        self._paused = False
        self._rate_alarm = self._on & _ON_THE_PIN != 0
        # Until there are settings:
        manager.latching = alarms.LETHAL | manager.latched
        manager.reminder_ms = 1000 * USUAL_SILENCE_S

    def set_policy(self, settings: "Settings", switched_off: int = 0) -> None:
        """What latches and how long a silence lasts, which hold with no session too."""
        latching = {"none": 0, "lethal": alarms.LETHAL, "all": ~alarms.TECHNICAL}
        self.manager.latching = latching[settings["alarm.latching"]] & ~switched_off
        self.manager.reminder_ms = 1000 * settings["alarm.silence_s"]

    def describe(self) -> "dict[str, Any]":
        shown = self._on | self._latched
        return {
            "alarms": [self._describe(bit) for bit in range(len(NAMES)) if shown >> bit & 1],
            "audio": {"paused": self._paused, "seconds": self._paused_s()},
            "outputs": {"rate_alarm": self._rate_alarm},
        }

    def acknowledge(self, command: "dict[str, Any]") -> "dict[str, Any]":
        name = command.get("alarm")
        self.manager.acknowledge(-1 if name is None else alarms.named(name))
        self._publish()
        return self.describe()

    def pause_audio(self, command: "dict[str, Any]") -> "dict[str, Any]":
        seconds = command.get("seconds", self.manager.reminder_ms // 1000)
        Setting("seconds", 0, high=LONGEST_PAUSE_S).check(seconds)
        self.manager.paused_ms = 1000 * seconds
        self._tell_pause()
        self._publish()
        return self.describe()

    def renew(self, worse: int) -> None:
        """These alarms stand for something worse than they did, so they sound as new ones."""
        self.manager.acknowledged &= ~worse
        self._sounding &= ~worse

    def step(self, conditions: int) -> None:
        """Every 40 ms, with or without a session."""
        manager = self.manager
        button = self._outputs.button
        if button.pressed:  # first: it was not meant for an alarm that begins now
            button.pressed = False
            manager.acknowledge(-1)
        manager.step(conditions | alarms.BUTTON_STUCK if button.stuck else conditions)
        self._drive_rate_alarm(conditions)
        if self._paused and not manager.paused_ms:
            self._tell_pause()
        if (
            manager.on != self._on
            or manager.latched != self._latched
            or manager.acknowledged != self._acknowledged
            or manager.sounding() != self._sounding
        ):
            self._publish()
        self.idle = not (self._on or self._latched or self._paused)

    def _drive_rate_alarm(self, conditions: int) -> None:
        active = conditions & (alarms.VT | _ON_THE_PIN if self.advised else _ON_THE_PIN) != 0
        if active != self._rate_alarm:
            self._rate_alarm = active
            self._outputs.rate_alarm(active)
            self._outbox.emit(OUTPUTS, self.now_ms, active)

    def _publish(self) -> None:
        manager = self.manager
        changed = manager.on ^ self._on | manager.latched ^ self._latched
        changed |= manager.acknowledged ^ self._acknowledged
        self._on = manager.on
        self._latched = manager.latched
        self._acknowledged = manager.acknowledged
        self.idle = False
        self._signal()
        for bit in range(len(NAMES)):
            if changed >> bit & 1:
                self._outbox.emit_fields(ALARM, self._fields, self._lay_out(bit))

    def _signal(self) -> None:
        outputs = self._outputs
        sounding = self.manager.sounding()
        level = priority(sounding)
        afresh = priority(sounding & ~self._sounding) == level
        outputs.signal(level, afresh, priority(self._on | self._latched))
        self._sounding = sounding
        outputs.keepsake.on = self._on
        outputs.keepsake.latched = self._latched
        outputs.keepsake.save()

    def _lay_out(self, bit: int) -> int:
        """Fill in an alarm's event; return how many values it has."""
        fields = self._fields
        fields[0] = self.now_ms
        fields[1] = bit
        fields[2] = self._on >> bit & 1
        fields[3] = self._latched >> bit & 1
        fields[4] = priority(1 << bit)
        fields[5] = alarms.TECHNICAL >> bit & 1
        fields[6] = self._acknowledged >> bit & 1
        limit: Limit | None = self.findings.limit_of(1 << bit) if self.findings else None
        if not limit or limit.value is None:
            return _ALARM_VALUES
        fields[7] = limit.value
        fields[8] = limit.lead
        return _ALARM_VALUES + 1 + (limit.lead >= 0)

    def _describe(self, bit: int) -> "dict[str, Any]":
        """An alarm as a host reads its event."""
        fields = self._fields
        count = self._lay_out(bit)
        alarm: dict[str, Any] = {
            "name": NAMES[bit],
            "on": bool(fields[2]),
            "latched": bool(fields[3]),
            "priority": PRIORITIES[fields[4]],
            "technical": bool(fields[5]),
            "acknowledged": bool(fields[6]),
        }
        if count > _ALARM_VALUES:
            alarm["value"] = fields[7]
        lead = fields[8] if count > _ALARM_VALUES + 1 else -1
        if lead >= FIRST_DERIVED:
            alarm["lead"] = DERIVED_LEADS[lead - FIRST_DERIVED]
        elif 0 <= lead < len(self.lead_names):
            alarm["lead"] = self.lead_names[lead]
        return alarm

    def _tell_pause(self) -> None:
        self._paused = self.manager.paused_ms > 0
        self._outbox.emit(AUDIO, self.now_ms, self._paused, self._paused_s())

    def _paused_s(self) -> int:
        return (self.manager.paused_ms + 999) // 1000
