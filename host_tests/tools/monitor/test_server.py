import asyncio
import json
import re
from urllib.parse import urlsplit

import aiohttp
import pytest

from beatkeeper import patient
from beatkeeper.monitor.built_in import BuiltInPatient
from beatkeeper.monitor.guard import Guard
from beatkeeper.monitor.pages import MONITOR_PAGE
from beatkeeper.recording.recorder import Recorder, RecordingError
from beatkeeper.simulation.setup import Setup
from beatkeeper.simulation.simulated_cable import SimulatedCable
from support.monitoring import PATIENCE_S, alarm_names, eventually, serving


def cable(source=None, speed=1.0):
    return SimulatedCable(Setup(source or BuiltInPatient(["II", "I"]), fast=True), "test", speed)


@pytest.fixture(scope="module")
def monitor():
    with serving(cable()) as client:
        client.state_when(lambda state: state["live"])
        yield client


def device_settings(client):
    """As the device itself last gave them."""
    return dict(client.station.bedside.settings)


def test_a_limit_reaches_the_device(monitor):
    status, _ = monitor.command("api/limits", {"alarm.rate_high": 135})
    assert status == 200
    assert device_settings(monitor)["alarm.rate_high"] == 135
    assert "HR high limit set to 135 bpm" in [event["text"] for event in monitor.get()["events"]]


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ({"trigger.armed": True}, "only alarm limits"),
        ({"alarm.rate_high": 140, "trigger.rate": 100}, "only alarm limits"),
        ({"alarm.latching": "none"}, "only alarm limits"),
        ({"alarm.rate_high": 9000}, "HR high must be a whole number from"),
        ({"alarm.rate_high": "140"}, "HR high must be a whole number from"),
        ({"alarm.rate_high": 60, "alarm.rate_low": 90}, r"HR low \(90\) must be below HR high"),
        (b"[1]", "a JSON object"),
        (b"{", "a JSON object"),
    ],
)
def test_anything_but_a_valid_limit_is_refused(monitor, body, cause):
    before = device_settings(monitor)
    status, text = monitor.command("api/limits", body)
    assert status == 400
    assert re.search(cause, text)
    assert device_settings(monitor) == before


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Origin": "http://other.example"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
        ({"Host": "other.example", "Origin": "http://other.example"}, 403),
        ({"Host": "localhost.other.example"}, 403),
        ({"Content-Type": "text/plain"}, 415),
    ],
)
def test_another_origin_or_host_name_changes_nothing(monitor, headers, status):
    for path, body in [
        ("api/limits", {"alarm.rate_low": 20}),
        ("api/audio", {"paused": True}),
        ("api/acknowledge", {}),
    ]:
        assert monitor.request(path, body, headers)[0] == status
    assert device_settings(monitor)["alarm.rate_low"] != 20
    assert monitor.get()["audio_paused_s"] == 0


def test_another_origin_cannot_watch(monitor):
    async def connect():
        async with aiohttp.ClientSession() as session:
            await session.ws_connect(monitor.url + "api/updates", origin="http://other.example")

    with pytest.raises(aiohttp.WSServerHandshakeError, match="403"):
        asyncio.run(connect())


def test_beyond_loopback_everything_needs_the_token():
    guard = Guard("0.0.0.0")
    assert len(guard.token) >= 20
    assert Guard("localhost").token is Guard("::1").token is None
    with serving(cable(), guard) as client:
        for path in (
            "",
            "api/state",
            "api/updates",
            "page/main.js",
            "?token=wrong",
            "?token=%C3%A9",
        ):
            assert client.request(path)[0] == 403
        assert client.request("api/acknowledge", {})[0] == 403
        assert client.request(f"?token={guard.token}")[0] == 200
        assert client.request(f"?token={guard.token}", None, {"Host": "other.example"})[0] == 403
        cookie = f"beatkeeper-{urlsplit(client.url).port}={guard.token}"
        assert client.request("api/state", None, {"Cookie": cookie})[0] == 200


def test_the_page_needs_nothing_from_outside(monitor):
    for path in MONITOR_PAGE.iterdir():
        status, text = monitor.request(f"page/{path.name}")
        assert status == 200
        assert "://" not in text.replace("http://www.w3.org/2000/svg", "")
        assert "innerHTML" not in text


@pytest.mark.parametrize(
    "path", ["api/trends?span_s=x", "api/trends?span_s=86401", "api/strips/999"]
)
def test_a_bad_question_gets_a_plain_answer(monitor, path):
    assert monitor.request(path)[0] in (400, 404)


def test_a_slow_browser_holds_up_nothing_and_is_never_sent_the_past():
    async def watch(client):
        async with (
            asyncio.timeout(PATIENCE_S),
            aiohttp.ClientSession() as session,
            session.ws_connect(client.url + "api/updates") as slow,
            session.ws_connect(client.url + "api/updates") as quick,
        ):
            await slow.receive()
            reached = 0
            while reached < 40 * 500:
                wave = (await quick.receive_json()).get("wave")
                reached = wave["first"] + len(wave["rows"][0]) if wave else reached
                await quick.send_str("next")
            await slow.send_str("next")
            return reached, (await slow.receive_json())["wave"]

    with serving(cable(speed=25)) as client:
        reached, wave = asyncio.run(watch(client))
    assert wave["first"] + len(wave["rows"][0]) >= reached
    assert len(wave["rows"][0]) == 20 * 500


def test_the_end_of_the_input_is_said_and_its_events_stay():
    source = patient.patient(patient.sinus(10), patient.asystole(7))
    with serving(cable(source, speed=25)) as client:
        state = client.state_when(lambda state: "input_ended" in alarm_names(state))
        assert state["readings"]["bpm"] is None
        assert client.request("api/limits", {"alarm.rate_high": 150})[0] == 503
        (event,) = [event for event in state["events"] if event["text"] == "ASYSTOLE"]
        assert client.get(f"api/strips/{event['id']}")["marks"]
        assert json.loads(client.request("api/audio", {"paused": True})[1])["audio_paused_s"] > 100


def test_a_full_disk_is_an_alarm_and_monitoring_goes_on(tmp_path):
    class FillsUp(Recorder):
        def feed(self, data):
            if self.duration_s > 2:
                raise RecordingError("the disk is full")
            super().feed(data)

    told = []
    with (
        FillsUp(tmp_path / "night") as recorder,
        serving(cable(speed=5), recorder=recorder, tell=told.append) as client,
    ):
        state = client.state_when(lambda state: "recording_stopped" in alarm_names(state))
        assert state["recording"] is None
        assert told == ["the disk is full"]
        eventually(lambda: client.get()["readings"]["bpm"])
