"""The way of a sample, from the frame ring to the outputs.

The front end never runs past the end of a 40 ms step, and the stages then take that step in a
fixed order. So what they decide cannot depend on how the frames were batched.
"""

import micropython
from micropython import const

from firmware.alarms.stage import AlarmStage
from firmware.atrial.stage import AtrialStage
from firmware.beats.stage import BeatStage
from firmware.core.history import History
from firmware.core.occasional import occasional
from firmware.core.ring import COUNT_MASK
from firmware.core.settings import Setting
from firmware.core.stage import Stage
from firmware.core.timebase import STEP_MS, WAVE_HZ
from firmware.dsp import front_end
from firmware.ectopy.stage import EctopyStage
from firmware.late.stage import LatePotentialStage
from firmware.link.wave import WaveCoder
from firmware.pace.stage import PaceStage
from firmware.rate.stage import RateStage
from firmware.recorder.stage import RecorderStage
from firmware.respiration.stage import RespirationStage
from firmware.shock.stage import ShockStage
from firmware.st.stage import StStage
from firmware.trigger.stage import TriggerStage

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from firmware.core.ring import FrameRing
    from firmware.core.settings import Settings
    from firmware.dsp.front_end import Chip
    from firmware.link.outbox import Outbox

STAGES = (
    BeatStage,
    EctopyStage,
    PaceStage,
    ShockStage,
    RateStage,
    AtrialStage,
    StStage,
    RespirationStage,
    AlarmStage,
    TriggerStage,
    LatePotentialStage,
    RecorderStage,
)

_STEP_WAVE_SAMPLES = STEP_MS * WAVE_HZ // 1000

_WAVEFORM = Setting("link.waveform", True)
EVENTS = front_end.EVENTS + tuple(event for stage in STAGES for event in stage.EVENTS)
SETTINGS = (
    front_end.SETTINGS
    + tuple(setting for stage in STAGES for setting in stage.SETTINGS)
    + (_WAVEFORM,)
)


def settings_among(names: "Any") -> list[Setting]:
    """A board makes each group of settings as it reads it, and has no room for all at once."""
    found = [each for each in front_end.SETTINGS + (_WAVEFORM,) if each.name in names]
    for stage in STAGES:
        found += [each for each in stage.SETTINGS if each.name in names]
    return found


def check(values: "dict[str, Any]") -> None:
    for stage in STAGES:
        stage.check(values)


class Pipeline:
    def __init__(
        self,
        chip: "Chip",
        ring: "FrameRing",
        settings: "Settings",
        outbox: "Outbox",
        outputs: "Any",
        start_ms: int = 0,
    ) -> None:
        self.lead_names = [lead.name for lead in chip.leads]
        self.outbox = outbox
        self.outputs = outputs
        self.history = History(len(chip.leads), start_ms)
        self.front_end = front_end.FrontEnd(chip, ring, self.history, outbox)
        self.device_fault = False
        self._ring = ring
        self.stages: list[Stage] = []
        for kind in STAGES:
            with occasional:
                self.stages.append(kind(self))
            if kind.NAME:
                setattr(self, kind.NAME, self.stages[-1])
        self._tracking = tuple(s.track for s in self.stages if type(s).track is not Stage.track)
        self._wave_coder = WaveCoder(self.history)
        self.configure(settings)

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...

    def configure(self, settings: "Settings") -> None:
        self._sends_waveform = settings["link.waveform"]
        with occasional:
            self.front_end.configure(settings)
            for stage in self.stages:
                stage.configure(settings)
        self.choose_stages()

    def reconfigure(self, settings: "Settings") -> None:
        """By this name, so that an occasional caller need not load every stage's `configure`."""
        self.configure(settings)

    def choose_stages(self) -> None:
        """Leave out of each step the stages that have nothing to do."""
        self._stepping = tuple(stage.step for stage in self.stages if not stage.is_idle())

    def describe(self) -> "dict[str, Any]":
        state: dict[str, Any] = {"electrodes_off": self.front_end.electrodes_off}
        for stage in self.stages:
            state.update(stage.describe())
        return state

    def lag_ms(self) -> int:
        """How far the history is behind the chip. A pulse timed on an R wave must mind this."""
        frames = (self._ring.written - self._ring.taken) & COUNT_MASK  # a call would cost more
        return frames // (self.front_end.rate_hz // WAVE_HZ) * (1000 // WAVE_HZ)

    @micropython.native
    def track(self) -> bool:
        """Run the fast path over the waiting frames; return whether `step` is due."""
        front = self.front_end
        waiting = self._ring.waiting() // front.sample_frames
        while waiting and front.room:
            count = front.advance(waiting)
            waiting -= count
            for track in self._tracking:
                track(count)
        return not front.room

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
