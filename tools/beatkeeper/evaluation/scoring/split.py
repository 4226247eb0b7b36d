"""Which records are set aside from every fit, and scored apart.

The rule is a hash of the record's name, so it was fixed before any record was seen, and it holds
for records of these databases that we do not have. mitdb has a customary split of its own.
"""

import hashlib
from pathlib import Path

DATABASES = ("svdb", "challenge2015", "challenge2017", "bidmc")
SET_ASIDE = "set aside"
FITTED = "fitted"


def is_set_aside(record_name: str) -> bool:
    """True for a third of all names."""
    return int.from_bytes(hashlib.sha256(record_name.encode()).digest()) % 3 == 0


def part_of(record: Path) -> str | None:
    """SET_ASIDE or FITTED, or None if the record's folder is not named as one of DATABASES."""
    if record.absolute().parent.name not in DATABASES:
        return None
    return SET_ASIDE if is_set_aside(record.stem) else FITTED
