"""What the device decided during a recording, less what was not true of the heart.

An alarm comes seconds after its rhythm began, and in fibrillation the device goes on counting
waves. Here each lethal rhythm gets its true span, and no figure is taken from inside VF.
"""

from array import array

import numpy as np
from numpy.typing import ArrayLike, NDArray

from beatkeeper.recording.reader import Recording
from beatkeeper.report.gathering import LABELS, Gathered
from beatkeeper.report.spells import Episode, Floats, Series, Span, Spells
from beatkeeper.report.stored_trend import StoredTrend

__all__ = ["IN_FIBRILLATION", "Episode", "Floats", "Review", "Series", "Spells"]

IN_FIBRILLATION = "~"

_BEAT_DELAY_S = 0.4  # from an R peak to its event, at most
_USUAL_ASYSTOLE_MS = 4000
_STANDSTILL_S = 4.0  # without a beat, the rate is 0
_LONGEST_LEAD_IN_S = 8.0  # from the first wave of VF to its alarm
_WAVE_INTERVAL_S = 0.3  # anything quicker is a wave of VF, whatever its label
_RUN_INTERVAL_S = 1.0
_SETTLING_S = 5.0  # the rate is made of the waves of VF this long before and after its alarm
_LONGEST_LULL_S = 10.0  # in the alarm, within one episode of VF,
_MOST_LULL_BEATS = 3  # unless more normal beats than these came
_LEAST_RATE_SHARE_S, _LONGEST_RATE_SHARE_S = 0.001, 600.0  # of the mean, that one rate stands for


class Review:
    """Times are the recording's."""

    def __init__(self, recording: Recording, start_s: float, end_s: float) -> None:
        self.recording = recording
        self.start_s, self.end_s = start_s, end_s
        played = recording.header.get("input")
        self.scale_known = not (isinstance(played, dict) and played.get("scale_is_guess"))
        found = Gathered(recording)

        def timed(items: list[tuple[float, str]]) -> list[tuple[float, str]]:
            return [(t, text) for t, text in items if start_s <= t <= end_s]

        beats = self._series(found.beats)
        self.beats_s = beats.t
        self.labels = np.array(LABELS)[beats.values.astype(int)]
        self.intervals_s = np.diff(self.beats_s)
        self.paces_s = self._series(found.paces).t
        self.alarms = self._inside(found.alarms)
        self.advice = self._inside(found.advice)
        self.af = Spells([(af.start_s, af.end_s) for af in self._inside(found.af)])
        self.knows_af, self.knows_supraventricular = found.knows_af, found.knows_supraventricular
        self.triggers_s = [t for t in sorted(found.triggers_s) if start_s <= t <= end_s]
        self.restarts_s = [t for t in recording.restarts_s if start_s <= t <= end_s]
        self.failures, self.marks = timed(found.failures), timed(found.marks)
        self.settings = [(t, values) for t, values in found.settings if t <= end_s]
        self.breathing = _known(self._series(found.breathing))

        self.blind = Spells(found.blind)  # no lead had a usable sample, or none was kept
        self.fibrillation = self._fibrillation()
        self.labels[self.fibrillation.holds(self.beats_s)] = IN_FIBRILLATION
        self.tachycardia = Spells([*map(self._tachycardia, self.alarm_spells("vt"))])
        self.asystole = Spells([*map(self._asystole, self.alarm_spells("asystole"))])

        # A lost frame may have held a beat. Frames after the recording's end are not lost.
        last_s = recording.duration_s - 0.1
        lost = [(t - _BEAT_DELAY_S, t) for t in found.losses_s if t < last_s]
        broken = Spells([*found.blind, *self.fibrillation, *self.alarm_spells("noise"), *lost])
        # For each interval, whether the heart was in view throughout.
        self.unbroken = broken.within(self.beats_s[:-1], self.beats_s[1:]) < 1e-4

        minutes = [m for m in found.trend if start_s <= m["t"] - m["seconds"] / 2 <= end_s]
        self.trend = StoredTrend(minutes, self.fibrillation)
        self._take_rates(self._series(found.rates))
        if minutes:  # a minute of VF or asystole has no rate, though the heart was watched
            kept = [(m["t"] - m["seconds"], m["t"]) for m in minutes if m["bpm"]]
            self.watched = Spells([*self.watched, *kept, *self.fibrillation, *self.asystole])
        self.st_uv = self._levels(found.st)
        self.doubtful_st_uv = self._levels(found.doubtful_st)
        self.st_withheld = sorted({why for _, why in timed(found.st_withheld)})

    def seen_s(self, start_s: float, end_s: float) -> float:
        return end_s - start_s - float(self.blind.within(start_s, end_s))

    def counts(self, label: str, edges_s: ArrayLike) -> NDArray[np.int64]:
        """Beats with this label, or any for "", between the edges; also those of a stored trend."""
        chosen = self.labels == label if label else self.labels != IN_FIBRILLATION
        listed_s = self.beats_s[chosen & ~self.trend.spells.holds(self.beats_s)]
        stored = self.trend.counts(label)
        counts = np.histogram(stored.t, edges_s, weights=stored.values)[0]
        return counts.astype(np.int64) + np.histogram(listed_s, edges_s)[0]

    def count(self, label: str = "") -> int:
        return int(self.counts(label, (self.start_s, self.end_s))[0])

    def mean_bpm(self, start_s: float, end_s: float) -> float | None:
        """Over time, so that a sparse trend weighs as much as a rate that came each second."""
        stretch = slice(*np.searchsorted(self.rate_bpm.t, (start_s, end_s)))
        bpm = self.rate_bpm.values[stretch]
        return float(np.average(bpm, weights=self._shares_s[stretch])) if len(bpm) else None

    def setting_at(self, t: float, key: str) -> object:
        earlier = [values for since_s, values in self.settings if since_s <= t]
        return earlier[-1].get(key) if earlier else None

    def ever_set(self, key: str) -> bool:
        return any(values.get(key) for _, values in self.settings)

    def alarm_spells(self, name: str) -> Spells:
        return Spells([(a.start_s, a.end_s) for a in self.alarms if a.name == name])

    def _series(self, pairs: array) -> Series:
        t, values = np.reshape(pairs, (-1, 2)).T
        order = np.argsort(t, kind="stable")
        return Series(t[order], values[order]).between(self.start_s, self.end_s + 1e-6)

    def _inside(self, episodes: list[Episode]) -> list[Episode]:
        return [
            Episode(each.name, max(each.start_s, self.start_s), min(each.end_s, self.end_s))
            for each in episodes
            if each.start_s <= self.end_s and each.end_s >= self.start_s
        ]

    def _run_before(self, t: float) -> float:
        """When the ventricular beats began that lead up to `t`."""
        for beat in range(np.searchsorted(self.beats_s, t) - 1, -1, -1):
            quick = beat and self.intervals_s[beat - 1] < _WAVE_INTERVAL_S
            if t - self.beats_s[beat] > _RUN_INTERVAL_S or not (self.labels[beat] == "V" or quick):
                break
            t = float(self.beats_s[beat])
        return t

    def _fibrillation(self) -> Spells:
        spans: list[Span] = []
        normal_s = self.beats_s[self.labels == "N"]
        for start_s, end_s in self.alarm_spells("vf"):
            lull = (spans[-1][1] if spans else -np.inf, start_s)
            beats = np.ptp(np.searchsorted(normal_s, lull))
            if start_s - lull[0] <= _LONGEST_LULL_S and beats <= _MOST_LULL_BEATS:
                spans.append((lull[0], end_s))
            else:
                # A longer run is a tachycardia of its own, which turned into VF unseen.
                onset_s = self._run_before(start_s)
                spans.append(
                    (onset_s if start_s - onset_s <= _LONGEST_LEAD_IN_S else start_s, end_s)
                )
        return Spells(spans)

    def _tachycardia(self, alarm: Span) -> Span:
        """The alarm begins at a run's fourth beat or so, and outlasts it by three."""
        start_s, end_s = alarm
        if self.fibrillation.holds(start_s):
            return alarm
        first, end = np.searchsorted(self.beats_s, (start_s - _BEAT_DELAY_S, end_s))
        run_s = self.beats_s[first:end][self.labels[first:end] == "V"]
        if len(run_s) and end_s - run_s[-1] < _SETTLING_S and end_s < self.end_s:
            end_s = end_s if self.fibrillation.holds(end_s) else float(run_s[-1])
        return self._run_before(start_s), end_s

    def _asystole(self, alarm: Span) -> Span:
        """From the last beat to the next."""
        start_s, end_s = alarm
        limit_ms = self.setting_at(start_s, "alarm.asystole_ms")
        limit_s = (limit_ms if isinstance(limit_ms, int) else _USUAL_ASYSTOLE_MS) / 1000
        before, after = np.searchsorted(self.beats_s, (start_s - _BEAT_DELAY_S, end_s)) - 1
        onset_s = max(start_s - limit_s, self.start_s)
        if before >= 0 and self.beats_s[before] > onset_s - 1:
            onset_s = float(self.beats_s[before])
        ended_by_beat = after > before and self.beats_s[after] > end_s - 1
        while after > before + 1 and self.intervals_s[after - 1] < limit_s:
            after -= 1  # the alarm waits for more than one beat
        return onset_s, float(self.beats_s[after]) if ended_by_beat else end_s

    def _take_rates(self, rates: Series) -> None:
        """Sets `rate_bpm`, and `watched`: when there was a waveform, or at least a rate."""
        apart_s = np.diff(rates.t, prepend=-np.inf, append=np.inf)
        shares_s = np.minimum(apart_s[:-1], apart_s[1:]) if len(rates.t) > 1 else rates.t * 0 + 1
        shares_s = shares_s.clip(_LEAST_RATE_SHARE_S, _LONGEST_RATE_SHARE_S)
        known = np.isfinite(rates.values)
        covered = np.transpose([rates.t - shares_s, rates.t])[known].clip(self.start_s)
        self.watched = Spells([*self.blind.rest(self.start_s, self.end_s), *covered])

        long = np.flatnonzero(self.unbroken & (self.intervals_s >= _STANDSTILL_S))
        still = Spells(
            [*self.asystole, *zip(self.beats_s[long], self.beats_s[long + 1], strict=True)]
        )
        unsettled = self.alarm_spells("vf").widened(_SETTLING_S, _SETTLING_S)
        known &= ~Spells([*still, *unsettled, *self.fibrillation]).holds(rates.t)
        zeros_s = np.concatenate([[], *(np.arange(start + 0.5, end) for start, end in still)])
        known &= self.fibrillation.within(rates.t - shares_s, rates.t) == 0  # a minute's mean
        extremes = np.reshape([*self.trend.extremes(rates.where(known), self.blind)], (-1, 2)).T
        rows = np.hstack(
            [
                np.array([rates.t, rates.values, shares_s])[:, known],
                [zeros_s, np.zeros_like(zeros_s), np.ones_like(zeros_s)],
                [*extremes, np.full(extremes.shape[1], _LEAST_RATE_SHARE_S)],
            ]
        )
        t, bpm, self._shares_s = rows[:, np.argsort(rows[0], kind="stable")]
        self.rate_bpm = Series(t, bpm)

    def _levels(self, by_lead: dict[str, array]) -> dict[str, Series]:
        """A level stays for a while after the last normal beat, and then means nothing."""
        stale = Spells([*self.fibrillation, *self.tachycardia, *self.asystole])
        levels = {lead: self._series(pairs) for lead, pairs in by_lead.items() if self.scale_known}
        levels = {lead: st.where(~stale.holds(st.t)) for lead, st in levels.items()}
        return {lead: st for lead, st in levels.items() if len(st.t)}


def _known(series: Series) -> Series:
    return series.where(np.isfinite(series.values))
