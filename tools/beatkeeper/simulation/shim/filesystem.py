"""The board's flash, as the modules `os` and `io` show it.

As with littlefs, creating a file, closing it and renaming it each commit at once or not at all.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_ENOENT = 2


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


class Filesystem:
    def __init__(
        self, files: dict[str, bytes], before_commit: "Callable[[], None]", seed: int = 0
    ) -> None:
        """`before_commit` takes the time that the flash does, or cuts the power."""
        self.files = files
        self._before_commit = before_commit
        self._random = seed

    def open(self, name: str, mode: str) -> File:
        if mode == "wb":
            self._commit(name, b"")
            return File(b"", lambda data: self._commit(name, data))
        if name not in self.files:
            raise OSError(_ENOENT)
        return File(self.files[name], None)

    def listdir(self) -> list[str]:
        return list(self.files)

    def rename(self, old: str, new: str) -> None:
        self._commit(new, self.files[old])
        del self.files[old]

    def remove(self, name: str) -> None:
        self._before_commit()
        del self.files[name]

    def urandom(self, count: int) -> bytes:
        """Different each time, and the same in every run with one seed."""
        self._random += 1
        return self._random.to_bytes(count, "big")

    def _commit(self, name: str, data: bytes) -> None:
        self._before_commit()
        self.files[name] = data
