"""A board whose ESP32 is emulated. The chip on its pins is the shim's model.

The processor runs until a stand-in makes a request, and the rest of the board then catches up.
"""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from beatkeeper.errors import DeviceError, InputError
from beatkeeper.simulation.emulator.esp32 import flash_memory, install, trap
from beatkeeper.simulation.emulator.esp32.process import Qemu
from beatkeeper.simulation.emulator.esp32.requests import Requests
from beatkeeper.simulation.emulator.surroundings import REPL_BANNER, Surroundings, switches_radio_on
from beatkeeper.simulation.shim.cues import Cues

if TYPE_CHECKING:
    from beatkeeper.simulation.shim.board import Host

INSTRUCTION_NS = 8
_SHOWN_BYTES = 400


class EmulatedEsp32(Surroundings):
    MCU = "esp32"

    def __init__(
        self, plan: dict[str, Any], host: "Host", files: Mapping[str, bytes] | None = None
    ) -> None:
        """`files` take the place of those that `flash` writes."""
        super().__init__(plan, host)
        if switches_radio_on(plan["files"]):
            raise InputError("QEMU has no radio, so --runtime esp32 cannot take ble.enabled=true")
        self._micropython = install.find_bin()
        self._program = install.find_qemu()
        self._disk = flash_memory.disk(self._files(files))
        self.instruction_ns = INSTRUCTION_NS  # a power of two
        self._ticks = 0

    def run(self) -> None:
        """Until the host switches the board off, or the firmware leaves it at the REPL."""
        with Qemu(self._program, self._micropython, self.instruction_ns) as self._qemu:
            self.requests = Requests(self, self._qemu, self._disk, self.instruction_ns)
            try:
                self._serve()
            except EOFError:
                raise DeviceError(self._why_it_ended()) from None

    def _serve(self) -> None:
        cues = _Cues(self)
        exchange_ns = 0
        while True:
            if request := self._qemu.next_request():
                self._catch_up(request[0])
                self._play_cues(cues)
            if not request or self.clock.now_ns >= exchange_ns:
                exchange_ns = self.clock.now_ns + self._exchange_ns
                if not self._exchange(self._qemu.collect()) or REPL_BANNER in self._last_sent:
                    return
            if request:
                self.requests.serve(*request[1:])

    def _catch_up(self, low_ticks: int) -> None:
        self._ticks += (low_ticks - self._ticks) % 2**32
        self.clock.stall(max(self._ticks * trap.TICK_NS - self.clock.now_ns, 0))

    def _send(self, data: bytes) -> None:
        self._qemu.deliver(data)

    def _why_it_ended(self) -> str:
        if complaint := self._qemu.complaint():
            return f"QEMU stopped: {complaint}"
        printed = (self._last_sent + self._qemu.collect()).decode("ascii", errors="ignore")
        lines = [line for line in printed.splitlines() if line and line.isprintable()]
        causes = [line for line in lines if "Error" in line or line.startswith(("E (", "abort"))]
        return "the emulated ESP32 reset itself: " + "; ".join(causes or lines)[-_SHOWN_BYTES:]


class _Cues:
    """Those of `shim.cues` that need nothing of the processor, and a few that do."""

    _UNCHANGED = ("drive", "reset_chip", "stop_chip", "plug_chip", "corrupt_chip")

    def __init__(self, board: EmulatedEsp32) -> None:
        self._board: Any = board

    def send(self, data_hex: str) -> None:
        self._board.deliver(bytes.fromhex(data_hex))

    def stall(self, duration_ms: float) -> None:
        self._board.requests.stall_ns = round(duration_ms * 1_000_000)

    def watch_heap(self, _lock: bool) -> None:
        self._board.requests.memory.begin()

    def __getattr__(self, action: str) -> Callable[..., None]:
        if action not in self._UNCHANGED:
            raise InputError(f"the emulated ESP32 cannot take the cue {action}")
        return getattr(Cues(self._board), action)
