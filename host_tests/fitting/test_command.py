import shutil

import pytest

from beatkeeper.device import payload
from fitting import __main__ as command
from fitting import features, weights_file
from fitting.shock import recipe
from support import ROOT, load, needs_micropython

pytestmark = needs_micropython


@pytest.mark.parametrize("name", command.NETWORKS)
def test_the_weights_are_fresh(name):
    assert not command.is_stale(name), f"the features have changed: run python -m fitting {name}"


@pytest.fixture
def tree(tmp_path, monkeypatch):
    """A copy of the firmware that the command works on, and a folder that passes for the data."""
    for folder in ("firmware", "fitting"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    for database in recipe.DATABASES:
        (tmp_path / database).mkdir()
        (tmp_path / database / "damaged.hea").write_text("nonsense\n")
    monkeypatch.setattr(payload, "ROOT", tmp_path)
    return tmp_path


@pytest.mark.parametrize(
    ("file", "old", "new", "stale"),
    [
        ("beats/bands.py", "# remembered", "# kept", set()),
        ("ectopy/shape.py", "_LEAD_IN = const(64)", "_LEAD_IN = const(62)", {"ectopy"}),
        ("shock/features.py", "_RECENT_STEPS = const(32)", "_RECENT_STEPS = const(30)", {"shock"}),
        ("dsp/conditioner.py", "RADIUS = 0.90", "RADIUS = 0.85", {"beats", "ectopy", "shock"}),
    ],
)
def test_staleness_follows_behaviour_and_not_text(tree, file, old, new, stale):
    path = tree / "firmware" / file
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))
    assert set(filter(command.is_stale, ("beats", "ectopy", "shock"))) == stale


def test_a_fit_that_fails_writes_nothing(tree, capsys):
    before = weights_file.path_of("shock").read_text()
    assert command.main(["shock", "--data", str(tree)]) == 2
    assert "Nothing was written" in capsys.readouterr().err
    assert weights_file.path_of("shock").read_text() == before


def test_a_fit_that_succeeds_writes_its_layers_and_their_fingerprint(tree, monkeypatch):
    weights = load("firmware.shock.weights")
    path = weights_file.path_of("shock")
    path.write_text("LAYERS = ()\n")
    monkeypatch.setattr(recipe, "fit", lambda _data: weights.LAYERS)
    assert command.main(["shock", "--data", str(tree)]) == 0
    assert path.read_text() == (ROOT / "firmware/shock/weights.py").read_text()
    assert features.fingerprint("shock") == weights.FINGERPRINT


def test_missing_data_is_named(tmp_path, capsys):
    with pytest.raises(SystemExit, match="2"):
        command.main(["ectopy", "--data", str(tmp_path)])
    assert "does not hold mitdb, svdb" in capsys.readouterr().err
