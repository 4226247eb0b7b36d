"""Stages join detectors to their settings, events and outputs."""
