"""Faults and actions that a user asks for, as `T:WHAT`."""

import json
import math
import re
from collections.abc import Iterable
from dataclasses import replace

from beatkeeper.device import firmware
from beatkeeper.device.boards import WILSON_TERMINAL
from beatkeeper.errors import InputError
from beatkeeper.simulation.analog import Detached
from beatkeeper.simulation.setup import Cue, Lost, Setup

FORMS = (
    "detach=ELECTRODE",
    "attach=ELECTRODE",
    "lose=FRAMES",
    "press",
    "release",
    "reset",
    "unplug_chip",
    "plug_chip",
    "command=JSON",
)
_PLAIN = {
    "press": ("drive", ("cancel", 0)),
    "release": ("drive", ("cancel", 1)),
    "reset": ("reset", ("watchdog",)),
    "unplug_chip": ("plug_chip", (False,)),
    "plug_chip": ("plug_chip", (True,)),
}
_INJECTION = re.compile(r"((?:\d+:){0,2}(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?):([^=]*)(?:=(.*))?", re.S)


def injected(setup: Setup, injections: Iterable[str]) -> Setup:
    """The setup with these done to its board. T is in the events' seconds, or like 3:20."""
    plan = _Plan(setup)
    parsed = [(*_parse(text), text) for text in injections]
    for t, what, value, text in sorted(parsed, key=lambda each: each[0]):
        try:
            plan.add(t, what, value)
        except ValueError as error:
            raise InputError(f"cannot inject {text[:60]!r}: {error}") from None
    return plan.finish() if parsed else setup


def _parse(text: object) -> tuple[float, str, str | None]:
    match = _INJECTION.fullmatch(text.strip()) if isinstance(text, str) else None
    if not match:
        raise InputError(f"cannot inject {text!r}: write T:WHAT, such as 12.5:detach=RA")
    t = sum(float(part) * 60**power for power, part in enumerate(reversed(match[1].split(":"))))
    return t, match[2].strip(), match[3]


class _Plan:
    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._cues = list(setup.cues)
        self._lost = list(setup.lost)
        self._detached = list(setup.detached)
        self._off_since_s: dict[str, float] = {}

    def add(self, t: float, what: str, value: str | None) -> None:
        setup = self._setup
        form = next((form for form in FORMS if form.partition("=")[0] == what), None)
        if form is None:
            raise ValueError(f"{what!r} is none of {', '.join(FORMS)}")
        if ("=" in form) != (value is not None):
            raise ValueError(f"write T:{form}")
        if not setup.start_s <= t <= setup.end_s:
            raise ValueError(f"the replay runs from {setup.start_s:g} s to {setup.end_s:g} s")
        if value is None:
            if what in ("press", "release") and "cancel" not in setup.board.pins:
                raise ValueError(f"{setup.board.name} has no cancel button")
            self._cues.append(Cue(t, *_PLAIN[what]))
        elif what == "lose":
            if not (value.isdecimal() and int(value)):
                raise ValueError("the frames must be a whole number from 1 up")
            self._lost.append(Lost(t, int(value)))
        elif what == "command":
            self._cues.append(Cue(t, "send", (_framed(value).hex(),)))
        elif what == "detach":
            self._off_since_s.setdefault(self._electrode(value), t)
        elif (electrode := self._electrode(value)) in self._off_since_s:
            self._detached.append(Detached(electrode, self._off_since_s.pop(electrode), t))

    def finish(self) -> Setup:
        for_good = [Detached(name, t, math.inf) for name, t in self._off_since_s.items()]
        return replace(
            self._setup, cues=self._cues, lost=self._lost, detached=self._detached + for_good
        )

    def _electrode(self, name: str) -> str:
        board = self._setup.board
        known = {side for lead in board.leads for side in (lead.positive, lead.negative)}
        known.discard(WILSON_TERMINAL)
        for electrode in known:
            if electrode.casefold() == name.strip().casefold():
                return electrode
        raise ValueError(f"{board.name} has the electrodes {', '.join(sorted(known))}")


def _framed(text: str) -> bytes:
    try:
        command = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"the command is not JSON: {error}") from None
    if not (isinstance(command, dict) and "command" in command):
        raise ValueError('a command is an object, such as {"command": "cancel"}')
    framer = firmware.frames.Framer(to_device=True)
    payload = json.dumps(command, separators=(",", ":"), ensure_ascii=False).encode()
    return bytes(framer.wire[: framer.seal_bytes(firmware.frames.KIND_TEXT, payload)])
