"""The host's part in measuring late potentials."""
