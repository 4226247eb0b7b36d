"""Recordings: the link's own frames behind a header. docs/recordings.md gives the format."""
