"""What a finding is, how grave each topic is, and which findings make one episode."""

import bisect
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

from beatkeeper.device.alarm_words import alarm_words
from beatkeeper.report.spells import Span

# Gravest first. An alarm that is not named here stands where its kind does.
_ORDER = (
    *("vf", "asystole", "vt", "shock", "trigger", "critical"),
    *("pause", "v_run", "no_capture", "af", "svt", "st_high", "st_low", "rate_low", "rate_high"),
    *(
        "alarm",
        "sv_run",
        "ectopy",
        "couplet",
        "bigeminy",
        "sv_ectopy",
        "paced",
        "mark",
        "technical",
    ),
    *("lowest", "highest", "usual"),
)
ROUTINE = _ORDER[-3:]  # they get a strip, but are no finding to lead with
COUNTED = {"ectopy": "V", "sv_ectopy": "S", "paced": "P"}  # all the beats of a label: no episode

# Of what is no alarm. An alarm's topic is its name.
_TITLES = {
    "shock": "Shock advised",
    "trigger": "Trigger pulse",
    "af": "Atrial fibrillation",
    "sv_run": "Supraventricular run",
    "ectopy": "Ventricular beats",
    "couplet": "Ventricular couplet",
    "sv_ectopy": "Supraventricular beats",
    "paced": "Paced beats",
    "mark": "Marked by the user",
    "restart": "Monitoring restarted",
    "failure": "Failure",
    "lowest": "Lowest rate",
    "highest": "Highest rate",
    "usual": "Usual rhythm",
}

_HIGH_RATE = {"rate_very_high", "rate_high", "highest"}
_LOW_RATE = {"rate_very_low", "rate_low", "lowest"}
_VENTRICULAR = {"vt", "shock", "v_run", "v_rate", "bigeminy", "svt", "sv_run", *_HIGH_RATE}
_EXPLAINS = {
    "vf": _VENTRICULAR,
    "vt": _VENTRICULAR,
    "asystole": {"pause", *_LOW_RATE},
    "svt": {"sv_run"},
}
_ALARM_DELAY_S = 5.0  # a part touches its episode, but for this;
_AF_DELAY_S = 90.0
_LEAD_IN_S = 8.0  # it begins no sooner than this before it,
_OVERHANG_S = 15.0  # and ends no later than this after it


@dataclass(eq=False)
class Finding:
    kind: str  # its colour, and its lane in the trends
    title: str
    detail: str
    t: float
    shows_s: Span  # what its strip must cover
    lasts_s: float = 0.0
    value: float = 0.0  # on the trend of its kind
    lead: str | None = None
    strip: "Strip | None" = None
    topic: str = ""
    span_s: Span | None = None  # of the rhythm itself, where the beats tell it
    more: str = ""  # what there is to say beside its time and length
    badness: float = 0.0  # among those of its topic
    episode: "Finding | None" = field(default=None, repr=False)  # that it is a part of
    parts: "list[Finding]" = field(default_factory=list, repr=False)

    @property
    def during_s(self) -> Span:
        return self.span_s or (self.t, self.t + self.lasts_s)

    @property
    def length_s(self) -> float:
        return self.during_s[1] - self.during_s[0]


@dataclass(eq=False)
class Strip:
    start_s: float
    number: int = 0
    findings: list[Finding] = field(default_factory=list)

    @property
    def anchor(self) -> str:
        return f"strip-{self.number}"


def topic_title(topic: str) -> str:
    return _TITLES.get(topic) or alarm_words(topic).title


def gravest_first(findings: Iterable[Finding]) -> dict[str, list[Finding]]:
    """By topic. In each the worst comes first, and what was measured before a bare alarm."""

    def rank(finding: Finding) -> tuple[int, str, bool, float, float]:
        place = next(name for name in (finding.topic, finding.kind, "alarm") if name in _ORDER)
        return _ORDER.index(place), finding.topic, not finding.span_s, -finding.badness, finding.t

    topics = defaultdict(list)
    for finding in sorted(findings, key=rank):
        topics[finding.topic].append(finding)
    return dict(topics)


def join_episodes(findings: list[Finding]) -> None:
    """Make each finding a part of the gravest that explains it, as VF does its high rate."""
    wholes: dict[str, list[Finding]] = defaultdict(list)  # by topic, in order of time

    def start_s(finding: Finding) -> float:
        return finding.during_s[0]

    for topic, group in gravest_first(findings).items():
        explaining = [*(name for name in _EXPLAINS if topic in _EXPLAINS[name]), topic]
        for finding in group:
            near = (
                whole
                for name in explaining
                for at in [bisect.bisect(wholes[name], start_s(finding), key=start_s)]
                for whole in wholes[name][max(at - 1, 0) : at + 1]
            )
            if whole := next((whole for whole in near if _is_part(finding, whole)), None):
                finding.episode = whole.episode or whole
                finding.episode.parts.append(finding)
            # VT that is a part of VF takes its own parts along.
            if topic in _EXPLAINS or (finding.span_s and not whole):
                bisect.insort(wholes[topic], finding, key=start_s)


def _is_part(finding: Finding, whole: Finding) -> bool:
    (start_s, end_s), (first_s, last_s) = finding.during_s, whole.during_s
    delay_s = _AF_DELAY_S if whole.topic == "af" else _ALARM_DELAY_S
    touches = end_s >= first_s - 1 and start_s <= last_s + delay_s
    if finding.topic == whole.topic:  # the alarm for what was measured, or a second one for it
        return finding.span_s == whole.span_s is not None or (
            touches and not finding.span_s and bool(whole.span_s)
        )
    return touches and first_s - _LEAD_IN_S <= start_s and end_s <= last_s + _OVERHANG_S
