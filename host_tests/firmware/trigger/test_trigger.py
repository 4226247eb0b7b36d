"""The trigger's stage and state machine, among stand-ins for the other stages and the pins."""

from types import SimpleNamespace as Fake

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, precondition, rule

from support import load

TriggerStage = load("firmware.trigger.stage").TriggerStage
trigger = load("firmware.trigger.machine")
Keepsake = load("firmware.system.keepsake").Keepsake
TIME_MASK = load("firmware.core.timebase").TIME_MASK
LOST = load("firmware.core.history").LOST

STEP_MS = 40
CYCLE_MS = 320
T_WAVE_MS = 160
LIMITS = {"trigger.holdoff_s": 5, "trigger.cancel_s": 6, "trigger.max_pulses": 3}


class Rig:
    """A patient with a beat every CYCLE_MS, whose T waves fool the fast detector as well."""

    def __init__(self, **changes):
        self.now_ms = self.lag = 0
        self.pressed = False
        self.pulses_ms = []
        self.high_until_ms = 0
        self.told = []
        self.history = Fake(now_ms=self.signal_ms(0), step_flags=0)
        self.shock = Fake(advised=False, present=False, organised=False, reasons=0)
        self.shock.rate_agrees = self.shock.unbroken = self.shock.in_step = self.shock.even = True
        self.shock.regular = self.shock.alike = False
        self.triggers_ms = (0, T_WAVE_MS)  # of the fast detector, in each cycle
        self.beats = Fake(r_wave_ms=-1, beat_ms=0, interval_ms=CYCLE_MS)
        self.front_end = Fake(electrodes_off=0)
        self.retained = Fake(words=[0] * 4, store=lambda: None)
        button = Fake(cancels=lambda: self.pressed)
        self.outputs = Fake(defib_trigger=self, button=button, keepsake=Keepsake(self.retained))
        self.outputs.panel = Fake(renew=lambda _alarms: None)
        self.outbox = Fake(emit=lambda _event, _ms, _state, why, *_: self.told.append(why))
        self.device_fault = False
        self.settings = {setting.name: setting.default for setting in TriggerStage.SETTINGS}
        self.stage = TriggerStage(self)
        self.set(**LIMITS, **changes)

    def signal_ms(self, time_ms):
        return (time_ms - 3000) & TIME_MASK  # wraps early in every test

    def lag_ms(self):
        return self.lag

    def fire(self, width_ms):
        self.pulses_ms.append(self.now_ms)
        self.high_until_ms = self.now_ms + width_ms

    def stop(self):
        self.high_until_ms = min(self.high_until_ms, self.now_ms)

    def set(self, **changes):
        self.settings.update(changes)
        self.stage.configure(self.settings)

    def rebuild(self):
        state = self.stage.hand_over()
        self.stage = TriggerStage(self)
        self.set()
        self.stage.take_over(state)

    def reset(self):
        """Only the retained words are left."""
        self.stop()
        self.outputs.keepsake = Keepsake(self.retained)
        self.stage = TriggerStage(self)
        self.set()

    def rhythm(self, name, present=True):
        self.shock.advised = name != "sinus"
        self.shock.present = self.shock.advised and present
        self.shock.organised = name == "vt"

    def step(self):
        for _ in range(2):
            self.now_ms += STEP_MS // 2
            self.history.now_ms = self.signal_ms(self.now_ms)
            seen_ms = self.now_ms - 20
            triggers = seen_ms % CYCLE_MS in self.triggers_ms
            self.beats.r_wave_ms = self.signal_ms(seen_ms) if triggers else -1
            self.stage.track(5)
        self.beats.beat_ms = self.signal_ms((self.now_ms - 220) // CYCLE_MS * CYCLE_MS)
        self.stage.step()

    def wait(self, seconds):
        for _ in range(round(seconds * 1000 / STEP_MS)):
            self.step()

    @property
    def story(self):
        return [trigger.WHY[why] for why in self.told]


class AnySequence(RuleBasedStateMachine):
    """Keeps its own account of what allows a pulse, and checks each pulse against it."""

    def __init__(self):
        super().__init__()
        self.rig = Rig(**{"trigger.armed": True})
        self.rig.rhythm("vf")
        self.fit_since_ms = 0  # armed, advised and on good signal ever since
        self.cancelled_ms = self.lost_ms = -(10**6)
        self.in_episode = self.calm_ms = 0

    @rule(name=st.sampled_from(["sinus", "vf", "vt", "vt"]), present=st.booleans())
    def rhythm(self, name, present):
        self.rig.rhythm(name, present)

    @rule(kind=st.sampled_from(["lead off", "saturation", "gap", "fault"]))
    def disturb(self, kind):
        rig = self.rig
        rig.history.step_flags = {"saturation": 1, "gap": LOST | 3}.get(kind, 0)
        rig.front_end.electrodes_off = int(kind == "lead off")
        rig.device_fault = kind == "fault"
        self.wait(1)

    @rule(name=st.sampled_from(["vf", "vt"]), steps=st.integers(1, 200))
    def all_is_set_for_a_shock(self, name, steps):
        rig = self.rig
        rig.history.step_flags = rig.front_end.electrodes_off = rig.lag = 0
        rig.device_fault = rig.pressed = False
        rig.rhythm(name)
        rig.shock.rate_agrees = True
        rig.set(**{"trigger.armed": True})
        self.wait(steps)

    @rule(agrees=st.booleans(), regular=st.booleans(), alike=st.booleans())
    def other_evidence(self, agrees, regular, alike):
        self.rig.shock.rate_agrees = agrees
        self.rig.shock.regular = regular
        self.rig.shock.alike = alike

    @rule(armed=st.booleans())
    def arm(self, armed):
        self.rig.set(**{"trigger.armed": armed})
        if not armed:
            self.fit_since_ms = self.rig.now_ms
            self.in_episode = 0
            assert self.rig.high_until_ms <= self.rig.now_ms

    @rule()
    def cancel(self):
        self.rig.stage.cancel({})
        self.cancelled_ms = self.rig.now_ms
        assert self.rig.high_until_ms <= self.rig.now_ms

    @rule(pressed=st.booleans())
    def button(self, pressed):
        self.rig.pressed = pressed

    @rule(lag_ms=st.sampled_from([0, 60, 1500]))
    def fall_behind(self, lag_ms):
        self.rig.lag = lag_ms

    @precondition(lambda self: self.rig.pulses_ms)
    @rule()
    def rebuild(self):
        self.rig.rebuild()

    @rule()
    def reset(self):
        self.rig.reset()
        self.fit_since_ms = self.rig.now_ms

    @rule()
    def bridge_a_loss(self):
        rig = self.rig
        flags, rig.history.step_flags = rig.history.step_flags, rig.history.step_flags | LOST
        self.lost_ms = rig.now_ms
        self.wait(1)
        rig.history.step_flags = flags
        assert rig.high_until_ms <= rig.now_ms

    @rule(steps=st.integers(1, 200))
    def wait(self, steps):
        rig = self.rig
        for _ in range(steps):
            count = len(rig.pulses_ms)
            rig.step()
            good = not (
                rig.history.step_flags & ~LOST or rig.front_end.electrodes_off or rig.device_fault
            )
            if rig.pressed:
                self.cancelled_ms = rig.now_ms - STEP_MS
            if not good:
                assert rig.high_until_ms <= rig.now_ms
            if len(rig.pulses_ms) > count:
                assert len(rig.pulses_ms) == count + 1
                self.check_pulse(good)
            if not (good and rig.shock.advised and rig.settings["trigger.armed"]):
                self.fit_since_ms = rig.now_ms
            if good:
                self.calm_ms = 0 if rig.shock.advised else self.calm_ms + STEP_MS
                self.in_episode *= self.calm_ms < trigger.EPISODE_END_MS

    def check_pulse(self, good):
        rig = self.rig
        at_ms = rig.pulses_ms[-1]
        self.in_episode += 1
        assert rig.settings["trigger.armed"]
        assert good
        assert at_ms - self.lost_ms >= 200
        assert at_ms - self.fit_since_ms >= rig.settings["trigger.confirm_ms"]
        assert at_ms - self.cancelled_ms >= 1000 * LIMITS["trigger.cancel_s"]
        assert all(at_ms - t >= 1000 * LIMITS["trigger.holdoff_s"] for t in rig.pulses_ms[:-1])
        assert self.in_episode <= LIMITS["trigger.max_pulses"]
        if at_ms % STEP_MS:  # between steps, on what the last step knew
            assert at_ms % CYCLE_MS + rig.lag <= 60
        else:
            assert rig.shock.present
            assert rig.shock.rate_agrees
            assert not (rig.shock.organised or rig.shock.regular or rig.shock.alike)
            assert rig.lag <= 48


TestAnySequence = AnySequence.TestCase
TestAnySequence.settings = settings(max_examples=150, stateful_step_count=40)


@pytest.fixture
def rig():
    return Rig(**{"trigger.armed": True})


def test_vf_is_shocked_at_once_up_to_the_limit_and_again_in_a_new_episode(rig):
    rig.rhythm("vf")
    rig.wait(40)
    assert rig.story == ["advised", "at_once", "fired"] * 3 + ["pulse_limit"]
    assert rig.pulses_ms[0] == 2040
    rig.rhythm("sinus")
    rig.wait(59)
    rig.rhythm("vf")
    rig.wait(3)
    assert len(rig.pulses_ms) == 3
    rig.rhythm("sinus")
    rig.wait(61)
    rig.rhythm("vf")
    rig.wait(3)
    assert len(rig.pulses_ms) == 4


@pytest.mark.parametrize("lead_in_steps", range(8))
def test_vt_is_shocked_on_an_r_wave_whichever_wave_comes_first(rig, lead_in_steps):
    rig.wait(lead_in_steps * STEP_MS / 1000)
    rig.rhythm("vt")
    rig.wait(3)
    assert rig.story[-4:] == ["advised", "awaiting_r_wave", "on_r_wave", "fired"]
    assert [at_ms % CYCLE_MS for at_ms in rig.pulses_ms] == [20]


def test_a_stale_r_wave_is_let_pass(rig):
    rig.rhythm("vt")
    rig.lag = 60
    rig.wait(5)
    assert rig.pulses_ms == []
    rig.lag = 0
    rig.wait(0.4)
    assert len(rig.pulses_ms) == 1


def test_it_stands_down_if_the_rhythm_ends_before_the_advice_does(rig):
    rig.rhythm("vf")
    rig.wait(1.9)
    rig.rhythm("vf", present=False)
    rig.wait(3)
    rig.rhythm("sinus")
    rig.wait(1)
    assert rig.story == ["advised", "no_advice"]
    assert rig.pulses_ms == []


@pytest.mark.parametrize("rhythm", ["vf", "vt"])
def test_no_advice_however_long_brings_a_pulse_until_the_rate_channel_agrees(rig, rhythm):
    rig.rhythm(rhythm)
    rig.shock.rate_agrees = False
    rig.wait(60)
    assert rig.pulses_ms == []
    rig.shock.rate_agrees = True
    rig.wait(0.5)
    assert len(rig.pulses_ms) == 1


@pytest.mark.parametrize("rhythm", ["vf", "vt"])
def test_no_pulse_comes_soon_after_a_lull(rig, rhythm):
    rig.rhythm(rhythm)
    rig.shock.unbroken = False
    rig.wait(10)
    assert rig.pulses_ms == []


def test_an_interval_that_may_end_on_a_t_wave_predicts_no_beat(rig):
    rig.beats.interval_ms = T_WAVE_MS
    rig.rhythm("vt")
    rig.wait(10)
    assert rig.pulses_ms == []


@pytest.mark.parametrize("beats", ["regular", "alike"])
def test_such_beats_are_synchronised_with_whatever_the_classifier_calls_them(rig, beats):
    rig.rhythm("vf")
    setattr(rig.shock, beats, True)
    rig.wait(3)
    assert [at_ms % CYCLE_MS for at_ms in rig.pulses_ms] == [20]


@pytest.mark.parametrize("early_ms", [0, 120])
def test_beats_out_of_step_predict_no_r_wave(rig, early_ms):
    rig.triggers_ms = (-early_ms % CYCLE_MS,)
    rig.shock.in_step = False
    rig.rhythm("vt")
    rig.wait(10)
    assert rig.pulses_ms == []
    rig.shock.in_step = True
    rig.wait(1)
    assert len(rig.pulses_ms) == 1


@pytest.mark.parametrize(("early_ms", "pulses"), [(100, 1), (140, 1), (160, 0), (240, 0)])
def test_an_r_wave_that_always_starts_early_is_shocked_at_its_crest(rig, early_ms, pulses):
    rig.triggers_ms = (CYCLE_MS - early_ms,)
    rig.rhythm("vt")
    rig.wait(5)
    assert rig.pulses_ms == []
    rig.wait(2)
    assert [-at_ms % CYCLE_MS for at_ms in rig.pulses_ms] == [40] * pulses


@pytest.mark.parametrize("pulse_ms", [10, 40, 100, 250])
def test_catching_up_does_not_cut_a_pulse_short(rig, pulse_ms):
    rig.set(**{"trigger.pulse_ms": pulse_ms})
    rig.rhythm("vf")
    rig.lag = 48
    while not rig.pulses_ms:
        rig.step()
    rig.high_until_ms += rig.lag  # the pin keeps the chip's time
    rig.wait(1)
    assert rig.high_until_ms == rig.pulses_ms[0] + rig.lag + pulse_ms


def test_a_disarming_that_comes_with_a_restart_ends_the_episode(rig):
    rig.rhythm("vf")
    rig.wait(40)
    rig.settings["trigger.armed"] = False
    rig.rebuild()
    rig.set(**{"trigger.armed": True})
    rig.wait(3)
    assert len(rig.pulses_ms) == LIMITS["trigger.max_pulses"] + 1
