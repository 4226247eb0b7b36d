"""What a nurse reads and does at the monitor, in headless Chromium."""

import re

import numpy as np
import pytest

from beatkeeper import patient
from beatkeeper.recording.reader import Recording
from beatkeeper.simulation.setup import Setup
from beatkeeper.simulation.simulated_cable import SimulatedCable
from support.monitoring import eventually, serving
from support.pages import IN_A_BROWSER, PX_PER_MM, expect, ink, picture, playing, press_until

pytestmark = IN_A_BROWSER


def position_s(page):
    return int(page.input_value("#seek"))


def beats_x(page):
    """Where the R peaks of the top lead are on the canvas."""
    top = ink(page, "green")[0]
    tall = np.flatnonzero(top < np.nanmin(top[70:]) + 10)
    return tall[np.diff(tall, prepend=0) > 10].tolist()


def drag(page, sheet, start, end):
    box = page.locator(sheet).bounding_box()
    page.mouse.move(box["x"] + start[0], box["y"] + start[1])
    page.mouse.down()
    page.mouse.move(box["x"] + end[0], box["y"] + end[1], steps=2)
    page.mouse.up()


def test_asystole_reads_0_and_once_ended_is_not_last_known_when_the_server_goes(page):
    source = patient.patient(patient.sinus(20), patient.asystole(15), patient.sinus(900))
    with playing(source, speed=4) as client:
        page.goto(client.url)
        eventually(lambda: any(now.startswith("0|!!! ASYSTOLE") for now in page.evaluate("shown")))
        expect(page.locator("#banner [data-name=asystole] small")).to_have_text("ended")
    expect(page.locator("#banner")).to_contain_text("No connection")
    expect(page.locator("#banner [data-name=asystole] small")).to_have_text("ended")


def test_shock_advice_stands_out_and_the_trigger_can_be_cancelled_and_disarmed(page):
    source = patient.patient(patient.sinus(30), patient.ventricular_fibrillation(600))
    settings = {"trigger.armed": True, "trigger.cancel_s": 600}
    with playing(source, settings, speed=2) as client:
        page.goto(client.url)
        expect(page.locator("#pins li")).to_have_text(
            ["Alarm out", "Shock pulse", "R sync", "Fault"]
        )
        advice = page.locator("#advice")
        expect(advice).to_have_text("No shock advised")
        expect(advice).to_have_css("background-color", "rgba(0, 0, 0, 0)")
        expect(advice).to_contain_text("SHOCK ADVISED")
        expect(advice).to_have_css("background-color", "rgb(230, 0, 18)")
        expect(page.locator("#banner [data-name=vf]")).to_be_visible()
        expect(page.locator("#ectopy")).to_have_text("---")

        press_until(page, "#cancel", lambda: page.inner_text("#trigger") == "Cancelled")
        press_until(page, "#disarm", page.locator("#disarm").is_hidden)
        expect(page.locator("#trigger")).to_have_text("Disarmed")
        expect(page.locator("#events")).to_contain_text(re.compile("disarmed.*cancelled"))
        expect(page.get_by_role("button", name=re.compile(r"\barm", re.I))).to_have_count(0)


def test_an_alarm_gives_its_value_and_acknowledgements_and_pauses_are_listed(page):
    with playing(
        patient.patient(patient.sinus(900, bpm=135)), {"alarm.off": "pause"}, speed=2
    ) as client:
        page.goto(client.url)
        expect(page.locator("#alarms-off")).to_have_text("Alarms off: Pause")
        expect(page.locator("#banner")).to_have_text("!! HR high: 135 > 120")
        press_until(page, "#acknowledge", lambda: "acknowledged" in page.inner_text("#banner"))
        press_until(page, "#pause-audio", page.locator("#audio-paused").is_visible)
        events = page.locator("#events")
        expect(events).to_contain_text(re.compile("Audio paused for.*Acknowledged: HR high"))
        page.click("#open-relearn")
        page.click("#relearn")
        expect(events).to_contain_text("Relearning")


def test_a_frozen_trace_scrolls_back_and_is_measured_with_calipers(page):
    source = patient.patient(patient.sinus(25, bpm=60), patient.sinus(900, bpm=100))
    with playing(source, speed=3) as client:
        page.goto(client.url)
        eventually(lambda: position_s(page) >= 40)
        page.click("#freeze")

        def measured_ms():
            first, second = beats_x(page)[1:3]
            drag(page, "#paper", (first, 100), (second, 100 + 10 * PX_PER_MM))
            ms, _, mv = re.findall(r"[\d.]+", page.inner_text("#reading"))
            assert float(mv) == pytest.approx(1, abs=0.03)
            return int(ms)

        assert measured_ms() == pytest.approx(600, abs=22)
        page.click("#freeze")
        expect(page.locator("#paper .calipers")).to_be_hidden()
        page.click("#freeze")
        page.locator("#scroll").press("Home")
        expect(page.locator("#frozen")).to_contain_text("back")
        assert measured_ms() == pytest.approx(1000, abs=22)


def test_a_recording_is_started_marked_and_stopped(page, tmp_path):
    cable = SimulatedCable(Setup(patient.patient(patient.sinus(900)), fast=True), "test", 2)
    with serving(cable, record_folder=tmp_path) as client:
        page.goto(client.url)
        expect(page.locator("#rate")).to_have_text("72")
        page.click("#record")
        expect(page.locator("#recording")).to_have_text(re.compile(r"REC (?!0:00)"))
        page.click("#open-mark")
        page.fill("#mark-text", "<b id=markup>")
        page.get_by_text("Chest pain").click()
        page.locator("#events button", has_text="Mark: Chest pain: <b id=markup>").click()
        expect(page.locator("#strip")).to_be_visible()
        drag(page, "#strip-paper", (200, 80), (200 + 25 * PX_PER_MM, 80))
        expect(page.locator("#strip-reading")).to_have_text("1000 ms · 60 bpm · 0.00 mV")
        page.click("#record")
        expect(page.locator("#events")).to_contain_text(".bkr ended")
    (path,) = tmp_path.iterdir()
    marks = [event["text"] for event in Recording(path).events() if event["type"] == "mark"]
    assert marks == ["Chest pain: <b id=markup>"]


def test_a_file_is_paused_and_sought(page):
    with playing(patient.patient(patient.sinus(300), patient.sinus(300, bpm=100))) as client:
        page.goto(client.url)
        expect(page.locator("#rate")).to_have_text("72")
        page.click("#pause-file")
        expect(page.locator("#trace-notice")).to_have_text("The file is paused")
        page.fill("#seek", "400")
        expect(page.locator("#rate")).to_have_text("100")
        expect(page.locator("#trace-notice")).to_have_text("The file is paused")
        clock = page.locator("#clock")
        for _ in range(3):  # longer than a silence that would be an alarm
            expect(clock).not_to_have_text(clock.inner_text())
        assert position_s(page) in (399, 400)
        expect(page.locator("#banner")).to_have_text("No alarms")
        still = picture(page)
        page.click("#pause-file")
        eventually(lambda: position_s(page) > 400 and picture(page) != still)
