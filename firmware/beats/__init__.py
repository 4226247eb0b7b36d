"""Finds every heartbeat: the R wave of JPH0365970B2 at once, then a confirmed beat."""
