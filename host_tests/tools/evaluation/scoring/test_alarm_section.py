import json
from pathlib import Path

import numpy as np
import pytest

from beatkeeper.cli import main
from beatkeeper.evaluation.scoring.reference import Label, Reference
from beatkeeper.evaluation.scoring.sections import alarms
from beatkeeper.inputs.source import ArraySource
from support import data_path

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


@pytest.mark.slow
def test_the_vt_alarms_of_the_2015_challenge(capsys):
    assert main(["score", str(data_path("challenge2015")), "--json"]) == 0
    total = json.loads(capsys.readouterr().out)["total"]["alarms"]
    verdicts = total["monitor_alarms"]["Ventricular_Tachycardia"]
    assert verdicts["true_raised"] >= 0.85 * verdicts["true"] > 0
    assert verdicts["false_silent"] >= 0.7 * verdicts["false"] > 0
