"""The alarm manager, the patterns of buzzer and light, and runs of ventricular beats."""

from itertools import groupby

import pytest
from hypothesis import given
from hypothesis import strategies as st

from support import load

alarms = load("firmware.alarms.manager")
annunciator = load("firmware.alarms.annunciator")
VentricularRuns = load("firmware.alarms.runs").VentricularRuns

LOW, MEDIUM, HIGH = 1, 2, 3
SETS = st.sets(st.sampled_from([alarms.VF, alarms.ASYSTOLE, alarms.PAUSE, alarms.NOISE])).map(sum)


@given(st.lists(st.tuples(SETS, st.just(0) | SETS), max_size=30))
def test_a_lethal_alarm_sounds_until_it_is_acknowledged_and_no_other_outlasts_its_cause(story):
    manager = alarms.AlarmManager()
    manager.latching, manager.reminder_ms = alarms.LETHAL, 10_000
    owed = before = 0
    for conditions, acknowledged in story:
        manager.step(conditions)
        manager.acknowledge(acknowledged)
        owed = (owed & (alarms.LETHAL | conditions) | conditions & ~before) & ~acknowledged
        before = conditions
        assert manager.sounding() == owed
        assert manager.shown() == conditions | owed


def test_no_acknowledgement_of_others_keeps_an_alarm_silent():
    manager = alarms.AlarmManager()
    manager.reminder_ms = 10_000
    manager.step(alarms.LEAD_OFF)
    manager.acknowledge(-1)
    for step in range(250):
        assert not manager.sounding() & alarms.LEAD_OFF
        manager.step(alarms.LEAD_OFF | alarms.PAUSE * (step % 2))
        manager.acknowledge(alarms.PAUSE)
    assert manager.sounding() == alarms.LEAD_OFF


def test_each_name_has_its_bit():
    assert [getattr(alarms, name.upper()) for name in alarms.NAMES] == [
        1 << n for n in range(len(alarms.NAMES))
    ]
    assert len(alarms.NAMES) <= 29


def stretches_ms(patterns, priority, seconds):
    """How long the pin is high, then low, and so on."""
    level = [0]
    player = annunciator.Annunciator(level.append, patterns)
    player.play(priority)
    levels = [(player.step(), level[-1])[1] for _ in range(25 * seconds)]
    assert levels[0] == 1
    return [40 * len(list(run)) for _, run in groupby(levels)]


def test_the_high_priority_burst_is_three_and_two_twice():
    stretches = stretches_ms(annunciator.BUZZER, HIGH, 20)
    pulses, gaps = stretches[:20:2], stretches[1:20:2]
    pulse, x = pulses[0], gaps[0]
    assert stretches[20:] == stretches[:20]
    assert pulses == [pulse] * 10
    assert 75 <= pulse <= 200
    assert 50 <= x <= 125
    assert gaps[:4] == gaps[5:9] == [x, x, 2 * x + pulse, x]
    assert 350 <= gaps[4] <= 1300
    assert 2500 <= gaps[9] <= 15_000


@pytest.mark.parametrize(("priority", "pulses", "period_s"), [(MEDIUM, 3, 20), (LOW, 2, 30)])
def test_the_lesser_bursts(priority, pulses, period_s):
    *burst, rest = stretches_ms(annunciator.BUZZER, priority, period_s)
    assert len(burst) == 2 * pulses - 1
    assert all(125 <= stretch <= 250 for stretch in burst)
    assert 15_000 < rest <= 30_000


@pytest.mark.parametrize(("priority", "low_hz", "high_hz"), [(HIGH, 1.4, 2.8), (MEDIUM, 0.4, 0.8)])
def test_the_light_flashes_by_priority(priority, low_hz, high_hz):
    lit_ms, dark_ms, *_ = stretches_ms(annunciator.LIGHT, priority, 5)
    assert low_hz <= 1000 / (lit_ms + dark_ms) <= high_hz
    assert 0.2 <= lit_ms / (lit_ms + dark_ms) <= 0.6
    assert stretches_ms(annunciator.LIGHT, LOW, 5) == [5000]


@pytest.mark.parametrize(
    ("beats", "interval_ms", "found"),
    [
        ("NNVV", 400, ""),
        ("NVVV", 400, "run"),
        ("NVVVVV", 600, "run tachycardia"),
        ("NVVVVV", 620, "run"),
        ("NVVVVV", 0, ""),
        ("VVVVVNN", 400, "tachycardia"),
        ("VVVVVNNN", 400, ""),
        ("NsVVVV", 400, "run tachycardia"),  # s is a suspect beat
        ("NVVssV", 400, "tachycardia"),
        ("NVVVss", 400, ""),
        ("NVsssV", 400, ""),
        ("NVVsNVV", 400, ""),
        ("NVNVN", 800, ""),
        ("NVNVNV", 800, "bigeminy"),
        ("NVNVNVNNV", 800, "bigeminy"),
        ("NVNVNVNNNN", 800, ""),
    ],
)
def test_patterns_of_ventricular_beats(beats, interval_ms, found):
    runs = VentricularRuns()
    for label in beats:
        runs.add(label == "V", interval_ms, label == "s")
    assert [name for name in ("run", "tachycardia", "bigeminy") if getattr(runs, name)] == (
        found.split()
    )
