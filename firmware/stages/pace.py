"""Pacemaker pulses, as the other stages see them."""

from firmware.stages.stage import Stage


class PaceStage(Stage):
    no_capture = False  # recent pulses have drawn no beat

    def paced(self, beat_ms: int) -> bool:
        """Whether a pulse caused the beat whose R peak is at `beat_ms`."""
        return False
