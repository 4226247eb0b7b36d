"""Fits the network that labels ventricular beats. See docs/ectopy.md."""
