"""The strip's code, with the chip's limits enforced, against the desktop's decoder."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from beatkeeper.download import strips
from support import load

history_module = load("firmware.core.history")
layout = load("firmware.recorder.layout")
Tape = load("firmware.recorder.tape").Tape
LIMIT_UV = history_module.CLEAN_LIMIT_UV


def new_tape(start_ms=0):
    tape = Tape(bytearray(b"\xa5" * 14 * layout.PAGE_BYTES))
    tape.history = history_module.History(1, start_ms)
    tape.board_leads = b"\1"
    tape.begin_page()
    return tape


def play_second(tape, samples_uv=(0,) * 250, lost_step=None):
    history = tape.history
    for step in range(25):
        for sample_uv in samples_uv[10 * step : 10 * step + 10]:
            history.clean[history.now_ms >> 2 & 255] = int(sample_uv) + history_module.ZERO16
            history.now_ms = history.now_ms + 4 & (1 << 29) - 1
        history.step_flags = history_module.LOST * (step == lost_step)
        assert tape.step() == (step == 24)


def take(tape):
    at = tape.take()
    return bytes(tape.pages[at : at + layout.PAGE_BYTES])


@given(st.integers(0, 2**32), st.sampled_from([3, 100, 3000]), st.sampled_from([0, 2**29 - 400]))
def test_no_sample_is_out_by_more_than_a_fourteenth_of_the_steepest_slope(seed, slope_uv, start_ms):
    slopes_uv = np.random.default_rng(seed).integers(-slope_uv, slope_uv + 1, 250)
    samples_uv = np.cumsum(slopes_uv).clip(-LIMIT_UV, LIMIT_UV)
    tape = new_tape(start_ms)
    tape.keep(1)
    play_second(tape, samples_uv)
    assert np.abs(strips.page_samples(take(tape)) - samples_uv).max() <= slope_uv / 13 + 2


def test_a_jump_from_rail_to_rail_is_followed_within_a_step():
    samples_uv = np.repeat([-LIMIT_UV, LIMIT_UV], [100, 150])
    tape = new_tape()
    tape.keep(1)
    play_second(tape, samples_uv)
    assert np.abs(strips.page_samples(take(tape)) - samples_uv)[120:].max() <= 2


def test_a_step_without_signal_is_a_hole_and_spoils_no_other():
    samples_uv = np.arange(250) * 3
    tape = new_tape()
    tape.keep(1)
    play_second(tape, samples_uv, lost_step=3)
    decoded_uv = strips.page_samples(take(tape))
    assert np.flatnonzero(np.isnan(decoded_uv)).tolist() == list(range(30, 40))
    assert np.nanmax(np.abs(decoded_uv - samples_uv)) <= 3


def test_a_tape_that_is_not_emptied_keeps_the_onset_and_counts_the_rest():
    tape = new_tape()
    for second in range(40):
        if second == 15:
            tape.keep(5)
        play_second(tape, [100 * second] * 250)
    levels = [strips.page_samples(take(tape))[0] for _ in range(tape.made - tape.next)]
    assert levels == [100 * second for second in range(5, 18)]
    assert tape.lost_s == 22
