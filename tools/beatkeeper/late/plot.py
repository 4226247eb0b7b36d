"""The classic picture: the filtered vector magnitude with its marks, under the averaged leads."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure

from beatkeeper.errors import InputError
from beatkeeper.late.measurement import Measurement, analysis

_INK = "#1b2631"
_MARK = "#b03a2e"
_AXES = (("X", "#1f618d"), ("Y", "#b9770e"), ("Z", "#1e8449"))


def image_format(path: Path) -> str:
    name = path.suffix.lower().removeprefix(".") or "png"
    if name not in FigureCanvasBase.get_supported_filetypes():
        raise InputError(f"cannot draw a {path.suffix} file; use .png, .svg or .pdf")
    return name


def draw(measurement: Measurement, title: str, path: Path) -> None:
    result = measurement.result
    figure = Figure(figsize=(9, 7), layout="constrained")
    leads, filtered = figure.subplots(2, sharex=True, height_ratios=(1, 2.4))
    figure.suptitle(f"{title}: {measurement.verdict}", fontweight="bold", parse_math=False)
    time_ms = np.arange(measurement.xyz_uv.shape[1]) - result["onset_ms"]
    for (name, colour), lead_uv in zip(_AXES, measurement.xyz_uv, strict=True):
        level_uv = lead_uv[result["onset_ms"] - 10]
        leads.plot(time_ms, (lead_uv - level_uv) / 1000, color=colour, linewidth=1.2, label=name)
    leads.set_ylabel("Averaged beat, mV")
    leads.legend(ncols=3, frameon=False, loc="upper left")

    magnitude_uv = measurement.magnitude_uv
    filtered.plot(time_ms, magnitude_uv, color=_INK, linewidth=1.1)
    filtered.set(
        xlabel="Time from QRS onset, ms",
        ylabel=f"Vector magnitude, µV ({measurement.method})",
        xlim=(time_ms[0], time_ms[-1]),
        ylim=(0, max(1.05 * magnitude_uv.max(), 60)),
    )
    if result["beats"]:
        _mark(filtered, measurement, time_ms, magnitude_uv)
        for at_ms in (0, result["fqrs_ms"]):
            for axes in (leads, filtered):
                axes.axvline(at_ms, color=_MARK, linewidth=0.8)
    table = "\n".join(f"{label:<15}{value}" for label, value in measurement.figures())
    filtered.text(
        0.99, 0.97, table, transform=filtered.transAxes, ha="right", va="top", ma="left",
        family="monospace", fontsize=8.5,
    )  # fmt: skip
    for axes in (leads, filtered):
        axes.spines[["top", "right"]].set_visible(False)
    figure.supxlabel("For research and teaching; not a diagnosis.", fontsize=8, color="grey")
    figure.savefig(path, format=image_format(path), dpi=120)


def _mark(
    axes: Axes, measurement: Measurement, time_ms: np.ndarray, magnitude_uv: np.ndarray
) -> None:
    result = measurement.result
    end_ms = result["fqrs_ms"]
    last = (end_ms - analysis.LAST_MS < time_ms) & (time_ms <= end_ms)
    axes.fill_between(time_ms[last], magnitude_uv[last], color=_MARK, alpha=0.3, label="Last 40 ms")
    low_uv = analysis.LOW_AMPLITUDE_UV
    axes.axhline(low_uv, color="grey", linewidth=0.6, linestyle=":", label="40 µV")
    axes.hlines(low_uv, end_ms - result["las40_ms"], end_ms, _MARK, linewidth=2.5, label="LAS40")
    noise_ms = result["noise_from_ms"] - result["onset_ms"]
    axes.axvspan(
        noise_ms, noise_ms + analysis.NOISE_MS, ymax=0.05, color="grey", alpha=0.3, label="Noise"
    )
    axes.legend(frameon=False, loc="upper left", fontsize=9)
