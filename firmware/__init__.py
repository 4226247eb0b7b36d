"""The Beatkeeper firmware. `firmware.main` is the entry point."""
