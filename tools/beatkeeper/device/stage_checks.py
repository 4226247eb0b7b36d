"""Mistakes in a stage's declarations, which a board would pass over in silence."""

from collections.abc import Iterable, Iterator
from functools import cache
from typing import Any

from beatkeeper.device import firmware
from beatkeeper.errors import InputError

_EVENT_CODES = range(0x10, 0xF0)
_OWN_CODES = "0x50 to 0x57 and 0x80 to 0xEF"  # that no release will take
_DEVICE = "the firmware itself"
_DEVICE_COMMANDS = ("hello", "set", "status")
_PIPELINE_NAMES = ("history", "lead_names", "device_fault", "front_end", "outputs", "outbox")


@cache
def check_stages() -> None:
    if problem := next(_problems(), None):
        raise InputError(problem)


def _problems() -> Iterator[str]:
    stages = {kind: _label(kind) for kind in firmware.pipeline.STAGES}
    if len(stages) < len(firmware.pipeline.STAGES):
        yield "a stage stands twice in STAGES, in firmware/pipeline.py"

    def owned(declared: str) -> list[tuple[Any, str]]:
        """Each of the catalog's events or settings, with its owner."""
        owners = {each: stages[kind] for kind in stages for each in getattr(kind, declared)}
        return [(each, owners.get(each, _DEVICE)) for each in getattr(firmware.catalog, declared)]

    events = owned("EVENTS")
    for clash in _clashes("the event code", ((f"0x{e.kind:02X}", by) for e, by in events)):
        yield f"{clash}; {_OWN_CODES} are kept for your own"
    yield from _clashes("the event name", ((event.name, owner) for event, owner in events))
    yield from _clashes("the setting", ((each.name, owner) for each, owner in owned("SETTINGS")))
    commands = [(name, label) for kind, label in stages.items() for name in kind.COMMANDS]
    yield from _clashes("the command", [*((name, _DEVICE) for name in _DEVICE_COMMANDS), *commands])
    taken = [(name, _DEVICE) for name in (*_PIPELINE_NAMES, *vars(firmware.pipeline.Pipeline))]
    names = [(kind.NAME, label) for kind, label in stages.items() if kind.NAME]
    yield from _clashes("the NAME", taken + names)

    declared = [event for event, _ in events]
    for kind, label in stages.items():
        for event in kind.EVENTS:
            if event.kind not in _EVENT_CODES:
                yield f"{label} has the event code 0x{event.kind:02X}: take one of {_OWN_CODES}"
        for value in vars(firmware.modules()[kind.__module__]).values():
            if isinstance(value, firmware.events.Event) and value not in declared:
                yield f"{label} must list the event {value.name} in its EVENTS"
        for name in kind.COMMANDS:
            if not hasattr(kind, name):
                yield f"{label} lists the command {name}, but has no such method"


def _label(kind: type) -> str:
    return f"{kind.__name__} ({kind.__module__.replace('.', '/')}.py)"


def _clashes(what: str, claims: Iterable[tuple[str, str]]) -> Iterator[str]:
    owners: dict[str, str] = {}
    for key, owner in claims:
        if key in owners:
            yield f"{what} {key} is taken twice: by {owners[key]} and by {owner}"
        owners[key] = owner
