"""The shim sees no viper compile error. The real compiler does."""

import subprocess
import sys

import pytest

from beatkeeper.device import payload


@pytest.mark.parametrize("architecture", ["armv6m", "xtensawin"])
def test_every_device_file_compiles(architecture, tmp_path):
    sources = payload.device_sources()
    assert sources
    for source in sources:
        command = [sys.executable, "-m", "mpy_cross", f"-march={architecture}", source]
        output = tmp_path / "out.mpy"
        done = subprocess.run([*command, "-o", output], capture_output=True, text=True)
        assert output.exists() and not done.stderr, done.stderr
        output.unlink()
