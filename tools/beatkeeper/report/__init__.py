"""The rapid review of a recording, as one HTML page."""
