"""The RP2040 port: PIO and DMA do all that must be on time."""

from drivers.rp2040.acquisition import Acquisition, ring_memory
from drivers.rp2040.console import UsbConsole as Console
from drivers.rp2040.console import spare_memory
from drivers.rp2040.pulse import Pulse
from drivers.rp2040.watchdog import RetainedWords, Watchdog, reset_cause

TIMER_ID = -1  # the only one that it has

__all__ = (
    "TIMER_ID",
    "Acquisition",
    "Console",
    "Pulse",
    "RetainedWords",
    "Watchdog",
    "reset_cause",
    "ring_memory",
    "spare_memory",
)
