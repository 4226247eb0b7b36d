"""The way of a sample, from the frame ring to the outputs.

The front end never runs past the end of a 40 ms step, and the stages then take that step in a
fixed order. So what they decide cannot depend on how the frames were batched.
"""

import micropython
from micropython import const

from firmware import front_end
from firmware.history import History
from firmware.link.wave import WaveCoder
from firmware.settings import Setting
from firmware.stages.alarms import AlarmStage
from firmware.stages.beats import BeatStage
from firmware.stages.ectopy import EctopyStage
from firmware.stages.late_potentials import LatePotentialStage
from firmware.stages.pace import PaceStage
from firmware.stages.rate import RateStage
from firmware.stages.shock import ShockStage
from firmware.stages.st import StStage
from firmware.stages.trigger import TriggerStage
from firmware.timebase import STEP_MS, WAVE_HZ

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from drivers.ads129x import ADS129x
    from firmware.link.outbox import Outbox
    from firmware.outputs import Outputs
    from firmware.ring import FrameRing
    from firmware.settings import Settings

_STEP_WAVE_SAMPLES = STEP_MS * WAVE_HZ // 1000
_STAGES = (
    PaceStage,
    BeatStage,
    EctopyStage,
    ShockStage,
    RateStage,
    StStage,
    AlarmStage,
    TriggerStage,
    LatePotentialStage,
)

EVENTS = front_end.EVENTS + tuple(event for stage in _STAGES for event in stage.EVENTS)
SETTINGS = (
    front_end.SETTINGS
    + tuple(setting for stage in _STAGES for setting in stage.SETTINGS)
    + (Setting("link.waveform", True),)
)


def check(values: "dict[str, Any]") -> None:
    for stage in _STAGES:
        stage.check(values)


class Pipeline:
    def __init__(
        self,
        chip: "ADS129x",
        ring: "FrameRing",
        settings: "Settings",
        outbox: "Outbox",
        outputs: "Outputs",
        start_ms: int = 0,
    ) -> None:
        self.lead_names = [lead.name for lead in chip.leads]
        self.outbox = outbox
        self.outputs = outputs
        self.history = History(len(chip.leads), start_ms)
        self.front_end = front_end.FrontEnd(chip, ring, self.history, outbox)
        self.device_fault = False
        self.pace = PaceStage(self)
        self.beats = BeatStage(self)
        self.ectopy = EctopyStage(self)
        self.shock = ShockStage(self)
        self.rate = RateStage(self)
        self.st = StStage(self)
        self.alarms = AlarmStage(self)
        self.trigger = TriggerStage(self)
        self.late_potentials = LatePotentialStage(self)
        self.stages = (
            self.pace,
            self.beats,
            self.ectopy,
            self.shock,
            self.rate,
            self.st,
            self.alarms,
            self.trigger,
            self.late_potentials,
        )
        self._tracking = tuple(stage.track for stage in self.stages if stage.TRACKS)
        self._ring = ring
        self._wave_coder = WaveCoder(self.history)
        self.configure(settings)

    def configure(self, settings: "Settings") -> None:
        self._sends_waveform = settings["link.waveform"]
        self.front_end.configure(settings)
        for stage in self.stages:
            stage.configure(settings)
        self.choose_stages()

    def choose_stages(self) -> None:
        """Leave out of each step the optional stages that have nothing to do."""
        idle = [stage for stage in (self.pace, self.late_potentials) if stage.is_idle()]
        self._stepping = tuple(stage.step for stage in self.stages if stage not in idle)

    def describe(self) -> "dict[str, Any]":
        state: dict[str, Any] = {"electrodes_off": self.front_end.electrodes_off}
        for stage in self.stages:
            state.update(stage.describe())
        return state

    def lag_ms(self) -> int:
        """How far the history is behind the chip. A pulse timed on an R wave must mind this."""
        return self._ring.waiting() // (self.front_end.rate_hz // WAVE_HZ) * (1000 // WAVE_HZ)

    @micropython.native
    def track(self) -> bool:
        """Run the fast path over the waiting frames; return whether `step` is due."""
        waiting = self._ring.waiting() // self.front_end.sample_frames
        while waiting and self.front_end.room:
            count = self.front_end.advance(waiting)
            waiting -= count
            for track in self._tracking:
                track(count)
        return not self.front_end.room

    @micropython.native
    def step(self) -> None:
        front = self.front_end
        if front.frame_flags != front.electrode_flags:
            front.report_electrodes()
        for step in self._stepping:
            step()
        if self._sends_waveform:
            self.outbox.send_wave(self._wave_coder, front.step_start_ms, _STEP_WAVE_SAMPLES)
        front.begin_step()
