"""The smallest pacemaker pulse that each simulated chip sees at every phase of its clock.

python benchmarks/pace.py
"""

from beatkeeper.evaluation.signals.pacing import add_pulse, every_phase, play_paced, silence

_PULSES = 50
_INTERVAL_S = 0.1
_SIZES_MV = (0.5, 0.6, 0.8, 1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10, 12, 15)
_WIDTHS_MS = (0.1, 0.5, 2.0)
_CHIPS = (("pico-ads1298", 6), ("pico-ads1292", 12), ("pico-ads1292", 6), ("pico-ads1292", 1))


def sees(board: str, gain: int, width_ms: float, mv: float) -> bool:
    signal = silence(_PULSES * _INTERVAL_S + 1)
    for index, at_s in enumerate(every_phase(0.5, _INTERVAL_S, _PULSES)):
        add_pulse(signal, at_s, mv * (-1) ** index, width_ms)
    return len(play_paced(signal, {"gain": gain}, board=board).of("pace")) == _PULSES


def smallest_mv(board: str, gain: int, width_ms: float) -> float:
    low, high = -1, len(_SIZES_MV) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (
            (low, middle) if sees(board, gain, width_ms, _SIZES_MV[middle]) else (middle, high)
        )
    return _SIZES_MV[high]


if __name__ == "__main__":
    for board, gain in _CHIPS:
        sizes = (f"{smallest_mv(board, gain, ms)} mV at {ms} ms" for ms in _WIDTHS_MS)
        print(f"{board}, gain {gain}: {', '.join(sizes)}", flush=True)
