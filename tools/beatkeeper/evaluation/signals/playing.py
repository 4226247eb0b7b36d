"""Plays a test signal."""

from collections.abc import Mapping
from typing import Any

from beatkeeper.device.boards import DEFAULT_BOARD, find_board
from beatkeeper.errors import DeviceError
from beatkeeper.inputs.source import Source
from beatkeeper.simulation.replay import Outcome, replay
from beatkeeper.simulation.setup import Setup


def play(
    source: Source,
    settings: Mapping[str, Any] | None = None,
    *,
    board: str = DEFAULT_BOARD,
    fast: bool = True,
    **options: Any,  # noqa: ANN401
) -> Outcome:
    """Replay a source, and insist that the driver kept the chip's rules."""
    outcome = replay(Setup(source, find_board(board), settings or {}, fast=fast, **options))
    if outcome.violations:
        raise DeviceError(f"the driver broke the chip's rules: {outcome.violations}")
    return outcome
