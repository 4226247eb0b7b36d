"""Fixed-point filters and decimators."""
