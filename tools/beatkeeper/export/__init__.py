"""Recordings in other people's formats. Each module but `excerpt` and `annotations` writes one."""
