"""Talking to a board: its description, its settings, the link and the cables that carry it."""
