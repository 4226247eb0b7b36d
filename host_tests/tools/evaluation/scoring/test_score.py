import json

import numpy as np
import pytest
import wfdb

from beatkeeper import cli, patient
from beatkeeper.evaluation.scoring.reference import Label, Reference
from beatkeeper.evaluation.scoring.sections import beats


@pytest.fixture
def folder(tmp_path):
    """24 s at 60 bpm. The labels leave out the beat at 12.5 s, and invent one at 15 s."""
    for name in ("labelled", "unlabelled"):
        signal_mv = patient.sinus(24, 60).T / 1000
        wfdb.wrsamp(
            name, 500, ["mV"] * 2, ["II", "I"], signal_mv, fmt=["16"] * 2, write_dir=tmp_path
        )
    samples = np.array(sorted({*range(250, 12_000, 500), 7500} - {6250}))
    wfdb.wrann("labelled", "atr", samples, ["N"] * len(samples), write_dir=tmp_path)
    return tmp_path


def score(capsys, *arguments):
    status = cli.main(["score", *map(str, arguments)])
    return status, *capsys.readouterr()


@pytest.mark.parametrize(("options", "counts"), [((), (13, 1, 1)), (("--from", 14), (10, 1, 0))])
def test_errors_are_counted_from_where_scoring_starts(folder, capsys, options, counts):
    status, out, err = score(capsys, folder, "--json", *options)
    qrs = json.loads(out)["total"]["beats"]["qrs"]
    assert (status, (qrs["tp"], qrs["fn"], qrs["fp"])) == (0, counts)
    assert "skipped unlabelled: it has no reference labels" in err


def test_the_set_aside_and_the_fitted_records_are_reported_apart(folder, capsys):
    database = folder / "svdb"
    database.mkdir()
    for name in ("800", "801"):
        for suffix in (".hea", ".atr"):
            (database / f"{name}{suffix}").write_bytes((folder / f"labelled{suffix}").read_bytes())
    (folder / "labelled.dat").rename(database / "labelled.dat")
    parts = json.loads(score(capsys, database, "--json")[1])["parts"]
    assert {part: total["beats"]["records"] for part, total in parts.items()} == {
        "set aside": 1,
        "fitted": 1,
    }
    out = score(capsys, database, "--part", "set-aside")[1]
    assert ("== Set aside: 1 records" in out, "801" in out, "800" in out) == (True, True, False)


def test_a_damaged_record_does_not_stop_the_others(folder, capsys):
    (folder / "damaged.hea").write_text("nonsense\n")
    status, out, err = score(capsys, folder, "--peers")
    rows = {line.split()[0]: line.split()[1:6] for line in out.splitlines() if line.strip()}
    assert status == 0
    assert rows["labelled"] == rows["xqrs"] == ["14", "1", "1", "92.86", "92.86"]
    assert "skipped damaged" in err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("other",), "holds no record other"),
        (("unlabelled",), "no reference labels"),
        (("--from", "-1"), "not a number of seconds"),
        (("--part", "fitted"), "no record of"),
        (("--jobs", "0"), "at least 1"),
        (("--set", "nothing=1"), "nothing"),
    ],
)
def test_bad_input_is_named(folder, capsys, arguments, cause):
    status, out, err = score(capsys, folder, *arguments)
    assert (status, out) == (2, "")
    assert cause in err


def test_fusion_and_unknown_beats_count_neither_way_as_ventricular(tmp_path):
    labels = [Label(500 * second, symbol, "") for second, symbol in enumerate("VVNAFQ", 1)]
    reference = Reference(tmp_path, patient.patient(patient.asystole(9)), labels, [], 0)
    events = [
        {"type": "beat", "t": second, "at": second + 0.2, "label": label}
        for second, label in enumerate("VNVVVVV", 1)
    ]
    result = beats.score_record(reference, events, (0, 9))
    assert [result["ventricular"][key] for key in ("tp", "fn", "fp")] == [1, 1, 3]
    assert result["delay_ms"]["max"] == 200
