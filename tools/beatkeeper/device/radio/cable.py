"""A Bluetooth connection that is made again whenever it is lost. bleak runs in its own thread."""

import asyncio
import contextlib
import queue
import threading
from concurrent.futures import Future

from bleak import BleakClient, BleakScanner
from bleak.exc import BleakBluetoothNotAvailableError, BleakCharacteristicNotFoundError

from beatkeeper.device import firmware
from beatkeeper.device.cable import Cable
from beatkeeper.device.link import encode_command, utc_now
from beatkeeper.device.radio import PREFIX, keys
from beatkeeper.device.radio.listener import Listener, Refused
from beatkeeper.errors import DeviceError, InputError

_service = firmware.link_service

FIND_S = 30.0
_SCAN_S = 5.0
_CONNECT_S = 10.0
_RETRY_S = 0.5
_WAIT_S = 0.1
_POLL_S = 0.02
_LONGEST_WRITE_BYTES = 120
_MOST_PACKETS = 20_000  # that wait to be read; a reader sees the loss of more in the sequence
_OUT_OF_RANGE = "The board is out of range, or off. Looking for it."


class RadioCable(Cable):
    """Commands that are sent while there is no connection are dropped, not kept for later."""

    def __init__(self, port: str) -> None:
        """Returns once the board has proved that it has our key."""
        short_name = keys.short_name(port)
        self.name = PREFIX + short_name
        self.plugged = False
        self.absence = _OUT_OF_RANGE
        self._advertised_name = f"Beatkeeper {short_name}"
        self._key = keys.load(short_name)
        self._to_host: queue.Queue[bytes] = queue.Queue(_MOST_PACKETS)
        self._to_board: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._found: Future[None] = Future()
        self._last_trouble = ""
        self._closed = threading.Event()
        self._thread = threading.Thread(target=lambda: asyncio.run(self._run()), daemon=True)
        self._thread.start()
        try:
            self._await_board()
        except BaseException:
            self.close()
            raise

    def send(self, outgoing: bytes) -> None:
        if outgoing and self.plugged:
            self._to_board.put(outgoing)

    def exchange(self, outgoing: bytes) -> bytes:
        self.send(outgoing)
        return self.receive()

    def receive(self) -> bytes:
        try:
            arrived = [self._to_host.get(timeout=_WAIT_S)]
        except queue.Empty:
            return b""
        return b"".join(arrived + _drain(self._to_host))

    def close(self) -> None:
        """Waits for the goodbye: BlueZ would keep the connection, and the board stay unseen."""
        self._closed.set()
        self._thread.join()

    def _await_board(self) -> None:
        try:
            self._found.result(FIND_S)
        except TimeoutError:
            cause = self._last_trouble or (
                "it must be in range, with ble.enabled=true, and no phone or program connected"
            )
            raise DeviceError(f"cannot reach {self._advertised_name}: {cause}") from None

    async def _run(self) -> None:
        connecting = asyncio.create_task(self._keep_connected())
        while not self._closed.is_set():
            await asyncio.sleep(_WAIT_S)
        connecting.cancel()
        await asyncio.wait([connecting])

    async def _keep_connected(self) -> None:
        while not self._closed.is_set():  # an error in saying goodbye can swallow a cancellation
            try:
                await self._connect()
            except Refused as refusal:
                self._give_up(f"{self._advertised_name} {refusal}")
            except BleakCharacteristicNotFoundError:
                self._give_up(f"{self._advertised_name} has no radio link: flash it anew")
            except Exception as error:  # each system's Bluetooth has errors of its own
                self._last_trouble = str(error) or repr(error)
            await asyncio.sleep(_RETRY_S)

    def _give_up(self, cause: str) -> None:
        """Only at the start. A monitor that is running says why it has no data, and tries on."""
        self.absence = f"{cause[0].upper()}{cause[1:]}."
        if not self._found.done():
            self._found.set_exception(InputError(cause))

    async def _connect(self) -> None:
        try:
            device = await BleakScanner.find_device_by_name(self._advertised_name, _SCAN_S)
        except (BleakBluetoothNotAvailableError, OSError) as error:
            cause = error.strerror if isinstance(error, OSError) else error.args[0]
            self._give_up(f"this computer's Bluetooth is not available: {cause}")
            return
        if device is None:
            self.absence = _OUT_OF_RANGE
            return
        client = BleakClient(
            device,
            services=[_uuid(_service.SERVICE)],
            timeout=_CONNECT_S,
            winrt={"use_cached_services": False},  # which may be those of an earlier release
        )
        async with client:
            listener = Listener(self._key)
            packets: asyncio.Queue[bytearray] = asyncio.Queue()
            await client.start_notify(_uuid(_service.PACKETS), lambda _, x: packets.put_nowait(x))
            # Side by side, since a command's write waits for its response, and receipts must not.
            tasks = [
                asyncio.create_task(self._receive(client, listener, packets)),
                asyncio.create_task(self._command(client, listener)),
            ]
            try:
                await next(asyncio.as_completed(tasks))
            finally:
                self.plugged = False
                for task in tasks:
                    task.cancel()
                await asyncio.gather(*tasks, return_exceptions=True)

    async def _receive(
        self, client: BleakClient, listener: Listener, packets: asyncio.Queue[bytearray]
    ) -> None:
        while client.is_connected:
            with contextlib.suppress(TimeoutError, queue.Full):
                async with asyncio.timeout(_WAIT_S):
                    packet = await packets.get()
                if data := listener.hear(bytes(packet)):
                    self._to_host.put_nowait(data)
            if listener.trusts_board and not self.plugged:
                self._begin(listener)
            for number in listener.receipts():
                await client.write_gatt_char(_uuid(number), b"\x00", response=False)

    def _begin(self, listener: Listener) -> None:
        """The answer to this hello tells the reader all that it missed."""
        _drain(self._to_board)
        listener.send(encode_command("hello", utc=utc_now()))
        self.plugged, self.absence = True, _OUT_OF_RANGE
        if not self._found.done():
            self._found.set_result(None)

    async def _command(self, client: BleakClient, listener: Listener) -> None:
        target = client.services.get_characteristic(_uuid(_service.COMMANDS))
        if target is None:
            raise BleakCharacteristicNotFoundError(_uuid(_service.COMMANDS))
        while True:
            if self.plugged:
                listener.send(b"".join(_drain(self._to_board)))
            data = listener.commands()
            # One packet each: MicroPython's BTstack ignores the offsets of a long write.
            size = min(target.max_write_without_response_size, _LONGEST_WRITE_BYTES)
            for start in range(0, len(data), size):
                await client.write_gatt_char(target, data[start : start + size], response=True)
            await asyncio.sleep(_POLL_S)


def _uuid(number: int) -> str:
    return _service.UUID % number


def _drain(waiting: queue.Queue[bytes] | queue.SimpleQueue[bytes]) -> list[bytes]:
    return [waiting.get() for _ in range(waiting.qsize())]
