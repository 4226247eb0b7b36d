"""Tables whose maker describes them in a header of its own.

Each module's `find_layout(path, head)` gives the layout, or None if the file is not of its kind.
"""

from collections.abc import Sequence
from pathlib import Path

from beatkeeper.inputs.text.layout import Layout
from beatkeeper.inputs.text.vendors import acqknowledge, openbci, opensignals

_VENDORS = (opensignals, acqknowledge, openbci)


def find_layout(path: Path, head: Sequence[tuple[int, str]]) -> Layout | None:
    layouts = (vendor.find_layout(path, head) for vendor in _VENDORS)
    return next(filter(None, layouts), None) if head else None
