"""How an event is declared. On the wire it is its time and its fields, all as integers."""

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Protocol

    class Sender(Protocol):
        def emit(
            self,
            event: "Event",
            time_ms: int,
            a: int = 0,
            b: int = 0,
            c: int = 0,
            d: int = 0,
            e: int = 0,
            f: int = 0,
        ) -> None: ...


MAX_FIELDS = const(6)

# How the host reads a field. A tuple of names in place of these makes the field an index into it.
NUMBER = const(0)
OPTIONAL = const(1)  # a number, or null if negative
BOOLEAN = const(2)
TIME = const(3)  # signal time, shown in seconds
LEAD = const(4)  # an index into the leads in use, or from FIRST_DERIVED on into DERIVED_LEADS
ELECTRODES = const(5)  # a bit for each electrode in use
SERIES = const(6)  # as OPTIONAL, but fields of one name make a list
TENTHS = const(7)  # as OPTIONAL, in tenths

FIRST_DERIVED = const(8)
DERIVED_LEADS = ("III", "aVR", "aVL", "aVF")


class Bits:
    """A field with one bit for each name, shown as the list of those that are set."""

    def __init__(self, *names: str) -> None:
        self.names = names


class Event:
    """Recordings depend on `kind` and on the order of fields and names: only ever append."""

    fields: tuple[tuple[str, int | tuple[str, ...] | Bits], ...] = ()

    def __init__(
        self, kind: int, name: str, *fields: tuple[str, int | tuple[str, ...] | Bits]
    ) -> None:
        if len(fields) > MAX_FIELDS:
            raise ValueError(f"event {name} has more than {MAX_FIELDS} fields")
        self.kind = kind
        self.size = 1 + len(fields)  # with its time
        if name:  # a flashed image has none, since only the host reads them
            self.name = name
            self.fields = fields
