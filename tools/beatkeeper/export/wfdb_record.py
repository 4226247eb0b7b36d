"""A WFDB record, at one unit to the microvolt, with the device's labels as annotations."""

import re
from pathlib import Path

import numpy as np
import wfdb

from beatkeeper.errors import InputError
from beatkeeper.export.excerpt import Excerpt, in_ascii
from beatkeeper.recording.destination import staged
from beatkeeper.recording.reader import distinct

_SIGNATURE = "Exported by Beatkeeper. The annotations are the device's own, not a reference."
_SYMBOLS = {"N": "N", "S": "S", "V": "V", "P": "/", "pace": "^", "note": '"', "rhythm": "+"}
_UNKNOWN_BEAT = "Q"


def files(out: Path) -> list[Path]:
    record = str(out).removesuffix(".hea")
    return [Path(record + suffix) for suffix in (".hea", ".dat", ".atr")]


def write(excerpt: Excerpt, out: Path) -> list[str]:
    header = files(out)[0]
    if not re.fullmatch(r"[-\w]+", header.stem, re.ASCII):
        raise InputError(
            f"a WFDB record's name has only letters, digits, - and _, unlike {header.stem!r}"
        )
    ours = header.is_file() and _SIGNATURE.encode() in header.read_bytes()
    for file in files(out):
        if file.exists() and not ours:
            raise InputError(f"{file} exists and is not an earlier export; choose another name")
    with staged(header) as path:
        _write_signals(excerpt, path)
        _write_annotations(excerpt, path)
    return []


def _write_signals(excerpt: Excerpt, header: Path) -> None:
    """wfdb writes samples only all at once, so it is left just the header."""
    low_uv, high_uv = excerpt.extremes_uv()
    bits = 16 if (high_uv - low_uv).max() < 2**16 - 2 else 32
    # The baseline takes up an electrode's offset, but only where 16 bits could not hold it.
    fits = np.maximum(high_uv, -low_uv) < 2 ** (bits - 1)
    centre_uv = np.where(fits, 0, (low_uv + high_uv) // 2)
    count = len(centre_uv)
    sums = np.zeros(count, np.int64)
    initial = []
    with open(header.with_suffix(".dat"), "wb") as file:
        for _, samples_uv in excerpt.chunks():
            digital = np.nan_to_num(samples_uv.T - centre_uv, nan=-(2 ** (bits - 1)))
            digital = digital.astype(f"<i{bits // 8}")
            initial = initial or digital[0].tolist()
            sums += digital.sum(axis=0, dtype=np.int64)
            file.write(digital.tobytes())
    started = excerpt.started
    wfdb.Record(
        record_name=header.stem,
        n_sig=count,
        fs=excerpt.source.rate_hz,
        sig_len=excerpt.length,
        base_time=started and started.time().replace(microsecond=0),
        base_date=started and started.date(),
        file_name=[header.stem + ".dat"] * count,
        fmt=[str(bits)] * count,
        adc_gain=[1000] * count,
        baseline=[-int(centre) for centre in centre_uv],
        units=excerpt.units,
        adc_res=[bits] * count,
        adc_zero=[0] * count,
        init_value=initial,
        checksum=sums.astype(np.int16).tolist(),
        block_size=[0] * count,
        sig_name=list(distinct(tuple(in_ascii(n).strip() or "ECG" for n in excerpt.names))),
        comments=[_SIGNATURE, *map(in_ascii, excerpt.source.notes)],
    ).wrheader(write_dir=str(header.parent), expanded=False)


def _write_annotations(excerpt: Excerpt, header: Path) -> None:
    marks = excerpt.annotations()
    for first, end in excerpt.af_episodes():
        marks += [(first, "rhythm", "(AFIB")] + [(end, "rhythm", "(N")] * (end < excerpt.length)
    # A note on sample 0 would be read as a definition of labels.
    rows = sorted(
        (max(sample, int(kind == "note")), _SYMBOLS.get(kind, _UNKNOWN_BEAT), text)
        for sample, kind, text in marks
    )
    if not rows:  # which wfdb refuses
        header.with_suffix(".atr").write_bytes(bytes(2))
        return
    samples, symbols, texts = zip(*rows, strict=True)
    wfdb.wrann(
        header.stem,
        "atr",
        np.array(samples),
        list(symbols),
        aux_note=list(texts),
        fs=excerpt.source.rate_hz,
        write_dir=str(header.parent),
    )
