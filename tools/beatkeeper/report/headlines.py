"""The top of the page, in words: what was found, gravest first, and what was not assessed."""

from collections.abc import Iterator
from dataclasses import dataclass

from beatkeeper.recording import downloads
from beatkeeper.report import intervals, measured
from beatkeeper.report.review import Review
from beatkeeper.report.spells import Spells
from beatkeeper.report.timeline import Timeline, length
from beatkeeper.report.topics import COUNTED, ROUTINE, Finding, gravest_first, topic_title

_WORTH_SAYING_S = 1.0
_ST_REASONS = {
    "paced": "the beats were paced",
    "broad_qrs": "the QRS was too broad",
    "lead_off": "a lead was off",
    "no_beats": "there were no normal beats",
}


@dataclass(frozen=True)
class Headline:
    title: str
    tally: str  # of all its episodes, ending in what introduces the worst; or empty
    episodes: list[Finding]  # the worst first


def headlines(review: Review, findings: list[Finding]) -> list[Headline]:
    return [
        Headline(topic_title(topic), _tally(review, topic, episodes), episodes)
        for topic, episodes in gravest_first(f for f in findings if not f.episode).items()
        if topic not in ROUTINE
    ]


def in_words(finding: Finding, timeline: Timeline) -> str:
    """Its time and length, and what else there is to say."""
    start = timeline.label(finding.during_s[0])
    lasting = finding.length_s and finding.topic != "couplet"
    when = f"for {length(finding.length_s)} from {start}" if lasting else f"at {start}"
    return f"{when}, {finding.more}" if finding.more else when


def parts_in_words(finding: Finding) -> str:
    """What else the device raised during an episode."""
    parts = sorted((part for part in finding.parts if part.lasts_s), key=lambda part: part.t)
    names = dict.fromkeys(topic_title(p.topic).lower() for p in parts if p.topic != finding.topic)
    return f"Raised during it: {', '.join(names)}." if names else ""


def all_clear(review: Review) -> str:
    """For when there is no headline."""
    seen = length(review.seen_s(review.start_s, review.end_s))
    if not review.count():
        return f"No beat was found in {seen} of signal, so nothing can be said of the rhythm."
    unknown = int((review.labels == "Q").sum())
    doubt = f" {unknown:,} beats could not be classed." if unknown else ""
    return f"No alarm, pause or ectopic beat was found in {seen} of signal.{doubt}"


def not_assessed(review: Review) -> Iterator[str]:
    whole_s = review.end_s - review.start_s
    seen_s = review.seen_s(review.start_s, review.end_s)

    def stretch(seconds: float) -> str:
        return f"{length(seconds)} ({share(seconds, whole_s)})"

    if (unkept_s := review.watched.total_s - seen_s) > 5 * _WORTH_SAYING_S:
        known = "rate, alarms and counts of beats" if review.trend else "rate and alarms"
        yield (
            f"{stretch(unkept_s)} whose waveform was not kept. Its {known} are known; "
            + "pauses, patterns of ectopy and variability are only of the rest."
        )
        seen_s += unkept_s
    if whole_s - seen_s >= _WORTH_SAYING_S:
        yield f"{stretch(whole_s - seen_s)} without signal."
    if (noisy_s := review.alarm_spells("noise").total_s) >= _WORTH_SAYING_S:
        yield f"Rate and pauses during {stretch(noisy_s)} of noise."
    if review.fibrillation.total_s:
        yield f"Beats, rate and ST level during {stretch(review.fibrillation.total_s)} of VF."
    if not review.knows_af:
        yield "Atrial fibrillation: the device did not look for it."
    if len(review.beats_s) and not review.knows_supraventricular:
        yield "Supraventricular beats: they count as normal."
    if not knows_pacing(review):
        yield "Pacing: it was not looked for, so a paced beat passes for normal or ventricular."
    elif not review.ever_set("pace.enabled"):
        yield "Pacemaker pulses and capture: paced beats were told only by their shape."
    if words := _st_not_assessed(review):
        yield words
    breathing = "" if len(review.breathing.t) else "Breathing; "
    yield f"{breathing}PR and QT intervals, conduction blocks, flutter and the electrical axis."


def knows_pacing(review: Review) -> bool:
    is_on = review.ever_set("pace.enabled") or review.ever_set("pace.patient")
    return is_on or bool((review.labels == "P").any())


def share(part: float, whole: float) -> str:
    """Never 0 for something, nor 100 for less than all."""
    percent = 100 * part / whole if whole else 0
    if 0 < percent < 0.05:
        return "<0.1%"
    return ">99.9%" if 99.95 <= percent < 100 - 1e-6 else f"{percent:.1f}%"


def af_burden(review: Review) -> str:
    af = review.af
    return share(review.watched.within(af.starts_s, af.ends_s).sum(), review.watched.total_s)


def _st_not_assessed(review: Review) -> str:
    if not review.scale_known:
        return "ST level, or any amplitude: the signal's scale is a guess."
    if downloads.account(review.recording.header):
        return "ST level: the board stores its alarms, but not its levels."
    reasons = [_ST_REASONS[why] for why in review.st_withheld if why in _ST_REASONS]
    if review.doubtful_st_uv:
        doubtful, reliable = (
            sum(len(st.t) for st in levels.values())
            for levels in (review.doubtful_st_uv, review.st_uv)
        )
        if doubtful > reliable / 4:
            reasons.append(f"it was unreliable ({share(doubtful, doubtful + reliable)} of levels)")
    if not review.st_uv:
        return f"ST level: {'; '.join(reasons) or 'it was never measured'}."
    return f"ST level, while {' or '.join(reasons)}." if reasons else ""


def _tally(review: Review, topic: str, episodes: list[Finding]) -> str:
    worst, count = episodes[0], len(episodes)
    if topic in COUNTED:
        # A stored trend does not count paced beats, so their share is of those in the strips.
        beats = review.count(COUNTED[topic])
        every = review.count()
        if topic == "paced" and review.trend:
            return f"{share((review.labels == 'P').sum(), len(review.labels))} of the strips; most"
        most = "outside VT, most" if review.tachycardia.total_s else "most"
        return f"{beats:,}, or {share(beats, every)} of all beats; {most}"
    if topic in ("v_run", "couplet", "sv_run") and worst.span_s:
        firsts, sizes = intervals.groups(review, "S" if topic == "sv_run" else "V")
        sizes = sizes[~intervals.in_tachycardia(review, firsts, sizes)]
        count = int((sizes == 2 if topic == "couplet" else sizes > 2).sum())
        return f"{count:,} times; {'fastest' if topic == 'couplet' else 'longest'}" * (count > 1)
    if topic == "bigeminy" and worst.span_s:
        return "longest"
    if worst.kind == "st":
        deviations = measured.st_deviations(review, 1 if topic == "st_high" else -1)
        total_s = Spells([span for spells in deviations.values() for span in spells]).total_s
        size = f"{measured.ST_SHOWN_UV / 1000:g} mV or more"
        longer = f", {length(total_s)} in all; worst" if total_s > worst.length_s + 5 else ","
        return f"{size} in {', '.join(deviations)}{longer}"
    total = length(Spells([episode.during_s for episode in episodes]).total_s)
    if topic == "af" and worst.span_s:
        several = f", in {count:,} episodes of {total} in all; longest" if count > 1 else ","
        return f"{af_burden(review)} of the time watched{several}"
    if count == 1:
        return ""
    if not worst.length_s:
        return f"{count:,} times; first"
    if topic == "pause" and worst.span_s:
        return f"{count:,} of {intervals.PAUSE_S:g} s or more; longest"
    by_length = worst.badness == worst.length_s
    return f"{count:,} times, {total} in all; {'longest' if by_length else 'worst'}"
