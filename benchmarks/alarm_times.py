"""Times to alarm, in seconds of signal, over several phases of the firmware's steps.

python benchmarks/alarm_times.py DATA
"""

import argparse
from functools import partial
from pathlib import Path
from statistics import mean

from beatkeeper.evaluation.signals import alarm_timing as timing
from beatkeeper.inputs import open_input

_DELAYS_S = (0, 0.05, 0.11, 0.17, 0.22)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="holds aami-ec13")
    data = parser.parse_args().data
    trials = {
        "asystole, from the last beat": timing.asystole,
        "80 to 140 bpm, limit 120": partial(timing.rate_step, 140),
        "80 to 35 bpm, limit 50": partial(timing.rate_step, 35),
        "lead off": timing.lead_off,
    }
    for name in ("aami4b_d", "aami4b_h"):
        for alarm in ("vt", "rate_high"):
            trials[f"{name}, {alarm}"] = partial(
                timing.aami, open_input(data / "aami-ec13" / name), alarm
            )
    print(f"{'':30} mean worst")
    for title, trial in trials.items():
        times_s = [trial(delay_s) for delay_s in _DELAYS_S]
        print(f"{title:30}{mean(times_s):5.2f} {max(times_s):5.2f}", flush=True)


if __name__ == "__main__":
    main()
