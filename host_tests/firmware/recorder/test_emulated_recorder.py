"""cu01's arrest, stored by the stock image's own littlefs with no host attached."""

import base64
from functools import cache

import numpy as np
import pytest

from beatkeeper import cli, image, patient
from beatkeeper.device.link import LinkReader, Text, encode_command
from beatkeeper.download import records
from beatkeeper.evaluation.wear import BLOCK_BYTES, PICO_BLOCKS, Flash, Wearer
from beatkeeper.recording.recorder import Played
from beatkeeper.simulation.downloading import Download
from beatkeeper.simulation.emulator.board import EmulatedBoard
from beatkeeper.simulation.emulator.flash_memory import filesystem
from beatkeeper.simulation.rig import Rig
from beatkeeper.simulation.setup import Cue, Setup, command_at
from support import play, record
from support.downloads import play_and_download, strips, times, written
from support.emulated import needs_emulator

pytestmark = [pytest.mark.slow, needs_emulator]

START_S, ONSET_S, END_S = 204, 214.2, 262
SETTINGS = {"trigger.armed": True, "trigger.max_pulses": 1}
FILESYSTEM_OFFSET = 0xA0000


@cache
def worn():
    """The setup, the pins, the status at the end, the flash's operations, and the download."""
    cues = [Cue(START_S, "host", (False,)), Cue(END_S - 1, "host", (True,))]
    setup = Setup(record("cudb/cu01"), settings=SETTINGS, start_s=START_S, cues=cues)
    reader, download, pins, found = LinkReader(), Download(), [], {}

    def observe(observation):
        if "status" in found:
            return download(observation)
        pins.extend(observation.pins)
        for message in reader.feed(observation.sent):
            if isinstance(message, Text) and message.fields.get("answers") == "status":
                found["status"] = message.fields
                found["operations"] = board.processor.call("flashOperations")
        return encode_command("status") * ((observation.t or 0) > END_S)

    board = EmulatedBoard(setup.plan(), Rig(setup, observe))
    board.run()
    return setup, pins, found["status"], found["operations"], download.stored


def test_the_arrest_is_stored_with_no_lost_frame_and_its_report_shows_it(tmp_path):
    setup, pins, status, _, stored = worn()
    assert status["lost_frames"] == 0
    unrecorded = play(
        setup.source, SETTINGS | {"recorder.mode": "off"}, start_s=START_S, duration_s=25
    )
    (pulse_s,) = [pin["t"] for pin in pins if pin["name"] == "defib_trigger" and pin["level"]]
    assert pulse_s == pytest.approx(unrecorded.times("trigger", state="firing")[0], abs=0.03)

    recording = written(tmp_path, stored, Played.of("cu01", setup))
    ((start_s, end_s),) = strips(recording)
    assert start_s <= times(recording, "alarm")[0] - 10 and end_s >= pulse_s - START_S + 20
    samples_uv = recording.read(round(500 * start_s), round(500 * end_s))
    _, shim = play_and_download(tmp_path, setup.source, SETTINGS, start_s=START_S, duration_s=45)
    assert np.array_equal(samples_uv, shim.read(round(500 * start_s), round(500 * end_s)))

    page = tmp_path / "report.html"
    assert cli.main(["report", str(recording.path), "--out", str(page)]) == 0
    assert "Ventricular fibrillation" in page.read_text(encoding="utf-8")


def contents_of(files):
    parsed = records.parse(files)
    assert parsed.damaged_bytes == 0
    return {item for boot in parsed.boots for item in (*boot.pages.items(), *boot.events)}


def test_a_power_cut_in_each_flash_operation_loses_nothing_that_was_stored():
    """The flash is rebuilt as each cut would leave it, half done, and the recorder boots on it."""
    setup, _, _, operations, stored = worn()
    files = image.build(setup.board) | {n: t.encode() for n, t in setup.plan()["files"].items()}
    memory = bytearray(filesystem(files, PICO_BLOCKS * BLOCK_BYTES))
    everything, so_far = contents_of(stored.files), set()
    assert any(name.startswith("strip5") for name in stored.files) and len(operations) > 30
    for offset, count, data in operations:
        at = offset - FILESYSTEM_OFFSET
        result = base64.b64decode(data) if data else b"\xff" * count
        memory[at : at + count // 2] = result[: count // 2]
        flash = Flash(bytes(memory))
        wearer = Wearer(flash)
        found = contents_of(wearer.stored().files)
        assert wearer.scribe.problem is None
        assert so_far <= found <= everything
        assert all(flash.read(name) == contents for name, contents in files.items())
        so_far = found
        memory[at : at + count] = result
    assert so_far == everything


@pytest.mark.long
@pytest.mark.parametrize("operations", range(12))
def test_the_image_itself_starts_again_after_such_a_cut(tmp_path, operations):
    cues = [
        command_at(3, "strip"),
        Cue(8, "cut_power_in_flash", (operations,)),
        command_at(27, "strip"),
    ]
    source = patient.patient(patient.sinus(30))
    live, stored = play_and_download(tmp_path, source, runtime="rp2040", fast=False, cues=cues)
    assert len(live.restarts) == 1 and not live.of("failure")
    assert strips(stored) and not stored.header["download"]["problem"]
    assert not stored.header["download"]["damaged_bytes"]
