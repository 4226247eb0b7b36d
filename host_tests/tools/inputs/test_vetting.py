"""What is settled by looking at the samples: the scale of counts, and which signal is the ECG."""

import json

import numpy as np
import pytest

import beatkeeper
from beatkeeper import patient
from beatkeeper.cli import main
from beatkeeper.errors import InputError
from beatkeeper.inputs import open_input
from beatkeeper.inputs.vetting import GUESS_NOTE
from support import data_path
from support.files import ECG_UV, RATE_HZ, TIME_S, open_text, table, whole
from support.formats import BREATHING

_noise = np.random.default_rng(0).normal(size=len(TIME_S))
OTHERS = {
    "switch": TIME_S // 0.4 % 2,
    "pulses": np.arange(len(TIME_S)) % 200 < 3,
    "breathing": BREATHING + 0.002 * _noise,
    "pulse wave": np.sin(np.pi * 1.2 * TIME_S) ** 4,
    "noise": _noise,
    "hum": np.sin(2 * np.pi * 50 * TIME_S),
    "held": np.repeat(_noise[:15], 100),
}


def columns(*signals, header=""):
    return header + "\n".join(",".join(f"{v:.7g}" for v in row) for row in np.transpose(signals))


def open_counts(folder, *signals, **options):
    return open_text(folder, columns(*signals), rate_hz=RATE_HZ, units="counts", **options)


@pytest.mark.parametrize(("zero", "per_uv"), [(512, 0.1), (2048, 1), (1 << 23, 40), (0, -1e-5)])
def test_counts_get_an_ordinary_size_and_keep_their_proportions(tmp_path, zero, per_uv):
    source = open_counts(tmp_path, *(zero + per_uv * ECG_UV))
    sizes = np.ptp(whole(source), axis=1)
    assert 1200 < sizes[0] < 2000
    assert sizes[1] / sizes[0] == pytest.approx(np.ptp(ECG_UV[1]) / np.ptp(ECG_UV[0]), rel=0.01)
    assert np.median(whole(source)) == pytest.approx(0, abs=5)
    assert source.scale_is_guess
    assert GUESS_NOTE in source.notes[-1]


def test_hum_and_wander_do_not_shrink_the_beats(tmp_path):
    spoilt = 8000 + ECG_UV[0] + 3000 * BREATHING + 2000 * OTHERS["hum"]
    gain = np.ptp(whole(open_counts(tmp_path, spoilt))) / np.ptp(spoilt)
    assert 1200 < gain * np.ptp(ECG_UV[0]) < 2000


def test_counts_with_a_scale_are_true(tmp_path):
    source = open_counts(tmp_path, 2048 + ECG_UV[0] / 4, uv_per_count=4)
    np.testing.assert_allclose(whole(source)[0], ECG_UV[0] - np.median(ECG_UV[0]), atol=0.01)
    assert (source.scale_is_guess, source.notes) == (False, [])


@pytest.mark.parametrize("options", [{"uv_per_count": 0}, {"uv_per_count": 2, "units": "mV"}])
def test_a_scale_that_makes_no_sense_is_refused(tmp_path, options):
    with pytest.raises(InputError, match="--uv-per-count"):
        open_text(tmp_path, table(), **options)


@pytest.mark.parametrize("header", ["t,ECG (counts)", "t,ECG (V)"])
def test_stated_counts_or_amplified_volts_play_as_a_guess(tmp_path, header):
    assert open_text(tmp_path, table(header, "{t},{a}")).scale_is_guess


@pytest.mark.parametrize(
    ("signal", "options", "warning"),
    [
        (ECG_UV[0] / 10, {"units": "uV"}, "too small"),
        (ECG_UV[0], {"units": "mV"}, "too large"),
        (ECG_UV[0], {"uv_per_count": 100}, "too large.*--uv-per-count"),
        (ECG_UV[0] + 2048, {"units": "uV"}, "--units counts"),
    ],
)
def test_a_size_that_no_ecg_has_gets_a_warning(tmp_path, signal, options, warning):
    (note,) = open_text(tmp_path, columns(signal), rate_hz=RATE_HZ, **options).notes
    assert all(part in note for part in warning.split(".*"))


def test_the_refusal_of_counts_suggests_counts(tmp_path):
    with pytest.raises(InputError, match=r"\(counts\?\)"):
        open_text(tmp_path, columns(512 + ECG_UV[0] // 3), rate_hz=RATE_HZ)


@pytest.mark.parametrize("other", OTHERS)
def test_an_unnamed_ecg_is_found_by_its_look(tmp_path, other):
    source = open_counts(tmp_path, 500 * OTHERS[other], ECG_UV[0])
    assert source.names == ["column 2"]
    assert any("column 2 is a guess" in note for note in source.notes)
    assert "none looks like one" in open_counts(tmp_path, 500 * OTHERS[other]).notes[0]


def test_a_noisy_lead_in_the_same_unit_comes_second(tmp_path):
    text = columns(_noise, BREATHING, ECG_UV[0] / 1000, header="a (mV),b (mV),c (mV)\n")
    assert open_text(tmp_path, text, rate_hz=RATE_HZ).names == ["c", "a"]


def test_a_number_is_the_column_of_that_name_or_else_is_explained(tmp_path):
    untitled = open_text(tmp_path, table(""), channels=["2"])
    assert untitled.names == ["column 2"]
    np.testing.assert_allclose(whole(untitled), ECG_UV[:1], atol=0.01)
    titled = open_text(tmp_path, table(), channels=["2"])
    assert titled.names == ["I"]
    assert titled.notes[0].endswith("--channel 2 counts the signals, not the columns: I")


@pytest.mark.parametrize(("title", "ohms"), [("RESP", 1), ("Resp (Ohm)", 6), ("RSP (mV)", 1)])
def test_respiration_is_the_impedance(tmp_path, title, ohms):
    header = f"Resp rate,{title},II (uV)\n"
    text = columns(15 + _noise, 400 + 3 * BREATHING, ECG_UV[0], header=header)
    source = open_text(tmp_path, text, rate_hz=RATE_HZ)
    assert source.names == ["II"]
    assert np.ptp(whole(source.impedance())) == pytest.approx(ohms, rel=0.01)
    assert open_text(tmp_path, table()).impedance() is None


def test_a_record_s_respiration():
    impedance = open_input(data_path("bidmc/bidmc01")).impedance()
    assert (impedance.names, impedance.rate_hz) == (["RESP"], 125)
    assert np.ptp(impedance.read(0, 1250)) == pytest.approx(1, abs=0.3)


def test_an_array_of_counts_has_st_levels_only_with_a_scale():
    counts = 2048 + patient.sinus(15)[0] / 4
    guessed = beatkeeper.replay(counts, fs=500, units="counts")
    known = beatkeeper.replay(counts, fs=500, uv_per_count=4)
    assert guessed.times("beat") == pytest.approx(known.times("beat"), abs=0.01)
    assert (guessed.scale_is_guess, guessed.of("st")) == (True, [])
    assert not known.scale_is_guess
    assert known.of("st")


def test_a_guessed_scale_goes_with_the_recording(tmp_path, capsys):
    text, recording, page = (str(tmp_path / name) for name in ("a.txt", "a.bkr", "a.html"))
    np.savetxt(text, 512 + patient.sinus(15)[0] / 8, "%d")
    flags = ["--fs", "500", "--units", "counts"]
    assert main(["replay", text, *flags, "--fast", "--record", recording]) == 0
    assert "guess" in capsys.readouterr().out
    assert main(["replay", recording, "--fast", "--events", "-"]) == 0
    out, err = capsys.readouterr()
    assert GUESS_NOTE in err
    assert "st" not in {json.loads(line)["type"] for line in out.splitlines()}
    assert main(["report", recording, "--out", page]) == 0
    assert "scale is a guess" in (tmp_path / "a.html").read_text()
    assert main(["replay", text, *flags, "--set", "st.enabled=true"]) == 2
    assert main(["late-potentials", text, *flags]) == 2
    assert "microvolts" in capsys.readouterr().err
