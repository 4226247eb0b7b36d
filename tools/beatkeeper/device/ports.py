"""The cable for whatever --port names."""

from beatkeeper.device import serial_port
from beatkeeper.device.cable import Cable
from beatkeeper.device.radio import is_radio
from beatkeeper.device.serial_cable import SerialCable


def open_cable(port: str | None) -> Cable:
    """A serial port, ble:NAME, or with None the one board that is plugged in."""
    if port and is_radio(port):
        from beatkeeper.device.radio.cable import RadioCable  # which loads bleak

        return RadioCable(port)
    return SerialCable(port or serial_port.find_port())
