"""Time and memory of `replay --fast` on a file, and on one ten times as long, in each format.

python benchmarks/long_inputs.py [--minutes 6] [--formats wfdb,edf,bdf,csv]
"""

import argparse
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path


def write(path: Path, minutes: float) -> None:
    import edfio
    import numpy as np
    import wfdb

    from beatkeeper import patient

    rate_hz, names = patient.RATE_HZ, list(patient.LEADS)
    samples_mv = np.tile(patient.ectopic(60), round(minutes)) / 1000
    if path.suffix == ".hea":
        folder = str(path.parent)
        wfdb.wrsamp(path.stem, rate_hz, ["mV"] * 2, names, samples_mv.T, write_dir=folder)
    elif path.suffix == ".csv":
        table = np.vstack([np.arange(samples_mv.shape[1]) / rate_hz, samples_mv]).T
        np.savetxt(path, table, "%.3f", ",", header="time_s,II (mV),I (mV)", comments="")
    elif path.suffix == ".edf":
        leads = zip(names, samples_mv, strict=True)
        edfio.Edf([edfio.EdfSignal(mv, rate_hz, label=name) for name, mv in leads]).write(path)
    else:
        leads = zip(names, samples_mv, strict=True)
        edfio.Bdf([edfio.BdfSignal(mv, rate_hz, label=name) for name, mv in leads]).write(path)


def measure(path: Path) -> tuple[float, float]:
    """Seconds of CPU, and the peak memory of the largest process in megabytes."""
    command = [sys.executable, "-m", "beatkeeper", "replay", path, "--fast", "--units", "mV"]
    _, status, usage = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0)
    if status:
        sys.exit(f"replaying {path.name} failed")
    peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return usage.ru_utime + usage.ru_stime, peak_bytes / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description="Time and memory on long inputs.")
    parser.add_argument("--minutes", type=int, default=6, help="of the shorter file")
    parser.add_argument("--formats", default="wfdb,edf,bdf,csv")
    arguments = parser.parse_args()
    # The files are written by another process: a child's peak memory starts from its parent's.
    writer = ProcessPoolExecutor(1, get_context("spawn"))
    with tempfile.TemporaryDirectory() as folder, writer:
        for form in arguments.formats.split(","):
            path = Path(folder, "ecg." + form.replace("wfdb", "hea"))
            results = []
            for minutes in (arguments.minutes, 10 * arguments.minutes):
                writer.submit(write, path, minutes).result()
                results.append(measure(path))
            (short_s, short_mb), (long_s, long_mb) = results
            print(
                f"{form:5} {short_s:5.1f} s and {long_s:5.1f} s ({long_s / short_s:4.1f} times),"
                + f" {short_mb:4.0f} MB and {long_mb:4.0f} MB",
                flush=True,
            )


if __name__ == "__main__":
    main()
