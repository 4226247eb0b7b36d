"""Gets the PhysioNet records on which the manual's figures and the tests rest: see `make data`.

Most are parts of their databases. Of challenge2015 it gets all 750 alarms, where the figures rest
on 264.
"""

import argparse
import csv
import shutil
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from beatkeeper.errors import InputError
from beatkeeper.inputs import physionet


@dataclass(frozen=True)
class Database:
    place: str  # on PhysioNet
    records: str = ""  # or else all that it lists
    labels: str = "atr"
    has_signals: bool = True


_LUDB_LEADS = "i ii iii avr avl avf v1 v2 v3 v4 v5 v6"
_STRIPS = "challenge2017"
DATABASES = {
    "mitdb": Database("mitdb"),
    "cudb": Database("cudb", " ".join(f"cu{number:02}" for number in range(1, 36, 2))),
    "vfdb": Database("vfdb", "418 419 420 421 422 426 428 605 609 611 614"),
    "nstdb": Database("nstdb", "118e00 118e06 118e12 119e00 119e06 119e12 bw em ma"),
    "aami-ec13": Database("aami-ec13", "aami3a aami3b aami3d aami4b_d aami4b_h"),
    "qtdb": Database("qtdb", "sel100 sel102 sel103 sel114 sel116 sel213 sel221 sel231", "atr q1c"),
    "ludb": Database("ludb/data", "1 8 10 13 24 35 38 45 56 58 70 74 90 104 105", _LUDB_LEADS),
    "ptbdb": Database(
        "ptbdb",
        "patient001/s0010_re patient001/s0014lre patient001/s0016lre patient104/s0306lre "
        + "patient122/s0312lre patient234/s0460_re",
    ),
    "svdb": Database(
        "svdb",
        "800 802 804 806 809 810 822 824 825 827 829 841 843 845 846 849 851 852 855 857 858 860 "
        + "862 863 865 867 868 870 875 876 878 880 881 884 886 887 889 892 893",
    ),
    "bidmc": Database(
        "bidmc",
        " ".join(f"bidmc{n:02}" for n in (*range(1, 54, 2), 20, 22) if n not in (7, 9, 39)),
        "breath",
    ),
    "afdb_rr": Database("afdb", labels="atr qrs", has_signals=False),
    "ltafdb_rr": Database("ltafdb", has_signals=False),
    "challenge2015": Database("challenge-2015/training", labels=""),
    _STRIPS: Database("challenge-2017/training", labels=""),
}


def get(name: str, folder: Path) -> None:
    """Into `folder`, which is left as it is if it exists, and appears only once it is whole."""
    if folder.exists():
        return
    database = DATABASES[name]
    place = Path(database.place)
    labels = _strip_labels(place) if name == _STRIPS else {}
    staged = folder.with_name(f".{name}.partial")
    staged.mkdir(parents=True, exist_ok=True)
    for record in labels or database.records.split() or physionet.list_records(place):
        header = staged / f"{Path(record).name}.hea"
        if not header.exists():
            physionet.download(
                place / record, staged, database.labels.split(), database.has_signals
            )
        if labels and "# label:" not in (text := header.read_text(encoding="utf-8")):
            header.write_text(f"{text.rstrip()}\n# label: {labels[record]}\n", encoding="utf-8")
    shutil.move(staged, folder)


def _strip_labels(place: Path) -> dict[str, str]:
    """Of every fourth strip, which is a fair sample, and of some more that are AF or noisy."""
    rows = csv.reader(physionet.read_text(place / "REFERENCE-v3.csv").splitlines())
    named = {Path(name).name: label for name, label in rows}
    return {
        f"{name[:3]}/{name}": label
        for name, label in named.items()
        if int(name[1:]) % 4 == 1 or (int(name[1:]) % 4 == 3 and label in "A~")
    }


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*", help=f"default: all of {', '.join(DATABASES)}")
    arguments = parser.parse_args(argv)
    try:
        if unknown := set(arguments.names) - DATABASES.keys():
            raise InputError(f"there is no {unknown.pop()}; there are {', '.join(DATABASES)}")
        for name in arguments.names or DATABASES:
            get(name, arguments.folder / name)
    except InputError as error:
        print(error, file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main())
