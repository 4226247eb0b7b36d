"""Settings: what each may hold, and a set of values that is always valid."""

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any


class Setting:
    """A value of its default's type, limited by `low` and `high` or by `choices`.

    With `restart`, a change takes effect at the next start.
    """

    # There are many settings, so each holds only what differs from these.
    low = high = 0
    choices: tuple[int, ...] | tuple[str, ...] = ()
    restart = False

    def __init__(
        self,
        name: str,
        default: bool | int | str,
        *,
        low: int = 0,
        high: int = 0,
        choices: tuple[int, ...] | tuple[str, ...] = (),
        restart: bool = False,
    ) -> None:
        self.name = name
        self.default = default
        if low or high:
            self.low = low
            self.high = high
        if choices:
            self.choices = choices
        if restart:
            self.restart = restart

    def allowed(self) -> str:
        if self.choices:
            return "one of " + ", ".join(str(choice) for choice in self.choices)
        if isinstance(self.default, bool):
            return "true or false"
        if isinstance(self.default, int):
            return f"a whole number from {self.low} to {self.high}"
        return "text"

    def check(self, value: "Any") -> None:
        valid = type(value) is type(self.default)
        if valid and self.choices:
            valid = value in self.choices
        elif valid and type(value) is int:
            valid = self.low <= value <= self.high
        if not valid:
            raise ValueError(f"{self.name} must be {self.allowed()}, not {repr(value)}")


class Settings:
    def __init__(
        self, schema: list[Setting], check_together: "Callable[[dict[str, Any]], None]"
    ) -> None:
        self.schema = {setting.name: setting for setting in schema}
        self.values: dict[str, Any] = {setting.name: setting.default for setting in schema}
        self._check_together = check_together

    def __getitem__(self, name: str) -> "Any":
        return self.values[name]

    def schema_of(self, names: "Any") -> dict[str, Setting]:
        """At least of these, which on a board takes less memory than all."""
        return self.schema

    def update(self, changes: "dict[str, Any]") -> None:
        """Apply all of `changes`, or raise ValueError and apply none."""
        values = changed(self.values, changes, self.schema)
        self._check_together(values)
        self.values = values


def changed(
    values: "dict[str, Any]", changes: "dict[str, Any]", schema: dict[str, Setting]
) -> "dict[str, Any]":
    """A copy of `values` with the changes, each of which is valid on its own."""
    values = dict(values)
    for name, value in changes.items():
        if name not in schema:
            raise ValueError(f"there is no setting {repr(name)}")
        schema[name].check(value)
        values[name] = value
    return values
