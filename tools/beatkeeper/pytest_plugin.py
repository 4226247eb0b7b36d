"""The `replay_ecg` fixture. Every run of pytest loads this, so it imports the rest only on use."""

import os
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import pytest

import beatkeeper

if TYPE_CHECKING:
    from beatkeeper.api.replaying import Result, Signal


@pytest.fixture
def replay_ecg(request: pytest.FixtureRequest) -> Callable[..., "Result"]:
    """`beatkeeper.replay`, with paths taken from the test's own folder.

    A test that fails shows what the firmware made of each signal.
    """

    def replay(signal: "Signal", **options: Any) -> "Result":  # noqa: ANN401
        if isinstance(signal, str | os.PathLike):
            signal = request.path.parent / signal
        result = beatkeeper.replay(signal, **options)
        request.node.add_report_section("call", "replay", f"{result}\n")
        return result

    return replay
