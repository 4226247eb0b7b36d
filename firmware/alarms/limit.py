"""An alarm on one value: when it begins and ends, so that it neither comes late nor chatters."""

from micropython import const

from firmware.alarms.manager import RATES

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from firmware.core.settings import Settings

ABOVE = const(1)
BELOW = const(-1)

# An alarm that comes back this soon is slower to end each time: 5, 15, then 30 s.
_RELAPSE_S = const(180)
_FIRST_LINGER_S = const(5)
_LONGEST_LINGER_S = const(30)


class Limit:
    """Begins once `read(pipeline)` has been beyond the setting `level` for `delay_s`, and ends
    `margin` inside it. With no `level`, `read` gives a flag.

    `read` gives None for unknown, which ends any alarm but one on the heart rate: that is being
    measured afresh. `delay_s` is a number or a setting. `lead(pipeline)` names the lead.
    """

    def __init__(
        self,
        alarm: int,
        read: "Callable[[Any], int | None]",
        level: str | None = None,
        side: int = ABOVE,
        *,
        margin: int = 0,
        delay_s: int | str = 0,
        lead: "Callable[[Any], int] | None" = None,
    ) -> None:
        self.alarm = alarm
        self.on = False
        self.level = 0
        self.value: int | None = None  # and its lead, or -1: as they were at the onset
        self.lead = -1
        self._read = read
        self._read_lead = lead
        self._level_from = level
        self._delay_from = delay_s
        self._side = side
        self._margin = margin
        self._delay_s = self._linger_s = self._due_s = 0
        self._off_s = _RELAPSE_S

    def set_limits(self, settings: "Settings") -> None:
        if self._level_from:
            self.level = settings[self._level_from]
        delay = self._delay_from
        self._delay_s = settings[delay] if isinstance(delay, str) else delay

    def follow(self, pipeline: "Any", span_s: int) -> bool:
        """Return whether `on` has changed."""
        value = self._read(pipeline)
        if not self.on and self._off_s < _RELAPSE_S:
            self._off_s += span_s
        if value is None:
            stays = not self.on or self.alarm & RATES
        elif self.on:
            stays = (value - self.level) * self._side > -self._margin
        else:
            stays = (value - self.level) * self._side <= 0
        if stays:
            self._due_s = 0
            return False
        self._due_s += span_s
        wait_s = self._linger_s if self.on else self._delay_s
        if wait_s and self._due_s <= wait_s and value is not None:
            return False
        self.turn()
        if self.on:
            self._begin(pipeline, value)
        return True

    def turn(self) -> None:
        self.on = not self.on
        self._due_s = 0

    def _begin(self, pipeline: "Any", value: int | None) -> None:
        if self._read_lead:
            self.lead = self._read_lead(pipeline)
        if self._level_from is not None:
            self.value = value
            linger_s = min(2 * self._linger_s + _FIRST_LINGER_S, _LONGEST_LINGER_S)
            self._linger_s = linger_s if self._off_s < _RELAPSE_S else 0
        self._off_s = 0
