"""The conditions, among stand-ins for the stages that they read."""

from types import SimpleNamespace as Fake

import pytest
from hypothesis import given
from hypothesis import strategies as st

from support import load

alarms = load("firmware.alarms.manager")
History = load("firmware.core.history").History
SETTINGS = load("firmware.alarms.stage").AlarmStage.SETTINGS
Conditions = load("firmware.alarms.conditions").Conditions


class Ward:
    def __init__(self):
        self.history = History(2)
        self.front_end = Fake(electrodes_off=0)
        self.beats = Fake(found=False, noisy=False, beat_ms=0, interval_ms=0, silence_ms=200)
        self.ectopy = Fake(label=0, per_minute=0, width_ms=80, suspect=False)
        self.ectopy.families = Fake(first=False)
        self.ectopy.width_rule = None
        self.shock = Fake(
            advised=False, organised=False, fibrillating=False, present=True, regular=True
        )
        self.rate = Fake(bpm=0)
        self.st = Fake(known=True, highest_uv=0, lowest_uv=0, highest_lead=0, lowest_lead=1)
        self.pace = Fake(no_capture=False)
        self.atrial = Fake(af=False, svt_bpm=0)
        self.outputs = Fake(keepsake=Fake(qrs_ms=0, save=lambda: None))
        self.device_fault = False
        self.conditions = Conditions(self)
        defaults = {setting.name: setting.default for setting in SETTINGS}
        defaults["respiration.enabled"] = False
        self.conditions.findings.set_limits({**defaults, "alarm.st_delay_s": 10})
        vars(self.conditions.heart).update(asystole_ms=4000, pause_ms=2500)
        self.seen = []
        self._since_ms = 0

    def live(self, seconds, bpm=72):
        """Returns the names of the conditions that hold at the end."""
        self.rate.bpm = 0 if self.beats.noisy else bpm
        for _ in range(round(25 * seconds)):
            self._since_ms += 40
            self.beats.found = self._since_ms * bpm >= 60_000
            if self.beats.found:
                self.beats.beat_ms += self._since_ms
                self.beats.interval_ms, self._since_ms = self._since_ms, 0
            self.seen.append(self.conditions.step())
        return {name for bit, name in enumerate(alarms.NAMES) if self.seen[-1] >> bit & 1}

    def trouble(self, kind):
        self.beats.noisy = kind == "noise"
        self.history.step_flags = {"gap": 0x103, "lead off": 3, "one rails": 2}.get(kind, 0)
        self.front_end.electrodes_off = int(kind == "lead off")


def test_rate_limits_have_hysteresis():
    ward = Ward()
    assert [ward.live(2, bpm) for bpm in (120, 121, 118, 117, 50, 49, 52, 53)] == [
        set(), {"rate_high"}, {"rate_high"}, set(), set(), {"rate_low"}, {"rate_low"}, set(),
    ]  # fmt: skip


def test_a_rate_alarm_that_comes_back_is_as_quick_to_begin_and_slower_to_end():
    ward = Ward()
    for linger_s in (0, 5, 15, 30, 30):
        assert ward.live(0.2, 45) == {"rate_low"}
        assert ward.live(max(linger_s - 0.5, 0), 60) == {"rate_low"}
        assert ward.live(2, 60) == set()
    ward.live(180, 60)
    assert (ward.live(0.2, 45), ward.live(0.2, 60)) == ({"rate_low"}, set())


def test_a_lingering_rate_alarm_gives_way_to_its_opposite():
    ward = Ward()
    assert [ward.live(1, bpm) for bpm in (45, 60, 45, 130)][-1] == {"rate_high"}


@pytest.mark.parametrize(("bpm", "side"), [(39, "low"), (141, "high")])
def test_an_extreme_rate_that_lasts_is_a_further_alarm_of_high_priority(bpm, side):
    ward = Ward()
    assert ward.live(2, bpm) == {f"rate_{side}"}
    assert ward.live(3, bpm) == {f"rate_{side}", f"rate_very_{side}"}
    assert alarms.PRIORITIES[alarms.priority(ward.seen[-1])] == "high"


def test_many_ventricular_beats_a_minute_are_an_alarm():
    ward = Ward()
    ward.ectopy.per_minute = 10
    assert ward.live(40) == set()
    ward.ectopy.per_minute = 11
    assert (ward.live(25), ward.live(10)) == (set(), {"v_rate"})


def test_after_a_lethal_rhythm_some_alarm_holds_until_the_heart_is_seen_to_be_well():
    ward = Ward()
    ward.shock.fibrillating = True
    ward.ectopy.label = 3  # unknown
    assert ward.live(2) == {"vf"}
    ward.shock.fibrillating = False
    assert (ward.live(9), ward.live(60)) == ({"vf"}, {"no_signal"})
    assert all(ward.seen[4:])
    ward.ectopy.label = 0
    assert ward.live(4) == set()


@pytest.mark.parametrize("kind", ["noise", "lead off"])
def test_a_technical_alarm_that_is_switched_off_cannot_hide_a_loss_of_the_heart(kind):
    ward = Ward()
    ward.conditions.switched_off = alarms.NOISE | alarms.LEAD_OFF
    ward.live(2)
    ward.trouble(kind)
    assert ward.live(3, 0) == {"no_signal"}


def test_st_must_stay_beyond_its_limit_and_come_well_back():
    ward = Ward()
    ward.st.highest_uv, ward.st.lowest_uv = 210, -210
    assert ward.live(9) == set()
    assert ward.live(3) == {"st_high", "st_low"}
    ward.st.highest_uv, ward.st.lowest_uv = 180, -160
    assert ward.live(2) == {"st_high"}


def test_other_stages_raise_their_own():
    ward = Ward()
    ward.pace.no_capture = ward.device_fault = True
    assert ward.live(2) == {"no_capture", "device_fault"}


def test_a_saturated_lead_is_reported_while_another_still_serves():
    ward = Ward()
    ward.trouble("one rails")
    assert ward.live(1, 130) == {"rate_high"}
    assert ward.live(2, 130) == {"rate_high", "saturated"}


TROUBLES = st.lists(
    st.tuples(st.sampled_from(["", "noise", "gap", "lead off"]), st.integers(1, 100)), max_size=12
)


@given(TROUBLES, st.sampled_from([0, 30, 150]))
def test_no_trouble_with_the_signal_silences_an_alarm_without_raising_its_own(troubles, bpm):
    ward = Ward()
    assert ward.live(6, bpm)
    ward.seen.clear()
    for kind, steps in troubles:
        ward.trouble(kind)
        ward.live(steps / 25, bpm)
    assert all(ward.seen)


@given(TROUBLES)
def test_a_heart_that_stops_amid_any_trouble_raises_some_alarm(troubles):
    ward = Ward()
    ward.live(3)
    ward.seen.clear()
    while len(ward.seen) < 250:
        for kind, steps in troubles or [("", 1)]:
            ward.trouble(kind)
            ward.live(steps / 25, 0)
    assert any(ward.seen[:250])
    assert not any(seen & alarms.ASYSTOLE and seen & alarms.LEAD_OFF for seen in ward.seen)


@pytest.mark.parametrize(
    ("width_ms", "label", "first_bpm", "vt"),
    [(180, 0, 110, True), (180, 0, 90, False), (150, 0, 110, False), (180, 2, 110, False)],
    ids=["unknown", "broad before", "a usual block", "paced"],
)
def test_fast_and_broad_beats_are_vt_unless_the_patient_s_own_are_known_to_be_broad(
    width_ms, label, first_bpm, vt
):
    ward = Ward()
    ward.ectopy.width_ms, ward.ectopy.label = width_ms, label
    ward.live(6, first_bpm)
    assert ward.live(30, 110) == ({"vt"} if vt else set())


def test_a_slow_beat_now_and_then_does_not_make_a_broad_tachycardia_the_patient_s_own():
    ward = Ward()
    ward.ectopy.width_ms = 180
    for _ in range(10):
        assert ward.live(6, 115) == {"vt"}
        ward.live(0.64, 90)
