"""What averaging for late potentials costs on the emulated RP2040, with eight leads at 1 kHz.

python benchmarks/late_potentials.py
"""

from typing import Any

from beatkeeper.device.boards import find_board
from beatkeeper.evaluation.cost import resting_patient
from beatkeeper.simulation.replay import replay
from beatkeeper.simulation.setup import Setup, command_at

_SPELL_S = 5
_SCRIPT = (
    (2, "status"),
    (2 + _SPELL_S, "status"),
    (7.5, "late_start"),
    (8.5, "status"),
    (8.5 + _SPELL_S, "status"),
    (14, "late_status"),
)


def describe(first: dict[str, Any], last: dict[str, Any]) -> str:
    """The link's task is left out: it collects the garbage to answer `status`."""
    names = ("track", "step")
    busy_us = sum(
        last["tasks"][name]["busy_us"] - first["tasks"][name]["busy_us"] for name in names
    )
    return (
        f"{busy_us / _SPELL_S / 1e4:.1f} % CPU in track and step, "
        + f"{last['heap_free_bytes']} bytes free, {last['lost_frames']} frames lost"
    )


def main() -> None:
    board = find_board("pico-ads1298")
    setup = Setup(
        resting_patient(board, 14),
        board,
        {"sample_rate_hz": 1000},
        runtime="rp2040",
        waveform=True,
        cues=[command_at(t, name) for t, name in _SCRIPT],
    )
    answers = [answer for answer in replay(setup).answers if answer["answers"] != "hello"]
    first, second, started, third, fourth, averaged = answers
    print(f"Monitoring  {describe(first, second)}")
    if "error" in started:
        raise SystemExit(started["error"])
    print(f"Averaging   {describe(third, fourth)}; {averaged['beats']} beats")


if __name__ == "__main__":
    main()
