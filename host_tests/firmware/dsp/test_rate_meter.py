import pytest

from support import load

RateMeter = load("firmware.dsp.rate_meter").RateMeter


def readings(intervals_ms):
    meter = RateMeter()
    return [meter.add(interval_ms) or meter.bpm for interval_ms in intervals_ms]


def test_one_interval_is_no_rate():
    assert readings([750, 750]) == [0, 80]


@pytest.mark.parametrize(
    ("pattern_ms", "bpm"),
    [([500, 1000], 80), ([450, 550, 1000], 90), ([600, 1200, 800, 1400], 60)],
)
def test_a_repeating_pattern_reads_steadily(pattern_ms, bpm):
    assert set(readings(pattern_ms * 12)[12:]) == {bpm}


def test_a_premature_beat_and_its_pause_hardly_show():
    assert set(readings([750] * 12 + [450, 1050] + [750] * 14)[1:]) <= set(range(77, 84))


@pytest.mark.parametrize(("interval_ms", "count"), [(1714, 2), (1500, 2), (500, 5), (308, 8)])
def test_a_new_rate_is_read_in_full_after_a_short_run(interval_ms, count):
    assert readings([750] * 12 + [interval_ms] * count)[-1] == round(60_000 / interval_ms)


def test_one_missed_wave_is_ignored_only_in_a_fast_tachycardia():
    assert set(readings([300] * 12 + [600] + [300] * 3)[1:]) == {200}
    assert readings([300] * 12 + [600] * 6)[-1] == 100
    assert readings([750] * 12 + [1500])[-1] < 80
