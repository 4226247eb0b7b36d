"""The entry point."""

import gc

import machine
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from firmware.core.board import Board
    from firmware.system.device import Device

_CLEARING_BYTES = const(512)


def main(board: "Board", open_acquisition: "Any" = None, start_ms: int = 0) -> None:
    """Run until Ctrl-C, which leaves the pins safe and the board ready for an update.

    `open_acquisition` replaces the port's way of filling the ring. Signal time begins at
    `start_ms`, a multiple of 4.
    """
    device = None
    failures = 0
    while not device:
        try:
            device = _build(board, open_acquisition, start_ms)
        except Exception as error:
            failures += 1
            _report(board, error, failures)
    try:
        device.run()
    except KeyboardInterrupt:
        device.shut_down()
        raise
    except Exception as error:  # in the handling of another, and the watchdog may not have begun
        try:
            _report(board, error, 0)
        finally:
            machine.reset()


def _report(board: "Board", error: Exception, failures: int) -> None:
    gc.collect()
    from firmware.system.last_resort import report

    report(board, error, failures)


def _build(board: "Board", open_acquisition: "Any", start_ms: int) -> "Device":
    clearing = bytearray(_CLEARING_BYTES)  # as low in the heap as can be
    from firmware.system.board import port_of, ring_size_words

    # The ring needs a long free stretch of heap, so it comes before the bulk of the code.
    port = port_of(board)
    words = port.ring_memory(ring_size_words(board))
    gc.threshold(4096)  # or the garbage of each import leaves the heap in shreds
    from firmware.core.occasional import occasional
    from firmware.system.device import Device

    with occasional:
        device = Device(board, words, open_acquisition or port.Acquisition, start_ms)
    device.clearing = clearing
    return device
