"""What the pipeline asks of a stage."""

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from firmware.link.events import Event
    from firmware.pipeline import Pipeline
    from firmware.settings import Setting, Settings


class Stage:
    """A stage reads the history and the stages before it. `track` and `step` allocate nothing."""

    SETTINGS: "tuple[Setting, ...]" = ()
    EVENTS: "tuple[Event, ...]" = ()
    TRACKS = False  # whether `track` is called
    COMMANDS: tuple[str, ...] = ()  # methods that the host may call; see link.endpoint

    def __init__(self, pipeline: "Pipeline") -> None:
        self._pipeline = pipeline
        self._history = pipeline.history
        self._outbox = pipeline.outbox

    @staticmethod
    def check(values: "dict[str, Any]") -> None:
        """Raise ValueError if settings that are each valid do not go together."""

    def configure(self, settings: "Settings") -> None:
        """Take up the settings: before the first sample, and after each change."""

    def describe(self) -> "dict[str, Any]":
        """What a host that has just connected needs, and would otherwise learn from events."""
        return {}

    def hand_over(self) -> "Any":
        """What must outlast this pipeline when it is rebuilt, as plain values."""

    def take_over(self, state: "Any") -> None:
        """Receive what the stage before this one handed over, before the first sample."""

    def track(self, count: int) -> None:
        """The fast path: the last `count` clean samples are new."""

    def step(self) -> None:
        """The history has advanced by exactly one step."""
