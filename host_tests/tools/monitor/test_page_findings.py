"""What the page shows of the atria, pacing, ST and breathing, in headless Chromium."""

import re

import numpy as np

from beatkeeper import patient
from beatkeeper.inputs.source import ArraySource
from beatkeeper.monitor.built_in import BuiltInPatient
from support import record
from support.monitoring import eventually
from support.pages import IN_A_BROWSER, expect, playing

pytestmark = IN_A_BROWSER


def test_breathing_has_a_rate_and_a_waveform(page):
    with playing(BuiltInPatient(["II"]), {"respiration.enabled": True}, speed=5) as client:
        page.goto(client.url)
        expect(page.locator("#resp")).to_have_text("15")
        rows_inked = """() => {
          const { width, height } = document.getElementById("breathing");
          const context = document.getElementById("breathing").getContext("2d");
          const { data } = context.getImageData(64, 0, width - 64, height);
          const rows = Array.from(data, (value, at) => at % 4 || value < 128 ? -1 : at / 4);
          return new Set(rows.map((at) => Math.floor(at / (width - 64)))).size / height;
        }"""
        eventually(lambda: page.evaluate(rows_inked) > 0.8)


def test_atrial_fibrillation_is_named_with_its_burden(page):
    with playing(record("mitdb/201"), speed=10) as client:
        page.goto(client.url)
        expect(page.locator("#rhythm")).to_have_text(re.compile(r"Atrial fibrillation: \d+ %"))
        expect(page.locator("#supraventricular")).to_have_text("---")


def test_supraventricular_beats_are_counted(page):
    with playing(record("mitdb/232"), speed=10) as client:
        page.goto(client.url)
        expect(page.locator("#supraventricular")).to_have_text(re.compile(r"^[1-9]\d*$"))


def test_a_paced_patient_is_said_to_be_and_has_no_st_level(page):
    with playing(record("mitdb/107"), {"pace.patient": True}, speed=5) as client:
        page.goto(client.url)
        expect(page.locator("#rhythm")).to_have_text("Paced")
        expect(page.locator("#st-note")).to_have_text(re.compile("Not assessed:.*paced beats"))
        expect(page.locator("#st dd")).to_have_text(["---"] * 2)
        expect(page.locator("#pacing")).to_be_hidden()


def test_derived_leads_have_st_levels_and_a_scattered_one_is_marked(page):
    signal_uv = patient.sinus(600, bpm=60)
    after_r_s = (np.arange(signal_uv.shape[1]) / patient.RATE_HZ - 0.5) % 1
    scatter_uv = np.repeat(np.resize([400, -400], 600), patient.RATE_HZ)
    signal_uv[1] += scatter_uv * np.interp(after_r_s, [0.04, 0.09, 0.25, 0.35], [0, 1, 1, 0])
    with playing(patient.patient(signal_uv), speed=4) as client:
        page.goto(client.url)
        expect(page.locator("#st dt")).to_have_text(["I", "II", "III", "aVR", "aVL", "aVF"])
        expect(page.locator("#st dd").nth(1)).to_have_text(re.compile(r"^\+?0\.\d$"))
        expect(page.locator("#st dd").first).to_have_text(re.compile(r"^\?.*\d$"))


def test_a_guessed_scale_gives_no_level_as_fact(page):
    source = ArraySource(patient.sinus(600), 500, ["II", "I"])
    source.scale_is_guess = True
    with playing(source, speed=2) as client:
        page.goto(client.url)
        expect(page.locator("#rate")).to_have_text("72")
        expect(page.locator("#st-note")).to_have_text("Not assessed: the scale is a guess")
        expect(page.locator("#scale")).to_contain_text("the scale is a guess")
        expect(page.locator("#scale")).not_to_contain_text("mV")
