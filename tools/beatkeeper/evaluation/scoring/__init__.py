"""Scores the firmware's own events against reference labels."""
