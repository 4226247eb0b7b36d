"""EC57 statistics of beat detection and of ventricular beats, and the delay of each decision."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from statistics import fmean
from typing import Any

from beatkeeper.device.link import Event
from beatkeeper.evaluation.scoring import ec57, mitdb
from beatkeeper.evaluation.scoring.reference import Reference

Score = dict[str, Any]

SHORT_LEARNING_S = 10.0  # for a record that is over before EC57's five minutes have doubled
PROMPT_MS = 300
COLUMNS = f"{'beats':>8}{'missed':>7}{'false':>7}{'Se %':>8}{'+P %':>8}"

_KINDS = ("qrs", "ventricular")
_GROUPS: dict[str, Callable[[Score], bool]] = {
    "unpaced": lambda score: not score["paced"],
    "DS1": lambda score: score["split"] == "DS1",
    "DS2": lambda score: score["split"] == "DS2",
}


def score_record(
    reference: Reference, events: Sequence[Event], span_s: tuple[float, float]
) -> Score | None:
    rate_hz = reference.source.rate_hz
    from_s = scored_from_s(reference, span_s)
    labels = [label for label in reference.labels if label.sample <= span_s[1] * rate_hz]
    if not any(label.symbol in ec57.CLASSES for label in labels):
        return None
    tests = [
        ec57.Beat(round(event["t"] * rate_hz), event["label"], event["at"] - event["t"])
        for event in events
        if event["type"] == "beat"
    ]
    pairs = ec57.compare(labels, tests, rate_hz, from_s)
    # As EC57 writes them: the reference's class, then ours; O is no beat.
    matrix = Counter((r.label if r else "O", t.label if t else "O") for r, t in pairs)

    def count(references: str, tests: str) -> int:
        return sum(n for (r, t), n in matrix.items() if r in references and t in tests)

    # From the reference's R peak, so that placing a beat late cannot shorten its delay.
    delays_ms = Counter(
        round(1000 * ((t.sample - r.sample) / rate_hz + t.delay_s)) for r, t in pairs if r and t
    )
    return {
        "from_s": from_s,
        "paced": any(label.symbol == "/" for label in labels),
        "split": mitdb.split_of(reference),
        "qrs": _ratios(count("NVFQ", "NVPQ"), count("NVFQ", "O"), count("O", "NVPQ")),
        "ventricular": _ratios(count("V", "V"), count("V", "NPQO"), count("NO", "V")),
        "delay_ms": _delays(delays_ms),
        "delay_counts": sorted(delays_ms.items()),
    }


def scored_from_s(reference: Reference, span_s: tuple[float, float]) -> float:
    from_s = reference.score_from_s
    if from_s is None:
        from_s = ec57.LEARNING_S if span_s[1] >= 2 * ec57.LEARNING_S else SHORT_LEARNING_S
    return max(from_s, span_s[0])


def total(scores: Sequence[Score]) -> Score:
    """The sums over all records, and under `groups` over each subset that differs from all."""
    subsets = {name: list(filter(belongs, scores)) for name, belongs in _GROUPS.items()}
    groups = {name: _sum(some) for name, some in subsets.items() if 0 < len(some) < len(scores)}
    return {**_sum(scores), "groups": groups}


def table(scores: Mapping[str, Score], total: Score) -> list[str]:
    starts = " or ".join(f"{s:g}" for s in sorted({score["from_s"] for score in scores.values()}))
    lines = [
        f"Beats, by EC57 from {starts} s",
        f"{'':24}{'all beats':^38}{'ventricular beats':^38}{'delay, ms':>16}",
        f"{'record':24}{COLUMNS}{COLUMNS}{'median':>9}{'99 %':>7}",
        *(_row(name, score) for name, score in scores.items()),
    ]
    for name, group in {"all": total, **total["groups"]}.items():
        lines.append(_row(f"{name} ({group['records']}), gross", group))
        averages = (
            f"{'':22}{_cell(group[kind]['average_se'])}{_cell(group[kind]['average_ppv'])}"
            for kind in _KINDS
        )
        lines.append(f"{'  average':24}{''.join(averages)}")
    prompt = total["delay_ms"]["prompt_percent"]
    if prompt is not None:
        lines.append(f"{prompt:.2f} % of the beats found were decided within {PROMPT_MS} ms")
    return lines


def gross(parts: Sequence[Score]) -> Score:
    return _ratios(*(sum(part[key] for part in parts) for key in ("tp", "fn", "fp")))


def cells(part: Score) -> str:
    counts = f"{part['tp'] + part['fn']:8}{part['fn']:7}{part['fp']:7}"
    return f"{counts}{_cell(part['se'])}{_cell(part['ppv'])}"


def _sum(scores: Sequence[Score]) -> Score:
    result: Score = {"records": len(scores)}
    for kind in _KINDS:
        parts = [score[kind] for score in scores]
        result[kind] = gross(parts)
        for key in ("se", "ppv"):
            known = [part[key] for part in parts if part[key] is not None]
            result[kind][f"average_{key}"] = round(fmean(known), 3) if known else None
    delays_ms = sum((Counter(dict(score["delay_counts"])) for score in scores), Counter[int]())
    return {**result, "delay_ms": _delays(delays_ms)}


def _ratios(true: int, missed: int, false: int) -> Score:
    return {
        "tp": true,
        "fn": missed,
        "fp": false,
        "se": _percent(true, true + missed),
        "ppv": _percent(true, true + false),
        "f1": _percent(2 * true, 2 * true + missed + false),
    }


def _delays(counts: Counter[int]) -> Score:
    ordered = sorted(counts.elements())
    shares = {"median": 0.5, "p99": 0.99, "max": 1.0}
    return {
        name: ordered[min(int(share * len(ordered)), len(ordered) - 1)] if ordered else None
        for name, share in shares.items()
    } | {"prompt_percent": _percent(sum(ms <= PROMPT_MS for ms in ordered), len(ordered))}


def _percent(part: int, whole: int) -> float | None:
    return round(100 * part / whole, 3) if whole else None


def _row(name: str, score: Score) -> str:
    counts = "".join(cells(score[kind]) for kind in _KINDS)
    delay = score["delay_ms"]
    return f"{name:24}{counts}{delay['median'] or '-':>9}{delay['p99'] or '-':>7}"


def _cell(percent: float | None) -> str:
    return f"{'-':>8}" if percent is None else f"{percent:8.2f}"
