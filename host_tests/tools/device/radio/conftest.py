import bleak
import pytest

from support.radio import KEY_FILE


@pytest.fixture(autouse=True)
def key_file(tmp_path, monkeypatch):
    """This computer has the simulated board's key, and no Bluetooth but what a test gives it."""

    def no_adapter():
        raise FileNotFoundError(2, "there is no adapter")

    for kind in ("scanner", "client"):
        monkeypatch.setattr(bleak, f"get_platform_{kind}_backend_type", no_adapter)
    path = tmp_path / "keys" / "BEA7.key"
    path.parent.mkdir()
    path.write_text(KEY_FILE)
    monkeypatch.setenv("BEATKEEPER_KEYS", str(path.parent))
    return path
