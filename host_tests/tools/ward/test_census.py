"""What the ward shows, and when, on a virtual clock."""

import itertools
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from beatkeeper.errors import InputError
from beatkeeper.monitor.tape import Cursor
from beatkeeper.ward import messages
from beatkeeper.ward.census import MOST_BEDS, Census
from beatkeeper.ward.messages import STATE, WAVE
from support.brokers import alarm, state

WAVE_FIELDS = {"lead": "II", "mains_hz": 50, "first": 0, "uv": [1, None], "marks": []}


class Night:
    def __init__(self):
        self.now_s = 100.0
        self.census = Census(lambda: self.now_s)
        self._sequence = itertools.count()

    def hear(self, bed, fields, kind=STATE, *, retained=False):
        payload = messages.encode({"sender": "a", "sequence": next(self._sequence), **fields})
        self.census.take(messages.topic(bed, kind), payload, retained)
        return self.wait(0)

    def wait(self, seconds, *, broker_lost=False):
        self.now_s += seconds
        self.census.refresh(broker_lost)
        return {view["bed"]: view for view in self.census.views}


@pytest.fixture
def night():
    return Night()


def notes(view):
    return {each["name"]: each["note"] for each in view["alarms"]}


def silenced(view):
    return [each["name"] for each in view["alarms"] if each["silenced"]]


def test_the_most_urgent_bed_is_first_and_the_rest_are_in_natural_order(night):
    night.hear("Bed 10", state())
    night.hear("bed 2", state())
    night.hear("low", state(alarm("noise", "low")))
    night.hear("ended", state(alarm("vf", on=False)))
    night.hear("medium", state(alarm("noise", "low"), alarm("rate_high", "medium")))
    night.hear("seen", state(alarm("vf", acknowledged=True)))
    beds = night.hear("unseen", state(alarm("asystole")))
    assert list(beds) == ["unseen", "seen", "ended", "medium", "low", "bed 2", "Bed 10"]


def test_a_bed_that_dies_alarms_within_4_s_keeps_its_arrest_and_recovers(night):
    night.hear("A", state(alarm("vf"), alarm("vt", on=False, note="ended"), alarm("x", "medium")))
    assert night.wait(3)["A"]["live"]
    lost = night.wait(1)["A"]
    assert (lost["live"], lost["bpm"]) == (False, None)
    assert notes(lost) == {"vf": "last known", "vt": "ended", "bed_lost": ""}

    back = night.hear("A", state(sender="restarted", sequence=0))["A"]
    assert (back["live"], back["bpm"], back["alarms"]) == (True, 72, [])


def test_a_retained_state_shows_its_alarms_but_is_no_sign_of_life(night):
    bed = night.hear("A", state(alarm("vf")), retained=True)["A"]
    assert (bed["live"], bed["bpm"], notes(bed)) == (False, None, {"vf": ""})
    assert notes(night.wait(4)["A"]) == {"vf": "last known", "bed_lost": ""}


def test_however_briefly_the_broker_is_lost_it_is_an_alarm_and_no_bed_is_blamed(night):
    night.hear("A", state())
    night.hear("B", state())
    assert notes(night.wait(0.1, broker_lost=True)["A"]) == {"no_broker": ""}
    assert not night.wait(0.1)["A"]["live"]
    assert night.hear("A", state())["A"]["alarms"] == []
    assert notes(night.wait(3)["B"]) == {"no_broker": ""}
    assert notes({"alarms": night.census.alarms}) == {"no_broker": "ended"}
    assert notes(night.wait(1)["B"]) == {"bed_lost": ""}
    assert night.census.alarms == []


def test_a_bed_that_answers_but_does_not_monitor_never_looks_calm(night):
    bed = night.hear("A", state(live=False))["A"]
    assert (bed["bpm"], notes(bed)) == (None, {"not_monitoring": ""})


def test_a_state_that_was_held_up_does_not_undo_a_later_one(night):
    night.hear("A", state(alarm("vf"), sequence=9))
    assert "vf" in notes(night.hear("A", state(sequence=8))["A"])


def test_two_monitors_of_one_name_are_an_alarm_and_neither_hides_the_others_arrest(night):
    night.hear("A", state(sender="calm"))
    night.hear("A", state(alarm("vf"), sender="arrest"))
    bed = night.hear("A", state(sender="calm"))["A"]
    assert (bed["bpm"], list(notes(bed))) == (None, ["vf", "name_clash"])
    night.wait(4)
    assert night.hear("A", state(sender="calm"))["A"]["alarms"] == []


def test_silence_lasts_two_minutes_and_covers_only_what_was_on_show(night):
    fast = alarm("rate_high", "medium")
    night.hear("A", state(fast))
    night.hear("B", state(fast))
    night.census.silence("A")
    assert silenced(night.wait(0)["B"]) == []
    night.now_s += 119
    assert silenced(night.hear("A", state(fast, alarm("vf")))["A"]) == ["rate_high"]
    night.now_s += 2
    assert silenced(night.hear("A", state(fast))["A"]) == []


def test_an_arrest_that_comes_back_is_heard_again(night):
    night.hear("A", state(alarm("vf")))
    night.census.silence(None)
    assert silenced(night.hear("A", state(alarm("vf", on=False)))["A"]) == ["vf"]
    assert silenced(night.hear("A", state(alarm("vf")))["A"]) == []


def test_only_a_bed_that_has_stopped_can_be_removed(night):
    night.hear("A", state())
    night.census.take(messages.topic("A", STATE), b"", False)
    with pytest.raises(InputError, match="stopped answering"):
        night.census.remove("A")
    night.wait(4)
    night.census.remove("A")
    assert night.wait(0) == {}


def test_a_later_version_is_an_alarm_and_unknown_fields_are_ignored(night):
    assert notes(night.hear("A", {"version": 2})["A"]) == {"unreadable": ""}
    assert night.hear("B", state(spo2=97))["B"]["bpm"] == 72


def test_a_bed_that_finds_no_room_is_an_alarm(night):
    for number in range(MOST_BEDS + 1):
        night.census.take(f"beatkeeper/beds/{number}/state", b'{"version": 2}', False)
    assert len(night.wait(0)) == MOST_BEDS
    assert [each["name"] for each in night.census.alarms] == ["too_many_beds"]


def test_a_trace_keeps_its_gaps_and_never_joins_that_of_another_monitor(night):
    def trace():
        return Cursor(night.census.beds["A"].tape).lead_view(0, 100)["uv"]

    night.hear("A", state())
    night.hear("A", WAVE_FIELDS, WAVE)
    night.hear("A", {**WAVE_FIELDS, "first": 3}, WAVE)
    assert trace() == [1, None, None, 1, None]
    night.hear("A", state(sender="b"))
    night.hear("A", {**WAVE_FIELDS, "first": 5, "sender": "b"}, WAVE)
    assert trace() == [1, None]


@given(st.text(min_size=1, max_size=40).filter(lambda name: name.isprintable()).map(str.strip))
def test_any_name_has_a_topic_of_its_own(name):
    topic = messages.topic(name, STATE)
    assert not {"+", "#"} & set(topic)
    assert messages.parse_topic(topic) == ((name, STATE) if name else None)


_ANYTHING = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(st.characters()),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(), inner, max_size=3),
    max_leaves=6,
)


@given(st.sampled_from([*state(), *alarm("vf"), *WAVE_FIELDS, "version", "notice"]), _ANYTHING)
def test_a_malformed_field_harms_no_other_bed(field, value):
    night = Night()
    night.hear("A", state())
    night.hear("B", state())
    night.hear("B", {**state({**alarm("vf"), field: value}), field: value})
    beds = night.hear("B", {**WAVE_FIELDS, field: value}, WAVE)
    assert beds["A"]["bpm"] == 72
    shown = [beds, Cursor(night.census.beds["B"].tape).lead_view(0, 100)]
    json.dumps(shown, allow_nan=False, ensure_ascii=False).encode()


@pytest.mark.parametrize(
    "payload", [b"", b"\xff", b"[]", b"[" * 30_000, b'{"version": 1}'], ids=len
)
def test_what_is_no_message_makes_no_bed(night, payload):
    night.census.take(messages.topic("A", STATE), payload, False)
    assert night.wait(0) == {}
