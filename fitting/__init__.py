"""Fits the firmware's networks. See docs/fitting.md."""
