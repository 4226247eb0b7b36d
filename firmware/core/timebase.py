"""Signal time: milliseconds counted in samples, never read from a clock.

It wraps every 6.2 days, so compare two times only through `elapsed_ms`, and keep anything that
can last for days as a counter with a ceiling.
"""

from micropython import const

TIME_MASK = const((1 << 29) - 1)  # the sum of two times is still a small integer
_HALF = const(1 << 28)

WAVE_HZ = const(500)  # the waveform that is recorded
SAMPLE_MS = const(4)  # the detectors work at 250 Hz
STEP_SAMPLES = const(10)  # and are stepped together, every 40 ms
STEP_MS = const(STEP_SAMPLES * SAMPLE_MS)
STEPS_PER_S = const(1000 // STEP_MS)


def later_ms(time_ms: int, delay_ms: int) -> int:
    return (time_ms + delay_ms) & TIME_MASK


def elapsed_ms(now_ms: int, then_ms: int) -> int:
    """Signed, and right for up to 3.1 days either way."""
    return ((now_ms - then_ms + _HALF) & TIME_MASK) - _HALF
