"""A download in words: what it holds, and where to look."""

from beatkeeper.device.alarm_words import alarm_words
from beatkeeper.device.link import Event
from beatkeeper.device.summary import clock_time
from beatkeeper.recording.reader import Recording


def lines(recording: Recording) -> list[str]:
    strips = recording.header["download"]["strips"]
    events = list(recording.events())
    trend_s = sum(event["seconds"] for event in events if event["type"] == "trend")
    causes = [(event["t"], cause) for event in events if (cause := _cause(event))]
    count = f"{len(strips)} strip{'s' * (len(strips) != 1)}"
    found = [f"{recording.path}: {count}, and {clock_time(trend_s)} of trend"]
    for start_s, end_s in strips:
        clock = recording.clock_at(start_s)
        when = f"  {clock:%Y-%m-%d %H:%M:%S}" if clock else ""
        why = ", ".join(dict.fromkeys(cause for t, cause in causes if start_s <= t <= end_s))
        found.append(f"  at {clock_time(start_s)}{when}  {end_s - start_s:4.0f} s  {why}".rstrip())
    return found


def _cause(event: Event) -> str:
    match event:
        case {"type": "alarm", "on": True, "name": name}:
            return alarm_words(name).title
        case {"type": "trigger", "state": "firing"}:
            return "Trigger pulse"
        case {"type": "mark", "text": text}:
            return text
    return ""
