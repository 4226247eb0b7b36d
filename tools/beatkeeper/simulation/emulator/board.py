"""A board whose processor is emulated. The chip on its pins is the shim's model.

The processor runs until it does something that the chip must answer, and the chip then catches up.
Frames are too many for that: they are handed over in blocks, and js/frame_port.cjs shifts them out.
"""

import base64
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from beatkeeper import image
from beatkeeper.device.boards import Board, Lead
from beatkeeper.errors import DeviceError, InputError
from beatkeeper.simulation.emulator import install
from beatkeeper.simulation.emulator.cues import EmulatorCues
from beatkeeper.simulation.emulator.flash_memory import flash_contents
from beatkeeper.simulation.emulator.process import Process
from beatkeeper.simulation.shim.board import CHIP_PINS, WATCHED_PINS
from beatkeeper.simulation.shim.chip import Chip
from beatkeeper.simulation.shim.chip_family import family_of
from beatkeeper.simulation.shim.clock import NEVER, Clock
from beatkeeper.simulation.shim.gpio import Gpio, resting_high

if TYPE_CHECKING:
    from beatkeeper.simulation.shim.board import Host

_LONGEST_EXCHANGE_MS = 250  # emulated time passes slowly, and so would the end of a replay
_REPL_BANNER = b'Type "help()" for more information'
_CTRL_C = b"\x03"
_KEPT_BYTES = 2000
_LONGEST_WORK_NS = 30_000_000


class EmulatedBoard:
    def __init__(
        self, plan: dict[str, Any], host: "Host", files: Mapping[str, bytes] | None = None
    ) -> None:
        """`files` take the place of those that `flash` writes."""
        config = plan["board"]
        if config["mcu"] != "rp2040":
            raise InputError(f"--runtime rp2040 cannot run {config['name']}, an {config['mcu']}")
        uf2 = install.find_uf2()
        if files is None:
            files = image.build(_board_of(config))
        stored = {name: text.encode() for name, text in plan["files"].items()}
        self._flash = flash_contents(uf2, {**files, **stored})
        self._plan = plan
        self._host = host
        self.pins: dict[str, int] = config["pins"]
        self.clock = Clock()
        self.gpio = Gpio()
        wires = {name: self.gpio[self.pins[name]] for name in CHIP_PINS if name in self.pins}
        self.chip = Chip(family_of(plan["part"]), self.clock, wires, host.convert)
        wires["cs"].drive(1)  # the model hears of CS only around a command
        self.chip.present = plan["chip_present"]
        self.chip.conversions.clock_error_ppm = plan["clock_error_ppm"]
        self.profiling = any(action == "watch_heap" for _, action, _ in plan["script"])
        self.speed_up = 1  # of the core alone
        self.plain_core = False  # rp2040js's own throughout, to check js/fast_core.cjs against

        self._watched = {
            self.pins[pin]: i for i, pin in enumerate(WATCHED_PINS) if pin in self.pins
        }
        self._script = sorted(plan["script"], key=lambda cue: cue[0])
        self._edges: list[int] = []
        self._sent = bytearray()
        self._last_sent = b""
        self._interrupted = False
        self._allocated_bytes = 0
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
            exchange_ns = min(self._plan["exchange_ms"], _LONGEST_EXCHANGE_MS) * 1_000_000
            while self._exchange():
                self._run_until(self.clock.now_ns + exchange_ns)
                self._finish_work()
        finally:
            self.processor.close()

    def deliver(self, data: bytes) -> None:
        if data:
            self._interrupted |= _CTRL_C in data
            self.processor.call("send", data=data)

    def _run_until(self, end_ns: int) -> None:
        answer = None
        while self.clock.now_ns < end_ns or answer is not None:
            while self._next_cue_ns() <= self.clock.now_ns:
                _, action, arguments = self._script.pop(0)
                getattr(EmulatorCues(self), action)(*arguments)
            stream, covered_ns = self._stream()
            until_ns = min(end_ns, covered_ns, self._next_cue_ns())
            done = self.processor.call("run", untilNs=until_ns, stream=stream, answer=answer)
            answer = None
            for time_ns, kind, *details in done["events"]:
                self._catch_up(time_ns)
                if kind == "pin":
                    self._set_pin(time_ns, *details)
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

    def _next_cue_ns(self) -> int:
        return self.chip.conversions.input_origin_ns + self._script[0][0] if self._script else NEVER

    def _catch_up(self, time_ns: int) -> None:
        self.chip.conversions.silence_drdy()
        self.clock.stall(max(time_ns - self.clock.now_ns, 0))

    def _set_pin(self, time_ns: int, number: int, level: int) -> None:
        if number in self._watched:
            index = self._watched[number]
            inverted = WATCHED_PINS[index] in self._plan["board"]["active_low"]
            self._edges += [time_ns, index, level ^ inverted]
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

    def _exchange(self) -> bool:
        sent, self._sent = bytes(self._sent), bytearray()
        self._notice_a_crash(sent)
        origin_ns = self.chip.conversions.input_origin_ns
        report = {
            "now_ns": self.clock.now_ns,
            "origin_ns": None if origin_ns == NEVER else origin_ns,
            "edges": self._edges,
            "violations": self.chip.violations,
            "allocated_bytes": self._allocated_bytes,
        }
        self._edges, self.chip.violations = [], []
        incoming = self._host.exchange(report, sent)
        if incoming is not None:
            self.deliver(incoming)
        return incoming is not None

    def _notice_a_crash(self, sent: bytes) -> None:
        recent = self._last_sent + sent
        self._last_sent = recent[-_KEPT_BYTES:]
        before, banner, _ = recent.partition(_REPL_BANNER)
        if banner and b"Traceback" in before and not self._interrupted:
            printed = before[before.rindex(b"Traceback") :].decode(errors="replace")
            traceback = "\n".join(printed.splitlines()[:-1])
            raise DeviceError(f"the firmware crashed on the emulated RP2040: {traceback}")


def _board_of(config: dict[str, Any]) -> Board:
    leads = tuple(Lead(**lead) for lead in config["leads"])
    return Board(**{**config, "leads": leads}, description="")
