"""Real clips stretched, scaled and mixed, and made-up look-alikes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import IntFlag
from pathlib import Path

import numpy as np
from scipy import ndimage, signal

from beatkeeper.evaluation.scoring.rhythms import Kind
from fitting import artefact, records
from fitting.features import RATE_HZ
from fitting.records import log_uniform
from fitting.shock import synthetic as made
from fitting.shock.pools import (
    Stretches,
    clip_of,
    filtered,
    mean_beats,
    resampled,
    rough_bpm,
    typical_size,
)
from fitting.shock.synthetic import BEAT_S, CLIP, Signal, sized


class Answer(IntFlag):
    """The network's outputs. An example may accept several, where its label does not tell."""

    VF = 1
    WIDE = 2  # wide complexes in a row, which are shockable only above the rate limit
    BEATS = 4
    BLANK = 8  # no heart to be seen


HARMLESS = Answer.BEATS | Answer.BLANK
_FAST_BPM = 105
_NOISE_SHARES = {"em": 3, "ma": 2, "bw": 1}


@dataclass(frozen=True)
class Clip:
    samples_uv: Signal
    accepted: Answer
    patients: tuple[str, ...] = ()
    bpm: float = 0  # of wide complexes, where known


class Maker:
    def __init__(self, data: Path) -> None:
        self._random = np.random.default_rng(0)
        self._data = data
        self._noise_uv = [
            lead.astype(float)
            for name, share in _NOISE_SHARES.items()
            for lead in share * list(records.read(data / "nstdb" / name).leads_uv)
        ]
        abnormal = records.strips(data, "A") + records.strips(data, "O")
        self._fast_uv = [r.leads_uv[0] for r in abnormal if rough_bpm(r.leads_uv[0]) > _FAST_BPM]
        strips = abnormal + records.strips(data, "N") + 10 * records.strips(data, "~")
        alarms = records.monitor_alarms(data, False, "Asystole", "Ventricular")
        self._harmless_uv = [record.leads_uv[0] for record in strips]
        self._harmless_uv += 3 * [lead[records.ALARM_SPAN] for r in alarms for lead in r.leads_uv]
        arrests = records.read_database(data / "cudb") + records.read_database(data / "vfdb")
        holters = records.read_database(data / "mitdb")
        self._vf = Stretches(arrests + holters, Kind.VF)
        self._vt = Stretches(arrests, Kind.VT)
        self._before_arrest = Stretches(arrests, Kind.OTHER)
        self._holter = Stretches(holters, Kind.OTHER)
        self._narrow = mean_beats(holters, "N")
        self._wide = mean_beats(holters, "V")

    def recipes(self) -> list[tuple[Callable[[], Clip], float]]:
        """Each with its share of the clips, in percent."""
        return [
            (self.real_vf, 19), (self.slow_vf, 5), (self.made_vf, 3.5), (self.spindles, 2.5),
            (self.real_vt, 1.5), (self.wide, 6.5), (self.before_arrest, 9.5), (self.holter, 2.5),
            (self.narrow, 4.5), (self.noisy, 10), (self.atrial_flutter, 3), (self.tremor, 5),
            (self.no_heart, 7.5), (self.compressions, 1), (self.uneven_wide, 4),
            (self.ending, 3), (self.beginning, 1), (self.in_the_field, 16),
            (self.fast_in_the_field, 4),
        ]  # fmt: skip

    def recorded(self, clip: Clip) -> Signal:
        """As another amplifier might have taken it, perhaps from a patient with a pacemaker."""
        random = self._random
        samples_uv = clip.samples_uv
        size_uv = np.ptp(samples_uv)
        if random.random() < (0.22 if clip.accepted == Answer.VF else 0.1):
            spike_uv = max(typical_size(samples_uv), 300) * log_uniform(random, 0.3, 4)
            samples_uv = samples_uv + spike_uv * artefact.spikes(random, CLIP)
        if random.random() < 0.3:
            pole = random.uniform(0.2, 0.6)
            samples_uv = filtered(samples_uv, [1 - pole], [1, -pole])
        if random.random() < 0.2:
            pole = 1 - random.uniform(0.01, 0.04)
            samples_uv = filtered(samples_uv, [1, -1], [1, -pole])
        if random.random() < 0.3:
            samples_uv = samples_uv + made.wander(random) * size_uv * log_uniform(random, 0.03, 0.4)
        hiss_uv = log_uniform(random, 0.7, max(min(size_uv / 40, 40), 3))
        return random.choice((-1, 1)) * samples_uv + random.normal(0, hiss_uv, CLIP)

    def real_vf(self) -> Clip:
        random = self._random
        speed = log_uniform(random, 0.88, 1.35)
        samples, patient = self._vf.draw(random, speed)
        patients = (patient,)
        style = random.random()
        if style < 0.2:  # two fibrillations add up to a third
            other, second = self._vf.draw(random, speed)
            samples = samples + other * (
                random.uniform(0.3, 1) * typical_size(samples) / typical_size(other)
            )
            patients = (patient, second)
        elif style < 0.4:  # another lead sees other phases
            turn = np.exp(1j * random.uniform(0, np.pi))
            samples = (signal.hilbert(signal.detrend(samples), 2048)[:CLIP] * turn).real
        elif style < 0.55:  # or sharper waves
            slope = np.gradient(ndimage.gaussian_filter1d(samples, 2))
            samples = samples + slope * random.uniform(5, 30)
        elif style < 0.65:
            samples = filtered(samples)
            samples = samples * (1 + random.uniform(-1.5, 1.5) * samples / abs(samples).max())
        samples = samples * (log_uniform(random, 230, 4000) / typical_size(samples))
        if random.random() < 0.25:
            samples = samples + self._noise() * typical_size(samples) * log_uniform(
                random, 0.02, 0.12
            )
        return Clip(samples, Answer.VF, patients)

    def made_vf(self) -> Clip:
        random = self._random
        if random.random() < 0.3:
            return Clip(sized(made.polymorphic(random), log_uniform(random, 600, 4000)), Answer.VF)
        if random.random() < 0.2:  # flutter
            wave = made.oscillation(random, random.uniform(4.1, 6), *(0.2 * random.random(3) ** 3))
            return Clip(sized(wave, log_uniform(random, 450, 4000)), Answer.VF)
        return Clip(sized(made.fibrillation(random), log_uniform(random, 300, 4000)), Answer.VF)

    def slow_vf(self) -> Clip:
        """VF slows as it goes on, and under drugs, but few of the patients show that."""
        samples, patient = self._vf.draw(self._random, log_uniform(self._random, 0.55, 0.88))
        return Clip(self._coarse(samples), Answer.VF, (patient,))

    def spindles(self) -> Clip:
        return Clip(self._coarse(1000 * made.spindles(self._random)), Answer.VF)

    def _coarse(self, samples: Signal) -> Signal:
        random = self._random
        size_uv = log_uniform(random, 400, 4000)
        samples = samples * (size_uv / typical_size(samples))
        if random.random() < 0.4:
            samples = samples + self._noise() * size_uv * log_uniform(random, 0.02, 0.1)
        return samples

    def real_vt(self) -> Clip:
        samples, patient = self._vt.draw(self._random, log_uniform(self._random, 0.7, 1.4))
        return Clip(sized(samples, log_uniform(self._random, 500, 5000)), Answer.WIDE, (patient,))

    def uneven_wide(self) -> Clip:
        """Wide complexes at a moderate but uneven rate, with short fast runs among them."""
        random = self._random
        bpm = random.uniform(85, 140)
        intervals_s = 60 / bpm * (1 + random.random() * random.uniform(-0.25, 0.25, 40))
        first = random.integers(3)
        while first < len(intervals_s):
            count = random.integers(1, 4)
            intervals_s[first : first + count] = random.uniform(0.24, 0.36)
            first += count + random.integers(2, 7)
        clip = self._wide_rhythm(bpm)
        cycles = np.interp(made.TIME_S, np.cumsum(intervals_s) - 1, np.arange(len(intervals_s)))
        cycle = round(60 / bpm * RATE_HZ)
        shape = clip.samples_uv[RATE_HZ : RATE_HZ + cycle]
        samples = np.interp(cycles * cycle, np.arange(cycle), shape, period=cycle)
        samples = ndimage.gaussian_filter1d(samples, random.uniform(1, 5))
        samples *= 1 + 0.5 * random.random() * made.meander(random, 0.5)
        return Clip(samples, HARMLESS | Answer.WIDE, clip.patients)

    def wide(self) -> Clip:
        return self._wide_rhythm(log_uniform(self._random, 80, 270))

    def _wide_rhythm(self, bpm: float) -> Clip:
        random = self._random
        style, patients = random.random(), ()
        if style < 0.15:
            samples = made.oscillation(random, bpm / 60, *(random.random(3) * (0.03, 0.15, 0.4)))
        else:
            if style < 0.55:
                beat = made.wide_beat(random, bpm)
            else:
                beat, patient = self._real_beat(self._wide, bpm, random.uniform(1, 1.3))
                patients = (patient,)
            samples = made.train(random, beat, bpm, 0.06 * random.random() ** 2)
        samples = sized(samples, log_uniform(random, 500, 5000))
        if random.random() < 0.3:
            samples += self._noise() * np.ptp(samples) * log_uniform(random, 0.01, 0.08)
        return Clip(samples, Answer.WIDE, patients, bpm)

    def before_arrest(self) -> Clip:
        random = self._random
        samples, patient = self._before_arrest.draw(random, log_uniform(random, 0.8, 1.25))
        scale = log_uniform(random, 0.3, 2.5)
        accepted = Answer.BEATS if typical_size(samples) * scale > 300 else HARMLESS
        return Clip(samples * scale, accepted | Answer.WIDE, (patient,))

    def holter(self) -> Clip:
        random = self._random
        samples, patient = self._holter.draw(random, log_uniform(random, 0.7, 1.6))
        return Clip(samples * log_uniform(random, 0.2, 2.5), Answer.BEATS | Answer.WIDE, (patient,))

    def narrow(self) -> Clip:
        random = self._random
        bpm = random.uniform(130, 290) if random.random() < 0.7 else random.uniform(20, 130)
        samples, patients = self._narrow_rhythm(bpm, random.choice((0, 0.03, 0.03, 0.3)))
        samples = samples * log_uniform(random, 250, 3000)
        if random.random() < 0.3:
            samples += self._noise() * np.ptp(samples) * log_uniform(random, 0.01, 0.1)
        return Clip(samples, Answer.BEATS, patients)

    def noisy(self) -> Clip:
        clip = self._any_beats()
        strength = log_uniform(self._random, 0.07, 1.0)
        noise = self._noise() if self._random.random() < 0.9 else 8 * made.jumps(self._random)
        samples = clip.samples_uv + noise * typical_size(clip.samples_uv) * strength
        return Clip(samples, clip.accepted | Answer.BLANK, clip.patients)

    def in_the_field(self) -> Clip:
        """A handheld recorder's strip, or a bedside monitor's false alarm."""
        random = self._random
        lead_uv = self._harmless_uv[random.integers(len(self._harmless_uv))]
        samples = clip_of(random, lead_uv, log_uniform(random, 0.85, 1.2))
        return Clip(samples * log_uniform(random, 0.6, 2.5), HARMLESS | Answer.WIDE)

    def fast_in_the_field(self) -> Clip:
        """A handheld strip of a tachycardia, whose QRS and T waves must not pass for paced VF."""
        random = self._random
        lead_uv = self._fast_uv[random.integers(len(self._fast_uv))]
        samples = clip_of(random, lead_uv, log_uniform(random, 0.95, 1.4))
        return Clip(samples * log_uniform(random, 0.7, 3), HARMLESS | Answer.WIDE)

    def atrial_flutter(self) -> Clip:
        random = self._random
        hz = random.uniform(4, 5.8)
        bpm = 60 * hz / random.choice((2, 2, 3, 4, 4, 5, 6))
        beats, patients = self._narrow_rhythm(bpm, random.choice((0, 0, 0.3)), p_wave=False)
        waves_uv = log_uniform(random, 100, 600)
        samples = made.atrial_waves(random, hz) + beats * log_uniform(random, 0.7, 4)
        return Clip(samples * waves_uv, Answer.BEATS, patients)

    def tremor(self) -> Clip:
        random = self._random
        if random.random() < 0.5:
            samples, patient = self._holter.draw(random, 1)
            patients = (patient,)
        else:
            samples, patients = self._narrow_rhythm(random.uniform(45, 130), 0.05)
        samples = samples / typical_size(samples) + made.tremor(random) * log_uniform(
            random, 0.25, 1.5
        )
        return Clip(samples * log_uniform(random, 400, 2500), Answer.BEATS, patients)

    def no_heart(self) -> Clip:
        random = self._random
        style = random.integers(10)
        if style < 3:
            return Clip(self._noise() * log_uniform(random, 10, 2000), Answer.BLANK)
        if style < 5:
            return Clip(made.jumps(random) * log_uniform(random, 300, 60_000), HARMLESS)
        if style == 5:
            return Clip(made.mains(random) * log_uniform(random, 50, 20_000), Answer.BLANK)
        samples = made.wander(random) * log_uniform(random, 20, 4000)
        if style == 6:
            p_wave = made.bell(0, random.uniform(0.018, 0.035)) * random.uniform(50, 300)
            return Clip(samples + made.train(random, p_wave, random.uniform(40, 150), 0), HARMLESS)
        if style < 9:
            ripple = made.atrial_waves(random, random.uniform(4, 6.5)) * random.uniform(40, 190)
            samples = samples * random.random() ** 2 + ripple
        return Clip(samples, Answer.BLANK)

    def compressions(self) -> Clip:
        """Chest compressions in asystole, which the slowest VF must not be confused with."""
        random = self._random
        shape = random.random(3) * (0.08, 0.35, 0.6)
        wave = made.oscillation(random, random.uniform(1.6, 2.1), *shape)
        return Clip(sized(wave, log_uniform(random, 500, 4000)), HARMLESS | Answer.WIDE)

    def ending(self) -> Clip:
        """A shockable rhythm that ended 1.3 to 3 s ago."""
        return self._joined(CLIP - round(self._random.uniform(1.3, 3) * RATE_HZ), ends=True)

    def beginning(self) -> Clip:
        """One that began under 1.6 s ago."""
        return self._joined(CLIP - round(self._random.uniform(0.5, 1.6) * RATE_HZ), ends=False)

    def _joined(self, at: int, *, ends: bool) -> Clip:
        random = self._random
        shockable = self.real_vf() if random.random() < 0.75 else self.made_vf()
        calm = self._any_beats()
        size = (
            typical_size(shockable.samples_uv)
            / typical_size(calm.samples_uv)
            * log_uniform(random, 0.5, 2.5)
        )
        calm_uv = calm.samples_uv * (size if random.random() < 0.85 else 0)
        first, second = (shockable.samples_uv, calm_uv)[:: 1 if ends else -1]
        samples = np.concatenate([first[:at], second[at:] - second[at] + first[at]])
        patients = (*shockable.patients[:1], *calm.patients)
        if len(shockable.patients) > 1:  # a row can name only two patients
            return self._joined(at, ends=ends)
        return Clip(samples, HARMLESS, patients)

    def _any_beats(self) -> Clip:
        style = self._random.random()
        return (
            self.holter if style < 0.6 else self.before_arrest if style < 0.9 else self.narrow
        )()

    def _noise(self) -> Signal:
        """Electrode motion, muscle noise or wander; about unit rms."""
        random = self._random
        if random.random() < 0.15:
            return made.muscle(random)
        if random.random() < 0.2:
            return np.asarray(artefact.motion(random, self._data, CLIP), np.float64)
        noise = self._noise_uv[random.choice(len(self._noise_uv))]
        first = random.integers(len(noise) - 2 * CLIP)
        samples = resampled(noise[first : first + 2 * CLIP], log_uniform(random, 0.85, 1.2))
        return samples / (signal.detrend(samples).std() + 1)

    def _narrow_rhythm(
        self, bpm: float, jitter: float, p_wave: bool = True
    ) -> tuple[Signal, tuple[str, ...]]:
        random = self._random
        if random.random() < 0.5:
            beat, patients = made.narrow_beat(random, bpm, p_wave), ()
        else:
            beat, patient = self._real_beat(self._narrow, bpm, random.uniform(0.85, 1.05))
            patients = (patient,)
        return sized(made.train(random, beat, bpm, jitter), 1), patients

    def _real_beat(
        self, beats: Sequence[tuple[Signal, str]], bpm: float, widening: float
    ) -> tuple[Signal, str]:
        """The P and T waves draw closer as the rate rises; the QRS does not shrink."""
        beat, patient = beats[self._random.choice(len(beats))]
        squeeze = min((80 / bpm) ** self._random.uniform(0.4, 0.9), 1)
        qrs_s = BEAT_S.clip(-0.07, 0.08)
        warped_s = qrs_s * widening + (BEAT_S - qrs_s) * squeeze
        return np.interp(BEAT_S, warped_s, beat, 0, 0), patient
