"""The monitor's page in headless Chromium."""

import re

import numpy as np
import pytest

from beatkeeper import patient
from beatkeeper.device.boards import find_board
from beatkeeper.evaluation.signals import pacing
from beatkeeper.inputs.source import ArraySource
from beatkeeper.monitor.built_in import BuiltInPatient
from beatkeeper.simulation.analog import Detached
from support import data_path
from support.monitoring import (
    eventually,
    monitor_command,
)
from support.pages import (
    IN_A_BROWSER,
    PX_PER_MM,
    expect,
    ink,
    new_page,
    picture,
    playing,
    press_until,
    sounds_again_after,
)

pytestmark = IN_A_BROWSER


def test_cu01_from_rate_to_vf_to_trigger_with_acknowledge_and_a_new_limit(page):
    with monitor_command(
        data_path("cudb/cu01"), "--start", 200, "--set", "trigger.armed=1"
    ) as client:
        page.goto(client.url)
        expect(page.locator("#rate")).to_have_text(re.compile(r"\d+"))
        before = picture(page)
        eventually(lambda: picture(page) != before)
        page.click("#source")  # which allows sound

        def first_shown(pattern):
            shown = page.evaluate("shown")
            return next((i for i, now in enumerate(shown, 1) if re.search(pattern, now)), None)

        fired = eventually(lambda: first_shown(r"\|FIRED$"))
        assert first_shown(r"^[56]\d\|No alarms\|Armed") < first_shown("FIBRILLATION") < fired
        vf = page.locator("#banner [data-name=vf]")
        expect(vf).to_have_attribute("data-priority", "high")
        expect(vf).to_have_css("animation-duration", "0.5s")
        expect(page.locator("#pins [data-name=rate_alarm]")).to_have_attribute("data-state", "high")
        eventually(lambda: 660 in page.evaluate("tones"))

        press_until(page, "#acknowledge", lambda: "acknowledged" in vf.inner_text())
        expect(vf).to_have_css("animation-name", "none")

        page.click("#open-limits")
        page.fill("[name='alarm.rate_low']", "150")
        error = page.locator("#limits-error")
        press_until(page, "#apply-limits", lambda: "must be below HR high" in error.inner_text())
        page.fill("[name='alarm.rate_high']", "165")
        press_until(page, "#apply-limits", page.locator("#limits-dialog").is_hidden)
        expect(page.locator("#rate-limits")).to_have_text("165 150")
        expect(page.locator("#events")).to_contain_text("HR high limit set to 165 bpm")

        page.locator("#events button", has_text="FIBRILLATION").last.click()
        expect(page.locator("#strip-title")).to_contain_text("VENTRICULAR FIBRILLATION")
        expect(page.locator("#strip")).to_be_visible()


@pytest.mark.parametrize("gain", [1, 6, 12])
def test_a_millivolt_is_ten_millimetres_and_a_second_twenty_five(browser, gain):
    """Measured in pixels, on a screen that has four of them to one of CSS."""
    sine_uv = 1000 * np.sin(2 * np.pi * 10 * np.arange(500 * 3000) / 500)
    options = {"viewport": {"width": 400, "height": 800}, "device_scale_factor": 4}
    with (
        new_page(browser, f"scale-{gain}", **options) as page,
        playing(ArraySource(sine_uv, 500, ["II"]), {"gain": gain}, speed=4) as client,
    ):
        page.goto(client.url)
        expect(page.locator("#board")).to_contain_text(re.compile(r"at (0:[1-5]|[1-9])"))
        page.evaluate("new Promise((drawn) => requestAnimationFrame(() => setTimeout(drawn)))")
        page.click("#freeze")
        top, bottom = ink(page, "green")[:, 4 * 70 :]
        step = ink(page, "grey")[:, 4 * 41 : 4 * 55]
    px_per_mm = 4 * PX_PER_MM
    height_px = np.nanmax(bottom) + 1 - np.nanmin(top) - 4 * 2  # less the pen's width
    assert height_px / px_per_mm == pytest.approx(20, rel=0.01)
    spectrum = np.abs(np.fft.rfft(np.nan_to_num(top - np.nanmean(top)), 1 << 16))
    assert (1 << 16) / spectrum.argmax() / px_per_mm == pytest.approx(2.5, rel=0.01)
    step_px = np.nanmax(step) + 1 - np.nanmin(step) - 4 * 1.5
    assert step_px / px_per_mm == pytest.approx(10, rel=0.01)


def test_a_lead_off_is_shown_everywhere(page):
    with playing(
        BuiltInPatient(["II", "I"]), detached=[Detached("RA", 14, 1e6)], speed=3
    ) as client:
        page.goto(client.url)
        expect(page.locator("#banner")).to_have_text("!! Lead off: RA")
        expect(page.locator("#electrodes [data-state=off]")).to_have_text(["RA off"])
        expect(page.locator("#quality")).to_have_text("Lead off")
        expect(page.locator("#events")).to_contain_text("Lead off: RA")
        expect(page.locator("#rate, #st dd, #ectopy")).to_have_text(["---"] * 8)
        expect(page).to_have_title("!! Lead off: RA")
        eventually(lambda: np.isnan(ink(page, "green")[:, 70:]).all())


def test_the_page_alarms_when_its_server_goes_and_recovers_when_it_returns(page):
    with monitor_command("--demo") as client:
        page.goto(client.url)
        expect(page.locator("#rate")).to_have_text(re.compile(r"\d+"))
        client.process.kill()
        expect(page.locator("#banner")).to_contain_text("No connection")
        expect(page.locator("#rate")).to_have_text("---")
        expect(page.locator("#trigger")).to_have_text("Unknown")
        sounds_again_after(page, "#acknowledge")
    with monitor_command("--demo", http=client.url.split("/")[2]):
        expect(page.locator("#rate")).to_have_text(re.compile(r"\d+"))
        expect(page.locator("#banner")).not_to_contain_text("No connection")


def test_sound_is_warned_of_while_blocked_and_can_be_paused(page):
    source = patient.patient(patient.sinus(600, bpm=140))
    # Playwright's own scripts count as the user's gesture, so the browser's refusal is acted.
    page.add_init_script(
        "AudioContext = class extends AudioContext { constructor() { super(); this.suspend(); } }"
    )
    with playing(source, speed=2) as client:
        page.goto(client.url)
        expect(page.locator("#banner")).to_contain_text("HR high")
        expect(page.locator("#sound-blocked")).to_be_visible()
        page.click("#sound-blocked")
        expect(page.locator("#sound-blocked")).to_be_hidden()
        eventually(lambda: 523 in page.evaluate("tones"))

        press_until(page, "#pause-audio", page.locator("#audio-paused").is_visible)
        expect(page.locator("#audio-paused")).to_have_text(re.compile(r"Audio paused \d:\d\d"))
        expect(page.locator("#banner [data-name=rate_high]")).to_have_css("animation-name", "flash")
        count = len(page.evaluate("tones"))
        press_until(page, "#pause-audio", page.locator("#audio-paused").is_hidden)
        eventually(lambda: len(page.evaluate("tones")) > count)


def test_twelve_leads_can_be_chosen_and_frozen(page):
    board = find_board("pico-ads1298")
    source = patient.patient(patient.sinus(600))
    mixed = np.array([[1, 0], [0, 1], *[[0.5, 0.5]] * 6]) @ source.read(0, source.length)
    names = ["II", "I", "V1", "V2", "V3", "V4", "V5", "V6"]
    with playing(ArraySource(mixed, 500, names), board=board) as client:
        page.goto(client.url)
        expect(page.locator("#rate")).to_have_text("72")
        page.click("#open-display")
        page.click("#all-leads")
        expect(page.locator("#sweep")).to_have_attribute(
            "aria-label", "ECG: I, II, III, aVR, aVL, aVF, V1, V2, V3, V4, V5, V6"
        )
        page.keyboard.press("Escape")

        page.click("#freeze")
        expect(page.locator("#frozen")).to_be_visible()
        still, position = picture(page), page.inner_text("#board")
        expect(page.locator("#board")).not_to_have_text(position)
        assert picture(page) == still
        page.click("#freeze")
        still = picture(page)
        eventually(lambda: picture(page) != still)


def test_pace_pulses_are_marked(page):
    signal = pacing.silence(2)
    for at_s in (0.3, 1.3):
        pacing.add_pulse(signal, at_s, mv=20, width_ms=1)
        pacing.add_beat(signal, at_s + 0.03)
    source = ArraySource(np.tile(signal, 100), pacing.RATE_HZ)
    with playing(source, {"pace.enabled": True}, board=find_board("pico-ads1298")) as client:
        page.goto(client.url)
        expect(page.locator("#rate")).to_have_text("60")

        def bars_a_second_apart():
            columns = np.flatnonzero(np.isfinite(ink(page, "white")[0]))
            apart_px = np.diff(columns[np.diff(columns, prepend=0) > 3])
            return np.sum(np.abs(apart_px - 25 * PX_PER_MM) < 2) >= 4

        eventually(bars_a_second_apart)


def test_derived_leads_and_their_signs(page):
    with playing(BuiltInPatient(["II"])) as client:
        page.goto(client.url)
        values = page.evaluate("""async () => {
          const { Signal } = await import("./page/signal.js");
          const signal = new Signal(["ii", "i"], "diagnostic", 50);
          signal.append({ first: 0, rows: [[0, 0, 1000], [0, 0, 400]] });
          return [...signal.leads.keys()].map((lead) => [lead, signal.microvolts(lead, 2)]);
        }""")
    assert dict(values) == {"ii": 1000, "i": 400, "III": 600, "aVR": -700, "aVL": -100, "aVF": 800}


def test_names_stay_text_and_a_phone_needs_no_sideways_scrolling(browser):
    name = "<b id=markup>" + "long " * 30
    source = ArraySource(patient.sinus(600, bpm=150), 500, [name, "<i id=markup>"])
    with (
        new_page(browser, "phone", viewport={"width": 360, "height": 740}) as page,
        playing(source, name=name, speed=2) as client,
    ):
        page.goto(client.url)
        expect(page.locator("#rate")).to_have_text("150")
        expect(page.locator("#source")).to_have_text(name)
        expect(page.locator("#st dt")).to_have_text([name, "<i id=markup>"])
        for part in ("#banner", "#rate", "#acknowledge", "#open-display", "#clock"):
            expect(page.locator(part)).to_be_in_viewport(ratio=1)
        page.click("#open-display")
        assert page.locator("#markup").count() == 0
        widths = "[...document.querySelectorAll('html, main')].map((part) => part.scrollWidth)"
        assert page.evaluate(widths) == [360, 360]
