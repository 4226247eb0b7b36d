"""Withings' signal.csv: a row for each recording, with all its samples in one cell."""

from collections.abc import Sequence


def unit_of(titles: Sequence[str]) -> str:
    """The file does not say that they are microvolts."""
    return "uV" if {"frequency", "wearposition", "signal"} <= {t.lower() for t in titles} else ""
