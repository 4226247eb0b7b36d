"""An independent Bluetooth stack, bumble, between a simulated board and bleak.

    firmware, shim | bumble host, controller | link | controller, bumble host | bleak, RadioCable

The controllers and their link are virtual. No adapter of this computer is touched.
"""

import asyncio
import contextlib
import os
import random
import threading
import tty

import bleak
import pytest
from bleak.backends.characteristic import BleakGATTCharacteristic
from bleak.backends.client import BaseBleakClient
from bleak.backends.scanner import AdvertisementData, BaseBleakScanner
from bleak.backends.service import BleakGATTService, BleakGATTServiceCollection
from bleak.exc import BleakError
from bleak.uuids import normalize_uuid_str

from support.radio import STEP_S

pytest.importorskip("bumble")

from bumble import core, gatt, hci
from bumble.controller import Controller
from bumble.device import Device, Peer
from bumble.host import Host
from bumble.link import LocalLink
from bumble.transport.common import AsyncPipeSink

_UNANSWERED = (0x1B, 0x52)  # ATT's notification and write command
_HEART_RATE = 0x2A37


class _Link(LocalLink):
    def __init__(self, loss):
        super().__init__()
        self.in_range = True
        self.lost = 0
        self.overheard = []  # every L2CAP packet
        self._loss = loss
        self._random = random.Random(1)

    def send_acl_data(self, sender, address, transport, data):
        self.overheard.append(data)
        if data[4] in _UNANSWERED and self._random.random() < self._loss:
            self.lost += 1
        elif self.in_range:
            super().send_acl_data(sender, address, transport, data)

    def send_advertising_pdu(self, sender, packet):
        if self.in_range:
            super().send_advertising_pdu(sender, packet)


class Air:
    """Plays the board in real time, or slower on a loaded machine. Its USB is the port `usb`."""

    def __init__(self, board, mtu, loss):
        self.board, self.mtu = board, mtu
        self.link = _Link(loss)
        self.connections = 0
        self.loop = asyncio.new_event_loop()
        self._near, self._far = os.openpty()
        tty.setraw(self._far)
        os.set_blocking(self._near, False)
        self.usb = os.ttyname(self._far)
        self._connection = None
        self._characteristics = {}
        self._thread = threading.Thread(target=self.loop.run_forever)
        self._thread.start()
        self._start(self._power_on()).result()
        self._playing = self._start(self._play())

    def close(self):
        async def end_all():
            tasks = asyncio.all_tasks() - {asyncio.current_task()}
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)

        failed = self._playing.done()
        self._start(end_all()).result()
        self.loop.call_soon_threadsafe(self.loop.stop)
        self._thread.join()
        self.loop.close()
        os.close(self._near)
        os.close(self._far)
        if failed:
            self._playing.result()

    def time_out(self):
        """The supervision timeout passes in both controllers."""

        async def drop():
            for controller in self.link.controllers:
                for connection in list(controller.le_connections.values()):
                    controller.on_le_disconnected(connection, hci.HCI_CONNECTION_TIMEOUT_ERROR)

        self._start(drop()).result()

    async def call(self, work):
        """From another loop."""
        return await asyncio.wrap_future(self._start(work))

    def _start(self, work):
        return asyncio.run_coroutine_threadsafe(work, self.loop)

    async def _power_on(self):
        self.central, self._peripheral = devices = [self._device(n) for n in (1, 2)]
        for uuid, characteristics in self.board.radio.services.items():
            members = [self._characteristic(*each) for each in characteristics.items()]
            self._peripheral.add_service(gatt.Service(_uuid(uuid), members))
        self._peripheral.on("connection", self._on_connection)
        for device in devices:
            await device.power_on()

    def _device(self, number):
        address = hci.Address(f"F0:00:00:00:00:0{number}")
        controller = Controller(str(number), link=self.link)
        return Device(address=address, host=Host(controller, AsyncPipeSink(controller)))

    def _characteristic(self, uuid, flags):
        radio = self.board.radio
        value = gatt.CharacteristicValue(
            read=lambda _: radio.values.get(uuid, b""),
            write=lambda _, data: radio.write(uuid, data),
        )
        kind = gatt.Characteristic
        made = kind(_uuid(uuid), kind.Properties(flags), kind.READABLE | kind.WRITEABLE, value)
        self._characteristics[uuid] = made
        return made

    def _on_connection(self, connection):
        radio = self.board.radio
        self.connections += 1
        self._connection = connection
        radio.notified.clear()
        radio.connect()
        connection.on("connection_att_mtu_update", lambda: radio.agree_mtu(connection.att_mtu))
        connection.on("disconnection", self._on_disconnection)

    def _on_disconnection(self, _reason):
        self._connection = None
        self.board.radio.disconnect()

    async def _play(self):
        board, radio, peripheral = self.board, self.board.radio, self._peripheral
        while True:
            next_s = self.loop.time() + STEP_S
            self._step_with_usb()
            packets = radio.notified + [(_HEART_RATE, each) for each in board.heart_rates]
            radio.notified, board.heart_rates = [], []
            for uuid, packet in packets:
                await peripheral.notify_subscribers(self._characteristics[uuid], packet)
            if self._connection and not radio.connected:
                await self._connection.disconnect()
            if radio.advertisement and not (peripheral.is_advertising or self._connection):
                await peripheral.start_advertising(
                    advertising_data=radio.advertisement,
                    advertising_interval_min=100,
                    advertising_interval_max=100,
                )
            await asyncio.sleep(max(next_s - self.loop.time(), STEP_S / 4))

    def _step_with_usb(self):
        usb = self.board.usb
        with contextlib.suppress(BlockingIOError):
            usb.send(os.read(self._near, 4096))
        usb.data = b""
        self.board.step()
        with contextlib.suppress(BlockingIOError):  # what nobody reads is lost
            os.write(self._near, usb.data)


def _uuid(uuid):
    return core.UUID.from_16_bits(uuid) if isinstance(uuid, int) else core.UUID(uuid)


def _text(uuid):
    return normalize_uuid_str(uuid.to_hex_str("-"))


class _Scanner(BaseBleakScanner):
    air = None

    def __init__(self, callback, service_uuids, *_, **__):
        super().__init__(callback, service_uuids)

    async def start(self):
        loop = asyncio.get_running_loop()
        self._listener = lambda seen: loop.call_soon_threadsafe(self._found, seen)
        self.air.central.on("advertisement", self._listener)
        await self.air.call(self.air.central.start_scanning(active=False))

    async def stop(self):
        self.air.central.remove_listener("advertisement", self._listener)
        await self.air.call(self.air.central.stop_scanning())

    def _found(self, seen):
        name = seen.data.get(core.AdvertisingData.COMPLETE_LOCAL_NAME)
        data = AdvertisementData(name, {}, {}, [], None, seen.rssi, ())
        address = str(seen.address)
        self.call_detection_callbacks(
            self.create_or_update_device(address, address, name, None, data), data
        )


class _Client(BaseBleakClient):
    air = None
    _connection = None

    @property
    def is_connected(self):
        return self._connection is not None

    @property
    def mtu_size(self):
        return self._peer.gatt_client.mtu

    async def connect(self, pair, **_):
        assert not pair
        self._loop = asyncio.get_running_loop()
        await self.air.call(self._connect())

    async def _connect(self):
        self._connection = await self.air.central.connect(self.address, timeout=self._timeout)
        self._connection.on("disconnection", lambda _: setattr(self, "_connection", None))
        self._peer = Peer(self._connection)
        if self.air.mtu > 23:
            await self._peer.request_mtu(self.air.mtu)
        self.services = BleakGATTServiceCollection()
        for found in await self._peer.discover_services():
            service = BleakGATTService(found, found.handle, _text(found.uuid))
            self.services.add_service(service)
            for each in await found.discover_characteristics():
                self.services.add_characteristic(
                    BleakGATTCharacteristic(
                        each, each.handle, _text(each.uuid), [], lambda: self.mtu_size - 3, service
                    )
                )

    async def disconnect(self):
        if connection := self._connection:
            await self._while_connected(connection.disconnect)

    async def start_notify(self, characteristic, callback, **_):
        def hand_over(value):
            with contextlib.suppress(RuntimeError):  # the cable's loop has closed
                self._loop.call_soon_threadsafe(callback, bytearray(value))

        await self._while_connected(characteristic.obj.subscribe, hand_over)

    async def write_gatt_char(self, characteristic, data, response):
        assert len(data) <= self.mtu_size - 3
        await self._while_connected(characteristic.obj.write_value, bytes(data), response)

    async def _while_connected(self, work, *arguments):
        """As with bleak's own backends, losing the connection is an error, not a cancellation."""

        async def attempt():
            with contextlib.suppress(asyncio.CancelledError):
                if self._connection:
                    await work(*arguments)
                    return
            raise BleakError("Not connected")

        await self.air.call(attempt())

    async def _unused(self, *_, **__):
        raise NotImplementedError

    pair = unpair = stop_notify = _unused
    read_gatt_char = read_gatt_descriptor = write_gatt_descriptor = _unused


@contextlib.contextmanager
def on_air(board, mtu=247, loss=0.0):
    """While this lasts, bleak's backend is bumble. `loss` is of all that ATT does not answer."""
    air = Air(board, mtu, loss)
    try:
        with pytest.MonkeyPatch.context() as patch:
            for kind, backend in (("scanner", _Scanner), ("client", _Client)):
                chosen = (type("Bumble", (backend,), {"air": air}), "bumble")
                patch.setattr(bleak, f"get_platform_{kind}_backend_type", lambda x=chosen: x)
            yield air
    finally:
        air.close()
