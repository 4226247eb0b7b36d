"""Percentages for a section's scores and its table."""


def percent(part: float, whole: float) -> float | None:
    return round(100 * part / whole, 3) if whole else None


def cell(value: float | None, digits: int = 2) -> str:
    return f"{'-':>8}" if value is None else f"{value:8.{digits}f}"
