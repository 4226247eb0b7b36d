"""Opening and closing a port, on a model of Windows' driver and an ESP32's reset circuit."""

from types import SimpleNamespace

import pytest

from beatkeeper.device import serial_port
from beatkeeper.device.serial_cable import SerialCable
from beatkeeper.image.flashing.remote import Remote

CP2102, PICO, UNKNOWN = 0x10C4, 0x2E8A, None


class WindowsPort:
    """It sets RTS before DTR on opening, and clears DTR before RTS on closing."""

    def __init__(self):
        self.wanted = {"rts": True, "dtr": True}
        self.lines = {"rts": False, "dtr": False}
        self.is_open = False
        self.resets = 0

    def __setattr__(self, name, value):
        if name not in ("rts", "dtr"):
            super().__setattr__(name, value)
        elif self.is_open:
            self.drive(name, value)
        else:
            self.wanted[name] = value

    def drive(self, line, level):
        self.lines[line] = level
        self.resets += self.lines["rts"] and not self.lines["dtr"]

    def open(self):
        self.is_open = True
        for line in ("rts", "dtr"):
            self.drive(line, self.wanted[line])

    def close(self):
        self.is_open = False
        for line in ("dtr", "rts"):
            self.drive(line, False)

    def write(self, data):
        return len(data)

    def read(self, _count):
        return b">>> "


@pytest.fixture
def plug(monkeypatch):
    def plug(vendor):
        port = WindowsPort()
        listed = [SimpleNamespace(device="COM3", vid=vendor)]
        monkeypatch.setattr(serial_port, "_ON_WINDOWS", True)
        monkeypatch.setattr(serial_port.serial, "serial_for_url", lambda *_, **__: port)
        monkeypatch.setattr(serial_port.list_ports, "comports", lambda: listed)
        return port

    return plug


@pytest.mark.parametrize("vendor", [CP2102, UNKNOWN])
@pytest.mark.parametrize(
    "use",
    [
        lambda name: serial_port.Connection(name).close(),
        lambda name: SerialCable(name).close(),
        lambda name: Remote(name, resets_on_open=True).run(),
    ],
)
def test_opening_and_closing_resets_no_esp32(plug, monkeypatch, vendor, use):
    monkeypatch.setattr("beatkeeper.image.flashing.remote._mpremote", lambda *_: (True, []))
    port = plug(vendor)
    use("COM3")
    assert (port.resets, port.is_open) == (0, False)


def test_nor_does_a_program_that_is_killed(plug):
    port = plug(CP2102)
    serial_port.open_port("com3")
    port.close()
    assert port.resets == 0


def test_a_pico_gets_the_dtr_that_it_needs(plug):
    port = plug(PICO)
    serial_port.open_port("COM3")
    assert port.lines["dtr"]
