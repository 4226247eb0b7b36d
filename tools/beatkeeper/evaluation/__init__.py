"""How well the firmware does, and at what cost."""
