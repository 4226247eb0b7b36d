"""What each board must have to spare, with default settings."""

from beatkeeper.device.boards import Board

SINUS_CPU_PERCENT = 12  # at most, on pico-ads1292
FIBRILLATION_CPU_PERCENT = 16


def least_free_heap_bytes(board: Board) -> int:
    two_channels = board.chip == "ads1292"
    if board.mcu == "esp32":
        return 1024 * (24 if two_channels else 8)
    return 1024 * (40 if board.radio else 80 if two_channels else 64)
