"""ST level of every lead."""

from firmware.stages.stage import Stage


class StStage(Stage):
    known = False  # whether any lead has a current level
    highest_uv = lowest_uv = 0  # among those that have
