"""A stored recording opens, whole, in every later release. Never write these files anew."""

import hashlib
import json
from pathlib import Path

import numpy as np

from beatkeeper.recording.reader import Recording
from support.recordings import run, whole

STORED = Path(__file__).with_name("version-1.bkr")  # the synthetic patient: ectopy, then VF
SAMPLES_SHA256 = "f012b8f382bc23fd4c7c1140da6e89d639c397da064388c56ce36bbf7511f7b4"


def test_its_header_and_samples_are_as_they_were():
    recording = Recording(STORED)
    assert (recording.leads, recording.duration_s, recording.notes) == (["II", "I"], 30.3, [])
    assert recording.header["board"] == "pico-ads1292"
    assert recording.header["settings"]["trigger.armed"] is True
    samples_uv = np.nan_to_num(whole(recording), nan=-(2**31)).astype("<i4")
    assert hashlib.sha256(samples_uv.tobytes()).hexdigest() == SAMPLES_SHA256


def test_its_events_mean_what_they_meant():
    expected = [json.loads(line) for line in STORED.with_suffix(".jsonl").read_text().splitlines()]
    assert [event for event in Recording(STORED).events() if event["type"] != "text"] == expected


def test_it_can_be_reported(tmp_path):
    assert run("report", STORED, "--out", tmp_path / "page.html") == 0
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert "Ventricular fibrillation alarm" in page
    assert "Trigger pulse<" in page
