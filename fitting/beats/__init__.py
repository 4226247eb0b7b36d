"""Fits the weights of the beat finder: `python -m fitting.beats DATA`."""
