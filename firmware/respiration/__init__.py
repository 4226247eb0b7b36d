"""Breathing, from the impedance of the chest."""
