"""Pacemaker pulses (JP6970339B2)."""
