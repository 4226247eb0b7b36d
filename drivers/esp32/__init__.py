"""The ESP32 port, whose interrupts are all soft."""

from drivers.esp32.acquisition import Acquisition, ring_memory
from drivers.esp32.console import UartConsole as Console
from drivers.esp32.pulse import Pulse
from drivers.esp32.watchdog import RetainedWords, Watchdog, reset_cause

TIMER_ID = 1  # 0 is the watchdog's

__all__ = (
    "TIMER_ID",
    "Acquisition",
    "Console",
    "Pulse",
    "RetainedWords",
    "Watchdog",
    "reset_cause",
    "ring_memory",
)
