"""That each number and word on the screen is true of the patient."""

import numpy as np
import pytest

from beatkeeper import patient
from beatkeeper.inputs.source import ArraySource
from beatkeeper.monitor import alarm_subjects
from beatkeeper.monitor.readings import Readings
from beatkeeper.simulation.setup import command_at
from support.monitoring import VirtualBed, alarm_names


def shown(bed, name):
    """Each text that the alarm has had."""
    alarms = (alarm for _, view in bed.views for alarm in view["alarms"])
    return {alarm["text"] for alarm in alarms if alarm["name"] == name}


def test_asystole_is_a_rate_of_0_and_once_ended_it_stays_ended_when_the_device_is_lost():
    bed = VirtualBed()
    bed.play(patient.patient(patient.sinus(12), patient.asystole(10), patient.sinus(12)))

    assert {view["readings"]["bpm"] for view in bed.between(17, 22)} == {0}
    assert (0, 0) in bed.bedside.trends.view(bed.now_s, 0, 150)["bpm"]
    assert bed.bedside.view()["readings"]["bpm"] > 50
    notes = {alarm["name"]: alarm["note"] for alarm in bed.wait(3)["alarms"]}
    assert notes["asystole"] == "ended"


def test_waves_of_fibrillation_are_not_counted_as_pvcs_even_afterwards():
    bed = VirtualBed()
    bed.play(
        patient.patient(patient.sinus(15), patient.ventricular_fibrillation(20), patient.sinus(25))
    )
    assert {view["readings"]["ectopic_per_min"] for view in bed.between(22, 35)} == {None}
    assert {view["readings"]["ectopic_per_min"] for view in bed.between(50, 60)} == {0}


def test_a_rate_alarm_gives_the_present_rate_and_its_limit():
    bed = VirtualBed()
    bed.play(patient.patient(patient.sinus(20, bpm=125), patient.sinus(15, bpm=135)))
    assert {"HR high: 125 > 120", "HR high: 135 > 120"} <= shown(bed, "rate_high")
    assert bed.logged()[0] == "HR high: 125 > 120"


def test_an_apnoea_says_how_long_it_has_lasted():
    bed = VirtualBed()
    chest = [patient.breathing(30), patient.breathing(25, per_minute=0)]
    bed.play(patient.patient(patient.sinus(55), chest=chest), {"respiration.enabled": True})
    assert shown(bed, "apnoea") == {"APNOEA: over 20 s"}


def test_an_st_alarm_names_its_lead_and_level():
    signal_uv = patient.sinus(40, bpm=60)
    after_r_s = (np.arange(signal_uv.shape[1]) / patient.RATE_HZ - 0.5) % 1
    signal_uv[1] -= 300 * np.interp(after_r_s, [0.03, 0.05, 0.25, 0.35], [0, 1, 1, 0])
    bed = VirtualBed()
    bed.play(ArraySource(signal_uv, 500, ["V2", "V5"]), {"alarm.st_delay_s": 0})
    (alarm,) = bed.bedside.view()["alarms"]
    words, lead, level, unit = alarm["text"].replace("\N{MINUS SIGN}", "-").rsplit(" ", 3)
    assert (words, lead, unit) == ("ST low:", "I", "mm")
    assert float(level) == pytest.approx(-3, abs=0.3)


def test_an_st_alarm_names_the_worst_lead_first_and_no_unreliable_one():
    readings = {
        "st_uv": [("II", 210), ("V1", 900), ("V2", 340), ("V3", 0)],
        "st_unreliable": ["V1"],
    }
    alarm = {"name": "st_high", "on": True, "lead": "II", "value": 205}
    settings = {"alarm.st_high_uv": 200}
    assert alarm_subjects.subject(alarm, readings, settings) == "V2 +3.4 mm, also II"
    assert alarm_subjects.subject({**alarm, "on": False}, readings, settings) == "II +2.1 mm"


def test_what_is_done_at_the_device_is_listed_too():
    bed = VirtualBed()
    cues = [command_at(14, "pause_audio", seconds=10), command_at(30, "acknowledge")]
    bed.play(patient.patient(patient.sinus(12), patient.asystole(7), patient.sinus(14)), cues=cues)

    assert "asystole" not in alarm_names(bed.bedside.view())
    done = [text for text in bed.logged() if text.startswith(("Audio", "Acknowledged"))]
    assert done == ["Audio paused for 10 s", "Audio on again", "Acknowledged: ASYSTOLE"]


def test_the_burden_of_af_counts_from_its_start_not_from_when_it_was_found():
    readings = Readings()
    readings.greet({}, ["II"])
    for t in range(1, 401):
        readings.take({"type": "rate", "t": t, "bpm": 90, "source": "beats"})
        if t in (130, 240):
            readings.take({"type": "af", "t": 100 if t == 130 else 200, "at": t, "on": t == 130})
        if t == 200:
            assert readings.view(t, False)["af"] == {"on": True, "burden_percent": 50}
    assert readings.view(400, False)["af"] == {"on": False, "burden_percent": 25}
