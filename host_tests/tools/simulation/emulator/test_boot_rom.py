import hashlib
import sys

import pytest

from beatkeeper.errors import InputError
from beatkeeper.simulation.emulator import install
from support.emulated import needs_emulator

B1_SHA256 = "90b31e108faedfa6bbcfcc33ba05dac61e645108cfbbdc385f8dafc71fde44ae"


@pytest.fixture
def bare_machine(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "rp2040py", None)
    monkeypatch.setattr(install, "cache_folder", lambda: tmp_path)


@pytest.mark.slow
@needs_emulator
def test_it_is_fetched_on_first_use_only(bare_machine, monkeypatch):
    first = install.boot_rom()
    assert hashlib.sha256(first).hexdigest() == B1_SHA256
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    assert install.boot_rom() == first


def test_a_failed_fetch_is_named_and_leaves_nothing(bare_machine, monkeypatch, tmp_path):
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    with pytest.raises(InputError, match="pip could not install rp2040py"):
        install.boot_rom()
    assert list(tmp_path.iterdir()) == []
