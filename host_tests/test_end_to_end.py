"""Real recordings through driver, ring, scheduler and detectors to the pins."""

from functools import cache

import numpy as np
import pytest
import wfdb
from hypothesis import given, settings
from hypothesis import strategies as st
from wfdb.processing import compare_annotations

from beatkeeper import patient
from beatkeeper.inputs.source import ArraySource
from beatkeeper.simulation.setup import Cue, command_at
from support import BOARDS, data_path, needs_micropython, play, record, without_pins

CU01_ONSET_S = 214.2
ARMED = {"trigger.armed": True}


@pytest.mark.parametrize("board", BOARDS)
@pytest.mark.parametrize("armed", [True, False])
def test_a_cardiac_arrest_raises_the_alarm_and_if_armed_the_trigger(board, armed):
    start_s = 0 if armed else 190
    outcome = play(
        record("cudb/cu01"),
        {"trigger.armed": armed},
        board=board,
        fast=False,
        start_s=start_s,
        duration_s=230 - start_s,
    )
    alarm_s = outcome.times("pin", name="rate_alarm", level=1)
    trigger_s = outcome.times("pin", name="defib_trigger", level=1)
    assert CU01_ONSET_S < alarm_s[0] < CU01_ONSET_S + 12
    if armed:
        assert alarm_s[0] <= trigger_s[0] < CU01_ONSET_S + 12
    else:
        assert trigger_s == []


def test_a_normal_record_gives_its_beats_and_no_trigger():
    outcome = play(record("mitdb/100"), ARMED)
    labels = wfdb.rdann(str(data_path("mitdb/100")), "atr")
    reference = labels.sample[np.isin(labels.symbol, list("NAV"))]
    found = np.rint(np.array(outcome.times("beat")) * 360).astype(int)
    match = compare_annotations(reference, found, window_width=54)
    assert match.sensitivity >= 0.998
    assert match.positive_predictivity >= 0.998
    assert outcome.of("pin", name="defib_trigger") == []


@needs_micropython
def test_every_runtime_gives_the_same_events():
    source = record("mitdb/207")
    on_cpython = play(source, ARMED, duration_s=70, fast=False, runtime="cpython")
    on_micropython = play(source, ARMED, duration_s=70, fast=False, runtime="micropython")
    assert len(on_cpython.of("beat")) > 40
    assert on_micropython.events == on_cpython.events
    assert without_pins(play(source, ARMED, duration_s=70)) == without_pins(on_cpython)


@cache
def arrest_in_blocks(block_ms):
    return without_pins(play(patient.cardiac_arrest()[0], block_ms=block_ms))


@settings(max_examples=12)
@given(block_ms=st.integers(1, 700))
def test_batch_size_changes_nothing(block_ms):
    assert any(event["type"] == "shock" for event in arrest_in_blocks(40))
    assert arrest_in_blocks(block_ms) == arrest_in_blocks(40)


@needs_micropython
@pytest.mark.parametrize("lock", [True, False], ids=["heap locked", "heap unlocked"])
@pytest.mark.parametrize("board", BOARDS)
def test_a_minute_of_signal_allocates_nothing(board, lock):
    outcome = play(
        record("cudb/cu01"),
        ARMED,
        board=board,
        fast=False,
        runtime="micropython",
        waveform=True,
        start_s=179,
        duration_s=61,
        cues=[Cue(180, "watch_heap", (lock,))],
    )
    assert outcome.of("pin", name="defib_trigger")
    assert outcome.allocated_bytes == 0


@needs_micropython
def test_the_heap_meter_notices_an_allocation():
    cues = [Cue(1, "watch_heap", (False,)), command_at(2, "hello")]
    assert play(patient.patient(patient.sinus(3)), cues=cues).allocated_bytes > 0


@pytest.mark.parametrize("gain", [1, 6])
def test_full_scale_input_overflows_nothing(gain):
    time_s = np.arange(1500) / 500
    random = np.random.default_rng(0)
    shapes = [np.sign(np.sin(2 * np.pi * hz * time_s)) for hz in (0.7, 3, 5, 16, 46, 56, 125)]
    shapes.append(random.choice([-1.0, 1.0], len(time_s)))
    signal = np.concatenate(shapes)
    # Just inside the rails, where samples still count as signal, and then far beyond them.
    inside_uv = signal * 0.8 * 2_420_000 / gain
    leads = [np.concatenate([inside_uv, 3 * inside_uv[:3000]]) * sign for sign in (1, -1)]
    outcome = play(
        ArraySource(leads, 500), {"gain": gain}, runtime="cpython", strict=True, waveform=True
    )
    assert max(wave.samples_uv.max() for wave in outcome.waves) > 2_400_000 / gain
