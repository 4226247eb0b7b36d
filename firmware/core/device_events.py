"""What the device reports about itself."""

from micropython import const

from firmware.core.events import BOOLEAN, NUMBER, Event

HEALTHY = const(0)
STOPPED = const(1)
WRONG_RATE = const(2)
BAD_FRAMES = const(3)
REGISTERS = const(4)
DEVICE = Event(
    0x18,
    "device",
    ("fault", BOOLEAN),
    ("cause", ("none", "stopped", "wrong_rate", "bad_frames", "registers")),
)
SHED = Event(0x19, "shed", ("waves", NUMBER), ("events", NUMBER))

EVENTS = (DEVICE, SHED)
