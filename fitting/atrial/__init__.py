"""Fits the atrial networks."""
