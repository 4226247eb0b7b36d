"""What a reviewer should be taken to, and the strips that show it."""

from beatkeeper.device.alarm_words import alarm_words
from beatkeeper.report import intervals, measured
from beatkeeper.report.measured import ectopy_by_minute
from beatkeeper.report.review import Episode, Review
from beatkeeper.report.spells import Span
from beatkeeper.report.timeline import length
from beatkeeper.report.topics import Finding, Strip, gravest_first, join_episodes, topic_title

__all__ = ["Finding", "Strip", "ectopy_by_minute", "find", "lay_out_strips"]

STRIP_S = 7.0
MOST_STRIPS = 1000
KINDS = ("trigger", "critical", "pause", "alarm", "technical", "ectopy", "rate", "st", "mark")

# Each episode of these gets a strip, up to a number. Of any other topic, only the worst does.
_EACH_SHOWN = ("vf", "asystole", "vt", "shock", "trigger", "mark")
_MOST_OF_A_TOPIC = 10
_SHOWN_WHOLE = ("pause", "ectopy", "trigger", "mark", "critical")  # kinds
_LEAST_SHARED = 0.6  # of what any other kind would show
_SHORT_RECORD_S = 60  # in which any strip shows the usual rhythm too


def find(review: Review) -> list[Finding]:
    """In order of time, and joined into episodes."""
    findings = [
        *(_alarm(review, alarm) for alarm in review.alarms),
        *(_lasting(review, "critical", "shock", "Shock advised", each) for each in review.advice),
        *(_moment("trigger", "trigger", t) for t in review.triggers_s),
        *(_moment("technical", "restart", t) for t in review.restarts_s),
        *(_moment("technical", "failure", t, text) for t, text in review.failures),
        *(_moment("mark", "mark", t, text) for t, text in review.marks),
        *measured.findings(review),
    ]
    join_episodes(findings)
    return sorted(findings, key=lambda finding: finding.t)


def lay_out_strips(review: Review, findings: list[Finding]) -> list[Strip]:
    """Gravest first: one to an episode, shared where one shows two."""
    strips: list[Strip] = []
    latest_s = max(review.end_s - STRIP_S, review.start_s)
    for finding in _worth_a_strip(review, findings):
        first_s, last_s = _to_show(review, finding)
        least_s = (last_s - first_s) * (1 if finding.kind in _SHOWN_WHOLE else _LEAST_SHARED)
        showing = (
            strip
            for strip in strips
            if min(last_s, strip.start_s + STRIP_S) - max(first_s, strip.start_s) > least_s - 1e-6
        )
        finding.strip = next(showing, None)
        if not finding.strip and len(strips) < MOST_STRIPS:
            start_s = min(max((first_s + last_s - STRIP_S) / 2, review.start_s), latest_s)
            finding.strip = Strip(start_s, len(strips) + 1)
            strips.append(finding.strip)
        if finding.strip:
            finding.strip.findings.append(finding)
        for part in finding.parts:
            part.strip = finding.strip
    return strips


def has_waveform(review: Review, finding: Finding) -> bool:
    return review.seen_s(*_to_show(review, finding)) > 1e-3


def _to_show(review: Review, finding: Finding) -> Span:
    first_s = max(finding.shows_s[0], review.start_s)
    return first_s, min(finding.shows_s[1], first_s + STRIP_S, review.end_s)


def _worth_a_strip(review: Review, findings: list[Finding]) -> list[Finding]:
    shown: list[Finding] = []
    for topic, episodes in gravest_first(f for f in findings if not f.episode).items():
        if topic == "usual" and shown and review.end_s - review.start_s < _SHORT_RECORD_S:
            continue
        kept = [finding for finding in episodes if has_waveform(review, finding)]
        shown += kept[: _MOST_OF_A_TOPIC if topic in _EACH_SHOWN else 1]
    return shown


def _moment(kind: str, topic: str, t: float, text: str = "") -> Finding:
    return Finding(kind, topic_title(topic), text, t, (t - 3, t + 1), topic=topic, more=text)


def _lasting(review: Review, kind: str, topic: str, title: str, episode: Episode) -> Finding:
    t, lasts_s = episode.start_s, episode.end_s - episode.start_s
    more = "still on at the end" if episode.end_s >= review.end_s else ""
    detail = _joined(f"for {length(lasts_s)}", more)
    shows_s = (t - 4.5, t + 0.5)
    return Finding(
        kind, title, detail, t, shows_s, lasts_s, topic=topic, more=more, badness=lasts_s
    )


def _alarm(review: Review, alarm: Episode) -> Finding:
    words = alarm_words(alarm.name)
    finding = _lasting(review, words.kind, alarm.name, f"{words.title} alarm", alarm)
    rhythms = {"vf": review.fibrillation, "vt": review.tachycardia, "asystole": review.asystole}
    if alarm.name in rhythms:
        # The span of a short run may end just before its alarm begins.
        spells = rhythms[alarm.name]
        finding.span_s = spells.around(alarm.start_s) or spells.around(alarm.start_s - 0.5)
        onset_s = finding.during_s[0]
        finding.badness = finding.length_s
        if onset_s < finding.t:
            finding.shows_s = (onset_s - 2, min(onset_s + 5, finding.during_s[1] + 2))
    figure = _run_in_words(review, finding) if alarm.name == "vt" else ""
    figure = figure or _extreme_rate(review, finding)
    finding.detail = _joined(f"for {length(finding.lasts_s)}", figure, finding.more)
    finding.more = _joined(figure, finding.more)
    return finding


def _run_in_words(review: Review, finding: Finding) -> str:
    start_s, end_s = finding.during_s
    first, end = review.beats_s.searchsorted((start_s - 1e-3, end_s + 1e-3))
    run_s = review.beats_s[first:end][review.labels[first:end] == "V"]
    if len(run_s) < max(intervals.SHORTEST_RUN_BEATS, 0.8 * (end - first)):
        return ""
    if not review.unbroken[first : end - 1].mean() > 0.9:
        return ""
    bpm = 60 * (end - first - 1) / max(review.beats_s[end - 1] - review.beats_s[first], 0.001)
    return f"{end - first:,} beats at {bpm:.0f} bpm"


def _extreme_rate(review: Review, finding: Finding) -> str:
    """Of an alarm on the rate, the worst is the one that went furthest, and is shown there."""
    is_limit = finding.topic.startswith("rate_")
    sign = -1 if finding.topic.endswith("_low") else 1
    rate = review.rate_bpm.between(finding.t - 0.5, finding.t + finding.lasts_s)
    rate = rate.where(rate.values > 0)
    if not (is_limit or finding.topic in ("vt", "svt")) or not len(rate.t):
        return ""
    at = (sign * rate.values).argmax()
    if is_limit:
        finding.badness = sign * rate.values[at]
        finding.shows_s = (rate.t[at] - 5.5, rate.t[at])
    return f"{'up' if sign > 0 else 'down'} to {rate.values[at]:.0f} bpm"


def _joined(*phrases: str) -> str:
    return ", ".join(filter(None, phrases))
