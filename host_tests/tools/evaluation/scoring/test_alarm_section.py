from pathlib import Path

import numpy as np
import pytest

from beatkeeper.evaluation.scoring.reference import Label, Reference
from beatkeeper.evaluation.scoring.sections import alarms
from beatkeeper.inputs.source import ArraySource

SOURCE = ArraySource(np.zeros(33_000), 100)


def alarm(name, *times_s):
    return [
        {"type": "alarm", "t": t, "name": name, "on": index % 2 == 0}
        for index, t in enumerate(times_s)
    ]


def test_episodes_delays_and_unfounded_alarms():
    marks = {10: "(VT", 30: "(N", 50: "(VT", 52: "(N", 100: "(VF", 120: "(N"}
    labels = [Label(100 * t, "+", note) for t, note in marks.items()]
    events = alarm("vt", 13, 31, 53, 55) + alarm("vf", 200) + alarm("vf", 201)
    score = alarms.score_record(Reference(Path("r"), SOURCE, labels, []), events, (0, 330))
    total = alarms.total([score])
    assert total["raised"] == {"vt": 2, "vf": 1}
    assert (total["episodes"], total["episodes_alarmed"], total["unfounded"]) == (2, 1, 1)
    assert "1 of 2 raised vt or vf, after a median 3.0 s" in "".join(alarms.table({}, total))


@pytest.mark.parametrize(("times_s", "raised"), [((295, 299), 1), ((200, 280), 0), ((301,), 0)])
def test_a_monitors_alarm_is_matched_only_just_before_it(times_s, raised):
    reference = Reference(Path("r"), SOURCE, [], ["Ventricular_Tachycardia", "True alarm"])
    score = alarms.score_record(reference, alarm("vt", *times_s), (0, 330))
    assert score["monitor_alarms"]["Ventricular_Tachycardia"]["true_raised"] == raised


def test_the_challenge_counts_a_missed_alarm_five_times():
    def score(verdict, events):
        reference = Reference(Path("r"), SOURCE, [], ["Bradycardia", f"{verdict} alarm"])
        assert alarms.settings_for(reference) == {"alarm.rate_low": 45, "alarm.rate_high": 135}
        return alarms.score_record(reference, events, (0, 330))

    graver = alarm("asystole", 290)
    scores = [score(True, graver), score(True, []), score(False, graver), score(False, [])]
    assert alarms.total(scores)["challenge"]["score"] == 100 * 2 / (3 + 5)
