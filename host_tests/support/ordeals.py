"""Random rhythms with overlapping faults, and the truth about both."""

import random
from collections import defaultdict

from beatkeeper import patient
from beatkeeper.device import firmware
from beatkeeper.device.boards import find_board
from beatkeeper.simulation.analog import Detached
from beatkeeper.simulation.replay import replay
from beatkeeper.simulation.runtimes import quickest
from beatkeeper.simulation.setup import Cue, Lost, Setup, command_at

RHYTHMS = {
    "sinus": lambda seconds, seed: patient.sinus(seconds, 55 + seed % 45),
    "ectopic": lambda seconds, _: patient.ectopic(seconds),
    "slow": lambda seconds, _: patient.sinus(seconds, 36),
    "fast": lambda seconds, _: patient.sinus(seconds, 135),
    "slow vt": lambda seconds, _: patient.ventricular_tachycardia(seconds, 115),
    "fast vt": lambda seconds, _: patient.ventricular_tachycardia(seconds, 200),
    "vf": lambda seconds, seed: patient.ventricular_fibrillation(seconds, seed=seed),
    "asystole": lambda seconds, _: patient.asystole(seconds),
}
SETTINGS = {
    "trigger.armed": True,
    "trigger.holdoff_s": 12,
    "trigger.cancel_s": 25,
    "trigger.max_pulses": 2,
    "alarm.silence_s": 20,
}
START_S = 2.6  # from a reset until the board monitors
_WATCHDOG_S = 5.0
_BROKEN = ("firmware.pipeline", "Pipeline", "step"), ("firmware.link.endpoint", "Endpoint", "run")


class Ordeal:
    """Each method does one thing to the board at `t`, and notes what that means in `spans`:

    blind: no lead is usable. blink: nor here, but only for a moment. flawed: no pulse may start.
    stopped: the processor cannot act. held: the button is down. paused: the audio is.
    unread: the host does not hear.
    """

    def __init__(self, board, chapters, seed=0):
        """`chapters` are (rhythm, seconds)."""
        self.board = find_board(board)
        self.settings = dict(SETTINGS)
        self.chapters = []
        self.end_s = 0
        for rhythm, seconds in chapters:
            self.chapters.append((rhythm, self.end_s, self.end_s + seconds))
            self.end_s += seconds
        self.source = patient.patient(*(RHYTHMS[name](span, seed) for name, span in chapters))
        self.cues, self.detached, self.lost = [], [], []
        self.spans = defaultdict(list)
        self.commands = {}  # by id: (t, name, arguments)
        self.power_cuts_s = []
        self.may_fail = False
        self.needs_bus = False
        self.story = []

    def play(self, *, faults=True):
        options = {"cues": self.cues, "detached": self.detached, "lost": self.lost}
        fast = not (faults and self.needs_bus)
        options = {"fast": fast, "runtime": quickest(), **(options if faults else {})}
        return replay(
            Setup(self.source, self.board, self.settings, **options), through_failures=True
        )

    def do(self, action, t, *arguments):
        self.story.append((action, t, *arguments))
        getattr(self, action)(t, *arguments)
        return self

    def detach(self, t, electrode, seconds):
        self.detached.append(Detached(electrode, t, t + seconds))
        self._note("flawed", t, seconds)
        self._note(f"{electrode} off", t, seconds)

    def lose(self, t, frames, every_s, seconds):
        for count in range(int(seconds / every_s) + 1):
            at_s = round(t + count * every_s, 3)
            self.lost.append(Lost(at_s, frames))
            self._note("flawed", at_s, frames / 500)
            self._note("lost", at_s, frames / 500)
            self.may_fail |= frames > 10  # a self-test may meet it
            if frames > 100:
                self._note("blind", at_s, frames / 500 + 1)
            elif frames > 10:
                self._note("blink", at_s, frames / 500)

    def press(self, t, seconds):
        if not any(start < t + seconds + 1 and t < end + 1 for start, end in self.spans["held"]):
            self.cues += [Cue(t, "drive", ("cancel", 0)), Cue(t + seconds, "drive", ("cancel", 1))]
            self._note("held", t, seconds)

    def command(self, t, name, arguments=None):
        number = len(self.commands)
        self.commands[number] = (t, name, arguments or {})
        self.cues.append(command_at(t, name, id=number, **arguments or {}))
        if name == "pause_audio":
            self._note("paused", t, arguments["seconds"] + _WATCHDOG_S + START_S)
        elif name == "set" and self.board.mcu == "esp32":
            self._note("blink", t, 0.5)  # the flash is written

    def restart(self, t, gain):
        self.command(t, "set", {"values": {"gain": gain}})
        self._note("blind", t, 2 + START_S)  # it may have to wait for a start to end

    def pester(self, t):
        """An id that is five times as long when it is echoed."""
        framer = firmware.frames.Framer(to_device=True)
        text = b'{"command":"hello","id":[' + b"1e15," * 140 + b"0]}"
        wire = bytes(framer.wire[: framer.seal_bytes(firmware.frames.KIND_TEXT, text)])
        self.cues.append(Cue(t, "send", (wire.hex(),)))

    def reset(self, t, kind):
        self.cues.append(Cue(t, "reset", (kind,)))
        self._note("blind", t, START_S)
        self._note("stopped", t, START_S if kind == "power" else 0.1)
        if kind == "power":
            self.power_cuts_s.append(t)

    def stall(self, t, how, seconds):
        """`how` is stall, or hang if soft interrupts are still served."""
        self.cues.append(Cue(t, how, (1000 * seconds,)))
        self.needs_bus |= self.board.mcu == "esp32"
        self._note("stopped", t, seconds)
        self._note("blink" if seconds < 0.2 else "blind", t, seconds + (seconds > 4) * START_S)

    def unplug(self, t, seconds):
        self.cues += [Cue(t, "plug_chip", (False,)), Cue(t + seconds, "plug_chip", (True,))]
        self._note("flawed", t, seconds)
        self._note("blind", t, seconds + 2 + START_S)
        self.may_fail = True

    def upset_chip(self, t, how):
        self.cues.append(Cue(t, *how))
        self._note("blind", t, 4)
        self.needs_bus = self.may_fail = True

    def break_task(self, t, where):
        self.cues.append(Cue(t, "break_once", where))
        self._note("blind", t, 4 + START_S)
        self.may_fail = True

    def slow_flash(self, t):
        self.cues.append(Cue(t, "slow_flash", (150,)))

    def stop_reading(self, t, how, seconds):
        away, back = {"host": ((True, 0), (True, None)), "usb": (("suspend",), ("resume",))}[how]
        self.cues += [Cue(t, how, away), Cue(t + seconds, how, back)]
        self.command(t + seconds + 0.3, "hello")  # as our hosts do when they have missed frames
        self._note("unread", t, seconds + 0.6)

    def _note(self, kind, t, seconds):
        self.spans[kind].append((t, t + seconds))


def random_ordeal(board, seed):
    draw = random.Random(f"{board} {seed}")
    pick = draw.choice
    rhythms = [*RHYTHMS, "vf", "vf", "slow vt", "asystole", "sinus"]
    chapters = [("sinus", 15), *((pick(rhythms), pick((20, 35, 50))) for _ in range(2))]
    ordeal = Ordeal(board, chapters, seed)

    def seconds():
        return pick((0.3, 1.5, 4, 15, 40, 90))

    harmless = [
        lambda: ("detach", pick(("RA", "LA", "LA", "LL")), seconds()),
        lambda: ("detach", pick(("RA", "LA")), 90),
        lambda: ("lose", pick((1, 2, 5, 10)), pick((0.35, 0.8, 1, 2, 3)), pick((15, 90, 90))),
        lambda: ("lose", pick((15, 40, 100, 400, 1500)), pick((1, 4, 7)), seconds()),
        lambda: ("lose", pick((15, 25, 40, 100)), pick((0.6, 1, 1.3, 2)), 90),
        lambda: ("press", seconds()),
        lambda: ("command", pick(("acknowledge", "acknowledge", "cancel", "hello", "status"))),
        lambda: ("command", "relearn"),
        lambda: ("command", "pause_audio", {"seconds": 10}),
        lambda: (
            "command",
            "set",
            {
                "values": pick(({"mains_hz": 60}, {"trigger.armed": False})),
                "store": pick((True, False)),
            },
        ),
        lambda: ("restart", pick((4, 8))),
        lambda: ("pester",),
        lambda: ("slow_flash",),
        lambda: ("stall", pick(("stall", "hang")), pick((0.012, 0.1, 0.6, 3))),
        lambda: ("unplug", seconds()),
        lambda: (
            "upset_chip",
            pick((("stop_chip",), ("reset_chip",), ("corrupt_chip", (2, 0x80)))),
        ),
        lambda: ("break_task", pick(_BROKEN)),
    ]
    # What a host has not read is lost in a reset, and the account is kept from what it reads.
    if draw.random() < 0.75:
        others = [
            lambda: ("reset", pick(("watchdog", "watchdog", "panic", "power"))),
            lambda: ("reset", "watchdog"),
            lambda: ("stall", pick(("stall", "hang")), _WATCHDOG_S + 0.2),
        ]
    else:
        others = [lambda: ("stop_reading", pick(("host", "usb")), pick((1, 6)))]
    for _ in range(pick((2, 3, 4, 6))):
        action, *arguments = pick(harmless + others)()
        ordeal.do(action, round(draw.uniform(8, ordeal.end_s - 12), 2), *arguments)
    return ordeal
