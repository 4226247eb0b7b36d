"""Runs on the emulated ESP32, before boot.py, in place of the peripherals that QEMU lacks.

Each object opens the real peripheral too, so that the port checks its arguments and takes its
memory. All this lives in the heap that is being measured: keep it small.
"""

# ruff: noqa: ANN401
# pyright: reportMissingImports=false, reportAttributeAccessIssue=false

import gc
import sys
import time
from typing import Any  # dropped before compiling

import esp32
import machine
import micropython
import vfs
from micropython import const
from uctypes import addressof

# Each is answered by the method of that name in requests.py.
_HELLO = const(0)
_READ_DISK = const(1)
_WRITE_DISK = const(2)
_ERASE_DISK = const(3)
_GET_PIN = const(4)
_SET_PIN = const(5)
_SET_BUS = const(6)
_TRANSFER = const(7)
_READ = const(8)
_OPEN_PULSE = const(9)
_PULSE = const(10)
_IS_PULSING = const(11)
_FOLLOW_DRDY = const(12)
_SLEEP = const(13)
_STILL_ASLEEP = const(14)
_HEAP = const(15)
_SYSTEM_BLOCK = const(16)
_COLLECTED_HEAP = const(17)

_COUNT = const(2)  # answers to _STILL_ASLEEP
_COUNT_AND_COLLECT = const(3)
_BLOCK_BYTES = const(4096)
_BLOCKS = const(512)

_drdy_timer = machine.Timer(3)


@micropython.viper
def _trap():
    """Becomes the code in trap.py, which takes up to four small integers and returns one."""


_ask: Any = _trap


class Disk:
    """QEMU has the flash, but translates all its code anew after each 128 bytes read from it."""

    def readblocks(self, block: int, data: bytearray, offset: int = 0) -> None:
        _ask(_READ_DISK, block * _BLOCK_BYTES + offset, addressof(data), len(data))

    def writeblocks(self, block: int, data: bytearray, offset: int = 0) -> None:
        _ask(_WRITE_DISK, block * _BLOCK_BYTES + offset, addressof(data), len(data))

    def ioctl(self, operation: int, block: int) -> int:
        if operation == 6:
            return _ask(_ERASE_DISK, block * _BLOCK_BYTES, _BLOCK_BYTES)
        return _BLOCKS if operation == 4 else _BLOCK_BYTES if operation == 5 else 0


class Pin:
    IN = machine.Pin.IN
    OUT = machine.Pin.OUT
    PULL_UP = machine.Pin.PULL_UP
    IRQ_FALLING = machine.Pin.IRQ_FALLING

    def __init__(
        self, gpio: int, mode: Any = None, pull: Any = -1, value: Any = None, hold: bool = False
    ) -> None:
        machine.Pin(gpio, mode, pull)
        self.gpio = gpio
        self.button = pull == Pin.PULL_UP
        if value is not None or pull == Pin.PULL_UP:
            self(value is None or value)

    def __call__(self, level: Any = None) -> int:
        if level is None:
            return _ask(_GET_PIN, self.gpio)
        return _ask(_SET_PIN, self.gpio, 1 if level else 0)

    def irq(self, handler: Any, trigger: int = 0) -> None:
        """A hardware timer, in step with DRDY, queues the callback as the pin's interrupt would."""
        if self.button:  # the firmware also looks at it in each step
            return
        _drdy_timer.deinit()
        period_us = _ask(_FOLLOW_DRDY, 1 if handler else 0)
        if period_us:
            _drdy_timer.init(period=period_us, tick_hz=1_000_000, callback=handler)


class Signal:
    def __init__(self, pin: Pin, invert: bool = False) -> None:
        self.gpio = pin.gpio
        self.invert = invert

    def __call__(self, active: Any = None) -> int:
        if active is None:
            return _ask(_GET_PIN, self.gpio) ^ self.invert
        return _ask(_SET_PIN, self.gpio, 0 if bool(active) == self.invert else 1)


class SPI:
    def __init__(self, bus: int, **options: Any) -> None:
        for name in ("sck", "mosi", "miso"):
            options[name] = machine.Pin(options[name].gpio)
        machine.SPI(bus, **options)
        self._mode = 2 * options["polarity"] + options["phase"]
        self.init(options["baudrate"])

    def init(self, baudrate: int) -> None:
        _ask(_SET_BUS, baudrate, self._mode)

    def write_readinto(self, sent: bytes, received: bytearray) -> None:
        _ask(_TRANSFER, addressof(sent), addressof(received), len(sent))

    def readinto(self, received: bytearray, _zero: int) -> None:
        _ask(_READ, addressof(received), len(received))


class RMT:
    def __init__(self, channel: int, pin: Pin, **options: Any) -> None:
        self.deinit = esp32.RMT(channel, pin=machine.Pin(pin.gpio), **options).deinit
        self.gpio = pin.gpio
        self._divider = options["clock_div"]
        _ask(_OPEN_PULSE, self.gpio, int(options["idle_level"]))

    def write_pulses(self, ticks: int, levels: tuple[int, ...]) -> None:
        _ask(_PULSE, self.gpio, (ticks & 0x7FFF) * len(levels) * self._divider, levels[0])

    def wait_done(self) -> bool:
        return not _ask(_IS_PULSING, self.gpio)


def sleep_ms(duration_ms: int) -> None:
    """The port's own spins for its last 10 ms, which would hide the load and slow the emulator."""
    _ask(_SLEEP, duration_ms)
    while answer := _ask(_STILL_ASLEEP):
        if answer >= _COUNT:
            _ask(_HEAP, gc.mem_alloc())
        if answer == _COUNT_AND_COLLECT:
            for region in esp32.idf_heap_info(esp32.HEAP_DATA):
                _ask(_SYSTEM_BLOCK, region[2])
            gc.collect()
            _ask(_COLLECTED_HEAP, gc.mem_alloc(), gc.mem_free())


class _Module:
    def __init__(self, real: Any, *stand_ins: Any) -> None:
        self._real = real
        for stand_in in stand_ins:
            setattr(self, stand_in.__name__, stand_in)
        sys.modules[real.__name__] = self  # pyright: ignore[reportArgumentType]

    def __getattr__(self, name: str) -> Any:
        return getattr(self._real, name)


def install(used_before_bytes: int) -> None:
    vfs.umount("/")
    vfs.mount(Disk(), "/")
    _Module(machine, Pin, Signal, SPI)
    _Module(esp32, RMT)
    _Module(time, sleep_ms)
    gc.collect()
    _ask(_HELLO, gc.mem_alloc() - used_before_bytes)
