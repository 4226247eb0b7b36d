"""WFDB records."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import wfdb

from beatkeeper.errors import InputError
from beatkeeper.inputs.source import Samples, Source

_MICROVOLTS = {"uv": 1.0, "µv": 1.0, "mv": 1e3, "v": 1e6}


class WfdbSource(Source):
    def __init__(self, path: Path, channels: Sequence[str], units: str | None) -> None:
        self._record = str(path.with_suffix("") if path.suffix == ".hea" else path)
        if not Path(self._record + ".hea").is_file():
            raise InputError(f"there is no record {path}: {self._record}.hea does not exist")
        try:
            header: Any = wfdb.rdheader(self._record)
        except (ValueError, IndexError) as error:
            raise InputError(f"{self._record}.hea is not a WFDB header: {error}") from error
        names = list(header.sig_name)
        scales = [_MICROVOLTS.get((units or unit).lower()) for unit in header.units]
        usable = [index for index, scale in enumerate(scales) if scale]
        for name in channels:
            if name not in [names[index] for index in usable]:
                raise InputError(f"{path} has no ECG signal {name!r}; it has {', '.join(names)}")
        self._columns = [names.index(name) for name in channels] or usable
        if not self._columns:
            raise InputError(f"{path} has no signal in volts; it has {', '.join(names)}")
        self._scales = np.array([[scales[column]] for column in self._columns])
        self.names = [names[column] for column in self._columns]
        self.rate_hz = header.fs
        self.length = header.sig_len

    def read(self, first: int, end: int) -> Samples:
        try:
            record: Any = wfdb.rdrecord(self._record, first, end, channels=self._columns)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot read the signals of {self._record}: {error}") from error
        return (record.p_signal.T * self._scales).astype(np.float32)
