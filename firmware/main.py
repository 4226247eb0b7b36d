"""The entry point."""

import gc

from micropython import const

from firmware.system.board import port_of

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from firmware.core.board import Board

# Room for a 400 ms flash stall and a step at 1 kHz, by whether the chip has two channels or more.
_SMALL_RING_WORDS = const(2048)
_LARGE_RING_WORDS = const(4096)


def main(board: "Board", open_acquisition: "Any" = None, start_ms: int = 0) -> None:
    """Run until Ctrl-C, which leaves the pins safe and the board ready for an update.

    `open_acquisition` replaces the port's way of filling the ring. Signal time begins at
    `start_ms`, a multiple of 4.
    """
    # The ring needs a long free stretch of heap, so it comes before the bulk of the code.
    port = port_of(board)
    words = port.ring_memory(_SMALL_RING_WORDS if board["chip"] == "ads1292" else _LARGE_RING_WORDS)
    gc.threshold(4096)  # or the garbage of each import leaves the heap in shreds
    from firmware.system.device import Device

    device = Device(board, words, open_acquisition or port.Acquisition, start_ms)
    try:
        device.run()
    except KeyboardInterrupt:
        device.shut_down()
        raise
