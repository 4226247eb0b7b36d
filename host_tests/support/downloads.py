"""For tests of the event recorder."""

from beatkeeper.device.boards import DEFAULT_BOARD, find_board
from beatkeeper.download import assemble
from beatkeeper.evaluation.wear import BLOCK_BYTES, Flash
from beatkeeper.recording.reader import Recording
from beatkeeper.recording.recorder import Played
from beatkeeper.simulation.downloading import EXCHANGE_MS, Download
from beatkeeper.simulation.emulator.flash_memory import filesystem
from beatkeeper.simulation.replay import replay
from beatkeeper.simulation.setup import Setup


def play_and_download(folder, source, settings=None, board=DEFAULT_BOARD, fast=True, **options):
    """What the link told as it happened, and the recording of what was stored."""
    settings = {"recorder.mode": "on", **(settings or {})}
    setup = Setup(
        source, find_board(board), settings, fast=fast, exchange_ms=EXCHANGE_MS, **options
    )
    download = Download()
    outcome = replay(setup, afterwards=download, through_failures=True)
    return outcome, written(folder, download.stored, Played.of("input", setup))


def written(folder, stored, played=None):
    path = folder / f"{len(list(folder.iterdir()))}.bkr"
    assemble.write(stored, path, played)
    return Recording(path)


def events(recording, kind, **fields):
    wanted = {"type": kind, **fields}.items()
    return [event for event in recording.events() if all(event.get(k) == v for k, v in wanted)]


def times(recording, kind, **fields):
    return [event["t"] for event in events(recording, kind, **fields)]


def strips(recording):
    return recording.header["download"]["strips"]


def blank_flash(blocks=200):
    return Flash(filesystem({}, blocks * BLOCK_BYTES))
