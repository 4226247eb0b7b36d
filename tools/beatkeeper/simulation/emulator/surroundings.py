"""All of an emulated board but its processor: the wires, the chip, the cues and the host."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from beatkeeper import image
from beatkeeper.device import firmware
from beatkeeper.device.boards import Board, Lead
from beatkeeper.errors import DeviceError, InputError
from beatkeeper.simulation.shim.board import CHIP_PINS, WATCHED_PINS
from beatkeeper.simulation.shim.chip import Chip
from beatkeeper.simulation.shim.chip_family import family_of
from beatkeeper.simulation.shim.clock import NEVER, Clock
from beatkeeper.simulation.shim.gpio import Gpio, resting_high

if TYPE_CHECKING:
    from beatkeeper.simulation.shim.board import Host

REPL_BANNER = b'Type "help()" for more information'
_LONGEST_EXCHANGE_MS = 250  # emulated time passes slowly, and so would the end of a replay
_CTRL_C = b"\x03"
_KEPT_BYTES = 2000


def switches_radio_on(stored: Mapping[str, str]) -> bool:
    file = firmware.settings_file
    try:
        return file.decode(stored.get(file.NAME, "").encode()).get("ble.enabled") is True
    except ValueError:  # the firmware will not read it either
        return False


class Surroundings:
    MCU = ""

    def __init__(self, plan: dict[str, Any], host: "Host") -> None:
        config = plan["board"]
        if config["mcu"] != self.MCU:
            raise InputError(
                f"--runtime {self.MCU} cannot run {config['name']}, an {config['mcu']}"
            )
        self._plan = plan
        self._host = host
        self.pins: dict[str, int] = config["pins"]
        self.clock = Clock()
        self.gpio = Gpio(resting_high(config))
        wires = {name: self.gpio[self.pins[name]] for name in CHIP_PINS if name in self.pins}
        self.chip = Chip(family_of(plan["part"]), self.clock, wires, host.convert)
        wires["cs"].drive(1)
        self.chip.present = plan["chip_present"]
        self.chip.conversions.clock_error_ppm = plan["clock_error_ppm"]
        for index, name in enumerate(WATCHED_PINS):
            if name in self.pins:
                recorder = self._edge_recorder(index, name in config["active_low"])
                self.gpio[self.pins[name]].listeners.append(recorder)

        self._exchange_ns = min(plan["exchange_ms"], _LONGEST_EXCHANGE_MS) * 1_000_000
        self._script = sorted(plan["script"], key=lambda cue: cue[0])
        self._edges: list[int] = []
        self._last_sent = b""
        self._interrupted = False
        self._allocated_bytes = 0

    def deliver(self, data: bytes) -> None:
        if data:
            self._interrupted |= _CTRL_C in data
            self._send(data)

    def _send(self, data: bytes) -> None:
        raise NotImplementedError

    def _files(self, files: Mapping[str, bytes] | None) -> dict[str, bytes]:
        """These, or else those that `flash` writes, and what the board has stored."""
        if files is None:
            config = self._plan["board"]
            leads = tuple(Lead(**lead) for lead in config["leads"])
            files = image.build(Board(**{**config, "leads": leads}, description=""))
        return {**files, **{name: text.encode() for name, text in self._plan["files"].items()}}

    def _next_cue_ns(self) -> int:
        return self.chip.conversions.input_origin_ns + self._script[0][0] if self._script else NEVER

    def _play_cues(self, cues: object) -> None:
        while self._next_cue_ns() <= self.clock.now_ns:
            _, action, arguments = self._script.pop(0)
            getattr(cues, action)(*arguments)

    def _edge_recorder(self, index: int, inverted: bool) -> Callable[[int], None]:
        return lambda level: self._edges.extend((self.clock.now_ns, index, level ^ inverted))

    def _exchange(self, sent: bytes) -> bool:
        """Return whether the board stays on."""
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
        before, banner, _ = recent.partition(REPL_BANNER)
        # With the heap full, the error comes with no traceback.
        start = before.rfind(b"Traceback" if b"Traceback" in before else b"MemoryError")
        if banner and start >= 0 and not self._interrupted:
            printed = before[start:].decode(errors="replace")
            traceback = "\n".join(printed.splitlines()[:-1])
            raise DeviceError(
                f"the firmware crashed on the emulated {self.MCU.upper()}: {traceback}"
            )
