"""`File` as programs written for 0.1.0 make it: bytes that belong to no filesystem."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable


class File:
    def __init__(self, data: bytes, on_close: "Callable[[bytes], None] | None") -> None:
        self._data = data
        self._on_close = on_close

    def __enter__(self) -> "File":
        return self

    def __exit__(self, kind: object, _error: object, _trace: object) -> None:
        if self._on_close and kind is None:
            self._on_close(self._data)

    def read(self) -> bytes:
        return self._data

    def write(self, data: bytes) -> None:
        self._data += data
