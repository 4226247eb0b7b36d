"""Sets real beats to rhythms that the records have too little of."""

from collections.abc import Iterator
from typing import SupportsIndex

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.signal.windows import tukey

from fitting.ectopy.patients import Case, Signal, other_leads, sample_at
from fitting.features import RATE_HZ
from fitting.records import log_uniform

_AFTER_S = 0.46
_BUNDLE_BRANCH_BLOCK = ("109", "118", "124")


def _lone_peaks(case: Case, label: str) -> NDArray[np.int64]:
    room = np.diff(case.peaks, prepend=0, append=case.samples_uv.shape[1]) / RATE_HZ
    apart = (room[1:] > 0.55) & (room[:-1] > (0.5 if label == "N" else 0.38))
    return case.peaks[(case.labels == label) & apart]


def has_room(case: Case, label: str) -> bool:
    """Whether enough beats of a class stand far enough from their neighbours to be cut out."""
    return len(_lone_peaks(case, label)) >= 10


class Focus:
    """A supply of one patient's beats of one class, each cut out whole."""

    def __init__(self, case: Case, label: str, stretch: float, random: Generator) -> None:
        peaks = _lone_peaks(case, label)
        self._peaks = np.roll(peaks, random.integers(len(peaks)))[: 400 if label == "N" else 4]
        self._case = case
        self._stretch = stretch
        self._taken = 0
        self.before_s = 0.28 if label == "N" else 0.13
        self.leads = np.eye(2, dtype=np.float32)
        self.st_shift = np.zeros((2, 1))  # of each lead, in its heights

    def add(self, samples: Signal, peak: int, interval_s: float, *, p_wave: bool = True) -> None:
        """Past the QRS, the beat is squeezed as the rate rises."""
        before = round((self.before_s if p_wave else 0.1) * RATE_HZ * self._stretch)
        squeeze = min(max(interval_s / 0.7, 0.4), 1) ** 0.6
        after = round((0.08 * self._stretch + (_AFTER_S - 0.08) * squeeze) * RATE_HZ)
        offsets = np.interp(
            np.arange(-before, after),
            [-before, 0.08 * RATE_HZ * self._stretch, after],
            [-before / self._stretch, 0.08 * RATE_HZ, _AFTER_S * RATE_HZ],
        )
        self._taken += 1
        source = self._peaks[self._taken % len(self._peaks)]
        beat = sample_at(self._case.samples_uv, source + offsets)
        beat -= np.linspace(beat[:, :4].mean(axis=1), beat[:, -4:].mean(axis=1), len(offsets)).T
        plateau = np.interp(offsets / RATE_HZ, (0.02, 0.06, 0.18, 0.3), (0, 1, 1, 0))
        beat += self.st_shift * np.ptp(beat, axis=1, keepdims=True) * plateau
        samples[:, peak - before : peak + after] += self.leads @ beat * tukey(len(offsets), 0.1)


def compose(host: Case, cases: list[Case], seconds: float, random: Generator) -> Case:
    """The host's normal beats, among ventricular ones from any patient."""
    stretch = log_uniform(random, 0.85, 1.25)
    normal = Focus(host, "N", stretch, random)
    aberrant = Focus(host, "N", stretch * random.uniform(1, 1.1), random)
    aberrant.leads += random.normal(0, 0.15, (2, 2))
    strained = Focus(host, "N", stretch * random.uniform(1, 1.1), random)
    strained.leads *= random.uniform(0.7, 1.6, 2)
    strained.st_shift = random.normal(0, 0.25, (2, 1))
    blocked_case = _one_of([case for case in cases if case.name in _BUNDLE_BRANCH_BLOCK], random)
    blocked = Focus(blocked_case, "N", log_uniform(random, 0.9, 1.1), random)
    blocked.leads = other_leads(random)
    donors = [case for case in cases if has_room(case, "V")]
    foci = [
        Focus(_one_of(donors, random), "V", log_uniform(random, 0.85, 1.2), random) for _ in "VWT"
    ]
    for focus in foci:
        focus.leads = other_leads(random) * log_uniform(random, 0.5, 1.5)
    sources = dict(zip("NSIBVWT", (normal, aberrant, strained, blocked, *foci), strict=True))

    samples = np.zeros((2, round(seconds * RATE_HZ)), dtype=np.float32)
    fibrillating = random.random() < 0.25
    peaks, labels = [], []
    time_s = 0.5
    for kind, interval_s in _rhythm(random, fibrillating):
        time_s += interval_s
        if time_s > seconds - 1:
            break
        peaks.append(round(time_s * RATE_HZ))
        labels.append("V" if kind in "VWT" else "N")
        p_wave = kind in "VWT" or not (fibrillating or (kind in "SI" and random.random() < 0.5))
        if kind == "T":
            twist = 0.5 * np.sin(time_s) + random.normal(0.3, 0.2)
            turn = np.array([[np.cos(twist), np.sin(twist)], [-np.sin(twist), np.cos(twist)]])
            foci[2].leads = turn @ foci[2].leads
        sources[kind].add(samples, peaks[-1], interval_s, p_wave=p_wave)
    if fibrillating:
        phase = np.cumsum(random.normal(6, 8, samples.shape[1])) * 2 * np.pi / RATE_HZ
        samples += random.uniform(0, 50, (2, 1)) * np.sin(phase)
    samples += random.normal(0, 8, samples.shape)
    return Case(host.name, samples, np.array(peaks), np.array(labels))


def _one_of(cases: list[Case], random: Generator) -> Case:
    return cases[random.choice(len(cases))]


def _rhythm(random: Generator, fibrillating: bool) -> Iterator[tuple[str, float]]:
    """Each beat's source and the interval before it."""
    usual_s = log_uniform(random, 0.45, 1.25)
    spread = random.uniform(0.12, 0.28) if fibrillating else random.uniform(0.01, 0.06)
    coupling_s = max(min(usual_s * random.uniform(0.5, 0.92), random.uniform(0.5, 0.8)), 0.32)
    episodes = ["sinus", "pvc", "bigeminy", "run", "vt", "sve", "svt", "block", "late"]
    odds = np.array([8, 4, 0.7, 1.2, 0.25, 5, 0.5, 0.1, 0.3]) * random.exponential(size=9)

    def sinus(count: SupportsIndex, kind: str = "N") -> Iterator[tuple[str, float]]:
        for _ in range(count):
            yield kind, max(usual_s * np.exp(random.normal(0, spread)), 0.3)

    def run(kind: str, count: SupportsIndex, interval_s: float) -> Iterator[tuple[str, float]]:
        for _ in range(count):
            yield kind, interval_s * np.exp(random.normal(0, 0.04))

    def premature(kind: str) -> Iterator[tuple[str, float]]:
        yield from run(kind, 1, coupling_s)
        if usual_s > 0.9 and random.random() < 0.3:
            yield "N", max(usual_s * 1.08 - coupling_s, 0.42)  # interpolated
        else:
            yield from run("N", 1, usual_s * 1.15 if fibrillating else 2 * usual_s - coupling_s)

    if random.random() < 0.08:  # the recording begins in VT, with no normal beat to compare
        yield from run("V", random.integers(20, 100), random.uniform(0.27, 0.46))
        yield "N", usual_s * 1.3
    while True:
        episode = random.choice(episodes, p=odds / odds.sum())
        focus = "V" if random.random() < 0.75 else "W"
        fast_s = min(random.uniform(0.27, 0.58), 0.85 * usual_s)
        if episode == "pvc":
            yield from premature(focus)
        elif episode == "bigeminy":
            for _ in range(random.integers(3, 20)):
                yield from premature(focus)
        elif episode in ("run", "vt"):
            count = random.integers(2, 8) if episode == "run" else random.integers(10, 100)
            if random.random() < 0.35:  # fast, and half the time twisting
                fast_s = random.uniform(0.22, 0.33)
                focus = random.choice([focus, "T"])
            yield from run(focus, count, fast_s)
            yield "N", usual_s * 1.3
        elif episode == "sve":
            early_s = max(usual_s * random.uniform(0.5, 0.85), 0.32)
            yield from run(random.choice(["N", "S"]), random.choice([1, 1, 1, 2, 3]), early_s)
            yield "N", usual_s * random.uniform(1, 1.35)
        elif episode == "svt":  # at such a rate the heart may be ischaemic, and its ST shift
            yield from run(random.choice(["N", "S", "I"]), random.integers(5, 60), fast_s)
            yield "N", usual_s * 1.3
        elif episode == "block" and not fibrillating:
            yield from sinus(random.integers(10, 60), "B")
        elif episode == "late":
            yield from run(focus, 1, usual_s * random.uniform(0.9, 1.5))
            yield "N", usual_s * 1.1
        yield from sinus(random.integers(0, 8))
