"""The four rules of docs/limits.md, checked from the pins, the link and the truth of an ordeal.

Nothing here knows how the firmware works. Each rule yields the ways in which it was broken.
"""

import itertools

import numpy as np

GRID_S = 0.1
# What counts as the alarm for a rhythm, and the seconds of usable signal that it may take.
LETHAL = {
    "asystole": (("asystole",), 7),
    "vf": (("vf",), 13),
    "fast vt": (("vt", "vf"), 10),
    "slow vt": (("vt", "vf"), 10),
}
SHOCKABLE = ("vf", "fast vt")
_LETHAL_ALARMS = ("vf", "vt", "asystole")  # one may outlast its rhythm for a few seconds
_PHASE_S = 2  # by which the time to a pulse varies with the phase of the classifier
_BLINK_COSTS_S = 1.5
_ALL_BLINKS_COST_S = 6
_SHORTEST_BEEP_S = 0.015
_EPISODE_END_S = 60


class Account:
    def __init__(self, ordeal, outcome):
        self.ordeal = ordeal
        self.outcome = outcome
        self.t = np.arange(0, ordeal.end_s, GRID_S)
        self.beeps = self._pulses("buzzer")
        self.beeps_s = np.array([a for a, b in self.beeps if b - a >= _SHORTEST_BEEP_S])
        self.on, self.shown, self.technical, self.onsets = self._alarms()
        done = {answer.get("id") for answer in outcome.answers if _is_done(answer)}
        self.commands = [ordeal.commands[number] for number in ordeal.commands if number in done]
        self.stopped = self.during("stopped", after_s=0.5)

    def broken(self, untroubled=None):
        """`untroubled` is the outcome of the same rhythms with no fault."""
        rules = (self.watching(), self.lethal(), self.sounding(), self.pulses(untroubled))
        return [f"rule {n}: {how}" for n, rule in enumerate(rules, 1) for how in rule]

    def watching(self):
        """Within 10 s a rate or a physiological alarm shows, or an alarm sounded for the loss."""
        watched = self._any(name for name in self.on if name not in self.technical)
        for rate, following in itertools.pairwise([*self.outcome.of("rate"), {"t": np.inf}]):
            if rate["bpm"]:
                watched |= self.span(rate["t"], min(following["t"], rate["t"] + 1.5))
        # This alarm is for any loss of the heart, so it may have sounded beside another.
        spans = self.runs(self._any(["no_signal"]))
        unseen = self._mask([span for span in spans if self.sounded(span[0] - GRID_S)])
        for start_s, end_s in self.runs(~watched):
            told_s = [t for t, name in self.onsets if name in self.technical and self.sounded(t)]
            first_s = min((t for t in told_s if t >= start_s - 3), default=np.inf)
            told = self._any(self.technical) & (self.t >= first_s) | unseen
            for silent_s, until_s in self.runs(self.span(start_s, end_s) & ~told):
                if self.seconds(self.span(silent_s, until_s) & ~self.stopped) > 10:
                    yield f"neither watching nor saying so from {silent_s:.1f} to {until_s:.1f} s"
        failures = [answer["failure"] for answer in self.outcome.answers if "failure" in answer]
        if failures and not self.ordeal.may_fail:
            yield f"monitoring stopped for no fault: {failures[0]}"
        faulty = self._mask(self._pulses("fault"))
        for start_s, end_s in self.ordeal.spans["held"]:
            if self.seconds(self.span(start_s, end_s) & ~faulty & ~self.stopped) > 12:
                yield f"the button is stuck from {start_s} s, and there is no fault"

    def lethal(self):
        """A lethal rhythm on any one usable lead alarms in time, and goes on doing so."""
        off = {name: self.during(f"{name} off", after_s=0.5) for name in ("RA", "LA", "LL")}
        blind = self.during("blind") | off["RA"] | off["LA"] & off["LL"] | self._riddled()
        for rhythm, start_s, end_s in self.ordeal.chapters:
            names, limit_s = LETHAL.get(rhythm, ((), np.inf))
            told = self._any((*_LETHAL_ALARMS, *self.technical)) | self.stopped
            for first_s, last_s in self.runs(self.span(start_s, end_s) & ~told):
                if last_s - first_s > limit_s + _ALL_BLINKS_COST_S:
                    yield f"{rhythm} from {first_s:.1f} to {last_s:.1f} s: no alarm, nor why not"
            for first_s, last_s in self.runs(self.span(start_s, end_s) & ~blind):
                blinks = sum(first_s <= t < last_s for t, _ in self.ordeal.spans["blink"])
                due_s = first_s + limit_s + min(_BLINK_COSTS_S * blinks, _ALL_BLINKS_COST_S)
                alarmed = self._any(names) | self._any(_LETHAL_ALARMS) & (self.t < due_s + 5)
                if rhythm == "vf" and _BLINK_COSTS_S * blinks > _ALL_BLINKS_COST_S:
                    # Cut into such pieces, it may pass for VT.
                    alarmed |= self._any(["vt"]) & self.during("blink", after_s=limit_s)
                missed = self.span(due_s, last_s - 0.3) & ~alarmed & ~self.during("unread")
                if missed.any():
                    yield f"{rhythm} since {first_s:.1f} s: no alarm at {self.t[missed][0]:.1f} s"

    def sounding(self):
        """A standing alarm stays lit and sounds again, and a worse state is a new alarm."""
        standing = self._mask([]) if not self.shown else np.any(list(self.shown.values()), axis=0)
        standing &= ~self.stopped
        quiet = standing & ~self.during("paused") & ~self._mask(self.beeps, after_s=GRID_S)
        for silenced_s in self._silencings_s():
            quiet &= ~self.span(silenced_s, silenced_s + self.ordeal.settings["alarm.silence_s"])
        for start_s, end_s in self.runs(quiet):
            if end_s - start_s > 31:
                yield f"an alarm stands in silence from {start_s:.1f} to {end_s:.1f} s"
        for start_s, end_s in self.runs(standing & ~self._mask(self._pulses("alarm_led"), 0.1)):
            if end_s - start_s > 1.5:
                yield f"an alarm stands with the light out from {start_s:.1f} to {end_s:.1f} s"
        for t, name in self.onsets:
            lasts = self.shown[name][self.span(t + GRID_S, t + 10)].all()
            if name in (*_LETHAL_ALARMS, "device_fault") and lasts and not self.sounded(t):
                yield f"{name} began at {t} s and did not sound"
        for name in ("RA", "LA", "LL"):
            for start_s, end_s in self.runs(self.during(f"{name} off")):
                unseen = self.during("blind")[self.span(start_s - 1, start_s + 1)].any()
                if end_s - start_s > 10 and not unseen and not self.sounded(start_s - GRID_S):
                    yield f"{name} came off at {start_s:.1f} s, and nothing sounded"
        empty_s = [a for a, b in self.beeps if b - a < _SHORTEST_BEEP_S and b < self.t[-1]]
        excused = self.stopped | self._near_commands("set", 2)
        if sum(not excused[self.span(t - GRID_S, t + 2 * GRID_S)].any() for t in empty_s):
            yield f"beeps have no width, as at {empty_s[0]} s"

    def pulses(self, untroubled):
        """No pulse comes sooner than it would have, or past a cancel, a hold-off or the limit."""
        ordeal, settings = self.ordeal, self.ordeal.settings
        shockable = self._mask([span for name, *span in ordeal.chapters if name in SHOCKABLE])
        pulses = self._pulses("defib_trigger")
        if pulses and untroubled:
            due_s = [*untroubled.times("pin", name="defib_trigger", level=1), np.inf][0]
            if pulses[0][0] < due_s - _PHASE_S:
                yield f"a pulse at {pulses[0][0]} s, which without faults comes at {due_s} s"
        in_episode, last_s = 0, -np.inf
        for t, end_s in pulses:
            calm_s = [b - a for a, b in self.runs(self.span(last_s, t) & ~shockable)]
            in_episode = 1 if max(calm_s, default=0) >= _EPISODE_END_S else in_episode + 1
            cancels_s = [at for at in self._cancels_s() if at < t]
            wrongs = {
                "on no shockable rhythm": not shockable[self.span(t - 4, t)].any(),
                "on flawed signal": any(a + 0.05 < t < b for a, b in ordeal.spans["flawed"]),
                "too long": end_s - t > 0.101,
                "in a hold-off": t - last_s < settings["trigger.holdoff_s"],
                "past the limit": in_episode > settings["trigger.max_pulses"],
                "past a cancel": any(
                    0.1 < t - at < settings["trigger.cancel_s"] for at in cancels_s
                ),
                "while disarmed": self._is_disarmed(t),
                "unannounced": not self._is_announced(t),
            }
            yield from (f"a pulse at {t} s, {how}" for how, wrong in wrongs.items() if wrong)
            last_s = t

    def sounded(self, t):
        """Whether a beep follows within the longest rest of a burst, unless the user hushed it."""
        until_s = t + 10 + self.seconds(self.span(t, t + 20) & self.stopped)
        hushed = any(t - 0.3 <= at <= until_s for at in self._silencings_s())
        heard = ((t <= self.beeps_s) & (self.beeps_s <= until_s)).any()
        paused = self.during("paused")[self.span(t, until_s)].any()
        return heard or hushed or paused or until_s >= self.ordeal.end_s

    def span(self, start_s, end_s):
        return (self.t >= start_s - 1e-6) & (self.t < end_s - 1e-6)

    def during(self, kind, after_s=0.0):
        return self._mask(self.ordeal.spans[kind], after_s)

    def seconds(self, mask):
        return GRID_S * np.count_nonzero(mask)

    def runs(self, mask):
        edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
        return (GRID_S * edges).reshape(-1, 2).tolist()

    def _mask(self, spans, after_s=0.0):
        mask = np.zeros(len(self.t), bool)
        for start_s, end_s in spans:
            mask |= self.span(start_s, end_s + after_s)
        return mask

    def _any(self, names):
        return np.any([self._mask([]), *(self.on[name] for name in names if name in self.on)], 0)

    def _pulses(self, pin):
        edges_s = self.outcome.times("pin", name=pin)
        ends_s = [*edges_s[1::2], min(self.ordeal.end_s, (edges_s or [0])[-1] + 0.1)]
        if pin in ("fault", "alarm_led"):
            ends_s[-1] = self.ordeal.end_s
        return list(zip(edges_s[::2], ends_s, strict=False))

    def _alarms(self):
        """When each alarm was on, and on or latched; and when it began or was made news again."""
        on, shown, technical, onsets = {}, {}, set(), []
        for event in sorted([*self.outcome.of("alarm"), *self._unheard()], key=lambda e: e["t"]):
            name, t = event["name"], event["t"]
            cut_s = min((at for at in self.ordeal.power_cuts_s if at >= t), default=np.inf)
            for masks, holds in ((on, event["on"]), (shown, event["on"] or event["latched"])):
                mask = masks.setdefault(name, self._mask([]))
                mask[self.t >= t] = holds
                mask[self.t >= cut_s] = False
            technical |= {name} if event["technical"] else set()
            if event["on"] and not event["acknowledged"] and "type" in event:
                onsets.append((t, name))
        # A further electrode is no new event if its alarm still sounds.
        onsets += [
            (event["t"], "lead_off")
            for event in self.outcome.of("electrodes")
            if event["off"] and "lead_off" in on
        ]
        return on, shown, technical, onsets

    def _unheard(self):
        """The alarms in answers to `hello`, for a host that missed some. It saw no reset."""
        for hello in self.outcome.answers if self.ordeal.spans["unread"] else ():
            if "state" in hello and isinstance(hello.get("id"), int):
                for alarm in hello["state"].get("alarms", ()):
                    yield {**alarm, "t": hello["time_ms"] / 1000}

    def _riddled(self):
        """Where over a twentieth of the signal is lost, no lead is usable."""
        lost = self.ordeal.spans["lost"]
        dense = [
            (t - 2, t + 2) for t, _ in lost if sum(b - a for a, b in lost if abs(a - t) < 2) > 0.2
        ]
        return self._mask(dense)

    def _near_commands(self, wanted, seconds):
        return self._mask([(t, t + seconds) for t, name, _ in self.commands if name == wanted])

    def _silencings_s(self):
        """A command waits for a start or a stall to end."""
        sent_s = [t for t, name, _ in self.commands if name == "acknowledge"]
        busy = self.during("blind")
        sent_s += [
            t + wait for t in sent_s if busy[self.span(t, t + GRID_S)].any() for wait in (1, 2, 3)
        ]
        return [*sent_s, *(t for t, _ in self.ordeal.spans["held"])]

    def _cancels_s(self):
        """A press that begins and ends while the processor is stopped leaves no trace."""
        held = self.ordeal.spans["held"]
        seen_s = [a for a, b in held if not self.stopped[self.span(a, b)].all()]
        return seen_s + [t for t, name, _ in self.commands if name == "cancel"]

    def _is_announced(self, t):
        heard = ((t - 10 < self.beeps_s) & (self.beeps_s < t)).any()
        rest_s = self._last_rest_s(t)
        confirming_s = self.outcome.times("trigger", state="confirming")
        since_s = min((at for at in confirming_s if rest_s < at < t), default=t)
        hushed = any(since_s - 0.3 <= at <= t for at in self._silencings_s())
        return heard or hushed or self.during("paused")[self.span(since_s, t)].any()

    def _last_rest_s(self, t):
        """The last start of a hold-off or of a long watch, or time with no lethal alarm."""
        rests_s = self.outcome.times("trigger", state="hold_off")
        for event, following in itertools.pairwise(self.outcome.of("trigger")):
            if event["state"] == "watching" and following["t"] - event["t"] > 11:
                rests_s.append(event["t"])
        rests_s += self.t[~self._any(_LETHAL_ALARMS)].tolist()
        return max((at for at in rests_s if at < t), default=0)

    def _is_disarmed(self, t):
        for at, _, arguments in self.commands:
            forgotten = any(at < cut_s < t for cut_s in self.ordeal.power_cuts_s)
            disarms = arguments.get("values", {}).get("trigger.armed") is False
            if disarms and at + 0.1 < t and (arguments.get("store", True) or not forgotten):
                return True
        return False


def _is_done(answer):
    return isinstance(answer.get("id"), int) and "error" not in answer
