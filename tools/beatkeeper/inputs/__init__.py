"""Opens whatever the user gives as INPUT."""

from collections.abc import Sequence
from pathlib import Path

from beatkeeper.inputs.source import Source


def open_input(
    path: str | Path,
    *,
    channels: Sequence[str] = (),
    rate_hz: float | None = None,
    units: str | None = None,
) -> Source:
    """The file's ECG signals, or those named in `channels`, the primary lead first.

    `rate_hz` and `units` are for files that do not say.
    """
    from beatkeeper.inputs.wfdb_record import WfdbSource

    return WfdbSource(Path(path), channels, units)
