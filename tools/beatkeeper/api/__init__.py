"""The Python API. Import its names from `beatkeeper` itself."""
