"""The Bluetooth Heart Rate Service, for one listener at a time. Nothing in it can be written."""

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from drivers.link_service import LinkService

_SERVICE = const(0x180D)
_MEASUREMENT = const(0x2A37)
_SENSOR_LOCATION = const(0x2A38)
_CHEST = b"\x01"
_READ = const(0x02)
_NOTIFY = const(0x10)

_IRQ_CONNECT = const(1)
_IRQ_DISCONNECT = const(2)
_NOBODY = const(-1)

# The flags of a measurement.
_WIDE_RATE = const(0x01)
_CONTACT = const(0x02)
_SENSES_CONTACT = const(0x04)
_HAS_INTERVALS = const(0x10)

_PACKET_BYTES = const(20)  # what a notification holds unless the listener asks for more
_MOST_INTERVALS = const(8)  # which fit beside a 16-bit rate
_ADVERTISE_EVERY_US = const(500_000)
# Each field is its length, its type and its value: discoverable and low energy only; our one
# service; the appearance of a heart rate sensor. The name follows.
_ADVERTISEMENT = b"\x02\x01\x06\x03\x03\x0d\x18\x03\x19\x40\x03"
_COMPLETE_NAME = const(0x09)


class HeartRateService:
    def __init__(self, bluetooth: "Any", name: str, link: "LinkService | None" = None) -> None:
        """Takes the stock module. Starting the radio blocks, and raises OSError if it fails.

        A stack takes all of its services at once and has one handler, so `link` joins here.
        """
        self._link = link
        self.notifications = 0
        self.errors = 0
        self._listener = _NOBODY
        self._advertising = False
        self._intervals = [0] * _MOST_INTERVALS  # in 1/1024 s, the oldest first
        self._interval_count = 0
        self._packet = bytearray(_PACKET_BYTES)
        # Slicing allocates, so there is a view for each length.
        self._views = [memoryview(self._packet)[:end] for end in range(_PACKET_BYTES + 1)]

        self._radio = radio = bluetooth.BLE()
        radio.active(True)
        address = radio.config("mac")[1]
        self.name = f"{name} {address[-2]:02X}{address[-1]:02X}"
        full_name = self.name.encode()
        radio.config(gap_name=full_name)
        uuid = bluetooth.UUID
        characteristics = ((uuid(_MEASUREMENT), _NOTIFY), (uuid(_SENSOR_LOCATION), _READ))
        services = [(uuid(_SERVICE), characteristics)]
        if link:
            services.append(link.describe(uuid))
        handles = radio.gatts_register_services(services)
        self._measurement, location = handles[0]
        if link:
            link.attach(radio, handles[1])
        radio.irq(self._on_event)
        radio.gatts_write(location, _CHEST)
        name_field = bytes((len(full_name) + 1, _COMPLETE_NAME)) + full_name
        self._advertisement = _ADVERTISEMENT + name_field

    def connected(self) -> bool:
        return self._listener != _NOBODY

    def add_interval(self, interval_ms: int) -> None:
        """Queue an RR interval for the next notification. If too many wait, the oldest goes."""
        intervals = self._intervals
        if self._interval_count == _MOST_INTERVALS:
            self._interval_count -= 1
            for i in range(_MOST_INTERVALS - 1):
                intervals[i] = intervals[i + 1]
        intervals[self._interval_count] = min((interval_ms * 1024 + 500) // 1000, 0xFFFF)
        self._interval_count += 1

    def send(self, bpm: int, contact: bool) -> None:
        """Notify the listener, or look for one. What fails is counted and tried next time."""
        listener = self._listener
        try:
            if listener != _NOBODY:
                self._radio.gatts_notify(listener, self._measurement, self._pack(bpm, contact))
                self.notifications += 1
            elif not self._advertising:
                self._advertise()
            self._interval_count = 0
        except (OSError, MemoryError):
            self.errors += 1

    def close(self) -> None:
        try:
            self._radio.active(False)
        except OSError:
            self.errors += 1

    def _advertise(self) -> None:
        self._advertising = True  # first, since a listener can come and go during the call
        try:
            self._radio.gap_advertise(_ADVERTISE_EVERY_US, self._advertisement)
        except (OSError, MemoryError):
            self._advertising = False
            raise

    def _pack(self, bpm: int, contact: bool) -> memoryview:
        packet = self._packet
        flags = _SENSES_CONTACT | (_CONTACT if contact else 0)
        packet[1] = bpm & 0xFF
        end = 2
        if bpm > 0xFF:
            flags |= _WIDE_RATE
            packet[2] = bpm >> 8
            end = 3
        for i in range(self._interval_count):
            flags |= _HAS_INTERVALS
            packet[end] = self._intervals[i] & 0xFF
            packet[end + 1] = self._intervals[i] >> 8
            end += 2
        packet[0] = flags
        return self._views[end]

    def _on_event(self, event: int, data: "Any") -> None:
        """Runs inside the radio's stack, so it only takes note."""
        if event == _IRQ_CONNECT:
            self._listener = data[0]
            self._advertising = False
        elif event == _IRQ_DISCONNECT:
            self._listener = _NOBODY
            self._advertising = False
        if self._link:
            self._link.on_event(event, data)
