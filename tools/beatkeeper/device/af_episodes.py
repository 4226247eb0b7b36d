"""Episodes of atrial fibrillation, from the events that start and end them."""

from beatkeeper.device.link import Event


class AfEpisodes:
    """Takes events in the order that they were sent, or in order of time."""

    def __init__(self) -> None:
        self._ended: list[tuple[float, float]] = []
        self._start_s: float | None = None

    def add(self, event: Event) -> None:
        match event:
            case (
                {"type": "af", "on": on}
                | {"type": "text", "fields": {"state": {"af": bool(on)}}}  # a board's hello
            ):
                self._follow(event["t"], on)
            case {"type": "restart"}:
                self._follow(event["t"], False)

    def spans(self, end_s: float) -> list[tuple[float, float]]:
        """The start and end of each. One that has not ended lasts until `end_s`."""
        unfinished = [] if self._start_s is None else [(self._start_s, max(end_s, self._start_s))]
        return self._ended + unfinished

    def _follow(self, t: float, on: bool) -> None:
        if on and self._start_s is None:
            self._start_s = t
        elif not on:
            self._ended = self.spans(t)
            self._start_s = None
