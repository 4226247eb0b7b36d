"""`Session` as programs written for 0.1.0 call it. No image holds it unless such a one does."""

from firmware.system.session import Session

TYPE_CHECKING = False
if TYPE_CHECKING:
    from firmware.system.owner import Owner


class ReleasedSession(Session):
    def __init__(self, device: "Owner", start_ms: int | None = None) -> None:
        """Given a time, it sets the chip up first, and raises OSError if that fails."""
        if start_ms is not None:
            device.set_up_chip()
        super().__init__(device, start_ms)
