from pathlib import Path

import numpy as np

from beatkeeper.evaluation.scoring.reference import Label, Reference
from beatkeeper.evaluation.scoring.sections import pulses, strips
from beatkeeper.inputs.source import ArraySource

SOURCE = ArraySource(np.zeros(30_000), 100)


def trigger(t, state="firing", why="at_once"):
    return {"type": "trigger", "t": t, "state": state, "why": why}


def test_pulses_are_judged_by_the_label_at_their_instant():
    marks = {10: "(VT", 20: "(N", 50: "(VF", 60: "(NOISE", 90: "(N", 100: "(VF", 140: "(N"}
    labels = [Label(100 * t, "+", note) for t, note in marks.items()]
    reference = Reference(Path("r"), SOURCE, labels, [])
    events = [trigger(0, "watching"), trigger(15, why="on_r_wave"), trigger(20.5), trigger(70)]
    score = pulses.score_record(reference, events, (0, 300))
    total = pulses.total([score])
    assert list(total.values()) == [3, 1, 1, 2, 1]
    assert (score["outside_s"], score["unpulsed_s"]) == ([20.5], [100])
    assert "1 of 2 got a pulse; not r at 100 s" in pulses.table({"r": score}, total)[-1]
    assert pulses.score_record(reference, [], (0, 300)) is None  # it was not armed


def test_only_normal_and_noisy_strips_count_and_only_lethal_alarms():
    def score(label, name):
        reference = Reference(Path("r"), SOURCE, [], [f"label: {label}"])
        events = [{"type": "alarm", "t": 5, "name": name, "on": True}]
        return strips.score_record(reference, events, (0, 30))

    assert score("A", "vt") is None
    total = strips.total([score("N", "vt"), score("~", "asystole"), score("~", "noise")])
    assert (total["strips"], total["lethal"], total["advised"]) == (3, 2, 0)
