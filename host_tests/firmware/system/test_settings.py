"""Settings over the link and in the board's flash."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from beatkeeper import patient
from beatkeeper.device import settings
from beatkeeper.device.boards import find_board
from beatkeeper.device.sandbox import Sandbox
from beatkeeper.errors import InputError
from beatkeeper.simulation.setup import Cue, command_at
from beatkeeper.simulation.shim.filesystem import Filesystem
from support import load, play

catalog = load("firmware.catalog")

# As the first release stored it. Every later one must read this very text.
VERSION_1 = (
    '{"crc": "5f67", "version": 1, "values": {"alarm.rate_high": 140, "trigger.armed": true}}'
)


def boot(files):
    """The settings that a board with these files starts with, and its settings file."""
    flash = Filesystem(files, lambda: None)
    stored = (
        Sandbox({"os": flash, "io": flash}).load("firmware.system.settings_file").SettingsFile()
    )
    values = catalog.default_settings(find_board("pico-ads1292").device_config())
    stored.load(values.update)
    return values, stored


def sinus(seconds):
    return patient.patient(patient.sinus(seconds, bpm=60))


def hellos(outcome):
    return [answer for answer in outcome.answers if answer.get("answers") == "hello"]


def test_a_version_1_file_is_read():
    values, stored = boot({"settings.json": VERSION_1.encode()})
    assert (values["alarm.rate_high"], values["trigger.armed"], stored.problem) == (140, True, "")


@given(st.data())
def test_a_damaged_file_gives_the_defaults_disarmed_and_is_set_aside(data):
    sound = VERSION_1.encode()
    at = data.draw(st.integers(0, len(sound) - 1))
    tail = data.draw(st.sampled_from([sound[at + 1 :], b""]))
    damaged = sound[:at] + data.draw(st.binary(max_size=2)) + tail
    files = {"settings.json": damaged}
    values, stored = boot(files)
    if damaged != sound:
        assert (values["alarm.rate_high"], values["trigger.armed"]) == (120, False)
        assert "damaged" in stored.problem
        stored.save({"mains_hz": 60}, lambda: None)
        assert files["settings.json.unread"] == damaged
        assert boot(files)[0]["mains_hz"] == 60


@pytest.mark.parametrize("then", [{"mains_hz": 60}, {"trigger.armed": False}])
def test_a_disarming_that_could_not_be_stored_is_stored_by_the_next_save(then):
    files = {"settings.json": VERSION_1.encode()}
    _, stored = boot(files)

    def fail():
        raise OSError("no space")

    with pytest.raises(OSError, match="no space"):
        stored.save({"trigger.armed": False}, fail)
    stored.save(then, lambda: None)
    assert boot(files)[0]["trigger.armed"] is False


def test_a_damaged_file_is_reported_to_the_host():
    (hello,) = hellos(play(sinus(1), files={"settings.json": VERSION_1[:-9]}))
    assert "damaged" in hello["settings_problem"]
    assert hello["settings"]["trigger.armed"] is False


@pytest.mark.parametrize(("commits", "expected"), [(0, 130), (1, 130), (2, 130), (3, 150)])
def test_a_power_cut_at_any_step_of_saving_leaves_the_old_values_or_the_new(commits, expected):
    cues = [
        Cue(0.5, "cut_power_in_flash", (commits,)),
        command_at(1, "set", values={"alarm.rate_high": 150}),
        Cue(2, "reset", ("power",)),
    ]
    hello = hellos(play(sinus(6), {"alarm.rate_high": 130}, cues=cues, fast=False))[-1]
    assert hello["boot"] > 1
    assert (hello["settings"]["alarm.rate_high"], hello["settings_problem"]) == (expected, "")


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"trigger.armed": 1}, "true or false"),
        ({"trigger.armed": True, "gain": 5}, "gain must be one of"),
        ({"trigger.armed": True, "nothing": 5}, "no setting 'nothing'"),
        ([1], "an object"),
    ],
)
def test_the_device_refuses_a_bad_change_whole(values, cause):
    outcome = play(sinus(2), cues=[command_at(0.5, "set", values=values), command_at(1, "hello")])
    assert cause in outcome.answers[1]["error"]
    assert outcome.answers[2]["settings"]["trigger.armed"] is False


@pytest.mark.parametrize("board", ["pico-ads1298", "esp32-ads1292"])
def test_a_setting_that_needs_a_fresh_start_takes_effect_and_time_goes_on(board):
    cues = [command_at(3, "set", values={"sample_rate_hz": 1000})]
    outcome = play(sinus(14), board=board, cues=cues, fast=False)
    assert [hello["rate_hz"] for hello in hellos(outcome)] == [500, 1000]
    assert len(outcome.of("gap")) == 1
    assert outcome.times("beat")[-3:] == pytest.approx([11.5, 12.5, 13.5], abs=0.02)


@pytest.mark.parametrize(
    ("board", "changes", "cause"),
    [
        ("esp32-ads1298", {"sample_rate_hz": 2000}, "1000 Hz at most"),
        ("esp32-ads1298", {"pace.enabled": True}, "pace.enabled needs 8000 Hz"),
        ("pico-ads1292", {"ble.enabled": True}, "needs a radio"),
    ],
)
def test_a_board_refuses_what_it_cannot_do(board, changes, cause):
    with pytest.raises(InputError, match=cause):
        settings.resolve(find_board(board), changes)
