"""One boot's records as the link's events, in order and with nothing left hanging."""

import bisect
from collections.abc import Iterator

from beatkeeper.device import firmware
from beatkeeper.device.link import Event
from beatkeeper.download import strips
from beatkeeper.download.records import PAGE_MS, Boot, Record

_layout = firmware.recorder_layout
_alarms = firmware.alarm_manager
_KINDS = {event.name: event.kind for event in firmware.catalog.EVENTS}
_ALARM, _AF, _SHOCK = _KINDS["alarm"], _KINDS["af"], _KINDS["shock"]
_ALARM_LEAD = 7  # among its values
_TIME_MASK: int = firmware.timebase.TIME_MASK


def events(boot: Boot, leads: list[int], ends_ms: int | None) -> list[Record]:
    """`leads` are the board's that the recording has. What is on at `ends_ms` goes off there."""
    found = [*_logged(boot, ends_ms), *_of_strips(boot), *_trend_rates(boot)]
    return sorted((_with_lead_of(leads, each) for each in found), key=lambda each: each.at_ms)


def alarm_lead(record: Record) -> int | None:
    """The board's lead that an alarm names, unless that is a derived one."""
    lead = record.values[_ALARM_LEAD:] if record.kind == _ALARM else ()
    return lead[0] if lead and 0 <= lead[0] < firmware.events.FIRST_DERIVED else None


def trend_fields(record: Record) -> Event:
    values = (0, *record.values)
    bpm = values[_layout.MEAN_BPM]
    return {
        "seconds": values[_layout.SECONDS],
        "bpm": bpm or None,
        "lowest": bpm - values[_layout.BPM_BELOW] or None,
        "highest": bpm + values[_layout.BPM_ABOVE] or None,
        "beats": values[_layout.BEATS],
        "ventricular": values[_layout.VENTRICULAR_BEATS],
        "supraventricular": values[_layout.SUPRAVENTRICULAR_BEATS],
    }


class _Conditions:
    """Follows the log. Where that has been dropped, the trend still tells what was on."""

    def __init__(self) -> None:
        self._alarms = self._af = self._advised = 0

    def hear(self, record: Record) -> None:
        match record.values:
            case (bit, on, *_) if record.kind == _ALARM and 0 <= bit < _TIME_MASK.bit_length():
                self._alarms = self._alarms & ~(1 << bit) | bool(on) << bit
            case (_, on, *_) if record.kind == _AF:
                self._af = on
            case (advised, *_) if record.kind == _SHOCK:
                self._advised = advised

    def changes(self, at_ms: int, alarms: int, af: int) -> Iterator[Record]:
        """The events that are missing, if this is how things stand."""
        changed = (alarms ^ self._alarms) & _TIME_MASK
        for bit in (bit for bit in range(changed.bit_length()) if changed >> bit & 1):
            grade = (_alarms.priority(1 << bit), _alarms.TECHNICAL >> bit & 1)
            yield Record(at_ms, _ALARM, (bit, alarms >> bit & 1, 0, *grade, 0))
        if af != self._af:
            yield Record(at_ms, _AF, (at_ms & _TIME_MASK, af))
        if self._advised and not alarms & _alarms.LETHAL:
            self._advised = 0
            yield Record(at_ms, _SHOCK, (0, 0))
        self._alarms, self._af = alarms, af


def _logged(boot: Boot, ends_ms: int | None) -> Iterator[Record]:
    conditions = _Conditions()
    for record in sorted([*boot.events, *boot.trend], key=_decided_ms):
        if record.kind == _layout.KIND_TREND:
            values = (0, *record.values)
            alarms, af = values[_layout.ALARMS_ON], values[_layout.IN_AF]
            yield from conditions.changes(record.at_ms, alarms, af)
        else:
            conditions.hear(record)
        yield record
    if ends_ms is not None:
        yield from conditions.changes(ends_ms, 0, 0)


def _decided_ms(record: Record) -> int:
    """An `af` event bears the time of the onset, which lies before the decision."""
    if record.kind != _AF or not record.values:
        return record.at_ms
    return record.at_ms + firmware.timebase.elapsed_ms(record.values[0], record.at_ms & _TIME_MASK)


def _of_strips(boot: Boot) -> Iterator[Record]:
    """A beat's width and the time of its decision are not stored."""
    for at_ms, page in boot.pages.items():
        for since_ms, label, supraventricular in strips.page_beats(page):
            beat_ms = at_ms + since_ms
            yield Record(
                beat_ms, _KINDS["beat"], (beat_ms & _TIME_MASK, label, 0, supraventricular)
            )
        yield Record(at_ms + PAGE_MS, _KINDS["rate"], (strips.page_bpm(page) or -1,))


def _trend_rates(boot: Boot) -> Iterator[Record]:
    """Each minute's mean, unless a strip has the rate of that moment."""
    pages_ms = sorted(boot.pages)
    for record in boot.trend:
        before = bisect.bisect(pages_ms, record.at_ms)
        if not before or record.at_ms > pages_ms[before - 1] + PAGE_MS:
            yield Record(record.at_ms, _KINDS["rate"], (trend_fields(record)["bpm"] or -1,))


def _with_lead_of(leads: list[int], record: Record) -> Record:
    lead = alarm_lead(record)
    if lead is None:
        return record
    values = (*record.values[:_ALARM_LEAD], leads.index(lead), *record.values[_ALARM_LEAD + 1 :])
    return Record(record.at_ms, record.kind, values)
