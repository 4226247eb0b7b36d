"""The chip's stream of conversions: when each frame is ready, and what it holds."""

from .chip_family import Family
from .clock import NEVER, Clock
from .gpio import Wire

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    # (registers, input_ns, period_ns, count, reference_age_ns) to frames
    Convert = Callable[[list[int], int, int, int, int], bytes]

_BLOCK_FRAMES = 4096


class Conversions:
    """Frames come in blocks from `convert`, the analog model on the host."""

    def __init__(self, family: Family, clock: Clock, drdy: Wire, convert: "Convert") -> None:
        self.frame_bytes = 3 * (1 + family.channels)
        self.running = False
        self.clock_error_ppm = 0  # positive is fast
        self.period_ns = 1
        self.first_ready_ns = 0
        self.input_origin_ns = NEVER  # when the inputs begin to play
        self.on_input_start: list[Callable[[], None]] = []
        self.block = b""
        self._family = family
        self._clock = clock
        self._drdy = drdy
        self._convert = convert
        self._alarm = clock.alarm(self._frame_ready)
        self._block_first = 0
        drdy.drive(1)

    def start(self, registers: bytearray, reference_on_ns: int) -> None:
        rate_millihz = self._family.rate_hz(registers) * (1_000_000 + self.clock_error_ppm) // 1000
        self.period_ns = 1_000_000_000_000 // rate_millihz
        self.first_ready_ns = self._clock.now_ns + self._family.settling_ns(self.period_ns)
        self.running = True
        self._drdy.drive(1)
        self._alarm.due_ns = self.first_ready_ns
        self.reconfigure(registers, reference_on_ns)

    def reconfigure(self, registers: bytearray, reference_on_ns: int) -> None:
        self._registers = list(registers)
        self._reference_on_ns = reference_on_ns
        self.block = b""
        if self.input_origin_ns == NEVER and self._family.uses_electrodes(registers):
            self.input_origin_ns = self._centre_ns(self.newest() + 1)
            for listener in self.on_input_start:
                listener()

    def stop(self) -> None:
        self.running = False
        self._alarm.due_ns = NEVER

    def silence_drdy(self) -> None:
        """Save the cost of an edge for each frame, for a reader that goes by `newest`."""
        self._alarm.due_ns = NEVER

    def newest(self) -> int:
        """The number of the last frame that is ready, or -1."""
        if not self.running or self._clock.now_ns < self.first_ready_ns:
            return -1
        return (self._clock.now_ns - self.first_ready_ns) // self.period_ns

    def until_next_ns(self) -> int:
        if not self.running:
            return NEVER
        return self.first_ready_ns + (self.newest() + 1) * self.period_ns - self._clock.now_ns

    def locate(self, frame: int) -> int:
        """Have `block` hold a frame, and return the offset of its first byte."""
        offset = (frame - self._block_first) * self.frame_bytes
        if not 0 <= offset < len(self.block):
            self._block_first = frame - frame % _BLOCK_FRAMES
            self._fetch_block()
            offset = (frame - self._block_first) * self.frame_bytes
        return offset

    def _fetch_block(self) -> None:
        centre_ns = self._centre_ns(self._block_first)
        origin_ns = self.first_ready_ns if self.input_origin_ns == NEVER else self.input_origin_ns
        input_ns = centre_ns - origin_ns
        reference_age_ns = centre_ns - self._reference_on_ns
        self.block = self._convert(
            self._registers, input_ns, self.period_ns, _BLOCK_FRAMES, reference_age_ns
        )

    def _centre_ns(self, frame: int) -> int:
        """The sinc3 filter is centred one and a half periods before its frame is ready."""
        return self.first_ready_ns + (2 * frame - 3) * self.period_ns // 2

    def _frame_ready(self) -> None:
        self._alarm.due_ns = self._clock.now_ns + self.until_next_ns()
        self._drdy.drive(1)  # an unread frame is lost without a flag
        self._drdy.drive(0)
