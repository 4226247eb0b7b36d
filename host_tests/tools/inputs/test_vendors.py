"""Makers' own layouts of text, and samples that run across the page."""

import json

import numpy as np
import pytest

from beatkeeper.errors import InputError
from support.files import ECG_UV, RATE_HZ, TIME_S, open_text, table, whole
from support.formats import BREATHING, bitalino, opensignals


def counts(row, bits, supply_v, gain):
    """The inverse of the transfer function on the sensor's data sheet."""
    return np.rint((ECG_UV[row] / 1e6 * gain / supply_v + 0.5) * 2**bits)


def plux(bits, **more):
    fields = {"device": "biosignalsplux", "sensor": ["RESPIRATION", "ECG"], "label": ["CH1", "CH2"]}
    fields |= {"column": ["nSeq", "DI", "CH1", "CH2"], "resolution": [bits, bits], **more}
    ecg = ECG_UV[1] / 1000 if more.get("convertedValues") else counts(1, bits, 3, 1019)
    return fields, [np.arange(len(TIME_S)), 0 * TIME_S, 2000 + 900 * BREATHING, ecg]


BITALINO = bitalino(["EDA", "ECGBIT"], ["A1", "A2"], [500 + BREATHING, counts(0, 10, 3.3, 1100)])
DEVICES = {
    "bitalino": ([BITALINO], ["ECG A2"], [0], 1.5),
    "six bits": ([bitalino(["ECG"], ["A6"], [counts(0, 6, 3.3, 1100)], 6)], ["ECG A6"], [0], 24),
    "plux": ([plux(16)], ["ECG CH2"], [1], 0.03),
    "twelve bits": ([plux(12)], ["ECG CH2"], [1], 0.4),
    "converted": ([plux(16, convertedValues=1)], ["ECG CH2"], [1], 0.01),
    "two devices": ([BITALINO, plux(16)], ["ECG A2", "ECG CH2"], [0, 1], 1.5),
    "twins": ([BITALINO, BITALINO], ["ECG A2 (7)", "ECG A2 (14)"], [0, 0], 1.5),
}


@pytest.mark.parametrize("name", DEVICES)
def test_opensignals_needs_no_flag(tmp_path, name):
    devices, names, rows, half_step_uv = DEVICES[name]
    source = open_text(tmp_path, "A title\n" + opensignals(*devices))
    assert (source.names, source.rate_hz, source.scale_is_guess) == (names, RATE_HZ, False)
    np.testing.assert_allclose(whole(source), ECG_UV[rows], atol=half_step_uv)


@pytest.mark.parametrize("channel", ["7", "A2", "ECG"])
def test_an_opensignals_channel_by_column_label_or_sensor(tmp_path, channel):
    assert open_text(tmp_path, opensignals(BITALINO), channels=[channel]).names == ["ECG A2"]


def test_opensignals_without_an_ecg_sensor(tmp_path):
    columns = BITALINO[1][-2:]
    source = open_text(tmp_path, opensignals(bitalino(["RAW"] * 2, ["A1", "A2"], columns)))
    assert (source.names, source.scale_is_guess) == (["A2"], True)
    with pytest.raises(InputError, match=r"no signal that looks like an ECG.*EMG A2"):
        open_text(tmp_path, opensignals(bitalino(["EDA", "EMG"], ["A1", "A2"], columns)))


HEADER = "a.acq\n4 msec/sample\n2 channels\nRSP100C\nVolts\nECG - ECG100C\nmV\n"
ALONE = "4 msec/sample\n1 channels\nECG - ECG100C\nmV\n"
ACQKNOWLEDGE = {
    "minutes": table(HEADER + "min\tCH1\tCH2\t\n\t1500\t1500\t", "{t:g}\t{b}\t{a}\t"),
    "no times": table(HEADER + "CH1\tCH2\t\n1500\t1500\t", "{b}\t{a}\t"),
    "no titles": table(HEADER[:-1], "{b}\t{a}"),
    "commas": table(HEADER + "sec,CH1,CH2,\n,1500 samples,1500 samples,", "{t},{b},{a},"),
    "spaces": table(HEADER + "sec CH1 CH2\n 1500 1500", "{t} {b} {a} "),
    "decimal commas": table(HEADER + "sec\tCH1\tCH2", "{t}\t{b}\t{a}").replace(".", ","),
    "dated": table("Recording on: 2025-02-21 11:05:38.634\n" + HEADER[:-1], "{t}\t{b}\t{a}"),
    "blank unit": table(HEADER.replace("Volts", "")[:-1], "{b}\t{a}"),
    "in seconds": table(HEADER.replace("4 msec", "0.004 sec")[:-1], "{b}\t{a}"),
    "one column": table(ALONE + "CH1\n1500", "{a}"),
    "one column of decimal commas": table(ALONE + "CH1\n1500", "{a}").replace(".", ","),
    "one channel and times": table(ALONE + "milliSec,CH1\n,1500", "{ms:.0f},{a}"),
}


@pytest.mark.parametrize("name", ACQKNOWLEDGE)
def test_acqknowledge_needs_no_flag(tmp_path, name):
    source = open_text(tmp_path, ACQKNOWLEDGE[name])
    assert (source.names, source.rate_hz) == (["ECG - ECG100C"], RATE_HZ)
    np.testing.assert_allclose(whole(source), ECG_UV[:1], atol=0.01)


def across(values, separator=","):
    return separator.join(f"{value:g}" for value in values)


LINE = across(ECG_UV[0])
WITHINGS = "date,type,frequency,duration,wearposition,signal\n"
FLAGS = {"rate_hz": RATE_HZ, "units": "uV"}
ACROSS = {
    "commas": (LINE + ",", FLAGS, 1),
    "spaces": (across(ECG_UV[0], "  "), FLAGS, 1),
    "list": (str(ECG_UV[0].tolist()), FLAGS, 1),
    "decimal commas": (across(ECG_UV[0] / 1000, ";").replace(".", ","), {"rate_hz": RATE_HZ}, 1),
    "a row each": (f"{LINE}\n{across(ECG_UV[1])}\n", FLAGS, 2),
    "titled rows": (f"time,{across(TIME_S)}\nII (uV),{LINE}\nI (uV),{across(ECG_UV[1])}", {}, 2),
    "under a header": (f"Sample rate: 250 Hz\nUnit: uV\nECG\n{LINE}\n", {}, 1),
    "json": (json.dumps({"id": 7, "fs": 250, "unit": "uV", "ecg": ECG_UV[0].tolist()}), {}, 1),
    "one cell": (f'id;fs;ecg (uV)\n7;250;"{across(ECG_UV[0], " ")}"\n', {}, 1),
    "unquoted": (f"id;fs;ecg (uV)\n-;Hz;-\n7;250;{LINE}\n", {}, 1),
    "withings": (WITHINGS + f'"2020-01-01 10:00:00",1,250,6,1,"[{LINE}]"\n', {}, 1),
    "several": (WITHINGS + f'a,1,250,6,1,"{LINE}"\nb,1,250,6,1,"{across(ECG_UV[1])}"\n', {}, 1),
}


@pytest.mark.parametrize("name", ACROSS)
def test_samples_in_one_line_or_cell(tmp_path, name):
    text, options, leads = ACROSS[name]
    source = open_text(tmp_path, text, **options)
    assert source.rate_hz == RATE_HZ
    np.testing.assert_allclose(whole(source), ECG_UV[:leads], atol=0.01)
    assert any("playing the first" in note for note in source.notes) == (name == "several")


@pytest.mark.parametrize("form", ["{}", '"{}"', "[{}]"])
def test_a_line_may_be_longer_than_what_is_sniffed(tmp_path, form):
    source = open_text(
        tmp_path, form.format(",".join([LINE.replace(",", ".000000,")] * 80)), **FLAGS
    )
    assert source.length == 80 * len(TIME_S)


@pytest.mark.parametrize("mark", ["!", "Leads off!", "LO+"])
@pytest.mark.parametrize(("row", "off"), [("{}", "{}"), ("{1},{0}", "{1},{0}"), ("{0} {0}", "{0}")])
def test_a_mark_for_leads_off_is_a_missing_sample_anywhere(tmp_path, mark, row, off):
    gap = [np.nan] * 2500
    expected = np.concatenate([gap, ECG_UV[0], gap, ECG_UV[0], gap])
    lines = [
        off.format(mark, 4 * at) if np.isnan(value) else row.format(f"{value:.0f}", 4 * at)
        for at, value in enumerate(expected)
    ]
    source = open_text(tmp_path, "\r\n".join(lines), **FLAGS)
    np.testing.assert_allclose(whole(source)[0], expected)
    assert not any("damaged" in note for note in source.notes)
