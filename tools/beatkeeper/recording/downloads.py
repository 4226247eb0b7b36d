"""What only a recording that was downloaded from a board's event recorder has."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

from beatkeeper.device.summary import clock_time
from beatkeeper.recording.layout import Mark

_COUNTS = ("seconds", "beats", "ventricular", "supraventricular")
_RATES = ("bpm", "lowest", "highest")
_MOST_SPANS_TOLD = 3
_LOSSES = {
    "dropped_strips": "the board was full, and dropped {} strips, the least urgent and oldest",
    "dropped_logs": "the board dropped its {} oldest files of events; outside the strips, "
    + "the alarms of that time are known only to the minute",
    "lost_s": "{} s of strips were lost while the board could not write to its flash",
    "lost_records": "{} events or minutes of trend were lost while the board could not write",
    "damaged_bytes": "{} bytes that the board had stored were damaged",
    "problem": "the board's recorder has had an error: {}",
}


def account(header: dict[str, Any]) -> dict[str, Any]:
    """Empty for any other recording."""
    found = header.get("download")
    return found if isinstance(found, dict) else {}


def is_trend(event: dict[str, Any]) -> bool:
    counts = all(isinstance(event.get(name), int) for name in _COUNTS)
    return counts and all(isinstance(event.get(name, ""), int | None) for name in _RATES)


def notes(header: dict[str, Any], marks: Sequence[Mark]) -> Iterator[str]:
    told = account(header)
    yield from (words.format(told[key]) for key, words in _LOSSES.items() if told.get(key))
    if not told:
        return
    runs = [list(run) for _, run in groupby(marks, lambda mark: mark.run)]
    untimed = [run[0].at_ms / 1000 for run in runs if run[0].utc_s is None]
    if untimed and header.get("input") is None:
        starts = ", ".join(map(clock_time, untimed[:_MOST_SPANS_TOLD]))
        more = " and more" * (len(untimed) > _MOST_SPANS_TOLD)
        yield f"no host had told the board the time of day after its start at {starts}{more}"
    if untimed and len(runs) > 1:
        yield "how long the board was off before a start is not known, and is shown as a minute"
