"""MicroPython's `esp32`: the RMT peripheral."""

from .clock import NEVER

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .board import SimulatedBoard

_SOURCE_MHZ = 80
_LONGEST_TICKS = 0x7FFF


class RMT:
    def __init__(
        self, board: "SimulatedBoard", gpio: int, clock_div: int, idle_level: int = 0
    ) -> None:
        self._clock = board.clock
        self._wire = board.gpio[gpio]
        self._wire.hand_to(self, 0)  # whatever its idle level, as from MicroPython 1.27
        self._tick_ns = 1000 * clock_div // _SOURCE_MHZ
        self._alarm = board.clock.alarm(lambda: self._wire.drive_as(self, idle_level))
        self.installed = True

    def deinit(self) -> None:
        self.installed = False
        self._alarm.due_ns = NEVER

    def wait_done(self) -> bool:
        return self._alarm.due_ns == NEVER

    def write_pulses(self, ticks: int, levels: tuple[int, ...]) -> None:
        if min(levels) != max(levels):
            raise NotImplementedError("only a run of one level is simulated")
        if not self.wait_done():
            self._clock.stall(self._alarm.due_ns - self._clock.now_ns)
        duration_ns = (ticks & _LONGEST_TICKS) * len(levels) * self._tick_ns  # not range-checked
        self._alarm.due_ns = self._clock.now_ns + duration_ns
        self._wire.drive_as(self, levels[0])


class Esp32Module:
    def __init__(self, board: "SimulatedBoard") -> None:
        self._board = board
        self._channels: dict[int, RMT] = {}
        board.on_reset.append(self._channels.clear)

    def RMT(self, channel: int, *, pin: "Any", clock_div: int, idle_level: bool = False) -> RMT:  # noqa: N802
        if channel in self._channels and self._channels[channel].installed:
            raise OSError(-259, "ESP_ERR_INVALID_STATE")  # as before MicroPython 1.27
        self._channels[channel] = RMT(self._board, pin.number, clock_div, int(idle_level))
        return self._channels[channel]
