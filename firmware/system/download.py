"""The command `download`, loaded when it first comes. It changes nothing that is stored.

Each request is small, stands alone and can be repeated.
"""

import binascii
import io
import os

from micropython import const

from firmware.core.settings import Setting
from firmware.recorder.stage import FOLDER

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from firmware.system.owner import Owner

_LONGEST_PIECE_BYTES = const(768)  # its answer fits the outbox beside the waveform
_SHORT_PIECE_BYTES = const(240)  # for a board that is short of memory and time
_ENOENT = const(2)


def serve(device: "Owner", command: "dict[str, Any]") -> "dict[str, Any]":
    scribe = device.scribe
    if scribe and command.get("flush"):
        scribe.journal.close_trend()
        scribe.journal.hurry = True
        if not device.session:
            device.store_all()
        return {}
    if scribe and device.session and not scribe.may_stall(False):
        return {"busy": True}
    if "file" in command:
        lossless = device.board["mcu"] == "rp2040" and not (scribe and scribe.lull)
        return _read(command, _LONGEST_PIECE_BYTES if lossless else _SHORT_PIECE_BYTES)
    behind = scribe and scribe.file and (scribe.writing or scribe.journal.hurry)
    if behind and not command.get("anyway"):
        return {"busy": True}
    return {
        "files": os.listdir(FOLDER) if FOLDER in os.listdir() else [],
        "leads": [lead["name"] for lead in device.board["leads"]],
        "recording": bool(scribe),
        "problem": repr(scribe.problem) if scribe and scribe.problem else "",
        "lost_s": scribe.journal.tape.lost_s if scribe else 0,
        "lost_records": scribe.journal.lost_records if scribe else 0,
    }


def _read(command: "dict[str, Any]", longest: int) -> "dict[str, Any]":
    name, offset, count = command["file"], command.get("offset", 0), command.get("count", longest)
    if not isinstance(name, str) or not name or "/" in name or "." in name:
        raise ValueError(f"the recorder has no file {repr(name)}")
    Setting("offset", 0, high=1 << 24).check(offset)
    Setting("count", 0, low=1, high=1 << 24).check(count)
    count = min(count, longest)
    try:
        with io.open(FOLDER + "/" + name, "rb") as file:  # noqa: UP020
            file.seek(offset)
            data = file.read(count)
    except OSError as error:
        if error.args[0] != _ENOENT:
            raise
        return {"gone": True}  # it has been put away or dropped
    return {"data": binascii.b2a_base64(data).decode().strip(), "end": len(data) < count}
