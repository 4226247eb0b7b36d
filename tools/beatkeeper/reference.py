"""Writes docs/reference.md from the code: run `python -m beatkeeper.reference` in a checkout."""

import argparse
import inspect
import json
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from beatkeeper import cli, patient
from beatkeeper.device import firmware, payload
from beatkeeper.device.sandbox import Sandbox
from beatkeeper.simulation.rig import Rig
from beatkeeper.simulation.setup import Setup
from beatkeeper.simulation.shim.board import SimulatedBoard

PATH = payload.ROOT / "docs" / "reference.md"

_HEAD = """\
# Reference

Every command, setting and event, with a link to the page that explains it.
`python -m beatkeeper.reference` writes this page from the code, and a test keeps it fresh.
"""
_EVENTS_NOTE = """\
Each has `type`, and `t` in seconds from the start of the input. A field with no kind here is a
whole number. Readers ignore types and fields that they do not know. On a simulated board there is
also `pin`, with `name` and `level`, of which 1 is active.
"""
_FIELD_KINDS = {
    firmware.events.NUMBER: "",
    firmware.events.OPTIONAL: "or null",
    firmware.events.TENTHS: "in tenths, or null",
    firmware.events.BOOLEAN: "true or false",
    firmware.events.TIME: "seconds",
    firmware.events.SERIES: "a list",
    firmware.events.LEAD: "a lead",
    firmware.events.ELECTRODES: "a list of electrodes",
}


def reference() -> str:
    pages = {path: path.read_text(encoding="utf-8") for path in sorted(PATH.parent.glob("*.md"))}
    pages.pop(PATH, None)

    def linked(name: str) -> str:
        return f"[`{name}`]({_page_of(name, pages)})"

    settings = [
        (linked(each.name), f"`{json.dumps(each.default)}`", each.allowed(), "yes" * each.restart)
        for each in sorted(firmware.catalog.SETTINGS, key=lambda each: each.name)
    ]
    events = [
        (
            linked(each.name),
            f"`{each.kind:02X}`",
            "; ".join(_field(*f) for f in dict(each.fields).items()),
        )
        for each in sorted(firmware.catalog.EVENTS, key=lambda each: each.name)
    ]
    commands = [(linked(name), about) for name, about in sorted(_link_commands().items())]
    return "\n".join(
        [
            _HEAD,
            "## Settings\n",
            _table(["Setting", "Default", "Allowed", "Restarts monitoring"], settings),
            "## Events\n",
            _EVENTS_NOTE,
            _table(["Type", "Code", "Fields"], events),
            "## Commands of the link\n",
            _table(["Command", "What it does"], commands),
            "## The command line\n",
            *(_command(name, parser) for name, parser in _subcommands().items()),
        ]
    )


def _page_of(name: str, pages: dict[Path, str]) -> str:
    """One where it heads a row of a table, or else the one that names it most."""
    row = re.compile(rf"^\| [^|]*`{re.escape(name)}`", re.MULTILINE)
    weights = {
        path: (bool(row.search(text)), text.count(f"`{name}`")) for path, text in pages.items()
    }
    page = max(weights, key=lambda path: weights[path])
    if not weights[page][1]:
        raise LookupError(f"no page in docs/ explains `{name}`")
    return page.name


def _field(name: str, how: Any) -> str:  # noqa: ANN401
    if isinstance(how, int):
        kind = _FIELD_KINDS[how]
    elif isinstance(how, tuple):
        kind = ", ".join(f"`{each}`" for each in how if each)
    else:
        kind = "any of " + ", ".join(f"`{each}`" for each in how.names)
    return f"**{name}** ({kind})" if kind else f"**{name}**"


def _link_commands() -> dict[str, str]:
    setup = Setup(patient.patient(patient.sinus(1)))
    board = SimulatedBoard(setup.plan(), Rig(setup, lambda _: None))
    device = Sandbox(board.modules()).load("firmware.system.commands").Commands
    owners = (device, *firmware.pipeline.STAGES)
    abouts = {n: inspect.getdoc(getattr(each, n)) for each in owners for n in each.COMMANDS}
    if silent := [name for name, about in abouts.items() if not about]:
        raise LookupError(f"these commands have no docstring: {', '.join(silent)}")
    return {name: _one_line(about or "") for name, about in abouts.items()}


def _subcommands() -> dict[str, argparse.ArgumentParser]:
    actions = cli.build_parser()._actions
    return next(each.choices for each in actions if isinstance(each, argparse._SubParsersAction))


def _command(name: str, parser: argparse.ArgumentParser) -> str:
    rows = []
    for action in parser._actions[1:]:  # after --help
        value = action.metavar or "\\|".join(map(str, action.choices or [action.dest.upper()]))
        words = [*action.option_strings[-1:], *([] if action.nargs == 0 else [str(value)])]
        if action.help != argparse.SUPPRESS:
            rows.append((f"`{' '.join(words)}`", _one_line((action.help or "") % vars(action))))
    about = _one_line(f"{parser.description} {parser.epilog or ''}")
    return f"### `beatkeeper {name}`\n\n{about}\n\n" + (
        _table(["Argument", ""], rows) if rows else ""
    )


def _one_line(text: str) -> str:
    return " ".join(text.split()).replace("|", "\\|")


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


if __name__ == "__main__":
    PATH.write_text(reference(), encoding="utf-8")
