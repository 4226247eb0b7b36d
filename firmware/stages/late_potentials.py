"""Late potentials, on command."""

from firmware.stages.stage import Stage


class LatePotentialStage(Stage):
    pass
