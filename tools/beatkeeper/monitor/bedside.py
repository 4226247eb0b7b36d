"""All that the monitor knows. It follows the device, and decides nothing about the heart."""

import math
from typing import Any

from beatkeeper.device.alarm_words import alarm_words
from beatkeeper.device.cable import Cable
from beatkeeper.device.follower import Follower
from beatkeeper.device.link import WAVE_HZ, Event, Message, Restart, Text, Wave
from beatkeeper.monitor import alarm_subjects, limits, wording
from beatkeeper.monitor.alarm_panel import AlarmPanel
from beatkeeper.monitor.event_log import EventLog
from beatkeeper.monitor.readings import Readings
from beatkeeper.monitor.tape import Tape
from beatkeeper.monitor.trends import Trends
from beatkeeper.simulation.simulated_cable import SimulatedCable

_BOOT_S = 10.0  # that a board may take to send its first sample
_GAPS_APART_S = 10.0  # closer ones are on the strip of the first


class Bedside:
    def __init__(self, cable: Cable, follower: Follower) -> None:
        self.settings: dict[str, Any] = {}
        self.tape = Tape([], 50)
        self.log = EventLog()
        self.trends = Trends()
        self._settings_problem = ""
        self.follow(cable, follower)

    def follow(self, cable: Cable, follower: Follower) -> None:
        """From now on, a board with a time of its own. The trends and the events are kept."""
        self._change_tape(self.tape.leads, self.tape.mains_hz)
        self.alarms = AlarmPanel(follower.now, self._log_alarm, self._log_acknowledged)
        self._readings = Readings(self.alarms.is_on)
        self._cable = cable
        self._follower = follower
        self._started_s = follower.now()
        self._failure = ""
        self._audio_paused = False
        self._restarted = False  # since the last wave
        self._gap_logged_s = -math.inf

    @property
    def live(self) -> bool:
        follower, cable = self._follower, self._cable
        heard = follower.t is not None and not follower.silent and bool(self.tape.leads)
        return heard and cable.plugged and not cable.ended and not self._failure

    def take(self, messages: list[Message]) -> None:
        """Call this often, with or without messages: silence is news too."""
        for message in messages:
            match message:
                case Wave():
                    self._take_wave(message)
                case Text():
                    self._take_text(message.fields)
                case Restart():
                    self._take_restart(message.cause)
                case _:
                    self._take_event(message)
        ended, failed = self._cable.ended, bool(self._failure)
        self.alarms.set_own("device_fault", failed)
        self.alarms.set_own("input_ended", ended and not failed)
        self.alarms.set_own("no_data", not (self.live or self.booting or ended or failed))
        if (paused_s := self.alarms.audio_paused_s) and not self._audio_paused:
            self.note(f"Audio paused for {paused_s} s")
        elif self._audio_paused and not paused_s:
            self.note("Audio on again")
        self._audio_paused = paused_s > 0

    def view(self) -> dict[str, Any]:
        follower, cable, live = self._follower, self._cable, self.live
        measured_hz = follower.measured_rate_hz if live and not cable.simulated else None
        faulty = self.alarms.is_on("device_fault")
        readings = self._readings
        shown = readings.view(follower.t or 0, faulty) if live else readings.blank_view(faulty)
        settings = self.settings
        return {
            "live": live,
            "notice": "" if live else self._why_not_live(),
            "source": {
                "name": cable.name,
                "simulated": cable.simulated,
                "position_s": int(follower.t) if cable.simulated and follower.t else None,
                "board": follower.reader.hello.get("board"),
                "rate_hz": follower.reader.hello.get("rate_hz"),
                "measured_hz": measured_hz and round(measured_hz, 1),
                "scale_is_guess": isinstance(cable, SimulatedCable) and cable.setup.scale_is_guess,
            },
            "readings": shown,
            "switched_on": {
                "trigger": settings.get("trigger.armed", False),
                "st": settings.get("st.enabled", True),
                "pacing": any(map(settings.get, ("pace.enabled", "pace.patient"))),
                "breathing": settings.get("respiration.enabled", False),
            },
            "limits": limits.view(settings),
            "alarms_off": [
                alarm_words(name.strip()).banner
                for name in settings.get("alarm.off", "").split(",")
                if name
            ],
            "alarms": self.alarms.view(
                live,
                readings.electrodes_off,
                lambda alarm: alarm_subjects.subject(alarm, shown, settings),
            ),
            "audio_paused_s": self.alarms.audio_paused_s,
        }

    def note(self, text: str, t: float | None = None, priority: str | None = None) -> None:
        """Put an event in the list, at the signal's time `t` or else now."""
        follower = self._follower
        host_s = follower.now() if t is None else follower.host_s(t)
        at = self.tape.end if t is None else _position(t)
        self.log.add(text, follower.unix_s(host_s), at, priority)

    @property
    def booting(self) -> bool:
        waited_s = self._follower.now() - self._started_s
        return self._cable.plugged and self.tape.empty and waited_s < _BOOT_S

    @property
    def best_row(self) -> int:
        """Of the first lead that has a signal, for a screen with room for one."""
        rows = range(len(self.tape.leads))
        return next((row for row in rows if not self._readings.unusable >> row & 1), 0)

    def _why_not_live(self) -> str:
        cable = self._cable
        if self._failure:
            return f"The device reports: {self._failure}"
        if cable.ended:
            return "The input has ended."
        if not cable.plugged:
            return cable.absence
        if self.booting:
            return "Starting"
        if not self._follower.reader.hello:
            return f"No Beatkeeper answers on {cable.name}. Has it been flashed?"
        return "The board has stopped sending."

    def _take_wave(self, wave: Wave) -> None:
        if len(wave.samples_uv) != len(self.tape.leads):
            return  # its hello is still to come
        first = _position(wave.t)
        if first < self.tape.end:
            self._change_tape(self.tape.leads, self.tape.mains_hz)
        tape = self.tape
        if first > tape.end and not (tape.empty or self._restarted):
            self._log_gap(f"Gap of {(first - tape.end) / WAVE_HZ:.2f} s on the link", wave.t)
        self.log.cut_strips(tape, first)
        tape.append(first, wave)
        self._restarted = False
        self._readings.unusable = int(wave.flags[-1])
        self._failure = ""

    def _take_text(self, fields: dict[str, Any]) -> None:
        if "failure" in fields:
            self._failure = str(fields["failure"])
            return
        if "settings" in fields:
            for change in limits.changes(self.settings, fields["settings"]):
                self.note(change)
            self.settings = fields["settings"]
        leads, mains_hz = self._follower.reader.leads, self.settings.get("mains_hz", 50)
        if leads and (leads, mains_hz) != (self.tape.leads, self.tape.mains_hz):
            self._change_tape(leads, mains_hz)
        if fields.get("answers") != "hello":
            return
        self._failure = "" if fields.get("monitoring", True) else fields["last_failure"]
        if (problem := fields.get("settings_problem")) and problem != self._settings_problem:
            self._settings_problem = problem
            self.note(f"Stored settings: {problem}", priority="medium")
        if leads:
            self._readings.greet(fields, leads)
            self.alarms.greet(fields.get("state", {}))

    def _change_tape(self, leads: list[str], mains_hz: int) -> None:
        self.log.cut_strips(self.tape, math.inf)
        self.tape = Tape(leads, mains_hz)

    def _take_restart(self, cause: str) -> None:
        self.note(f"The device restarted ({cause.replace('_', ' ')})")
        self._readings.forget()
        self._restarted = True

    def _take_event(self, event: Event) -> None:
        t = event["t"]
        trigger_before = self._readings.trigger_state
        self._readings.take(event)
        match event:
            case {"type": "beat", "label": label} if not self._readings.fibrillating:
                self.tape.mark(_position(t), "S" if event.get("supraventricular") else label)
            case {"type": "impedance", "mohm": impedance_mohm}:
                self.tape.add_breathing(_position(t), impedance_mohm)
            case {"type": "af", "on": False}:
                self.note("Atrial fibrillation ended", t)
            case {"type": "mark"}:
                self.note("Mark at the device", t)
            case {"type": "sv_run", "beats": beats, "bpm": bpm}:
                self.note(f"Supraventricular run: {beats} beats at {bpm} bpm", t)
            case {"type": "pace"}:
                self.tape.mark(_position(t), "pace")
            case {"type": "rate"}:
                self.trends.add(self._follower.host_s(t), self._readings.view(t, False))
            case {"type": "alarm"}:
                self.alarms.take(event)
            case {"type": "audio", "seconds": seconds}:
                self.alarms.pause_audio(seconds)
            case {"type": "gap", "samples": samples}:
                self._log_gap(f"The device lost {samples} sample{'s' * (samples > 1)}", t)
            case {"type": "device", "fault": True, "cause": cause}:
                self.note(wording.fault_text(cause), t)
            case {"type": "trigger", "state": "firing"}:
                self.note("Trigger fired", t, "high")
            case {"type": "trigger", "why": "cancelled" | "disarmed" as why}:
                self.note(f"Trigger {why}", t)
            case {"type": "trigger"} if trigger_before == "disarmed":
                self.note("Trigger armed", t)

    def _log_alarm(self, alarm: Event) -> None:
        text = alarm_words(alarm["name"]).banner
        readings = self._readings.view(self._follower.t or 0, False)
        subject = alarm_subjects.subject(alarm, readings, self.settings)
        if alarm["name"] == "lead_off":
            subject = ", ".join(self._readings.electrodes_off)
        self.note(f"{text}: {subject}" if subject else text, alarm.get("t"), alarm["priority"])

    def _log_acknowledged(self, alarm: Event) -> None:
        self.note(f"Acknowledged: {alarm_words(alarm['name']).banner}")

    def _log_gap(self, text: str, t: float) -> None:
        if t - self._gap_logged_s >= _GAPS_APART_S:
            self._gap_logged_s = t
            self.note(text, t)


def _position(t: float) -> int:
    # The nudge makes a start that lies between two samples always round the same way.
    return round(t * WAVE_HZ + 0.01)
