"""Recording, marks, the trigger's two commands, and moving through a file, over HTTP."""

import json

import numpy as np
import pytest

from beatkeeper import patient
from beatkeeper.inputs.source import ArraySource
from beatkeeper.monitor.built_in import BuiltInPatient
from beatkeeper.recording.reader import Recording
from beatkeeper.simulation.setup import Setup
from beatkeeper.simulation.simulated_cable import SimulatedCable
from support.monitoring import alarm_names, eventually, serving


def playing(source, settings=None, speed=5, **options):
    cable = SimulatedCable(Setup(source, settings=settings or {}, fast=True), "test", speed)
    return serving(cable, **options)


def done(client, path, **body):
    status, text = client.command(f"api/{path}", body)
    assert status == 200, text
    return json.loads(text)


def at_least(client, position_s):
    return client.state_when(lambda state: (state["source"]["position_s"] or 0) >= position_s)


def test_a_recording_made_in_mid_play_holds_the_right_signal_and_its_marks(tmp_path):
    # The second signal gives the time, so each sample tells where in the input it was.
    signal_uv = patient.sinus(900)
    signal_uv[1] = 100 * np.arange(signal_uv.shape[1]) / 500
    with playing(ArraySource(signal_uv, 500, ["II", "I"]), record_folder=tmp_path) as client:
        at_least(client, 3)
        done(client, "recording", on=True)
        assert client.request("api/recording", {"on": True})[0] == 400
        assert client.request("api/playback", {"position_s": 0})[0] == 400
        client.state_when(lambda state: state["recording"]["seconds"] >= 3)
        at = client.station.bedside.tape.end - 500
        assert done(client, "mark", text="Pain", at=at)["events"][0]["text"] == "Mark: Pain"
        assert done(client, "recording", on=False)["recording"] is None
        (path,) = tmp_path.iterdir()
        assert done(client, "recording", on=True)["recording"]["name"] != path.name

    recording = Recording(path)
    start_s = recording.header["input"]["start_s"]
    assert recording.closed
    assert recording.read(500, 501)[1, 0] / 100 == pytest.approx(start_s + 1, abs=0.03)
    (mark,) = [event for event in recording.events() if event["type"] == "mark"]
    assert mark["text"] == "Pain"
    assert start_s + mark["t"] == pytest.approx(at / 500, abs=0.05)


def test_seeking_keeps_the_limits_and_never_undoes_a_disarming():
    source = patient.patient(patient.sinus(300), patient.sinus(300, bpm=150))
    with playing(source, {"trigger.armed": True}) as client:
        at_least(client, 1)
        done(client, "limits", **{"alarm.rate_high": 140})
        done(client, "disarm", armed=True)  # the body has no say
        done(client, "playback", position_s=400)
        state = at_least(client, 400)
        assert state["readings"]["trigger"]["text"] == "Disarmed"
        assert [alarm["text"] for alarm in state["alarms"]] == ["HR high: 150 > 140"]

        done(client, "playback", position_s=100)
        state = client.state_when(lambda state: state["live"] and not state["notice"])
        assert (state["readings"]["bpm"], state["alarms"]) == (72, [])
        assert 99 <= state["source"]["position_s"] < 300


def test_a_paused_file_is_no_lost_signal_and_still_answers():
    clock = [1000.0]
    with playing(patient.patient(patient.sinus(900)), now=lambda: clock[0]) as client:
        at_least(client, 12)
        done(client, "playback", paused=True)
        clock[0] += 60
        state = done(client, "limits", **{"alarm.rate_high": 140})
        assert (state["readings"]["bpm"], state["alarms"]) == (72, [])
        done(client, "playback", paused=False)
        state = at_least(client, state["source"]["position_s"] + 2)
        assert [event["text"] for event in state["events"]] == ["HR high limit set to 140 bpm"]


def test_a_file_that_has_ended_can_be_played_again():
    with playing(patient.patient(patient.sinus(8)), speed=8) as client:
        client.state_when(lambda state: "input_ended" in alarm_names(state))
        assert "input_ended" not in alarm_names(done(client, "playback", position_s=0))
        eventually(lambda: [e["text"] for e in client.get()["events"]].count("Input ended") == 2)


def test_bad_requests_are_refused():
    with playing(patient.patient(patient.sinus(600)), speed=1) as client:
        client.state_when(lambda state: state["live"])
        for path, body in [
            ("playback", {"position_s": 600}),
            ("playback", {"position_s": float("nan")}),
            ("playback", {"position_s": "1"}),
            ("playback", {}),
            ("recording", {"on": False}),
            ("recording", {"on": "../name"}),
            ("mark", {"text": "x" * 81}),
            ("mark", {"text": "\n"}),
            ("mark", {"at": 10**9}),
        ]:
            assert client.request(f"api/{path}", body)[0] == 400, body
        for path in ("cancel", "disarm", "relearn", "mark", "recording", "playback"):
            assert client.request(f"api/{path}", {}, {"Origin": "null"})[0] == 403
    with playing(BuiltInPatient(["II"]), speed=1) as client:
        assert client.get()["playback"] is None
        assert client.request("api/playback", {"paused": True})[0] == 400
