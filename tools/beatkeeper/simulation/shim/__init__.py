"""A simulated board: MicroPython's hardware modules on a virtual clock, and an ADS129x.

This package runs under MicroPython's unix port as well as CPython. So it imports its own modules
relatively, uses no library that a board lacks, and allocates nothing while frames are streaming.
"""
