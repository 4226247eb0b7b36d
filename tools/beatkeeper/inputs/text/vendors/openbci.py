"""The OpenBCI GUI's table, which is an ordinary one but does not say that it is in microvolts."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from beatkeeper.inputs.text import layout


def find_layout(path: Path, head: Sequence[tuple[int, str]]) -> layout.Layout | None:
    if "OpenBCI" not in head[0][1]:
        return None
    table = layout.find_layout(path, head)
    return replace(table, signals=[replace(c, unit=c.unit or "uV") for c in table.signals])
