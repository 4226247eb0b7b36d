"""The board's flash, as the modules `os` and `io` show it.

As with littlefs, creating, flushing, renaming and removing a file each commit at once or not at
all. Each takes the time of an erase, as does a write that needs a new block.
"""

from io import StringIO

from .heap_meter import HeapMeter

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_ENOENT = 2
_EEXIST = 17
_ENOSPC = 28
_BLOCK_BYTES = 4096
_INLINE_BYTES = 512  # a file up to this size lives in its folder's block
_PICO_BLOCKS = 300  # that its image leaves free


def _blocks(size: int) -> int:
    return (size + _BLOCK_BYTES - 1) // _BLOCK_BYTES if size > _INLINE_BYTES else 0


class OpenFile:
    def __init__(self, flash: "Filesystem", name: str) -> None:
        self._flash = flash
        self._name = name
        self._data = flash.files[name]
        self._position = 0
        self._dirty = False

    def __enter__(self) -> "OpenFile":
        return self

    def __exit__(self, kind: object, _error: object, _trace: object) -> None:
        if kind is None:
            self.close()

    def seek(self, position: int) -> None:
        self._position = position

    def read(self, count: int = 1 << 29) -> bytes:
        data = self._data[self._position : self._position + count]
        self._position += len(data)
        return data

    def readline(self) -> bytes:
        end = self._data.find(b"\n", self._position) + 1 or len(self._data)
        return self.read(end - self._position)

    def write(self, data: bytes, offset: int = 0, count: int = 1 << 29) -> int:
        """Appends. Like `flush`, it allocates nothing on a board."""
        self._flash.heap.pause()
        try:
            return self._append(data, offset, count)
        finally:
            self._flash.heap.resume()

    def flush(self) -> None:
        self._flash.heap.pause()
        try:
            if self._dirty:
                self._flash.commit(self._name, self._data)
            self._dirty = False
        finally:
            self._flash.heap.resume()

    def close(self) -> None:
        self.flush()

    def _append(self, data: bytes, offset: int, count: int) -> int:
        data = bytes(data[offset : offset + count])
        blocks = _blocks(len(self._data) + len(data))
        # The first write after a flush copies the file's last block.
        if blocks > (_blocks(len(self._data)) if self._dirty else 0):
            if blocks - _blocks(len(self._flash.files[self._name])) >= self._flash.free_blocks():
                self._dirty = False
                raise OSError(_ENOSPC)
            self._flash.before_commit()
        self._data += data
        self._dirty = True
        return len(data)


class Filesystem:
    """A folder is an empty file whose name ends in a slash."""

    StringIO = StringIO

    def __init__(
        self, files: dict[str, bytes], before_commit: "Callable[[], None]", seed: int = 0
    ) -> None:
        """`before_commit` takes the time that the flash does, or cuts the power."""
        self.files = files
        self.before_commit = before_commit
        self.blocks = _PICO_BLOCKS
        self.heap = HeapMeter()
        self._random = seed

    def open(self, name: str, mode: str) -> OpenFile:
        if mode == "wb" or (mode == "ab" and name not in self.files):
            self.commit(name, b"")
        self.stat(name)
        return OpenFile(self, name)

    def listdir(self, folder: str = "") -> list[str]:
        prefix = folder and folder + "/"
        if prefix:
            self.stat(prefix)
        inside = [name[len(prefix) :] for name in self.files if name.startswith(prefix)]
        return sorted({name.split("/")[0] for name in inside if name})

    def mkdir(self, folder: str) -> None:
        if folder in self.listdir():
            raise OSError(_EEXIST)
        self.commit(folder + "/", b"")

    def stat(self, name: str) -> tuple[int, ...]:
        if name not in self.files:
            raise OSError(_ENOENT)
        return (0, 0, 0, 0, 0, 0, len(self.files[name]))

    def statvfs(self, _folder: str) -> tuple[int, ...]:
        return (_BLOCK_BYTES, _BLOCK_BYTES, self.blocks, self.free_blocks())

    def rename(self, old: str, new: str) -> None:
        self.commit(new, self.files[old])
        del self.files[old]

    def remove(self, name: str) -> None:
        self.before_commit()
        del self.files[name]

    def urandom(self, count: int) -> bytes:
        """Different each time, and the same in every run with one seed."""
        self._random += 1
        return self._random.to_bytes(count, "big")

    def free_blocks(self) -> int:
        return self.blocks - sum(_blocks(len(data)) for data in self.files.values())

    def commit(self, name: str, data: bytes) -> None:
        self.before_commit()
        self.files[name] = data
