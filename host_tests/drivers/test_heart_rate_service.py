import struct

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from beatkeeper.simulation.shim.bluetooth_module import BluetoothModule
from beatkeeper.simulation.shim.heap_meter import HeapMeter
from support import load

HeartRateService = load("drivers.heart_rate_service").HeartRateService


def advertising():
    bluetooth = BluetoothModule(HeapMeter())
    service = HeartRateService(bluetooth, "Beatkeeper")
    service.send(0, False)
    return service, bluetooth.radio


def connected():
    service, radio = advertising()
    radio.connect()
    return service, radio


@pytest.mark.parametrize(
    ("bpm", "contact", "intervals_ms", "packet"),
    [
        (72, True, [833], "16 48 55 03"),
        (72, True, [], "06 48"),
        (0, False, [], "04 00"),
        (255, True, [1000, 500], "16 ff 00 04 00 02"),
        (300, True, [200], "17 2c 01 cd 00"),
        (1, True, [70_000], "16 01 ff ff"),
    ],
)
def test_a_measurement_has_the_standard_layout(bpm, contact, intervals_ms, packet):
    service, radio = connected()
    for interval_ms in intervals_ms:
        service.add_interval(interval_ms)
    service.send(bpm, contact)
    assert radio.received == [bytes.fromhex(packet)]


@settings(derandomize=True, deadline=None)
@given(st.integers(0, 600), st.lists(st.integers(100, 60_000), max_size=20))
def test_the_newest_intervals_are_sent_once_and_in_order(bpm, intervals_ms):
    service, radio = connected()
    for interval_ms in intervals_ms:
        service.add_interval(interval_ms)
    service.send(bpm, True)
    service.send(bpm, True)
    first, second = radio.received
    newest_ms = intervals_ms[-8:]
    _, rate, *intervals = struct.unpack(f"<B{'BH'[first[0] & 1]}{len(newest_ms)}H", first)
    assert rate == bpm
    assert [value / 1.024 for value in intervals] == pytest.approx(newest_ms, abs=0.5)
    assert not second[0] & 0x10


def test_it_advertises_a_read_only_heart_rate_sensor_on_the_chest():
    _, radio = advertising()
    assert radio.services == {0x180D: {0x2A37: 0x10, 0x2A38: 0x02}}
    assert radio.values == {0x2A38: b"\x01"}
    fields, rest = {}, radio.advertisement
    while rest:
        fields[rest[1]], rest = rest[2 : rest[0] + 1], rest[rest[0] + 1 :]
    assert fields == {1: b"\x06", 3: b"\x0d\x18", 0x19: b"\x40\x03", 9: b"Beatkeeper BEA7"}


def test_it_advertises_again_after_a_listener_leaves_and_keeps_no_old_intervals():
    service, radio = connected()
    radio.disconnect()
    service.add_interval(900)
    service.send(60, True)
    radio.connect()
    service.send(60, True)
    assert radio.collect() == ["063c"]


def test_failures_are_counted_and_tried_again():
    service, radio = connected()
    service.add_interval(1000)
    radio.jam()
    service.send(60, True)
    radio.unjam()
    service.send(60, True)
    assert (service.errors, radio.collect()) == (1, ["163c0004"])

    radio.disconnect()
    radio.jam()
    service.send(60, True)
    radio.unjam()
    assert (service.errors, radio.advertisement) == (2, None)
    service.send(60, True)
    assert radio.advertisement
