"""The Node.js process in which the RP2040 runs. It does nothing between calls."""

import base64
import contextlib
import json
import os
import subprocess
from pathlib import Path
from typing import Any

from beatkeeper.errors import DeviceError
from beatkeeper.simulation.emulator import install

_SERVER = Path(__file__).with_name("js") / "server.cjs"


class Process:
    def __init__(self) -> None:
        self._child = subprocess.Popen(
            [install.find_node(), _SERVER],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            env={**os.environ, "NODE_PATH": str(install.node_modules())},
            start_new_session=True,  # Ctrl-C is for us to handle
        )

    def call(self, method: str, **arguments: object) -> Any:  # noqa: ANN401
        """Call a method of js/pico.cjs. Bytes travel as base64."""
        child = self._child
        assert child.stdin and child.stdout and child.stderr
        with contextlib.suppress(BrokenPipeError):
            child.stdin.write(json.dumps([method, arguments], default=_encode).encode() + b"\n")
            child.stdin.flush()
        answer = child.stdout.readline()
        if not answer:
            complaint = child.stderr.read().decode(errors="replace").strip()
            raise DeviceError(f"the emulator stopped: {complaint or child.wait()}")
        return json.loads(answer)

    def close(self) -> None:
        self._child.kill()
        with contextlib.suppress(BrokenPipeError):
            self._child.communicate()


def _encode(data: bytes) -> str:
    return base64.b64encode(data).decode()
