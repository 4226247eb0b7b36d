"""Fits the network behind the shock advice. See docs/shock.md."""
