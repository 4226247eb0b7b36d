"""Joins the alarm conditions to their settings and to the panel that shows them."""

from micropython import const

from firmware.alarms import manager as alarms
from firmware.alarms.conditions import Conditions
from firmware.alarms.panel import ALARM, AUDIO, LONGEST_PAUSE_S, OUTPUTS, USUAL_SILENCE_S
from firmware.alarms.runs import LONGEST_RUN
from firmware.core.settings import Setting
from firmware.core.stage import Stage
from firmware.core.timebase import elapsed_ms

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from firmware.alarms.panel import Panel
    from firmware.core.settings import Settings
    from firmware.core.stage import Upstream


def _switched_off(setting: str) -> int:
    off = 0
    for name in setting.split(",") if setting else ():
        alarm = alarms.named(name.strip())
        if alarm & alarms.VITAL:
            raise ValueError(f"alarm.off: {name.strip()} cannot be switched off")
        off |= alarm
    return off


class AlarmStage(Stage):
    NAME = "alarms"
    SETTINGS = (
        Setting("alarm.rate_high", 120, low=40, high=300),
        Setting("alarm.rate_low", 50, low=15, high=200),
        Setting("alarm.very_high_by", 20, low=0, high=100),
        Setting("alarm.very_low_by", 10, low=0, high=100),
        Setting("alarm.asystole_ms", 4000, low=3000, high=10_000),
        Setting("alarm.pause_ms", 2500, low=1500, high=10_000),
        Setting("alarm.vt_rate", 100, low=100, high=200),
        Setting("alarm.vt_beats", 4, low=3, high=LONGEST_RUN),
        Setting("alarm.v_rate", 10, low=3, high=99),
        Setting("alarm.st_high_uv", 200, low=50, high=2000),
        Setting("alarm.st_low_uv", -200, low=-2000, high=-50),
        Setting("alarm.st_delay_s", 30, low=0, high=600),
        Setting("alarm.svt_rate", 140, low=120, high=300),
        Setting("alarm.apnoea_s", 20, low=10, high=60),
        Setting("alarm.resp_high", 30, low=10, high=100),
        Setting("alarm.resp_low", 6, low=0, high=50),
        Setting("alarm.off", ""),  # names, with commas between
        Setting("alarm.latching", "lethal", choices=("none", "lethal", "all")),
        Setting("alarm.silence_s", USUAL_SILENCE_S, low=10, high=LONGEST_PAUSE_S),
    )
    EVENTS = (ALARM, AUDIO, OUTPUTS)
    COMMANDS = ("acknowledge", "pause_audio")

    def __init__(self, pipeline: "Upstream") -> None:
        super().__init__(pipeline)
        self._panel: Panel = pipeline.outputs.panel
        self._button = pipeline.outputs.button
        self._keepsake = pipeline.outputs.keepsake
        self._conditions = conditions = Conditions(pipeline)
        conditions.heart.lethal = self._keepsake.lethal  # all that is known after a reset
        if self._panel.manager.on:
            conditions.resume(0, True)

    @staticmethod
    def check(values: "dict[str, Any]") -> None:
        for name in ("alarm.rate", "alarm.resp"):
            low, high = values[name + "_low"], values[name + "_high"]
            if low >= high:
                raise ValueError(f"{name}_low ({low}) must be below {name}_high ({high})")
        _switched_off(values["alarm.off"])

    def configure(self, settings: "Settings") -> None:
        self._settings = settings
        conditions = self._conditions
        conditions.switched_off = _switched_off(settings["alarm.off"])
        conditions.findings.set_limits(settings)
        heart = conditions.heart
        heart.asystole_ms = settings["alarm.asystole_ms"]
        heart.pause_ms = settings["alarm.pause_ms"]
        heart.runs.tachycardia_bpm = settings["alarm.vt_rate"]
        heart.runs.tachycardia_beats = settings["alarm.vt_beats"]
        panel = self._panel
        panel.findings = conditions.findings
        panel.lead_names = self._pipeline.lead_names
        panel.set_policy(settings, conditions.switched_off)

    def describe(self) -> "dict[str, Any]":
        return self._panel.describe()

    def acknowledge(self, command: "dict[str, Any]") -> "dict[str, Any]":
        """Silence the alarm named "alarm", or all, and clear those that are latched."""
        return self._panel.acknowledge(command)

    def acknowledge_all(self) -> None:
        self._panel.acknowledge({})

    def pause_audio(self, command: "dict[str, Any]") -> "dict[str, Any]":
        """Silence every alarm for "seconds", up to 600; 0 ends the pause."""
        return self._panel.pause_audio(command)

    def hand_over(self) -> tuple[Conditions, int, list[str]]:
        self._conditions.pipeline = None
        return self._conditions, self._history.now_ms, self._panel.lead_names

    def take_over(self, state: "Any") -> None:
        self._conditions, then_ms, lead_names = state
        if lead_names != self._pipeline.lead_names:
            self._conditions.findings.forget_leads()
        self._conditions.pipeline = self._pipeline
        self.configure(self._settings)
        failed = self._panel.manager.on & alarms.DEVICE_FAULT != 0
        self._conditions.resume(elapsed_ms(self._history.now_ms, then_ms), failed)

    def step(self) -> None:
        conditions = self._conditions
        holding = conditions.step()
        panel = self._panel
        panel.now_ms = self._history.now_ms
        if holding or not panel.idle or self._button.pressed or self._button.stuck:
            if conditions.worse:
                panel.renew(conditions.worse)
                conditions.worse = 0
            self._keepsake.lethal = conditions.heart.lethal  # saved with the alarm that changes
            panel.advised = self._pipeline.shock.advised
            panel.step(holding)
