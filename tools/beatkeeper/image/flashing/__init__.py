"""Puts an image on a board that runs stock MicroPython."""
