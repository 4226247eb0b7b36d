"""Which simulated board has room for an input's leads, and what a board leaves out."""

from collections.abc import Sequence

from beatkeeper.device.boards import DEFAULT_BOARD, Board, load_boards
from beatkeeper.inputs.signals import lead_name
from beatkeeper.simulation.analog import assign_inputs

_FROM_I_AND_II = ("iii", "avr", "avl", "avf")


def board_for(signals: Sequence[str]) -> Board:
    """The board that takes most of them: among equals the default, else the first described."""
    return max(
        load_boards().values(),
        key=lambda board: (len(assign_inputs(board, signals)), board.name == DEFAULT_BOARD),
    )


def left_out(board: Board, signals: Sequence[str]) -> list[str]:
    taken = assign_inputs(board, signals).values()
    return [name for index, name in enumerate(signals) if index not in taken]


def notes_on_room(board: Board, signals: Sequence[str]) -> list[str]:
    """For the user, if the board leaves any out."""
    missing = left_out(board, signals)
    if not missing:
        return []
    note = f"{board.name} has no input for {', '.join(missing)}: left out"
    taken = {lead_name(name).casefold() for name in signals if name not in missing}
    derived = [name for name in missing if lead_name(name).casefold() in _FROM_I_AND_II]
    roomier = board_for(signals)
    if (more := len(missing) - len(left_out(roomier, signals))) > 0:
        note += f"; --board {roomier.name} takes {more} more"
    elif derived and taken >= {"i", "ii"}:
        note += f"; I and II hold all that is in {', '.join(derived)}"
    return [note]
