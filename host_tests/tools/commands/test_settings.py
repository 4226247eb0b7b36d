"""`settings`, against a simulated board on a pseudo-terminal."""

import json
import os

import pytest

from beatkeeper import patient
from beatkeeper.cli import main
from beatkeeper.device import serial_port
from beatkeeper.simulation.setup import Setup
from beatkeeper.simulation.terminal import board_on_terminal


@pytest.fixture(autouse=True)
def patience(monkeypatch):
    monkeypatch.setattr(serial_port, "_ANSWER_S", 120)


def board(**options):
    return board_on_terminal(Setup(patient.patient(patient.sinus(60)), fast=True, **options), 5)


def read(port, capsys):
    capsys.readouterr()
    assert main(["settings", "--port", port, "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_settings_are_changed_listed_and_put_back(capsys):
    with board() as port:
        assert main(["settings", "--port", port, "alarm.rate_high=140", "trigger.armed=on"]) == 0
        assert capsys.readouterr().out.split() == [
            *("alarm.rate_high=140", "was", "120"),
            *("trigger.armed=true", "was", "false"),
        ]
        assert main(["settings", "--port", port]) == 0
        assert "; default 120" in capsys.readouterr().out
        assert main(["settings", "--port", port, "--defaults"]) == 0
        values = read(port, capsys)
    assert (values["alarm.rate_high"], values["trigger.armed"]) == (120, False)


def test_a_change_that_the_device_refuses_changes_nothing(capsys):
    with board() as port:
        assert main(["settings", "--port", port, "mains_hz=60", "leads=V9"]) == 2
        assert "V9" in capsys.readouterr().err
        assert read(port, capsys)["mains_hz"] == 50


def test_a_board_without_its_chip_can_be_set_and_says_what_is_wrong(capsys):
    with board(part="") as port:
        assert main(["settings", "--port", port, "mains_hz=60"]) == 0
        assert "not monitoring: no ADS1292 answers" in capsys.readouterr().err


def test_a_damaged_file_is_reported(capsys):
    with board(files={"settings.json": "{"}) as port:
        assert main(["settings", "--port", port]) == 0
    assert "settings.json was not used" in capsys.readouterr().err


def test_a_silent_port_and_a_busy_one_are_told_apart(monkeypatch, capsys):
    monkeypatch.setattr(serial_port, "_ANSWER_S", 0.2)
    near, far = os.openpty()
    try:
        assert main(["settings", "--port", os.ttyname(far)]) == 1
        assert "no Beatkeeper answers" in capsys.readouterr().err
        with serial_port.open_port(os.ttyname(far)):
            assert main(["settings", "--port", os.ttyname(far)]) == 2
        assert "another program is using it" in capsys.readouterr().err
    finally:
        os.close(near)
        os.close(far)


def test_settings_are_listed_without_a_board(capsys):
    assert main(["settings", "--list", "--json", "mains_hz=60"]) == 0
    values = json.loads(capsys.readouterr().out)
    assert (values["alarm.rate_high"], values["mains_hz"]) == (120, 60)


def test_leads_that_stay_the_same_do_not_restart_monitoring(capsys):
    with board(settings={"leads": "II,I"}) as port:
        assert main(["settings", "--port", port, "--defaults"]) == 0
        assert "starts again" not in capsys.readouterr().err
        assert main(["settings", "--port", port, "leads=I"]) == 0
        assert "starts again" in capsys.readouterr().err
