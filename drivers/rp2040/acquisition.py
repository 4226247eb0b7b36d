"""Frames by PIO and DMA, which go on through a collection or a flash write."""

import gc
from array import array

import micropython
from machine import Pin
from micropython import const
from rp2 import DMA, StateMachine
from uctypes import addressof

from drivers.rp2040.programs import READER_HZ, frame_reader

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from drivers.ads129x import ADS129x
    from drivers.ring import Ring

_MACHINE = const(0)
_RX_REQUEST = const(4)  # of PIO 0, machine 0
# Two channels take turns, this many words each. It is a whole number of laps of any ring, and at
# the highest rate it outlasts the watchdog, so the count is never ambiguous.
_TURN_WORDS = const(1 << 20)
_ALIGNMENT_TRIES = const(3)


def ring_memory(size_words: int) -> "Any":
    """Words aligned to their own size, since DMA wraps only the low bits of its address."""
    size_bytes = 4 * size_words
    # Large blocks follow one another, so a filler can take the next up to a boundary. Small objects
    # go in the holes that the collection leaves. All but the ring is garbage afterwards.
    gc.collect()
    fillers = []
    try:
        for _ in range(_ALIGNMENT_TRIES):
            words = array("i", range(size_words))  # of any contents, without a second buffer
            short_bytes = -addressof(words) % size_bytes
            if not short_bytes:
                return words
            fillers.append((words, bytearray(size_bytes + short_bytes)))
    except MemoryError:
        pass
    fillers.clear()
    words = array("i", range(2 * size_words))  # the sure way, at twice the cost
    first = -addressof(words) % size_bytes // 4
    return memoryview(words)[first : first + size_words]


class Acquisition:
    poll_ms = 20

    def __init__(self, chip: "ADS129x", pins: dict[str, int], ring: "Ring") -> None:
        self._pins = pins
        self._ring = ring
        self._frame_words = ring.frame_words
        self._frame_bits = 8 * chip.frame_bytes
        self._program: Any = frame_reader(pins["drdy"])
        self._machine: Any = StateMachine(_MACHINE)
        self._first: Any = DMA()
        self._second: Any = DMA()
        self._running = False
        self._words_left = 0

    def start(self) -> None:
        """Take the bus from the SPI peripheral, and read every frame from the next one on."""
        pins = self._pins
        ring = self._ring
        Pin(pins["mosi"], Pin.OUT, value=0)  # the chip goes on decoding opcodes
        self._machine.init(
            self._program,
            freq=READER_HZ,
            sideset_base=Pin(pins["sck"]),
            set_base=Pin(pins["cs"]),
            in_base=Pin(pins["miso"]),
        )
        self._machine.put(self._frame_bits - 1)
        address = addressof(ring.words) + 4 * ring.write_index()
        self._arm(self._second, self._first, address, trigger=False)
        self._arm(self._first, self._second, address, trigger=True)
        self._words_left = 0
        self._running = True
        self._machine.active(1)

    @micropython.viper
    def poll(self):
        """Tell the ring of the frames that DMA has put in it."""
        if self._running:
            words_left = int(self._first.count) + int(self._second.count)  # the idle one's is 0
            words = (int(self._words_left) - words_left) & (_TURN_WORDS - 1)
            frame_words = int(self._frame_words)
            # The words of a frame that is still being read count as new again next time.
            self._words_left = (words_left + words % frame_words) & (_TURN_WORDS - 1)
            self._ring.advance(words // frame_words)

    def stop(self) -> None:
        """Stop DMA, which a soft reset may not, and give the bus back."""
        self._machine.active(0)
        self.poll()
        self._running = False
        for channel in (self._first, self._second):
            channel.ctrl = channel.pack_ctrl(enable=False)  # else an abort can start the other
        for channel in (self._first, self._second):
            channel.active(0)
        Pin(self._pins["cs"], Pin.OUT, value=1)
        for name in ("sck", "mosi"):
            Pin(self._pins[name], Pin.ALT, alt=Pin.ALT_SPI)

    def _arm(self, channel: "Any", successor: "Any", address: int, *, trigger: bool) -> None:
        ring_bits = 2
        while 1 << ring_bits < 4 * len(self._ring.words):
            ring_bits += 1
        control = channel.pack_ctrl(
            inc_read=False,
            ring_sel=True,
            ring_size=ring_bits,
            treq_sel=_RX_REQUEST,
            chain_to=successor.channel,
        )
        channel.config(
            read=self._machine, write=address, count=_TURN_WORDS, ctrl=control, trigger=trigger
        )
