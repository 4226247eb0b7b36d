"""The stretch of each beat that is averaged, in samples 1 ms apart."""

from micropython import const

WINDOW_MS = const(512)
BEFORE_MS = const(192)  # of the window, before the R peak
