"""Each format of hospitals and laboratories gives back what an independent writer put in."""

from datetime import datetime, timedelta

import h5py
import numpy as np
import openpyxl
import pytest
import xlwt
from pydicom import uid

from beatkeeper.inputs import open_input
from support import formats
from support.files import ECG_UV, RATE_HZ, TIME_S, whole
from support.formats import (
    LEADS,
    aecg_set,
    assert_is_the_ecg,
    dicom_channel,
    dicom_group,
    save_matlab,
)

ECG_MV = ECG_UV / 1000


@pytest.fixture
def path(tmp_path):
    return tmp_path / "input"  # no suffix gives the format away


def calibrated(code):
    more = {"ChannelSensitivityCorrectionFactor": "0.5", "ChannelBaseline": "-4"}
    return dicom_channel(code, sensitivity="0.002", unit="mV", **more)


def dicom_groups():
    median = dicom_group(np.ones((2, 2000)), WaveformOriginality="DERIVED")
    breathing = [dicom_channel("109117", "Respiration impedance", "0.001", "Ohm")]
    short = [dicom_channel("5.6.3-9-3")]
    return {
        "plain": [dicom_group()],
        "calibrated": [dicom_group(ECG_UV + 4000, [calibrated("2:2"), calibrated("2:1")], "<u2")],
        "32 bits": [dicom_group(dtype="<i4")],
        "median first": [median, dicom_group()],
        "a group each": [
            dicom_group(ECG_UV[:1, :500], short),
            dicom_group(ECG_UV[:1], [dicom_channel("5.6.3-9-2")]),
            dicom_group([500 * formats.BREATHING[::10]], breathing, SamplingFrequency=25),
            dicom_group(ECG_UV[1:], [dicom_channel("x", "Lead I (Einthoven)")]),
        ],
        "in turn": [
            dicom_group(ECG_UV[:, first : first + 500], MultiplexGroupTimeOffset=4 * first)
            for first in (500, 0, 1000)
        ],
    }


@pytest.mark.parametrize("name", dicom_groups())
def test_dicom_groups(path, name):
    formats.write_dicom(path, dicom_groups()[name])
    source = open_input(path)
    assert_is_the_ecg(source, ["II", "I"])


@pytest.mark.parametrize(
    "syntax",
    [uid.ImplicitVRLittleEndian, uid.ExplicitVRBigEndian, uid.DeflatedExplicitVRLittleEndian],
)
def test_dicom_transfer_syntaxes(path, syntax):
    formats.write_dicom(
        path, [dicom_group(dtype="<i2" if syntax.is_little_endian else ">i2")], syntax
    )
    assert_is_the_ecg(open_input(path))


def test_dicom_padding_is_missing_and_no_sensitivity_is_a_guess(path):
    formats.write_dicom(path, [dicom_group(np.where(TIME_S < 1, -32768, ECG_UV), padding=-32768)])
    assert_is_the_ecg(open_input(path), expected=np.where(TIME_S < 1, np.nan, ECG_UV))
    formats.write_dicom(path, [dicom_group(ECG_UV[:1], [dicom_channel("2:2", sensitivity="")])])
    assert open_input(path).scale_is_guess


def test_dicom_respiration_is_in_ohms_at_its_own_rate(path):
    formats.write_dicom(path, dicom_groups()["a group each"])
    impedance = open_input(path).impedance()
    assert (impedance.rate_hz, impedance.scale_is_guess) == (25, False)
    assert np.ptp(whole(impedance)) == pytest.approx(1, abs=0.01)


AECG_SETS = {
    "plain": [aecg_set()],
    "other units": [
        aecg_set(
            {"II": 2 * ECG_UV[0] - 200, "I": 2 * ECG_UV[1] - 200},
            "TIME_RELATIVE",
            'value="0" unit="ms"',
            step='value="4" unit="ms"',
            origin='value="0.1" unit="mV"',
            scale='value="500" unit="nV"',
        )
    ],
    "in turn": [
        aecg_set(dict(zip(LEADS, part, strict=True)), head=f'value="2024050112000{3 * at}"')
        for at, part in enumerate(np.hsplit(ECG_UV, 2))
    ],
    "short leads beside the rhythm": [aecg_set({"AVR": ECG_UV[0, :500]}), aecg_set()],
}


@pytest.mark.parametrize("name", AECG_SETS)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "gbk"])
def test_aecg(path, name, encoding):
    formats.write_aecg(path, AECG_SETS[name], encoding)
    assert_is_the_ecg(open_input(path))


@pytest.mark.parametrize("options", [{}, {"remark": b"odd"}, {"count": ECG_UV.size}])
def test_ishne(path, options):
    formats.write_ishne(path, **options)
    source = open_input(path)
    assert_is_the_ecg(source)
    assert source.notes == []


def test_ishne_with_unnamed_leads_a_lead_fault_and_no_end(path):
    formats.write_ishne(path, np.where(TIME_S < 1, -32768, 2 * ECG_UV), kinds=(1, 0))
    path.write_bytes(path.read_bytes()[:-398])
    source = open_input(path)
    assert_is_the_ecg(source, ["ECG1", "ECG2"], np.where(TIME_S < 1, np.nan, ECG_UV)[:, :-100])
    assert "cut short" in source.notes[0]


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("compressed", [False, True])
def test_acq(path, order, compressed):
    formats.write_acq(path, order, compressed)
    source = open_input(path)
    assert_is_the_ecg(source, ["ECG100C", "ECG (.05 - 150 Hz)"])
    assert source.impedance().rate_hz == RATE_HZ / 4


def test_an_acq_file_that_is_cut_short_plays_what_it_has(path):
    formats.write_acq(path)
    path.write_bytes(path.read_bytes()[: -218 - 25 * 48 + 7])
    source = open_input(path, channels=["ECG100C"])
    assert_is_the_ecg(source, ["ECG100C"], ECG_UV[:, :-100])
    assert "cut short" in source.notes[0]


def cells(*items):
    array = np.empty(len(items), object)
    array[:] = items
    return array


FLAT = {
    "rows": ({"ecg": ECG_MV, "Fs": 250.0}, ["ecg 1", "ecg 2"]),
    "columns": ({"ecg": ECG_MV.T, "sampling_rate": 250.0}, ["ecg 1", "ecg 2"]),
    "vectors": ({"t": TIME_S, "resp": formats.BREATHING, "II": ECG_MV[0]}, ["II"]),
    "time first": ({"x": np.vstack([TIME_S, formats.BREATHING, ECG_MV]).T}, ["x 3", "x 4"]),
    "beat times too": ({"sig": ECG_MV[0], "qrs": np.arange(40.0) % 7, "fs": 250.0}, ["sig"]),
}
NESTED = {
    "struct": ({"rec": {"ecg": {"data": ECG_MV[0], "fs": 250.0}, "eeg": {"fs": 99.0}}}, ["ecg"]),
    "labels": (
        {"data": ECG_UV.T, "labels": cells(*LEADS), "units": "uV", "isi": 4.0, "isi_units": "ms"},
        LEADS,
    ),
    "cells": ({"ecg": {"trial": cells(ECG_MV[0]), "fsample": 250.0}}, ["ecg"]),
}


@pytest.mark.parametrize(
    ("version", "name"),
    [
        (v, name)
        for v in ("4", "5", "7", "7.3")
        for name in [*FLAT, *NESTED]
        if v != "4" or name in FLAT
    ],
)
def test_matlab(path, version, name):
    variables, names = (FLAT | NESTED)[name]
    save_matlab(path, variables, version)
    assert_is_the_ecg(open_input(path), names)


@pytest.mark.parametrize("name", FLAT)
@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
def test_npz(path, name, save):
    with open(path, "wb") as file:
        save(file, **FLAT[name][0], about={"name": formats.SURNAME})
    assert_is_the_ecg(open_input(path), FLAT[name][1])


@pytest.mark.parametrize(
    ("array", "names"),
    [
        (ECG_MV[0], ["signal"]),
        (ECG_MV.astype(">f4"), ["column 1", "column 2"]),
        (ECG_MV.T[None], ["column 1", "column 2"]),
        (np.rec.fromarrays(list(ECG_MV), names=LEADS), LEADS),
    ],
)
def test_npy(path, array, names):
    with open(path, "wb") as file:
        np.save(file, array)
    assert_is_the_ecg(open_input(path, rate_hz=RATE_HZ), names)


def test_hdf5_with_attributes(path):
    with h5py.File(path, "w") as file:
        file.create_dataset("run/ecg", data=ECG_UV[0], compression="gzip").attrs["units"] = "uV"
        file["run"].attrs["sampling rate"] = RATE_HZ
    assert_is_the_ecg(open_input(path), ["ecg"])


def test_opensignals_hdf5(path):
    formats.write_opensignals_hdf5(path)
    assert_is_the_ecg(open_input(path), ["ECG CH2"])


def test_labchart_s_export(path):
    formats.write_labchart(path)
    assert_is_the_ecg(open_input(path), ["ECG"])


def sheet_rows(times):
    rows = [[t, *values] for t, values in zip(times, ECG_MV.T.tolist(), strict=True)]
    return [["Patient", formats.SURNAME], [], ["time", "II (mV)", "I (mV)"], *rows]


@pytest.mark.parametrize("clock", [False, True])
def test_xlsx(path, clock):
    book = openpyxl.Workbook()
    book.active.append(["Age", 93])
    sheet = book.create_sheet(formats.SURNAME)
    moments = [datetime(2024, 5, 1) + timedelta(seconds=t) for t in TIME_S]
    for row in sheet_rows(moments if clock else TIME_S):
        sheet.append(row)
    book.save(path)
    source = open_input(path)
    assert_is_the_ecg(source)
    assert source.notes[0].startswith(f"{path}: playing sheet 2 of 2")


def test_xls(path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("ECG")
    for at, row in enumerate(sheet_rows(TIME_S.tolist())):
        for column, value in enumerate(row):
            sheet.write(at + 1, column + 1, value)
    book.save(path)
    assert_is_the_ecg(open_input(path))
