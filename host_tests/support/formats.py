"""Writers of the formats of hospitals and laboratories, which share no code with the readers."""

import binascii
import json
import struct
import zlib

import h5py
import hdf5storage
import numpy as np
from pydicom.dataset import Dataset, FileMetaDataset
from pydicom.uid import ExplicitVRLittleEndian
from scipy.io import savemat

from support.files import ECG_UV, RATE_HZ, TIME_S, in_parts

SURNAME, BORN = "Nachname", (1931, 7, 29)
BIRTH_DATE = "{}{:02}{:02}".format(*BORN)
LEADS = ["II", "I"]
BREATHING = np.sin(2 * np.pi * 0.25 * TIME_S)
TWELVE_LEAD_ECG = "1.2.840.10008.5.1.4.1.1.9.1.1"


def assert_is_the_ecg(source, names=LEADS, expected=ECG_UV):
    assert (source.names, source.rate_hz) == (names, RATE_HZ)
    np.testing.assert_allclose(in_parts(source, 377), expected[: len(names)], atol=0.01)


def _dataset(**elements):
    dataset = Dataset()
    for keyword, value in elements.items():
        setattr(dataset, keyword, value)
    return dataset


def dicom_channel(code, meaning="", sensitivity="1", unit="uV", **more):
    source = _dataset(CodeValue=code, CodingSchemeDesignator="SCPECG", CodeMeaning=meaning)
    if sensitivity:
        more["ChannelSensitivity"] = sensitivity
        more["ChannelSensitivityUnitsSequence"] = [_dataset(CodeValue=unit)]
    return _dataset(ChannelSourceSequence=[source], **more)


def dicom_group(values=ECG_UV, channels=None, dtype="<i2", **more):
    data = np.rint(np.transpose(values)).astype(dtype)
    elements = {
        "WaveformOriginality": "ORIGINAL",
        "NumberOfWaveformChannels": data.shape[1],
        "NumberOfWaveformSamples": len(data),
        "SamplingFrequency": RATE_HZ,
        "ChannelDefinitionSequence": channels or [dicom_channel(f"5.6.3-9-{n}") for n in (2, 1)],
        "WaveformBitsAllocated": 8 * data.itemsize,
        "WaveformSampleInterpretation": {"i2": "SS", "u2": "US", "i4": "SL"}[dtype[1:]],
    }
    padding = more.pop("padding", None)
    group = _dataset(**elements | more)
    group.add_new("WaveformData", "OW", data.tobytes())
    if padding is not None:
        group.add_new("WaveformPaddingValue", "OW", np.array(padding, dtype).tobytes())
    return group


def write_dicom(path, groups=None, syntax=ExplicitVRLittleEndian):
    dataset = _dataset(SOPClassUID=TWELVE_LEAD_ECG, SOPInstanceUID="1.2.3")
    dataset.PatientName, dataset.PatientBirthDate = SURNAME, BIRTH_DATE
    dataset.WaveformSequence = [dicom_group()] if groups is None else groups
    dataset.file_meta = FileMetaDataset()
    dataset.file_meta.TransferSyntaxUID = syntax
    dataset.save_as(path, enforce_file_format=True)


def aecg_set(leads=None, time="TIME_ABSOLUTE", head='value="20240501120000.000"', **parts):
    step = parts.get("step", 'value="0.004" unit="s"')
    origin = parts.get("origin", 'value="0" unit="uV"')
    scale = parts.get("scale", 'value="1" unit="uV"')
    sequences = [f'<code code="{time}"/><value><head {head}/><increment {step}/></value>']
    for name, digits in (leads or dict(zip(("II", "I"), ECG_UV, strict=True))).items():
        sequences.append(
            f'<code code="MDC_ECG_LEAD_{name}"/><value xsi:type="SLIST_PQ"><origin {origin}/>'
            + f"<scale {scale}/><digits>{' '.join(f'{d:.0f}' for d in digits)}</digits></value>"
        )
    inside = "\n".join(f"<component><sequence>{s}</sequence></component>" for s in sequences)
    return f"<component><sequenceSet>{inside}</sequenceSet></component>"


def write_aecg(path, sets=None, encoding="utf-8"):
    median = aecg_set({"II": np.ones(2000)})
    path.write_text(
        f'<?xml version="1.0" encoding="{encoding}"?>\n<AnnotatedECG xmlns="urn:hl7-org:v3" '
        + 'xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"><subjectDemographicPerson>'
        + f'<name>{SURNAME}</name><birthTime value="{BIRTH_DATE}"/></subjectDemographicPerson>'
        + f'<component><series><code code="RHYTHM"/>{"".join(sets or [aecg_set()])}'
        + f"<derivation><derivedSeries>{median}</derivedSeries></derivation>"
        + "</series></component></AnnotatedECG>",
        encoding,
    )


def write_ishne(path, values=2 * ECG_UV, kinds=(6, 5), step_nv=500, remark=b"", count=None):
    def twelve(numbers):
        return struct.pack("<12h", *numbers, *[-9] * (12 - len(numbers)))

    header = struct.pack("<4ih", len(remark), count or len(values[0]), 522, 522 + len(remark), 1)
    header += struct.pack("<40s40s20s2h3h", b"", SURNAME.encode(), b"", 0, 0, *BORN[::-1])
    header += struct.pack("<10h", 1, 5, 2024, 1, 5, 2024, 12, 0, 0, len(kinds))
    header += twelve(kinds) + twelve([1] * len(kinds)) + twelve([step_nv] * len(kinds))
    header += struct.pack("<h40sh80s80s88s", 0, b"digital", RATE_HZ, b"", b"", b"") + remark
    checksum = struct.pack("<H", binascii.crc_hqx(header, 0xFFFF))
    path.write_bytes(b"ISHNE1.0" + checksum + header + np.transpose(values).astype("<i2").tobytes())


def write_acq(path, order="<", compressed=False):
    """Revision 41 (AcqKnowledge 3.8.1): slow respiration, and the ECG in steps and in doubles."""
    channels = [
        (b"RSP100C", b"Volts", BREATHING[::4].astype(order + "f8"), 4, 1, 0),
        (b"ECG100C", b"mV", (2 * ECG_UV[0] - 200).astype(order + "i2"), 1, 0.0005, 0.1),
        (b"ECG (.05 - 150 Hz)", b"mV", (ECG_UV[1] / 1000).astype(order + "f8"), 1, 9, 9),
    ]
    graph = bytearray(1944)
    struct.pack_into(order + "hiihhhd", graph, 0, 0, 41, len(graph), 3, 0, 0, 1000 / RATE_HZ)
    struct.pack_into(order + "i", graph, 1936, compressed)
    for number, (name, unit, values, divider, *calibration) in enumerate(channels):
        graph += struct.pack(
            order + "ih40s22x20siddh140xh2x",
            *(254, number, name, unit, len(values), *calibration, number, divider),
        )
    graph += struct.pack(order + "hh", 4, 0)
    for _, _, values, *_ in channels:
        graph += struct.pack(order + "hh", values.itemsize, 1 if values.itemsize == 8 else 2)
    for at in range(0 if compressed else len(TIME_S)):
        for _, _, values, divider, *_ in channels:
            graph += b"" if at % divider else values[at // divider :][:1].tobytes()
    graph += struct.pack(order + "ii", 0, 0)  # no markers
    graph += b"\x44\x33\x22\x11" + struct.pack(order + "hi", 0, 200)
    graph += SURNAME.encode().ljust(200)  # the journal
    if compressed:
        graph += bytes(38)
        for _, _, values, *_ in channels:
            data = zlib.compress(values.astype(values.dtype.newbyteorder("<")).tobytes())
            graph += struct.pack(order + "44x4i", 0, 0, values.nbytes, len(data)) + data
    path.write_bytes(graph)


def save_matlab(path, variables, version):
    if version == "7.3":
        hdf5storage.savemat(str(path), variables, appendmat=False, store_python_metadata=False)
    else:
        savemat(str(path), variables, False, min(version, "5"), do_compression=version == "7")


def write_labchart(path):
    variables = {
        "data": np.concatenate([np.ones(80), BREATHING, ECG_UV[0] / 1e6]),
        "datastart": [[1, 81], [41, 1581], [-1, -1]],
        "dataend": [[40, 1580], [80, 3080], [-1, -1]],
        "samplerate": [[100, 250], [100, 250], [0, 0]],
        "titles": ["Pulse", "ECG", "Channel 3"],
        "unittext": ["%", "V"],
        "unittextmap": [[1, 1], [2, 2], [-1, -1]],
    }
    save_matlab(path, variables, "5")


def write_opensignals_hdf5(path):
    with h5py.File(path, "w") as file:
        device = file.create_group("00:07:80:00:00:01")
        device.attrs.update(
            {"device": "biosignalsplux", "sampling rate": 250, "resolution": [16] * 2}
        )
        device["raw/nSeq"] = np.arange(len(TIME_S))[:, None]
        for number, sensor in enumerate(["EMG", "ECG"], 1):
            counts = (ECG_UV[2 - number, :, None] / 1e6 * 1019 / 3 + 0.5) * 2**16
            dataset = device.create_dataset(f"raw/channel_{number}", data=counts)
            dataset.attrs.update(label=f"CH{number}", sensor=sensor)


def opensignals(*devices):
    """Each device is its header, and a column for each name in the header's `column`."""
    header = {
        f"00:00:00:00:00:0{at}": {"position": at, "sampling rate": RATE_HZ, **fields}
        for at, (fields, _) in reversed(list(enumerate(devices)))
    }
    rows = np.transpose([column for _, columns in devices for column in columns])
    lines = [
        "# OpenSignals Text File Format. Version 1",
        f"# {json.dumps(header)}",
        "# EndOfHeader",
    ]
    return "\n".join(lines + ["".join(f"{value:g}\t" for value in row) for row in rows]) + "\n"


def bitalino(sensors, labels, columns, bits=10):
    count = np.arange(len(TIME_S))
    fields = {"device": "bitalino_rev", "sensor": sensors, "label": labels}
    fields["column"] = ["nSeq", "I1", "I2", "O1", "O2", *labels]
    fields["resolution"] = [4, 1, 1, 1, 1, *[bits] * len(labels)]
    return fields, [count % 16, *[count // 100 % 2] * 4, *columns]
