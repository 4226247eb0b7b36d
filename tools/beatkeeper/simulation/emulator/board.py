"""A board whose processor is emulated. The chip on its pins is the shim's model.

The processor runs until it does something that the chip must answer, and the chip then catches up.
Frames are too many for that: they are handed over in blocks, and js/frame_port.cjs shifts them out.
"""

import base64
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from beatkeeper import image
from beatkeeper.simulation.emulator import install, radio_stand_in
from beatkeeper.simulation.emulator.cues import EmulatorCues
from beatkeeper.simulation.emulator.flash_memory import flash_contents
from beatkeeper.simulation.emulator.process import Process
from beatkeeper.simulation.emulator.surroundings import Surroundings, switches_radio_on
from beatkeeper.simulation.shim.clock import NEVER
from beatkeeper.simulation.shim.gpio import resting_high

if TYPE_CHECKING:
    from beatkeeper.simulation.shim.board import Host

_LONGEST_WORK_NS = 30_000_000


def _radio_files(plan: dict[str, Any]) -> dict[str, bytes]:
    """A file of that name is imported in place of the built-in module."""
    if not switches_radio_on(plan["files"]):
        return {}
    source = Path(radio_stand_in.__file__).read_text("utf-8")
    return {
        "bluetooth.mpy": image.compile_module("bluetooth.py", source, "armv6m"),
        "radio.key": f"1 {radio_stand_in.KEY.hex()}".encode(),
    }


class EmulatedBoard(Surroundings):
    MCU = "rp2040"

    def __init__(
        self, plan: dict[str, Any], host: "Host", files: Mapping[str, bytes] | None = None
    ) -> None:
        """`files` take the place of those that `flash` writes."""
        super().__init__(plan, host)
        uf2 = install.find_uf2(plan["board"]["radio"])
        self._flash = flash_contents(uf2, _radio_files(plan) | self._files(files))
        self.profiling = any(action == "watch_heap" for _, action, _ in plan["script"])
        self.speed_up = 1  # of the core alone
        self.plain_core = False  # rp2040js's own throughout, to check js/fast_core.cjs against

        self._sent = bytearray()
        self._asleep = False
        self._block = b""

    def run(self) -> None:
        """Until the host switches the board off."""
        self.processor = Process()
        try:
            self.processor.call(
                "powerOn",
                flash=self._flash,
                bootRom=install.boot_rom(),
                pins=self.pins,
                restingHigh=resting_high(self._plan["board"]),
                spi=self._plan["board"]["spi"],
                profiling=self.profiling,
                speedUp=self.speed_up,
                plainCore=self.plain_core,
            )
            while self._exchange(bytes(self._sent)):
                self._sent.clear()
                self._run_until(self.clock.now_ns + self._exchange_ns)
                self._finish_work()
        finally:
            self.processor.close()

    def _send(self, data: bytes) -> None:
        self.processor.call("send", data=data)

    def _run_until(self, end_ns: int) -> None:
        answer = None
        while self.clock.now_ns < end_ns or answer is not None:
            self._play_cues(EmulatorCues(self))
            stream, covered_ns = self._stream()
            until_ns = min(end_ns, covered_ns, self._next_cue_ns())
            done = self.processor.call("run", untilNs=until_ns, stream=stream, answer=answer)
            answer = None
            for time_ns, kind, *details in done["events"]:
                self._catch_up(time_ns)
                if kind == "pin":
                    self._set_pin(*details)
                elif kind == "byte":
                    answer = self._transfer(*details)
                else:
                    self.chip.violations.append(*details)
            self._catch_up(done["nowNs"])
            self._sent += base64.b64decode(done["sent"])
            self._allocated_bytes, self._asleep = done["allocatedBytes"], done["asleep"]

    def _finish_work(self) -> None:
        """A call in progress may hold heap that it will give back."""
        give_up_ns = self.clock.now_ns + _LONGEST_WORK_NS
        while self.profiling and not self._asleep and self.clock.now_ns < give_up_ns:
            self._run_until(self.clock.now_ns + _LONGEST_WORK_NS // 100)

    def _catch_up(self, time_ns: int) -> None:
        self.chip.conversions.silence_drdy()
        self.clock.stall(max(time_ns - self.clock.now_ns, 0))

    def _set_pin(self, number: int, level: int) -> None:
        self.gpio[number].drive(level)

    def _transfer(self, byte: int, byte_ns: int, mode: int) -> int:
        received = bytearray(1)
        self.chip.transfer(bytes([byte]), received, byte_ns, mode)
        return received[0]

    def _stream(self) -> tuple[dict[str, Any] | None, int]:
        """The frames to come, and the time until which they last."""
        conversions = self.chip.conversions
        if not (conversions.running and self.chip.present):
            return None, NEVER
        frame = conversions.newest() + 1
        first = frame - conversions.locate(frame) // conversions.frame_bytes
        stream: dict[str, Any] = {
            "firstReadyNs": conversions.first_ready_ns,
            "periodNs": conversions.period_ns,
            "frameBytes": conversions.frame_bytes,
            "continuous": self.chip.continuous,
            "firstFrame": first,
        }
        if conversions.block is not self._block:
            stream["block"] = self._block = conversions.block
        last = first + len(conversions.block) // conversions.frame_bytes - 1
        return stream, conversions.first_ready_ns + last * conversions.period_ns
