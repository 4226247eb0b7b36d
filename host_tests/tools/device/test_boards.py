import dataclasses

import pytest

from beatkeeper import patient
from beatkeeper.device.boards import find_board, load_boards
from beatkeeper.errors import InputError
from beatkeeper.simulation.analog import Detached, assign_inputs
from support import BOARDS, ROOT, play

TEXT = (ROOT / "boards.toml").read_text()


@pytest.mark.parametrize("board", [*BOARDS, "healthypi4"])
def test_every_board_finds_a_rate(board):
    outcome = play(patient.patient(patient.sinus(12, bpm=72)), board=board, fast=False)
    assert outcome.of("rate")[-1]["bpm"] == 72


@pytest.mark.parametrize("electrode", ["LA", "RA"])
@pytest.mark.parametrize("board", ["pico-ads1292r", "picow-ads1292r", "esp32-ads1292r"])
def test_a_loose_electrode_on_the_common_breakout_is_lead_off_not_asystole(board, electrode):
    loose = [Detached(electrode, 12, 22)]
    outcome = play(patient.patient(patient.sinus(30, bpm=72)), board=board, detached=loose)
    alarms = [(alarm["name"], alarm["on"]) for alarm in outcome.of("alarm")]
    assert alarms[:2] == [("lead_off", True), ("lead_off", False)]
    assert {name for name, _ in alarms} == {"lead_off"}
    assert outcome.of("rate")[-1]["bpm"] == 72


def test_a_board_takes_what_it_leaves_out_from_the_one_it_is_like(tmp_path):
    (tmp_path / "boards.toml").write_text(TEXT + '[mine]\nlike = "picow-ads1292r"\npins.sync = 20')
    mine, model = load_boards(tmp_path / "boards.toml")["mine"], find_board("picow-ads1292r")
    assert mine == dataclasses.replace(model, name="mine", pins=model.pins | {"sync": 20})


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("sync = 13", "sync = 14", "pico-ads1292: pin 14 is used twice"),
        ("sck = 2", "sck = 17", "pico-ads1292: pin 17 cannot be sck of SPI 0"),
        ("rate_alarm = 25", "rate_alarm = 35", "esp32-ads1292: rate_alarm .* pin 35 is input-only"),
        ("defib_trigger = 26", "defib_trigger = 12", "esp32-ads1292: .* strapping pin 12"),
        ("fault = 32", "fault = 7", "esp32-ads1292: fault is on pin 7"),
        ("drdy = 6\n", "", "pico-ads1292: pins has no drdy"),
        ("cs = 5", 'cs = "5"', "cs must be a whole number"),
        ("channel = 2", "channel = 3", "has no channel 3"),
        ("spi = 0", 'spi = 0\nactive_low = ["cs"]', "'cs' is not one of its outputs"),
        ("spi = 0", 'spi = 0\nactive_low = ["defib_trigger"]', "a reset would fire it"),
        ("spi = 0", 'spi = 0\npulled_up = ["sync"]', "a reset would fire it"),
        ("spi = 0", "spi = 0\nrespiration = true", "channel 1 is wired for respiration"),
        ("spi = 0", 'like = "healthypi4"', "not a board above it"),
        ("spi = 0", "spi = ", "not valid TOML"),
    ],
)
def test_a_mistake_names_the_board_and_the_pin(tmp_path, old, new, message):
    (tmp_path / "boards.toml").write_text(TEXT.replace(old, new, 1))
    with pytest.raises(InputError, match=message):
        load_boards(tmp_path / "boards.toml")


def test_a_new_board_is_an_edit_to_the_file_alone(tmp_path, monkeypatch):
    mine = TEXT.replace("pico-ads1292", "mine").replace('"ads1292"', '"ads1294"', 1)
    (tmp_path / "mine.toml").write_text(mine.replace("drdy = 6", "drdy = 20", 1))
    monkeypatch.setenv("BEATKEEPER_BOARDS", str(tmp_path / "mine.toml"))
    assert play(patient.patient(patient.sinus(8)), board="mine", fast=False).of("beat")


@pytest.mark.parametrize(
    ("board", "signals", "leads"),
    [
        ("pico-ads1292", ["MLII", "V1"], {"II": 0, "I": 1}),
        ("pico-ads1292", ["V5", "ii"], {"I": 0, "II": 1}),
        ("pico-ads1292", ["vx", "i", "ii"], {"II": 0, "I": 1}),
        ("pico-ads1292", ["ECG", "ECG"], {"II": 0, "I": 1}),
        ("pico-ads1298", ["V5", "MLII"], {"V5": 0, "II": 1}),
    ],
)
def test_signals_go_to_the_lead_of_their_name_or_a_free_one(board, signals, leads):
    inputs = assign_inputs(find_board(board), signals)
    assert [(lead.name, signal) for lead, signal in inputs.items()] == list(leads.items())
