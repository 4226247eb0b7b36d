"""What a bed publishes, with the firmware behind it on a virtual clock."""

import itertools

import numpy as np

from beatkeeper import patient
from beatkeeper.device.link import WAVE_HZ
from beatkeeper.simulation.analog import Detached
from beatkeeper.simulation.setup import Setup
from beatkeeper.ward import messages
from beatkeeper.ward.messages import STATE, WAVE
from beatkeeper.ward.traffic import Traffic


def of_kind(traffic, wanted):
    return [(at_s, fields) for at_s, kind, fields in traffic.messages if kind == wanted]


def test_a_bed_gives_its_state_each_second_and_an_unbroken_lead():
    source = patient.patient(patient.sinus(14), patient.ventricular_fibrillation(14))
    traffic = Traffic.record(Setup(source))

    states, waves = of_kind(traffic, STATE), of_kind(traffic, WAVE)
    assert np.diff([at_s for at_s, _ in states]).max() < 1.2
    assert (states[0][1]["bpm"], states[0][1]["alarms"]) == (72, [])
    assert "vf" in [alarm["name"] for alarm in states[-1][1]["alarms"]]
    for (_, before), (_, after) in itertools.pairwise(waves):
        assert after["first"] == before["first"] + len(before["uv"])
    first = waves[0][1]["first"]
    sent_uv = np.concatenate([wave["uv"] for _, wave in waves])[: 3 * WAVE_HZ]
    assert np.abs(sent_uv - source.read(first, first + len(sent_uv))[0]).mean() < 20
    for _, kind, fields in traffic.messages:
        assert messages.decode(kind, messages.encode({"sender": "a", "sequence": 1, **fields}))


def test_when_the_primary_lead_is_off_another_is_sent():
    setup = Setup(patient.patient(patient.sinus(18)), detached=[Detached("LL", 13, 99)])
    waves = of_kind(Traffic.record(setup), WAVE)
    assert (waves[0][1]["lead"], waves[-1][1]["lead"]) == ("II", "I")
    assert None not in waves[-1][1]["uv"]
