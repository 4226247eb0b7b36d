"""What stays when the flash is full, on the real littlefs."""

import pytest

from beatkeeper import image
from beatkeeper.device import firmware
from beatkeeper.device.boards import find_board
from beatkeeper.download import records
from beatkeeper.evaluation.wear import BLOCK_BYTES, PICO_W_BLOCKS, Flash, Wearer
from beatkeeper.simulation.emulator.flash_memory import filesystem
from support.downloads import blank_flash, events, strips, times, written


def episode(wearer, name, quiet_s=60):
    wearer.live(quiet_s - 45)
    onset_s = wearer.seconds
    wearer.alarm(name, True)
    wearer.live(5)
    wearer.alarm(name, False)
    wearer.live(40)
    return onset_s


def onsets_with_strips(recording):
    spans = strips(recording)
    onsets = times(recording, "alarm", on=True)
    return [t for t in onsets if any(start <= t - 10 and t + 20 <= end for start, end in spans)]


def test_the_least_urgent_and_oldest_goes_first_and_is_counted(tmp_path):
    wearer = Wearer(blank_flash(34))
    names = ["vf", "lead_off", "rate_high", "bigeminy", "rate_very_low"] * 4
    onsets_s = [episode(wearer, name) for name in names]
    stored = written(tmp_path, wearer.stored())
    kept = onsets_with_strips(stored)
    urgency = {"lead_off": 0, "bigeminy": 1, "rate_high": 2, "rate_very_low": 3, "vf": 4}
    in_order = [t for _, t in sorted(zip(map(urgency.get, names), onsets_s, strict=True))]
    assert 5 < len(kept) < 12 and sorted(kept) == sorted(in_order[-len(kept) :])
    assert stored.header["download"]["dropped_strips"] == len(names) - len(kept)
    assert f"dropped {len(names) - len(kept)} strips" in stored.notes[0]
    assert times(stored, "alarm", on=True) == onsets_s  # the log outlasts the strips
    assert wearer.scribe.problem is None


@pytest.mark.parametrize("chatter_s", range(55, 100, 4))
def test_an_arrest_keeps_its_lead_in_though_lesser_alarms_had_filled_a_file(tmp_path, chatter_s):
    wearer = Wearer(blank_flash(26))
    wearer.live(20)
    for second in range(chatter_s):
        wearer.alarm("noise", second % 10 == 0)
        wearer.live(1)
    onset_s = episode(wearer, "vf", quiet_s=45)
    for _ in range(6):
        episode(wearer, "rate_high")
    stored = written(tmp_path, wearer.stored())
    assert stored.header["download"]["dropped_strips"] > 0
    assert onset_s in onsets_with_strips(stored)


def test_a_flash_that_others_have_filled_is_left_with_room_for_the_settings():
    flash = Flash(filesystem({"other": bytes(26 * BLOCK_BYTES)}, 48 * BLOCK_BYTES))
    wearer = Wearer(flash)
    for _ in range(10):
        episode(wearer, "vt")
    assert flash.statvfs("/")[3] >= 8 and wearer.scribe.problem is None
    assert len(flash.read("other")) == 26 * BLOCK_BYTES


def test_a_flash_with_no_room_is_an_error_that_passes(tmp_path):
    flash = Flash(filesystem({"other": bytes(24 * BLOCK_BYTES)}, 30 * BLOCK_BYTES))
    wearer = Wearer(flash)
    episode(wearer, "vt")
    assert wearer.scribe.problem
    flash.remove("other")
    wearer.live(30)
    onset_s = episode(wearer, "vf")
    assert onset_s in onsets_with_strips(written(tmp_path, wearer.stored()))


def test_an_alarm_whose_log_is_gone_is_known_from_the_trend(tmp_path):
    wearer = Wearer(blank_flash())
    wearer.live(100)
    wearer.alarm("rate_high", True)
    wearer.live(200)
    wearer.alarm("rate_high", False)
    wearer.live(100)
    Wearer(wearer.flash)  # the next boot puts the files away
    stored = wearer.stored()
    trend = {name: data for name, data in stored.files.items() if name.startswith("trend")}
    recording = written(tmp_path, type(stored)(stored.hello, stored.listing, trend))
    assert [(e["t"], e["on"]) for e in events(recording, "alarm")] == [(120, True), (360, False)]


@pytest.mark.long
def test_a_bad_week_stays_within_a_pico_w_and_keeps_its_trend_and_its_arrest(tmp_path):
    files = image.build(find_board("picow-ads1292"))
    flash = Flash(filesystem(files, PICO_W_BLOCKS * BLOCK_BYTES))
    wearer = Wearer(flash)
    arrest_s = episode(wearer, "vf")
    while wearer.seconds < 7.1 * 86_400:
        for _ in range(12):
            episode(wearer, "rate_high", quiet_s=300)
        assert flash.statvfs("/")[3] >= 8
    stored = wearer.stored()
    (boot,) = records.parse(stored.files).boots
    minutes = sorted(record.at_ms // 60_000 for record in boot.trend)
    assert minutes[-7 * 1440 :] == list(range(minutes[-1] - 7 * 1440 + 1, minutes[-1] + 1))
    assert minutes[-1] * 60_000 > firmware.timebase.TIME_MASK
    assert arrest_s in onsets_with_strips(written(tmp_path, stored))
    assert wearer.scribe.problem is None
    assert all(flash.read(name) == data for name, data in files.items())
