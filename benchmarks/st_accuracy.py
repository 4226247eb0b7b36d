"""Measures the ST level against known shifts of real beats, and its points against wave marks.

python benchmarks/st_accuracy.py DATA
"""

import argparse
from pathlib import Path

import numpy as np
import wfdb

from beatkeeper.evaluation.signals.playing import play
from beatkeeper.evaluation.signals.st_shifts import SHAPES, levels_uv, read_beats, shifted
from beatkeeper.inputs import open_input

_SECONDS = 41
_RECORDS = [f"mitdb/{name}" for name in (100, 103, 109, 113, 117, 119, 123, 212)]
_RECORDS += ["ptbdb/s0010_re", "ptbdb/s0306lre"]
_SHIFTS_UV = (-200, 100, 500)


def shift_errors(data: Path) -> None:
    wander_mv, _ = wfdb.rdsamp(str(data / "nstdb/bw"), sampto=360 * _SECONDS)
    wander_uv = np.asarray(wander_mv)[:, 0] * 1000
    errors: dict[tuple[str, int], list[float]] = {}
    for name in _RECORDS:
        beats = read_beats(data / name, _SECONDS)
        board = "pico-ads1298" if name.startswith("ptbdb") else "pico-ads1292"
        time_s = np.arange(beats[0].shape[1]) / beats[1]
        added_uv = np.interp(time_s * 360, np.arange(len(wander_uv)), wander_uv)
        before = levels_uv(play(shifted(beats, 0), board=board))
        for shift_uv in _SHIFTS_UV:
            sources = {shape: shifted(beats, shift_uv, shape) for shape in SHAPES}
            sources["plateau, wander"] = shifted(beats, shift_uv, added_uv=added_uv)
            for shape, source in sources.items():
                after = levels_uv(play(source, board=board))
                found = [abs(after[lead] - before[lead] - shift_uv) for lead in before]
                errors.setdefault((shape, shift_uv), []).extend(found)
    print(f"{'shape':18}{'shift uV':>9}{'mean error':>12}{'worst':>7}  within 20 uV or 10 %")
    for (shape, shift_uv), found in sorted(errors.items()):
        within = sum(error <= max(20, abs(shift_uv) / 10) for error in found)
        sizes = f"{shift_uv:9}{np.mean(found):12.1f}{max(found):7.0f}"
        print(f"{shape:18}{sizes}  {within} of {len(found)} leads")


def point_errors(data: Path) -> None:
    """Of each unpaced record: the points last reported, against the marks' medians."""
    errors_ms = []
    for header in sorted([*data.glob("qtdb/*.hea"), *data.glob("ludb/*.hea")]):
        if header.stem in ("sel102", "8", "45", "74", "90", "104"):
            continue
        path = header.with_suffix("")
        marks = wfdb.rdann(str(path), "q1c" if path.parent.name == "qtdb" else "ii")
        times_s = marks.sample / marks.fs
        symbols = marks.symbol or []
        peaks = [i for i, _ in enumerate(times_s) if symbols[i - 1 : i + 2] == list("(N)")]
        start_s = max(times_s[peaks[0]] - 10, 0)
        outcome = play(open_input(path), start_s=start_s, duration_s=30)
        if not outcome.of("st"):
            print(f"{path.name}: no level")
            continue
        level = outcome.of("st")[-1]
        offsets_ms = [
            1000 * (times_s[[i - 1, i + 1]] - peak_s)
            for peak_s in outcome.times("beat", label="N")
            for i in peaks
            if abs(times_s[i] - peak_s) < 0.1
        ]
        errors_ms.append([-level["pq_ms"], level["j_ms"]] - np.median(offsets_ms, axis=0))
    for name, found in zip(
        ("PQ point less onset", "J less end"), np.transpose(errors_ms), strict=True
    ):
        spread = (
            f"{found.mean():.0f} +- {found.std():.0f} ms, {found.min():.0f} to {found.max():.0f}"
        )
        print(f"{name} of the marked QRS: {spread}, in {len(found)} records")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="holds mitdb, ptbdb, nstdb, qtdb and ludb")
    folder = parser.parse_args().data
    point_errors(folder)
    shift_errors(folder)
