"""The radio: the heart rate for any phone or watch, and the link beside it. No fault leaves it."""

from time import ticks_add, ticks_diff, ticks_ms

from micropython import const

from drivers.heart_rate_service import HeartRateService
from firmware.core.history import WAVE_LENGTH
from firmware.system.radio_link import RadioLink

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from firmware.core.stage import Upstream

_NAME = "Beatkeeper"
_SEND_EVERY_MS = const(1000)


class HeartRateBroadcast:
    def __init__(self, device: "Any" = None) -> None:
        """Starting the radio blocks, so make this before acquisition starts.

        It carries the link of `device`, if there is one.
        """
        self._link: RadioLink | None = None
        self._due_ms = ticks_ms()
        self._service: HeartRateService | None = None
        self._failure: str | None = None
        self._bpm = 0
        self._contact = False
        try:
            import bluetooth

            link = RadioLink(device) if device else None
            self._service = HeartRateService(bluetooth, _NAME, link.service if link else None)
            self._link = link
        except (ImportError, OSError, MemoryError) as error:
            self._failure = repr(error)

    def follow(self, pipeline: "Upstream") -> None:
        """Call this after each step. It does not touch the radio."""
        history = pipeline.history
        if self._link:
            self._link.follow(history)
        newest_flags = history.flags[((history.now_ms >> 1) - 1) & (WAVE_LENGTH - 1)]
        self._contact = ~newest_flags & ((1 << history.lead_count) - 1) != 0
        self._bpm = pipeline.rate.bpm
        beats = pipeline.beats
        if not (beats.found and beats.interval_ms and self._service):
            return
        if not (beats.noisy or pipeline.shock.fibrillating):
            self._service.add_interval(beats.interval_ms)

    def run(self) -> None:
        """Call this every 10 ms or so."""
        if self._link:
            self._link.run()
        late_ms = ticks_diff(ticks_ms(), self._due_ms)
        if late_ms >= 0:
            self._due_ms = ticks_add(self._due_ms, (late_ms // _SEND_EVERY_MS + 1) * _SEND_EVERY_MS)
            self.send()

    def send(self) -> None:
        """The heart rate. With no step since the last call, there is none."""
        if self._service and not (self._link and self._link.stalled):
            self._service.send(self._bpm if self._contact else 0, self._contact)
        self._contact = False

    def lose_contact(self) -> None:
        self._contact = False
        if self._link:
            self._link.let_go()
        self.send()

    def set_key(self, digits: "Any") -> "dict[str, Any]":
        if not (self._link and self._service):
            raise ValueError(f"the radio did not start: {self._failure}")
        self._link.set_key(digits)
        return {"name": self._service.name}

    def close(self) -> None:
        if self._link:
            self._link.hang_up()
        if self._service:
            self._service.close()

    def status(self) -> dict[str, object]:
        service = self._service
        if not service:
            return {"failure": self._failure}
        return {
            "name": service.name,
            "link": self._link.status() if self._link else None,
            "connected": service.connected(),
            "notifications": service.notifications,
            "errors": service.errors,
        }
