"""The cues of `shim.cues`, for an emulated processor. Those on the chip need no change."""

from typing import TYPE_CHECKING, Any

from beatkeeper.simulation.shim.cues import Cues

if TYPE_CHECKING:
    from beatkeeper.simulation.emulator.board import EmulatedBoard

_SOFT_RESET = b"\x03\x01\x04"  # as mpremote asks for one: Ctrl-C, the raw REPL, Ctrl-D


class EmulatorCues(Cues):
    def __init__(self, board: "EmulatedBoard") -> None:
        self._board: Any = board
        self._call = board.processor.call

    def send(self, data_hex: str) -> None:
        self._board.deliver(bytes.fromhex(data_hex))

    def host(self, is_open: bool, bytes_per_s: int | None = None) -> None:
        self._call("setHost", isOpen=is_open, bytesPerS=bytes_per_s)

    def usb(self, action: str) -> None:
        self._call("usb", action=action)

    def drive(self, pin: str, level: int) -> None:
        self._call("drive", pin=self._board.pins[pin], level=level)

    def stall(self, duration_ms: float) -> None:
        self._call("stall", durationNs=round(duration_ms * 1_000_000))

    def reset(self, kind: str) -> None:
        if kind == "soft":
            self._board.deliver(_SOFT_RESET)
        else:
            self._call("reset", byWatchdog=kind == "watchdog")

    def slow_flash(self, stall_ms: int) -> None:
        self._call("setEraseTime", durationNs=stall_ms * 1_000_000)

    def cut_power_in_flash(self, after_commits: int) -> None:
        """Here a commit is one erase or one write, and the cut leaves it half done."""
        self._call("cutPowerInFlash", afterOperations=after_commits)

    def break_once(self, module: str, owner: str, method: str) -> None:
        raise NotImplementedError("compiled firmware cannot be patched from outside")

    def watch_heap(self, lock: bool) -> None:
        self._call("beginProfile")
