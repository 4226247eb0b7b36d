"""From the frame ring to the history: decode, decimate, condition, and account for loss."""

from array import array

from micropython import const

from firmware.core.events import ELECTRODES, NUMBER, Event
from firmware.core.history import LOST, UNUSABLE, History
from firmware.core.ring import COUNT_MASK, FrameRing
from firmware.core.settings import Setting
from firmware.core.timebase import SAMPLE_MS, STEP_MS, STEP_SAMPLES, TIME_MASK, later_ms
from firmware.dsp.bridge import Bridge
from firmware.dsp.conditioner import Conditioner
from firmware.dsp.decimator import Decimator

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any, Protocol

    from firmware.core.events import Sender
    from firmware.core.settings import Settings

    class Chip(Protocol):
        """A driver that has been configured."""

        rate_hz: int
        leads: list[Any]  # each with a name
        electrodes: list[tuple[str, int]]  # each with its bit in the status word
        impedance: Any  # None, or the channel that measures breathing

        def decoder(self) -> Any: ...


GAP = Event(0x10, "gap", ("samples", NUMBER))
ELECTRODES_OFF = Event(0x11, "electrodes", ("off", ELECTRODES))

EVENTS = (GAP, ELECTRODES_OFF)
SETTINGS = (
    Setting("leads", "", restart=True),  # names, in order of preference; empty for all
    Setting("sample_rate_hz", 500, choices=(500, 1000, 2000, 4000, 8000), restart=True),
    Setting("gain", 6, choices=(1, 2, 3, 4, 6, 8, 12), restart=True),
    Setting("mains_hz", 50, choices=(50, 60)),
)

PACE_RATE_HZ = const(8000)

_BLOCK_FRAMES = const(64)
_POLL_SAMPLES = const(5)  # what a poll brings; with many leads, a whole step takes too much heap
_ELECTRODE_SHIFT = const(5)  # as in the decoder's flags


def chip_rate_hz(settings: "Settings") -> int:
    return PACE_RATE_HZ if settings["pace.enabled"] else settings["sample_rate_hz"]


class FrontEnd:
    def __init__(self, chip: "Chip", ring: FrameRing, history: History, outbox: "Sender") -> None:
        self.rate_hz = chip.rate_hz
        self.electrodes_off = 0  # a bit for each of the chip's `electrodes`
        self.lost_frames = 0
        self.sample_frames = chip.rate_hz * SAMPLE_MS // 1000
        self.step_start_ms = history.now_ms
        self.room = STEP_SAMPLES  # clean samples until the step is full
        self.frame_flags = 0  # the decoder's, of this step
        self.electrode_flags = 0  # those of them that `electrodes_off` stands for
        # What needs the full rate: `run(block, count)` is given the decoded rows.
        self.pace_filter: Any = (
            None  # may change the new wave samples, and knows which beats are `paced`
        )
        self.tap: Any = None
        self.impedance = chip.impedance
        self._ring = ring
        self._history = history
        self._outbox = outbox
        self._electrodes = chip.electrodes
        self._decoder = chip.decoder()
        self._decimator = Decimator(history, chip.rate_hz)
        self._bridge = Bridge(history)
        self._conditioner = Conditioner(history, 50)
        most_samples = _POLL_SAMPLES if history.lead_count > 2 else STEP_SAMPLES
        self._block_samples = min(_BLOCK_FRAMES // self.sample_frames, most_samples)
        block_frames = self._block_samples * self.sample_frames
        self._frames = array("i", bytes(4 * block_frames * ring.frame_words))
        self._block = array("i", bytes(4 * block_frames * (1 + history.lead_count)))
        self._gap_start_ms = 0
        self._gap_frames = 0

    def configure(self, settings: "Settings") -> None:
        self._conditioner.set_mains(settings["mains_hz"])
        self._bridge.set_mains(settings["mains_hz"])

    def gap_ms(self) -> int:
        """How long the present loss has lasted."""
        return self._gap_frames // self.sample_frames * SAMPLE_MS

    def follow_gap_of(self, lost_ms: int) -> None:
        """The history starts after so long a loss, which is reported when frames come."""
        self._gap_start_ms = later_ms(self._history.now_ms, -lost_ms)
        self._gap_frames = min(lost_ms // SAMPLE_MS * self.sample_frames, COUNT_MASK)

    def advance(self, samples: int) -> int:
        """Make up to so many clean samples, not past the end of the step; return how many."""
        if samples > self.room:
            samples = self.room
        if samples > self._block_samples:
            samples = self._block_samples
        count = samples * self.sample_frames
        history = self._history
        self._ring.take(self._frames, count)
        flags = self._decoder.decode(self._frames, count, self._block)
        if flags or self._gap_frames:
            self.frame_flags |= flags
            if flags & LOST or self._gap_frames:
                self._follow_gap(count)
        if self.impedance:
            self.impedance.take(self._frames, count)
        self._decimator.run(self._block, count)
        if self.pace_filter:
            flags = self.pace_filter.run(self._block, count)
        if self.tap:
            self.tap.run(self._block, count)
        if flags:
            if flags & LOST:
                flags = self._bridge.run(2 * samples)
            history.step_flags |= flags & (UNUSABLE | LOST)
        self._conditioner.run(samples)
        history.now_ms = (history.now_ms + samples * SAMPLE_MS) & TIME_MASK
        self.room -= samples
        return samples

    def report_electrodes(self) -> None:
        flags = self.frame_flags & ~(UNUSABLE | LOST)
        if flags == self.electrode_flags or self.gap_ms() >= STEP_MS:  # no frame has told of them
            return
        self.electrode_flags = flags
        self.electrodes_off = 0
        for index in range(len(self._electrodes)):
            if flags >> _ELECTRODE_SHIFT & self._electrodes[index][1]:
                self.electrodes_off |= 1 << index
        self._outbox.emit(ELECTRODES_OFF, self.step_start_ms, self.electrodes_off)

    def begin_step(self) -> None:
        history = self._history
        self.step_start_ms = history.now_ms
        self.frame_flags = history.step_flags = 0
        self.room = STEP_SAMPLES

    def _follow_gap(self, count: int) -> None:
        """Report each run of lost frames when it ends."""
        row_words = 1 + self._history.lead_count
        for frame in range(count):
            if self._block[frame * row_words] & LOST:
                if not self._gap_frames:
                    into_block_ms = frame * 1000 // self.rate_hz
                    self._gap_start_ms = later_ms(self._history.now_ms, into_block_ms)
                self._gap_frames = min(self._gap_frames + 1, COUNT_MASK)
                self.lost_frames = (self.lost_frames + 1) & COUNT_MASK
            elif self._gap_frames:
                self._outbox.emit(GAP, self._gap_start_ms, self._gap_frames)
                self._gap_frames = 0
