"""Times to alarm, in seconds of signal, over several phases of the firmware's steps.

BEATKEEPER_DATA=DATA python benchmarks/alarm_times.py
"""

import importlib
import sys
from functools import partial
from pathlib import Path
from statistics import mean

_DELAYS_S = (0, 0.05, 0.11, 0.17, 0.22)


def main() -> None:
    sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "host_tests"))
    timing = importlib.import_module("alarm_timing")
    trials = {
        "asystole, from the last beat": timing.asystole,
        "80 to 140 bpm, limit 120": partial(timing.rate_step, 140),
        "80 to 35 bpm, limit 50": partial(timing.rate_step, 35),
        "lead off": timing.lead_off,
    }
    for name in ("aami4b_d", "aami4b_h"):
        for alarm in ("vt", "rate_high"):
            trials[f"{name}, {alarm}"] = partial(timing.aami, name, alarm)
    print(f"{'':30} mean worst")
    for title, trial in trials.items():
        times_s = [trial(delay_s) for delay_s in _DELAYS_S]
        print(f"{title:30}{mean(times_s):5.2f} {max(times_s):5.2f}", flush=True)


if __name__ == "__main__":
    main()
