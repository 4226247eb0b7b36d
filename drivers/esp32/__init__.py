"""The ESP32 port, whose interrupts are all soft."""

from drivers.esp32.acquisition import Acquisition, ring_memory
from drivers.esp32.console import UartConsole as Console
from drivers.esp32.pulse import Pulse
from drivers.esp32.watchdog import Watchdog, reset_cause

__all__ = ("Acquisition", "Console", "Pulse", "Watchdog", "reset_cause", "ring_memory")
