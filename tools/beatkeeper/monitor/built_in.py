"""The patient whom the monitor shows when it has no board and no file."""

import numpy as np

from beatkeeper import patient
from beatkeeper.inputs.source import Samples, Source

NAME = "Built-in patient"

_YEAR_S = 365 * 24 * 3600
_BREATH_S = 4.0
_BREATH_DEPTH = 0.04

# Each chest lead as a mix of II and I: enough to look like one, and no model of the chest.
_CHEST = {
    "V1": (0.1, -1.1),
    "V2": (0.5, -1.9),
    "V3": (-0.3, 1.3),
    "V4": (0.3, 1.4),
    "V5": (0.4, 1.1),
    "V6": (0.4, 0.7),
}


class _Looped(Source):
    def __init__(self, names: list[str], story: patient.Rhythm) -> None:
        self.names = names
        self.rate_hz = patient.RATE_HZ
        self.length = _YEAR_S * patient.RATE_HZ
        self._story = story.astype("f4")

    def read(self, first: int, end: int) -> Samples:
        return self._story[:, np.arange(first, end) % self._story.shape[1]]


class BuiltInPatient(_Looped):
    """Ectopic beats, a cardiac arrest and a recovery, over and over, on any of `leads`."""

    def __init__(self, leads: list[str]) -> None:
        story_uv = np.concatenate(
            [
                patient.sinus(15),
                patient.ectopic(40),
                patient.ventricular_tachycardia(12),
                patient.ventricular_fibrillation(16),
                patient.asystole(1),
                patient.sinus(20, bpm=96),
                patient.sinus(20, bpm=84),
                patient.sinus(40),
            ],
            axis=1,
        )
        time_s = np.arange(story_uv.shape[1]) / patient.RATE_HZ
        story_uv *= 1 + _BREATH_DEPTH * np.sin(2 * np.pi * time_s / _BREATH_S)
        mixes = {"II": (1.0, 0.0), "I": (0.0, 1.0), **_CHEST}
        names = [name for name in leads if name in mixes] or ["II"]
        super().__init__(names, np.array([mixes[name] for name in names]) @ story_uv)
        breath = patient.breathing(_BREATH_S, per_minute=60 / _BREATH_S)
        self.open_impedance = lambda: _Looped(["RESP"], breath[None])
