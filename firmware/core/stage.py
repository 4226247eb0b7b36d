"""What the pipeline asks of a stage, and what it offers one."""

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any, Protocol

    from firmware.core.events import Event, Sender
    from firmware.core.history import History
    from firmware.core.settings import Setting, Settings

    class Upstream(Protocol):
        """The pipeline as a stage sees it: these, and each stage before it by its NAME."""

        history: History
        lead_names: list[str]
        device_fault: bool
        front_end: Any
        outputs: Any

        @property
        def outbox(self) -> Sender: ...
        def lag_ms(self) -> int: ...
        def choose_stages(self) -> None: ...
        def __getattr__(self, name: str) -> Any: ...


class Stage:
    """A stage reads the history, and the results of the stages before it.

    Its own results are its public attributes. `track` and `step` allocate nothing.
    """

    NAME = ""  # if later stages read it
    SETTINGS: "tuple[Setting, ...]" = ()
    EVENTS: "tuple[Event, ...]" = ()
    COMMANDS: tuple[str, ...] = ()  # methods that the host may call; see link.endpoint

    def __init__(self, pipeline: "Upstream") -> None:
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

    def is_idle(self) -> bool:
        """Whether `step` can be left out, until the next change of settings or `choose_stages`."""
        return False

    def track(self, count: int) -> None:
        """The fast path: the last `count` clean samples are new."""

    def step(self) -> None:
        """The history has advanced by exactly one step."""
