"""Turns what a board's event recorder has stored into an ordinary recording."""
