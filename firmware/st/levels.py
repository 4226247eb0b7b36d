"""Reports each lead's ST level or why it has none, and derives the other limb leads'."""

from micropython import const

from firmware.core.events import BOOLEAN, DERIVED_LEADS, FIRST_DERIVED, LEAD, NUMBER, Event

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from firmware.core.stage import Upstream
    from firmware.st.meter import StMeter

NO_BEATS = const(0)
LEAD_OFF = const(1)
PACED = const(2)
BROAD_QRS = const(3)
FIBRILLATION = const(4)
NONE = const(5)  # nothing stands in the way of a level
_SHOWN = const(6)
_REASONS = ("no_beats", "lead_off", "paced", "broad_qrs", "fibrillation")

ST = Event(
    0x29,
    "st",
    ("lead", LEAD),
    ("uv", NUMBER),
    ("spread_uv", NUMBER),
    ("pq_ms", NUMBER),
    ("j_ms", NUMBER),
    ("reliable", BOOLEAN),
)
ST_UNKNOWN = Event(0x2A, "st_unknown", ("lead", LEAD), ("why", _REASONS))

_FEWEST_BEATS = const(3)
_RELIABLE_BEATS = const(8)  # for the alarm,
_RELIABLE_SPREAD_UV = const(150)  # which noise must not raise
_HALVES = ((-2, 2), (-1, -1), (2, -1), (-1, 2))  # of I and of II, in each derived lead
_AVR = FIRST_DERIVED + 1


class StLevels:
    """Call `report` for each lead in turn, and then `finish_round`."""

    def __init__(self, meter: "StMeter", pipeline: "Upstream") -> None:
        self.derives = False
        self.pq_ms = self.j_ms = 0  # the points in use
        self.highest_uv = self.lowest_uv = 0  # of the round's reliable levels
        self.highest_lead = self.lowest_lead = -1
        self._meter = meter
        self._pipeline = pipeline
        names = pipeline.lead_names
        self._limbs = [names.index(name) for name in ("I", "II") if name in names]
        self._told = bytearray([NONE] * (FIRST_DERIVED + len(DERIVED_LEADS)))
        self._uv = [0] * len(names)
        self._spread_uv = [0] * len(names)

    def reasons(self) -> dict[str, str]:
        """By the name of each measured lead that has no level."""
        told = zip(self._pipeline.lead_names, self._told)
        return {name: _REASONS[why] for name, why in told if why < NONE}

    def report(self, lead: int, hindrance: int) -> None:
        meter = self._meter
        if not lead:
            self.highest_lead = self.lowest_lead = -1
            self.highest_uv = self.lowest_uv = 0
        if hindrance != NONE:
            meter.counts[lead] = 0
            self._withdraw(lead, hindrance)
        elif meter.counts[lead] >= _FEWEST_BEATS:
            self._uv[lead] = uv = meter.level_uv(lead)
            self._spread_uv[lead] = meter.spread_uv
            self._show(lead, uv, meter.spread_uv, meter.counts[lead])
        elif self._told[lead] == _SHOWN:
            self._withdraw(lead, NO_BEATS)

    def finish_round(self) -> None:
        if len(self._limbs) < 2:
            return
        first, second = self._limbs
        why = min(self._told[first], self._told[second]) if self.derives else NONE
        counts = self._meter.counts
        for index in range(len(_HALVES)):
            lead = FIRST_DERIVED + index
            if DERIVED_LEADS[index] in self._pipeline.lead_names:
                continue
            if why == _SHOWN:
                a, b = _HALVES[index]
                uv = (a * self._uv[first] + b * self._uv[second] + 1) >> 1
                spread_uv = (
                    abs(a) * self._spread_uv[first] + abs(b) * self._spread_uv[second]
                ) >> 1
                self._show(lead, uv, spread_uv, min(counts[first], counts[second]))
            elif why != NONE or self._told[lead] == _SHOWN:
                self._withdraw(lead, NO_BEATS if why == NONE else why)

    def _show(self, lead: int, uv: int, spread_uv: int, beats: int) -> None:
        reliable = beats >= _RELIABLE_BEATS and spread_uv <= _RELIABLE_SPREAD_UV
        self._told[lead] = _SHOWN
        now_ms = self._pipeline.history.now_ms
        self._pipeline.outbox.emit(ST, now_ms, lead, uv, spread_uv, self.pq_ms, self.j_ms, reliable)
        if reliable and lead != _AVR:  # which only mirrors I and II, and would call a rise a fall
            if self.highest_lead < 0 or uv > self.highest_uv:
                self.highest_uv, self.highest_lead = uv, lead
            if self.lowest_lead < 0 or uv < self.lowest_uv:
                self.lowest_uv, self.lowest_lead = uv, lead

    def _withdraw(self, lead: int, why: int) -> None:
        if self._told[lead] != why:
            self._told[lead] = why
            self._pipeline.outbox.emit(ST_UNKNOWN, self._pipeline.history.now_ms, lead, why)
