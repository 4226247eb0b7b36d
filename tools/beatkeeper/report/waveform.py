"""The signal as it is shown: without drift and mains, and with the ST segment where it was."""

from functools import cache

import numpy as np
from scipy import signal

from beatkeeper.inputs.signals import lead_name
from beatkeeper.report.review import Review
from beatkeeper.report.spells import Floats, runs

HIGH_PASS_HZ = 0.5

_SETTLING_S = 4  # of the filter, read either side
_FROM_I_AND_II = {"iii": (-1, 1), "avr": (-0.5, -0.5), "avl": (1, -0.5), "avf": (-0.5, 1)}


def shown_mv(review: Review, start_s: float, seconds: float, step: int = 1) -> dict[str, Floats]:
    """Each lead, with every `step` samples averaged into one. NaN where there is no signal."""
    recording = review.recording
    rate_hz = recording.rate_hz // step
    margin, count = _SETTLING_S * rate_hz, round(seconds * rate_hz)
    first = round(start_s * recording.rate_hz) - margin * step
    raw_uv = recording.read(first, first + (count + 2 * margin) * step)
    raw_uv[:, max(recording.length - first, 0) :] = np.nan
    mains_hz = 60 if review.setting_at(start_s, "mains_hz") == 60 else 50
    return {
        lead: _filtered(averaged_uv, rate_hz, mains_hz)[margin : margin + count] / 1000
        for lead, uv in zip(recording.leads, raw_uv, strict=True)
        for averaged_uv in [np.mean([uv[at::step] for at in range(step)], axis=0, dtype=float)]
    }


def derived_mv(leads_mv: dict[str, Floats], lead: str) -> Floats | None:
    """III, aVR, aVL or aVF, if I and II are there."""
    by_name = {lead_name(name).casefold().removeprefix("ml"): mv for name, mv in leads_mv.items()}
    weights = _FROM_I_AND_II.get(lead.casefold())
    if not weights or not {"i", "ii"} <= by_name.keys():
        return None
    return weights[0] * by_name["i"] + weights[1] * by_name["ii"]


def _filtered(raw_uv: Floats, rate_hz: int, mains_hz: int) -> Floats:
    """Forward and back; never across a gap."""
    clean_uv = np.full(len(raw_uv), np.nan)
    for first, end in runs(np.isfinite(raw_uv)):
        run_uv = raw_uv[first:end] - np.median(raw_uv[first:end][: 10 * rate_hz])
        if end - first > rate_hz:
            padding = min(end - first - 1, 3 * rate_hz)
            sections = _display_filter(rate_hz, mains_hz)
            run_uv = signal.sosfiltfilt(sections, run_uv, padtype="even", padlen=padding)
        clean_uv[first:end] = run_uv
    return clean_uv


@cache
def _display_filter(rate_hz: int, mains_hz: int) -> Floats:
    high_pass = np.asarray(signal.butter(2, HIGH_PASS_HZ, "highpass", fs=rate_hz, output="sos"))
    notch = np.concatenate(signal.iirnotch(mains_hz, 30, fs=rate_hz))
    return np.vstack([high_pass, notch]).astype(float)
