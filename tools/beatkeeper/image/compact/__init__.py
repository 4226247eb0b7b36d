"""Makes mpy-cross's viper code for the RP2040 smaller and quicker.

The compiler pads every forward branch, turns each comparison into a 0 or 1 that it then tests, and
passes every operand through the stack. All that code lives in the heap.
"""
