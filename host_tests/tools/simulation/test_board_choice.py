import pytest

from beatkeeper import patient
from beatkeeper.cli import build_parser
from beatkeeper.commands import options
from beatkeeper.device.boards import find_board
from beatkeeper.inputs.source import ArraySource
from beatkeeper.simulation.board_choice import board_for, left_out, notes_on_room

TWELVE = ["i", "ii", "iii", "avr", "avl", "avf", "v1", "v2", "v3", "v4", "v5", "v6"]


@pytest.mark.parametrize(
    ("signals", "board"),
    [
        (["ECG"], "pico-ads1292"),
        (["MLII", "V5"], "pico-ads1292"),
        (["vx", "vy", "vz"], "pico-ads1298"),
        (TWELVE, "pico-ads1298"),
    ],
)
def test_the_default_board_is_kept_unless_another_takes_more(signals, board):
    assert board_for(signals).name == board


def test_of_twelve_leads_only_those_that_follow_from_others_are_left_out():
    assert left_out(board_for(TWELVE), TWELVE) == ["iii", "avr", "avl", "avf"]
    assert notes_on_room(find_board("pico-ads1292"), ["MLII", "V5"]) == []


@pytest.mark.parametrize(
    ("command", "board", "named"),
    [
        ("report x --out x.html", "pico-ads1298", "avf"),
        ("monitor x", "pico-ads1298", "avf"),
        ("report x --out x.html --board pico-ads1292", "pico-ads1292", "v6"),
        ("replay x", "pico-ads1292", "v6"),
    ],
)
def test_report_and_monitor_choose_and_every_command_names_what_it_left_out(
    capsys, command, board, named
):
    source = ArraySource([patient.sinus(2)[0]] * 12, 500, TWELVE)
    setup = options.setup_from(build_parser().parse_args(command.split()), source)
    assert setup.board.name == board
    assert named in capsys.readouterr().err
