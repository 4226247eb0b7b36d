"""Tells a phone or a watch what the pipeline found. It only reads, and no radio fault leaves it."""

from micropython import const

from drivers.heart_rate_service import HeartRateService

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from firmware.pipeline import Pipeline

PERIOD_MS = const(1000)
_NAME = "Beatkeeper"


class HeartRateBroadcast:
    def __init__(self, pipeline: "Pipeline") -> None:
        """Starting the radio blocks, so make this before acquisition starts."""
        self._pipeline = pipeline
        self._service: HeartRateService | None = None
        self._failure: str | None = None
        self._stepped = False
        try:
            import bluetooth

            self._service = HeartRateService(bluetooth, _NAME)
        except (ImportError, OSError, MemoryError) as error:
            self._failure = repr(error)

    def step(self) -> None:
        """Call this after each step of the pipeline. It does not touch the radio."""
        self._stepped = True
        beats = self._pipeline.beats
        if not (self._service and beats.found and beats.interval_ms):
            return
        if not (beats.noisy or self._pipeline.shock.fibrillating):
            self._service.add_interval(beats.interval_ms)

    def send(self) -> None:
        """Call this every PERIOD_MS, at the lowest priority."""
        pipeline = self._pipeline
        # If the samples have stopped, the pipeline's last rate is an old one.
        contact = self._stepped and pipeline.history.first_usable_lead() >= 0
        self._stepped = False
        if self._service:
            self._service.send(pipeline.rate.bpm if contact else 0, contact)

    def status(self) -> dict[str, object]:
        service = self._service
        if not service:
            return {"failure": self._failure}
        return {
            "connected": service.connected(),
            "notifications": service.notifications,
            "errors": service.errors,
        }
