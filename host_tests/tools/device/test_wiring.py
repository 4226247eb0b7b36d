from xml.etree import ElementTree

import pytest

from beatkeeper.cli import main
from beatkeeper.device import wiring, wiring_diagram
from beatkeeper.device.boards import find_board, load_boards
from support import ROOT


@pytest.mark.parametrize("name", ["pico-ads1292r", "esp32-ads1292r", "pico-ads1298"])
def test_the_manuals_diagram_is_fresh(name):
    path = f"docs/images/wiring-{name}.svg"
    fresh = (ROOT / path).read_text(encoding="utf-8") == wiring_diagram.draw(find_board(name))
    assert fresh, f"run: beatkeeper boards {name} --svg {path}"


@pytest.mark.parametrize("name", load_boards())
def test_every_pin_and_electrode_is_listed_and_drawn(name, tmp_path, capsys):
    board = find_board(name)
    assert main(["boards", name, "--svg", str(tmp_path / "wiring.svg")]) == 0
    rows = [line.split()[:2] for line in capsys.readouterr().out.splitlines()]
    drawn = set(ElementTree.parse(tmp_path / "wiring.svg").getroot().itertext())
    for role, pin in board.pins.items():
        label = {"rp2040": "GP", "esp32": "IO"}[board.mcu] + str(pin)
        assert [label, role] in rows
        assert {label, role} <= drawn
    assert {lead.positive for lead in board.leads} <= drawn


def test_an_electrode_that_two_leads_share_goes_to_both_inputs():
    wires = wiring.to_electrodes(find_board("pico-ads1292"))
    inputs = {wire.end: wire.start for wire in wires}
    assert inputs == {"LA": "IN1P", "LL": "IN2P", "RA": "IN1N, 2N", "RL": "RLD"}


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [(["pico"], "there is no board 'pico'"), (["--svg", "wiring.svg"], "needs the NAME")],
)
def test_a_mistake_is_named(arguments, cause, capsys):
    assert main(["boards", *arguments]) == 2
    assert cause in capsys.readouterr().err
