"""Recordings in other people's formats. Each module but `excerpt` writes one."""
