"""Tells a phone or a watch what the pipeline found. It only reads, and no radio fault leaves it."""

from micropython import const

from drivers.heart_rate_service import HeartRateService
from firmware.core.history import WAVE_LENGTH

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from firmware.core.stage import Upstream

_NAME = "Beatkeeper"


class HeartRateBroadcast:
    def __init__(self) -> None:
        """Starting the radio blocks, so make this before acquisition starts."""
        self._service: HeartRateService | None = None
        self._failure: str | None = None
        self._bpm = 0
        self._contact = False
        try:
            import bluetooth

            self._service = HeartRateService(bluetooth, _NAME)
        except (ImportError, OSError, MemoryError) as error:
            self._failure = repr(error)

    def follow(self, pipeline: "Upstream") -> None:
        """Call this after each step. It does not touch the radio."""
        history = pipeline.history
        newest_flags = history.flags[((history.now_ms >> 1) - 1) & (WAVE_LENGTH - 1)]
        self._contact = ~newest_flags & ((1 << history.lead_count) - 1) != 0
        self._bpm = pipeline.rate.bpm
        beats = pipeline.beats
        if not (beats.found and beats.interval_ms and self._service):
            return
        if not (beats.noisy or pipeline.shock.fibrillating):
            self._service.add_interval(beats.interval_ms)

    def send(self) -> None:
        """Call this each second. With no step since the last call, it sends no rate."""
        if self._service:
            self._service.send(self._bpm if self._contact else 0, self._contact)
        self._contact = False

    def lose_contact(self) -> None:
        self._contact = False
        self.send()

    def close(self) -> None:
        if self._service:
            self._service.close()

    def status(self) -> dict[str, object]:
        service = self._service
        if not service:
            return {"failure": self._failure}
        return {
            "connected": service.connected(),
            "notifications": service.notifications,
            "errors": service.errors,
        }
