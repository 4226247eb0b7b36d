"""Keeps a board alive: its drivers, the session of monitoring, supervision and commands."""
