"""A whole simulated board, with the firmware's own `main` running on it."""

from .block_acquisition import BlockAcquisition
from .bluetooth_module import BluetoothModule
from .chip import Chip
from .chip_family import family_of
from .clock import NEVER, Clock, Reset
from .cues import Cues
from .esp32_module import Esp32Module
from .filesystem import Filesystem
from .gpio import Gpio, resting_high
from .heap_meter import HeapMeter
from .machine_module import MachineModule
from .rp2_module import Rp2Module
from .serial import SelectModule, SerialPort, SysModule
from .time_module import TimeModule

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any, Protocol

    class Host(Protocol):
        """The world outside the board."""

        def convert(
            self,
            registers: list[int],
            input_ns: int,
            period_ns: int,
            count: int,
            reference_age_ns: int,
        ) -> bytes:
            """The frames that the chip makes of its inputs from `input_ns` on."""
            ...

        def exchange(self, report: dict[str, Any], sent: bytes) -> bytes | None:
            """Take what the board did. Return bytes for its serial port, or None to switch off."""
            ...


WATCHED_PINS = ("rate_alarm", "defib_trigger", "sync", "fault", "buzzer", "alarm_led")
CHIP_PINS = ("cs", "drdy", "reset", "start", "pwdn")
_EDGE_WORDS = 3 * 256
_TYPICAL_FLASH_STALL_MS = {"rp2040": 45, "esp32": 80}
_BOOT_NS = 30_000_000


class PowerOff(BaseException):
    """Ends the simulation. No `except Exception` in the firmware can stop it."""


class SimulatedBoard:
    def __init__(self, plan: "dict[str, Any]", host: "Host") -> None:
        """`plan` is what `simulation.setup.Setup.plan` makes."""
        self.pins: dict[str, int] = plan["board"]["pins"]
        self.clock = Clock()
        self.gpio = Gpio(resting_high(plan["board"]))
        self.mcu: str = plan["board"]["mcu"]
        self.on_reset: list[Callable[[], None]] = []
        self.serial = SerialPort(self.mcu, self.clock, self._exchange)
        files = {name: text.encode() for name, text in plan["files"].items()}
        self.flash = Filesystem(files, self.commit_to_flash, plan["boot_seed"])
        self.flash_stall_ms = _TYPICAL_FLASH_STALL_MS[self.mcu]
        self.commits_before_power_cut: int | None = None
        self._machine = MachineModule(self)
        self._cues = Cues(self)
        self.heap = self.flash.heap = HeapMeter()
        self.bluetooth = BluetoothModule(self.heap)
        self.on_reset.append(self.bluetooth.radio.switch_off)
        self._plan = plan
        self._host = host
        self._switched_off = False

        wires = {name: self.gpio[self.pins[name]] for name in CHIP_PINS if name in self.pins}
        self.chip = Chip(family_of(plan["part"]), self.clock, wires, self._convert)
        self.chip.present = plan["chip_present"]
        self.chip.conversions.clock_error_ppm = plan["clock_error_ppm"]

        self._edges = [0] * _EDGE_WORDS
        self._edge_words = 0
        for index, name in enumerate(WATCHED_PINS):
            if name in self.pins:
                self.gpio[self.pins[name]].listeners.append(self._edge_recorder(index))

        self._exchange_alarm = self.clock.alarm(self._exchange)
        self._exchange_alarm.due_ns = 0
        self._script = sorted(plan["script"], key=lambda cue: cue[0])
        self._script_alarm = self.clock.alarm(self._play_cue)
        self.chip.conversions.on_input_start.append(self._await_cue)

    def modules(self) -> dict[str, object]:
        """What the firmware gets when it imports these names."""
        modules: dict[str, object] = {
            "machine": self._machine,
            "time": TimeModule(self.clock),
            "sys": SysModule(self.serial),
            "select": SelectModule(self.serial),
            "os": self.flash,
            "io": self.flash,
        }
        if self.mcu == "rp2040":
            modules["rp2"] = modules["uctypes"] = rp2 = Rp2Module(self)
            self.on_reset.append(rp2.reset)
        else:
            modules["esp32"] = Esp32Module(self)
        if self._plan["board"]["radio"]:
            modules["bluetooth"] = self.bluetooth
        return modules

    def run(self, load: "Callable[[str], Any]") -> None:
        """Boot, and again after each reset. `load` imports a firmware module against `modules`."""
        self.load = load
        runs_main = True
        try:
            while True:
                try:
                    self._boot(runs_main)
                except Reset as reset:
                    self._reset(reset.args[0])
                    runs_main = reset.args[0] != "soft"  # as when mpremote asks for one
        except PowerOff:
            pass
        finally:
            self.heap.end()

    def commit_to_flash(self) -> None:
        if self.commits_before_power_cut is not None:
            self.commits_before_power_cut -= 1
            if self.commits_before_power_cut < 0:
                self.commits_before_power_cut = None
                raise Reset("power")
        self.clock.stall(self.flash_stall_ms * 1_000_000)
        self.clock.sleep(0)  # the callbacks that have waited run at the next branch

    def _boot(self, runs_main: bool) -> None:
        """boot.py, main.py, and then the REPL."""
        plan = self._plan
        self.load("firmware.boot").hold_outputs_low(plan["board"])
        while True:
            try:
                if runs_main:
                    runs_main = False
                    acquisition = self._open_block_acquisition if plan["block_ms"] else None
                    self.load("firmware.main").main(plan["board"], acquisition, plan["start_ms"])
                self.clock.sleep(NEVER)
            except KeyboardInterrupt:
                if not self.clock.raised_interrupt:  # the user's own, at the desktop
                    raise
                self.clock.raised_interrupt = False

    def _reset(self, kind: str) -> None:
        self._exchange()  # so that no report mixes two boots
        self.serial.first_write_ns = 0
        for forget in self.on_reset:
            forget()
        self.clock.forget_callbacks()
        self._machine.note_reset(kind)
        if kind != "soft":
            self.gpio.release()
        self.clock.stall(_BOOT_NS)

    def _open_block_acquisition(self, _chip: object, _pins: object, ring: object) -> object:
        return BlockAcquisition(self.chip.conversions, self._plan["block_ms"], ring)

    def _await_cue(self) -> None:
        if self._script:
            origin_ns = self.chip.conversions.input_origin_ns
            self._script_alarm.due_ns = origin_ns + self._script[0][0]

    def _play_cue(self) -> None:
        self.heap.pause()  # in a function so small that its own frame is not on the heap
        try:
            self._play_next_cue()
        finally:
            self.heap.resume()

    def _play_next_cue(self) -> None:
        _, action, arguments = self._script.pop(0)
        self._await_cue()
        getattr(self._cues, action)(*arguments)

    def _edge_recorder(self, pin_index: int) -> "Callable[[int], None]":
        inverted = int(WATCHED_PINS[pin_index] in self._plan["board"]["active_low"])

        def record(level: int) -> None:
            if self._edge_words == _EDGE_WORDS:
                self._exchange()
            at = self._edge_words
            self._edges[at] = self.clock.now_ns
            self._edges[at + 1] = pin_index
            self._edges[at + 2] = level ^ inverted
            self._edge_words = at + 3

        return record

    def _convert(
        self, registers: list[int], input_ns: int, period_ns: int, count: int, reference_age_ns: int
    ) -> bytes:
        self.heap.pause()
        frames = self._host.convert(registers, input_ns, period_ns, count, reference_age_ns)
        self.heap.resume()
        return frames

    def _exchange(self) -> None:
        if self._switched_off:
            return
        self.heap.pause()
        origin_ns = self.chip.conversions.input_origin_ns
        report = {
            "now_ns": self.clock.now_ns,
            "origin_ns": None if origin_ns == NEVER else origin_ns,
            "edges": self._edges[: self._edge_words],
            "violations": self.chip.violations,
            "notifications": self.bluetooth.radio.collect(),
            "woke_ns": self.serial.first_write_ns,
            "blocked_ns": self.serial.blocked_ns,
            "allocated_bytes": self.heap.allocated_bytes,
        }
        self._edge_words = 0
        self.chip.violations = []
        incoming = self._host.exchange(report, self.serial.collect())
        if incoming is None:
            self._switched_off = True
            raise PowerOff
        self.serial.deliver(incoming)
        self._exchange_alarm.due_ns = self.clock.now_ns + self._plan["exchange_ms"] * 1_000_000
        self.heap.resume()
