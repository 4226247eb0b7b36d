"""The QEMU process, with the board's serial port and the stand-ins' channel."""

import contextlib
import select
import signal
import socket
import subprocess
import tempfile
from pathlib import Path

from beatkeeper.errors import DeviceError
from beatkeeper.simulation.emulator.esp32 import install, trap
from beatkeeper.simulation.emulator.esp32.flash_memory import flash_contents

_QUIET_S = 0.25  # without a request, after which the serial port may say why
_PATIENCE_S = 180
# The boot ROM polls the fuses, which QEMU keeps busy for 0.1 s: `bnez a1` becomes `movi a1, 0`.
_SKIP_FUSE_WAIT = bytes.fromhex("c02000 1802 5671ff"), bytes.fromhex("c02000 1802 12a000")


class Qemu(contextlib.ExitStack):
    def __init__(self, program: Path, micropython: Path, instruction_ns: int) -> None:
        """`instruction_ns` is a power of two."""
        super().__init__()
        with contextlib.ExitStack() as undo:
            self._channel, theirs = map(undo.enter_context, socket.socketpair())
            folder = Path(undo.enter_context(tempfile.TemporaryDirectory()))
            (folder / "flash").write_bytes(flash_contents(micropython, theirs.fileno()))
            for rom in install.roms(program):
                (folder / rom.name).write_bytes(rom.read_bytes().replace(*_SKIP_FUSE_WAIT))
            self._complaints = folder / "complaints"
            # Files, since QEMU drops or holds up what a full pipe does not take.
            with (folder / "sent").open("wb") as sent, self._complaints.open("wb") as complaints:
                self._child = subprocess.Popen(
                    _command(program, instruction_ns),
                    cwd=folder,
                    stdin=subprocess.PIPE,
                    stdout=sent,
                    stderr=complaints,
                    pass_fds=[theirs.fileno()],
                    start_new_session=True,  # Ctrl-C is for us to handle
                )
            undo.enter_context(self._child)
            undo.callback(self._child.kill)
            theirs.close()
            self._sent = undo.enter_context((folder / "sent").open("rb", buffering=0))
            self.push(undo.pop_all())
        self._orders = bytearray()
        self._quiet_s = 0.0

    def collect(self) -> bytes:
        """What the board has sent from its serial port since the last call."""
        return self._sent.readall()

    def deliver(self, data: bytes) -> None:
        assert self._child.stdin
        with contextlib.suppress(BrokenPipeError):
            self._child.stdin.write(data)
            self._child.stdin.flush()

    def next_request(self) -> tuple[int, ...] | None:
        """Its time in ticks and its four integers, or None if the board is quiet.

        Raises EOFError if QEMU has ended.
        """
        if not select.select([self._channel], [], [], _QUIET_S)[0]:
            self._quiet_s += _QUIET_S
            if self._quiet_s > _PATIENCE_S:
                raise DeviceError(f"the emulated ESP32 has done nothing for {_PATIENCE_S} s")
            return None
        self._quiet_s = 0.0
        ticks, *objects = trap.REQUEST.unpack(self._receive(trap.REQUEST.size))
        return ticks, *(small_int >> 1 for small_int in objects)

    def peek(self, address: int, count: int) -> bytes:
        self.order(trap.PEEK, address, count)
        self._flush()
        return self._receive(count)

    def poke(self, address: int, data: bytes | bytearray) -> None:
        self.order(trap.POKE, address, len(data))
        self._orders += data

    def order(self, code: int, first: int = 0, second: int = 0) -> None:
        self._orders += trap.ORDER.pack(code, first, second)

    def answer(self, value: int) -> None:
        """Let the board go on."""
        self.order(trap.RETURN, value << 1 | 1)
        self._flush()

    def complaint(self) -> str:
        """Why QEMU has ended; empty if it was for a reset of the board."""
        status = self._child.wait()
        printed = self._complaints.read_text(errors="replace").strip().rpartition("\n")[2]
        if status < 0:
            return signal.strsignal(-status) or f"signal {-status}"
        return (printed or f"exit status {status}") if status else ""

    def _flush(self) -> None:
        with contextlib.suppress(ConnectionError):  # the next read tells of it
            self._channel.sendall(self._orders)
        self._orders.clear()

    def _receive(self, count: int) -> bytes:
        with contextlib.suppress(ConnectionError):
            if len(data := self._channel.recv(count, socket.MSG_WAITALL)) == count:
                return data
        raise EOFError


def _command(program: Path, instruction_ns: int) -> list[str]:
    command = [str(program), "-machine", "esp32", "-drive", "file=flash,if=mtd,format=raw"]
    command += ["-display", "none", "-monitor", "none", "-nic", "none", "-no-reboot"]
    command += ["-chardev", "stdio,id=port,signal=off", "-serial", "chardev:port", "-semihosting"]
    return [*command, "-icount", f"shift={instruction_ns.bit_length() - 1},sleep=off", "-L", "."]
