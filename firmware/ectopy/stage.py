"""Labels each beat as it is found, and counts the ventricular ones."""

from micropython import const

from firmware.core.events import BOOLEAN, NUMBER, TIME, Event
from firmware.core.ring import COUNT_MASK
from firmware.core.settings import Setting
from firmware.core.stage import Stage
from firmware.core.timebase import STEPS_PER_S
from firmware.ectopy.context import BeatContext
from firmware.ectopy.families import BeatFamilies
from firmware.ectopy.network import EctopyNetwork

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from firmware.beats.stage import BeatStage
    from firmware.core.settings import Settings
    from firmware.core.stage import Upstream
    from firmware.ectopy.width import WidthRule

NORMAL = const(0)
VENTRICULAR = const(1)
PACED = const(2)
UNKNOWN = const(3)
_LABELS = ("N", "V", "P", "Q")

BEAT = Event(  # sent by the atrial stage, which adds the last field
    0x20,
    "beat",
    ("at", TIME),
    ("label", _LABELS),
    ("width_ms", NUMBER),
    ("supraventricular", BOOLEAN),
)
ECTOPY = Event(0x28, "ectopy", ("per_minute", NUMBER))

_PATIENCE_BEATS = const(8)  # a lead that is away for longer may come back changed
_BIN_S = const(5)
_BINS = const(12)
_ODDS_PER_LEVEL = const(128)  # Q8 log odds
_EVEN_LEVEL = const(6)  # over the default, since the fit counts ventricular beats extra
_RUN_ODDS = const(768)  # for a beat like the V before it, which need not be early any more
_RACING_MS = const(360)
_BROAD_MS = const(170)
_SUSPECT_ODDS = const(-896)
_TACHYCARDIA_MS = const(600)
_WIDE_MS = const(110)
_ESTABLISHED = const(4)  # fast V beats of one family, less two for each other beat
_MOST_ESTABLISHED = const(12)
_PACED_QRS_MS = const(120)
_SHORTEST_PACED_MS = const(460)  # 130 bpm, a usual upper tracking rate


class EctopyStage(Stage):
    NAME = "ectopy"
    EVENTS = (ECTOPY,)
    SETTINGS = (
        Setting("ectopy.sensitivity", 5, low=1, high=9),
        Setting("ectopy.mode", "full", choices=("full", "width")),
        Setting("pace.patient", False),  # has a pacemaker, whether or not its pulses can be seen
    )
    COMMANDS = ("relearn",)

    def __init__(self, pipeline: "Upstream") -> None:
        super().__init__(pipeline)
        self._beats: BeatStage = pipeline.beats
        self.label = UNKNOWN  # of the last beat
        self.width_ms = 0  # its QRS duration, or 0 if that is not known
        self.onset_ms = self.qrs_ms = 0  # of a normal beat's family: from the R peak, and in all
        self.suspect = False  # whether it is strange, and only just short of ventricular
        self.family = 0  # beats of one shape have the same number
        self.usual = True  # whether that is the patient's normal shape
        self.counts = [0] * len(_LABELS)  # of each label since the start
        self.per_minute = 0  # ventricular beats in the last minute
        self.families = BeatFamilies(self._history)
        self._context = BeatContext(self._beats, self.families)
        self.network = EctopyNetwork(self.families)
        self._leads = [0, 1]  # in the two slots
        self._beats_away = [0, 0]
        self._absent = -1 << self._history.lead_count  # a bit for each lead that is not fitted
        self.width_rule: WidthRule | None = None
        self._own_interval_ms = 0  # between the last two beats in a row that were not ventricular
        self._to_learn = self._was_broad = False
        self._established = 0  # evidence that a ventricular tachycardia is under way
        self._established_family = 0
        self._bins = bytearray(_BINS)
        self._bin = self._bin_steps = 0

    def configure(self, settings: "Settings") -> None:
        self._threshold = (_EVEN_LEVEL - settings["ectopy.sensitivity"]) * _ODDS_PER_LEVEL
        self._paced_patient = settings["pace.patient"]
        if settings["ectopy.mode"] == "full":
            self.width_rule = None
        elif not self.width_rule:
            from firmware.ectopy.width import WidthRule

            self.width_rule = WidthRule(self._history)

    def describe(self) -> "dict[str, Any]":
        counts = dict(zip(_LABELS, self.counts))
        return {"ectopy": {"per_minute": self.per_minute, "counts": counts}}

    def relearn(self, _command: "dict[str, Any]") -> "dict[str, Any]":
        """Forget the patient's beat shapes, as after moving the electrodes."""
        self.families.forget()
        if self.width_rule:
            self.width_rule.forget()
        self._to_learn = False
        return {}

    def edge_ms(self, direction: int) -> int:
        """From the last beat's R peak to the start (-1) or end (1) of its family's mean QRS."""
        return self.families.edge_ms(direction)

    def step(self) -> None:
        if self._to_learn:  # a step after the beat, to spread the work
            self._to_learn = False
            self.families.learn(self.label != PACED and not self._beats.doubtful)
        if self._beats.found:
            self._label_beat()
        self._bin_steps += 1
        if self._bin_steps == _BIN_S * STEPS_PER_S:
            self._report_minute()

    def _label_beat(self) -> None:
        beats = self._beats
        families = self.families
        label = UNKNOWN
        self._was_broad = self.width_ms >= _BROAD_MS and (self.suspect or self.label == VENTRICULAR)
        self.width_ms = 0
        self.suspect = False
        bad = self._history.unusable_leads(beats.beat_ms, 120) | self._absent
        first = self._usable_lead(0, bad)
        second = self._usable_lead(1, bad)
        if first >= 0 or second >= 0:
            last_family = families.family
            families.sort(beats.beat_ms, beats.interval_ms, first, second)
            self._to_learn = True
            self.width_ms = families.width_ms
            label = self._judge(first, second, last_family)
            if self.width_rule:
                ectopic = self.width_rule.is_ectopic(first if first >= 0 else second, beats.beat_ms)
                label = VENTRICULAR if ectopic else NORMAL
            if label == NORMAL or self._paced_patient:
                self.onset_ms = families.edge_ms(-1)
                self.qrs_ms = families.edge_ms(1) - self.onset_ms
            if self._paced_patient:
                label = self._allow_for_pacing(label)
        pace_filter = self._pipeline.front_end.pace_filter
        if pace_filter and pace_filter.paced(beats.beat_ms):
            label = PACED
        self.label = label
        self.suspect = self.suspect and label == NORMAL and not self.width_rule
        self.family = families.family
        self.usual = families.family == families.normal
        self.counts[label] = (self.counts[label] + 1) & COUNT_MASK
        if label == VENTRICULAR:
            self._bins[self._bin] += 1
        if not self._established:
            self._established_family = self.family
        if label == VENTRICULAR and self._fits_tachycardia():
            self._established = min(self._established + 1, _MOST_ESTABLISHED)
        elif self._established:
            self._established = max(self._established - 2, 0)

    def _allow_for_pacing(self, label: int) -> int:
        """A pacemaker's beat is broad, but unlike a ventricular one it is never early."""
        interval_ms = self._beats.interval_ms
        if label == VENTRICULAR and (
            interval_ms < _SHORTEST_PACED_MS or 8 * interval_ms < 7 * self._own_interval_ms
        ):
            return label
        if self.label != VENTRICULAR:
            self._own_interval_ms = interval_ms
        return PACED if max(self.qrs_ms, self.width_ms) >= _PACED_QRS_MS else label

    def _judge(self, first_lead: int, second_lead: int, last_family: int) -> int:
        """A deflection that may be no beat is not called ventricular."""
        families, network = self.families, self.network
        self._context.describe(network.context)
        if first_lead >= 0:
            network.add_slot(0)
        if second_lead >= 0:
            network.add_slot(1)
        network.weigh()
        odds = network.ventricular - self._threshold
        if families.family != families.normal:
            if self._beats.repeats and self.width_ms >= _BROAD_MS:
                return VENTRICULAR
            if self._goes_on(last_family):
                odds += _RUN_ODDS
            if self._lasts():
                odds = 1  # the network doubts a shape more as it grows familiar
        if odds > 0:
            return UNKNOWN if families.first or network.artefact > 0 else VENTRICULAR
        if network.artefact > 0:
            return UNKNOWN
        self.suspect = odds > _SUSPECT_ODDS and families.family != families.normal
        return NORMAL

    def _goes_on(self, last_family: int) -> bool:
        """Whether a strange beat goes on with a run: as a like one, a racing one or a broad one."""
        interval_ms = self._beats.interval_ms
        if self.width_ms >= _BROAD_MS and 0 < interval_ms < 2 * _RACING_MS and self._was_broad:
            return True
        return self.label == VENTRICULAR and (
            self.families.family == last_family or 0 < interval_ms < _RACING_MS
        )

    def _lasts(self) -> bool:
        """Whether a strange beat is one more of an established tachycardia."""
        established = self._established >= _ESTABLISHED
        return established and self.width_ms >= _WIDE_MS and self._fits_tachycardia()

    def _fits_tachycardia(self) -> bool:
        like = self.families.family == self._established_family
        return like and 0 < self._beats.interval_ms < _TACHYCARDIA_MS

    def _usable_lead(self, slot: int, bad: int) -> int:
        """A slot's lead, or -1. After a long absence any spare lead will do, and is learned."""
        leads = self._leads
        if self._beats_away[slot] > _PATIENCE_BEATS:
            for lead in range(self._history.lead_count):
                if lead != leads[1 - slot] and not bad >> lead & 1:
                    leads[slot] = lead
                    self.families.forget()
                    break
        if bad >> leads[slot] & 1:
            self._beats_away[slot] = min(self._beats_away[slot] + 1, _PATIENCE_BEATS + 1)
            return -1
        self._beats_away[slot] = 0
        return leads[slot]

    def _report_minute(self) -> None:
        bins = self._bins
        total = 0
        for index in range(_BINS):
            total += bins[index]
        self.per_minute = total
        self._outbox.emit(ECTOPY, self._history.now_ms, total)
        self._bin = (self._bin + 1) % _BINS
        bins[self._bin] = self._bin_steps = 0
