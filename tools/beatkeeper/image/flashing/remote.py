"""The board's REPL, by way of the mpremote command, whose Python API is not stable."""

import contextlib
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Sequence
from pathlib import Path

from beatkeeper.device.serial_port import close_port, open_port
from beatkeeper.errors import DeviceError

PROMPT_WAIT_S = 12.0
_INTERRUPT = b"\x03\x02"  # Ctrl-C, then Ctrl-B to leave a raw REPL that an earlier flash left open
_INTERRUPT_AGAIN_S = 1.0
_PROMPT = b">>> "
_ATTEMPTS = 3
_SILENCE_S = 120.0  # mpremote can wait for ever on a board that has stopped


class Remote:
    def __init__(self, port: str, *, resets_on_open: bool) -> None:
        """Opening an ESP32's port can reset it, and its boot loader would swallow the Ctrl-C."""
        self.port = port
        self._resets_on_open = resets_on_open
        self._is_clean = False  # whether a soft reset has emptied the heap
        self._connect = ["connect", f"port:{port}", *(["sleep", "2"] if resets_on_open else [])]

    def run(
        self,
        *commands: Sequence[str],
        folder: Path | None = None,
        on_line: Callable[[str], None] = lambda _: None,
    ) -> list[str]:
        """Stop the board's program, run mpremote's commands, and return the lines printed.

        After a failure they are all run again, so they must be safe to repeat.
        """
        arguments = [word for command in commands for word in ("+", *command)]
        lines: list[str] = []
        for _ in range(_ATTEMPTS):
            self._get_prompt()
            resume = ["resume"] if self._is_clean else []
            succeeded, lines = _mpremote([*self._connect, *resume, *arguments], folder, on_line)
            self._is_clean = succeeded and not self._resets_on_open
            if succeeded:
                return lines
        cause = lines[-1][:200] if lines else "it printed nothing"
        raise DeviceError(f"mpremote failed {_ATTEMPTS} times on {self.port}: {cause}")

    def _get_prompt(self) -> None:
        """mpremote sends one Ctrl-C, which a busy board can miss."""
        give_up_s = time.monotonic() + PROMPT_WAIT_S
        interrupt_s = 0.0
        heard = b""
        with contextlib.ExitStack() as stack:
            port = open_port(self.port)
            stack.callback(close_port, port)
            while _PROMPT not in heard:
                if time.monotonic() > give_up_s:
                    raise DeviceError(
                        f"no MicroPython prompt on {self.port}: close other programs that use the "
                        + "port, plug the board in again, and check that it has MicroPython "
                        + "(https://micropython.org/download/)"
                    )
                try:
                    if time.monotonic() >= interrupt_s:
                        interrupt_s = time.monotonic() + _INTERRUPT_AGAIN_S
                        port.write(_INTERRUPT)
                    heard = heard[-len(_PROMPT) :] + port.read(4096)
                except OSError as error:
                    raise DeviceError(f"lost the port {self.port}: {error}") from error


def _mpremote(
    arguments: list[str], folder: Path | None, on_line: Callable[[str], None]
) -> tuple[bool, list[str]]:
    printed: queue.Queue[str | None] = queue.Queue()
    lines: list[str] = []
    with subprocess.Popen(
        [sys.executable, "-u", "-m", "mpremote", *arguments],
        cwd=folder,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
    ) as child:

        def listen() -> None:
            for line in child.stdout or ():
                printed.put(line.strip())
            printed.put(None)

        listener = threading.Thread(target=listen)
        listener.start()
        try:
            while (line := printed.get(timeout=_SILENCE_S)) is not None:
                lines.append(line)
                on_line(line)
            return child.wait() == 0, [line for line in lines if line]
        except queue.Empty:
            return False, [f"the board was silent for {_SILENCE_S:g} s"]
        finally:
            child.kill()
            listener.join()
