"""The drivers against the chip model, and the model against a careless driver."""

import numpy as np
import pytest

from beatkeeper import patient
from beatkeeper.device.boards import find_board
from beatkeeper.device.sandbox import Sandbox
from beatkeeper.errors import DeviceError
from beatkeeper.inputs.source import ArraySource
from beatkeeper.simulation.analog import Detached
from beatkeeper.simulation.rig import Rig
from beatkeeper.simulation.setup import Setup
from beatkeeper.simulation.shim.board import SimulatedBoard
from support import play

CHIPS = ("pico-ads1292", "pico-ads1298")
MS = 1_000_000


class Wired:
    """A driver on a simulated board, with 1 mV on every lead."""

    def __init__(self, board_name, **options):
        board = find_board(board_name)
        names = [lead.name for lead in board.leads]
        setup = Setup(ArraySource(np.full((len(names), 500), 1000), 500, names), board, **options)
        self.violations = []
        host = Rig(setup, lambda seen: self.violations.extend(seen.violations) or b"")
        self.board = SimulatedBoard(setup.plan(), host)
        self.chip = self.board.chip
        self.clock = self.board.clock
        opener = Sandbox(self.board.modules(), strict=True).load("firmware.system.board")
        self.driver = opener.open_chip(board.device_config())

    def ready(self, **options):
        self.driver.power_up()
        self.driver.configure(self.driver.wiring, **{"rate_hz": 500, "gain": 6, **options})
        return self

    def send(self, *data, baud=1_000_000, mode=1, hold_ns=10_000):
        answer = bytearray(len(data))
        select = self.board.gpio[self.board.pins["cs"]]
        select.drive(0)
        self.chip.transfer(bytes(data), answer, 8_000_000_000 // baud, mode)
        self.clock.stall(hold_ns)
        select.drive(1)
        return list(answer)

    def next_codes(self):
        self.clock.stall(self.chip.conversions.until_next_ns())
        frame = bytearray(self.driver.frame_bytes)
        self.driver.read_frame(frame)
        return [int.from_bytes(frame[i : i + 3], signed=True) for i in range(3, len(frame), 3)]

    def complaints(self):
        return " ".join(self.violations + self.chip.violations)


@pytest.fixture(params=CHIPS)
def rig(request):
    return Wired(request.param)


@pytest.mark.parametrize("board", CHIPS)
@pytest.mark.parametrize(("gain", "rate_hz"), [(1, 500), (6, 1000), (12, 500)])
def test_a_millivolt_reads_as_a_millivolt(board, gain, rate_hz):
    sine_uv = 1000 * np.sin(2 * np.pi * 10 * np.arange(720) / 360)
    source = ArraySource([sine_uv, -0.5 * sine_uv], 360)
    settings = {"gain": gain, "sample_rate_hz": rate_hz}
    waves = play(source, settings, board=board, fast=False, waveform=True).waves
    got_uv = np.concatenate([wave.samples_uv for wave in waves], axis=1)[:, 100:900]
    delay_s = (rate_hz / 500 - 1) / 2 / rate_hz  # the middle of the frames that are averaged
    expected_uv = 1000 * np.sin(2 * np.pi * 10 * (np.arange(100, 900) / 500 + delay_s))
    assert np.abs(got_uv - [expected_uv, -0.5 * expected_uv]).max() < 15


def test_the_test_signal_has_its_datasheet_size(rig):
    rig.ready(test_signal=True).driver.start()
    codes = np.array([rig.next_codes() for _ in range(600)])
    assert np.ptp(codes, axis=0) == pytest.approx(2 * 3495 * 6, rel=0.02)
    assert rig.complaints() == ""


@pytest.mark.parametrize(
    ("board", "electrodes"),
    [
        ("pico-ads1292", ["RA", "LA", "LL"]),
        ("pico-ads1298", ["RA", "LA", "LL", "V1", "V2", "V3", "V4", "V5", "V6"]),
    ],
)
def test_each_electrode_that_comes_off_is_named_and_clears(board, electrodes):
    names = [lead.name for lead in find_board(board).leads]
    source = ArraySource(np.zeros((len(names), 6000)), 500, names)
    spells = [Detached(name, 1 + i, 1.5 + i) for i, name in enumerate(electrodes)]
    reports = play(source, board=board, detached=spells).of("electrodes")
    assert [report["off"] for report in reports] == [x for e in electrodes for x in ([e], [])]


@pytest.mark.parametrize(("board", "part"), [(CHIPS[0], "ads1292r"), (CHIPS[1], "ads1298r")])
def test_the_r_parts_work_too(board, part):
    assert play(patient.patient(patient.sinus(6)), board=board, part=part).of("beat")


@pytest.mark.parametrize(
    ("board", "part", "message"),
    [
        ("pico-ads1292", "", "no ADS1292 answers"),
        ("esp32-ads1298", "", "no ADS1298 answers"),
        ("pico-ads1298", "ads1294", r"not an ADS1298 \(ID 0x90\)"),
        ("pico-ads1292", "ads1298", r"not an ADS1292 \(ID 0x92\)"),
    ],
)
def test_a_missing_or_wrong_chip_is_named(board, part, message):
    with pytest.raises(DeviceError, match=message):
        play(patient.patient(patient.sinus(2)), board=board, part=part)


def test_a_bad_power_up_is_retried(rig):
    rig.chip.failing_resets = 2
    assert rig.ready().driver.chip_id == rig.chip.family.chip_id


def test_a_register_that_did_not_take_is_named(rig):
    rig.ready().chip.registers[1] ^= 1
    with pytest.raises(OSError, match="register 0x01"):
        rig.driver.verify()


def test_a_reset_before_the_supply_has_settled_gives_a_wrong_id(rig):
    for pin in {"pwdn", "reset"} & set(rig.board.pins):
        rig.board.gpio[rig.board.pins[pin]].drive(1)
    with pytest.raises(OSError, match=f"ID 0x{rig.chip.family.chip_id & 0xE0:02x}"):
        rig.driver.reset()


def test_registers_cannot_be_read_in_rdatac(rig):
    rig.ready().driver.start()
    rig.clock.stall(21 * MS)
    assert rig.send(0x20, 0, 0)[0] == 0xC0
    assert "in RDATAC" in rig.complaints()


@pytest.mark.parametrize(
    ("data", "options", "complaint"),
    [
        ((0x41, 0, 0x01), {"baud": 8_000_000}, "less than 4 tCLK apart"),
        ((0x41, 0, 0x01), {"hold_ns": 0}, "less than 4 tCLK after"),
        ((0x41, 11, 0x01), {}, "before the command was complete"),
    ],
)
def test_a_careless_write_is_lost(rig, data, options, complaint):
    before = bytes(rig.ready().chip.registers)
    rig.send(*data, **options)
    assert rig.chip.registers == before
    assert complaint in rig.complaints()


def test_a_reserved_code_is_flagged(rig):
    rig.ready().send(0x41, 0, 0x07)
    assert "reserved" in rig.complaints()


def test_the_wrong_spi_phase_shifts_every_bit(rig):
    assert rig.ready().send(0x20, 0, 0, mode=0)[2] == rig.chip.family.chip_id >> 1


def test_a_read_that_overlaps_the_next_frame_is_corrupt(rig):
    rig.ready().driver.start()
    rig.next_codes()
    rig.clock.stall(rig.chip.conversions.until_next_ns() - 30_000)
    assert rig.send(*[0] * 9)[4] == 0xC0
    assert "during a read" in rig.complaints()


@pytest.mark.parametrize(
    ("board", "write", "railed"),
    [
        ("pico-ads1292", (0x42, 0, 0x80), [True] * 2),
        ("pico-ads1298", (0x58, 1, 0, 0), [True, False, False] + [True] * 5),
    ],
    ids=["reference off", "Wilson terminal off"],
)
def test_a_block_left_off_rails_the_channels_that_need_it(board, write, railed):
    rig = Wired(board).ready()
    rig.send(*write)
    rig.driver.start()
    assert [code == 0x7FFFFF for code in rig.next_codes()] == railed


def test_lead_off_needs_the_comparators():
    rig = Wired("pico-ads1292", detached=[Detached("RA", 0, 9)]).ready()
    rig.send(0x42, 0, 0xA0)
    rig.driver.start()
    rig.clock.stall(21 * MS)
    assert rig.send(0, 0, 0) == [0xC0, 0, 0]


def test_traffic_for_another_chip_clears_drdy(rig):
    rig.ready().driver.start()
    rig.clock.stall(21 * MS)
    drdy = rig.board.gpio[rig.board.pins["drdy"]]
    assert drdy.level == 0
    rig.chip.transfer(b"\0", bytearray(1), 1000, 0)
    assert drdy.level == 1
