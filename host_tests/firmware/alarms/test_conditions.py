"""The conditions, among stand-ins for the stages that they read."""

from types import SimpleNamespace as Fake

from hypothesis import given
from hypothesis import strategies as st

from support import load

alarms = load("firmware.alarms.manager")
Conditions = load("firmware.alarms.conditions").Conditions


class Ward:
    def __init__(self):
        self.history = Fake(step_flags=0, lead_count=2)
        self.front_end = Fake(electrodes_off=0)
        self.beats = Fake(found=False, noisy=False, interval_ms=0, silence_ms=200)
        self.ectopy = Fake(label=0)
        self.shock = Fake(advised=False, organised=False, fibrillating=False)
        self.rate = Fake(bpm=0)
        self.st = Fake(known=True, highest_uv=0, lowest_uv=0)
        self.pace = Fake(no_capture=False)
        self.device_fault = False
        self.conditions = Conditions(self)
        vars(self.conditions).update(
            high_bpm=120, low_bpm=50, asystole_ms=4000, pause_ms=2500,
            st_high_uv=200, st_low_uv=-200, st_delay_s=10,
        )  # fmt: skip
        self.seen = []
        self._since_ms = 0

    def live(self, seconds, bpm=72):
        """Returns the names of the conditions that hold at the end."""
        self.rate.bpm = 0 if self.beats.noisy else bpm
        for _ in range(round(25 * seconds)):
            self._since_ms += 40
            self.beats.found = self._since_ms * bpm >= 60_000
            if self.beats.found:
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
