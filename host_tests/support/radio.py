"""The whole firmware in step with a test, and listeners at its simulated radio."""

import contextlib
import itertools
import queue
import random
import threading

from beatkeeper import patient
from beatkeeper.device import firmware
from beatkeeper.device.boards import find_board
from beatkeeper.device.link import LinkReader, Text, Wave, encode_command
from beatkeeper.device.radio.listener import Listener
from beatkeeper.device.sandbox import Sandbox
from beatkeeper.simulation.rig import Rig
from beatkeeper.simulation.setup import Setup
from beatkeeper.simulation.shim.board import SimulatedBoard

KEY = bytes(range(100, 132))
KEY_FILE = f"1 {KEY.hex()}"
STEP_S = 0.02

SERVICE = firmware.link_service
COMMANDS = SERVICE.UUID % SERVICE.COMMANDS


class Heard:
    """What a host has read."""

    def __init__(self):
        self.reader = LinkReader()
        self.data = b""
        self.messages = []
        self.arrived_s = []  # for each message
        self._ids = itertools.count(1)

    def take(self, data, now_s):
        self.data += data
        self.messages += self.reader.feed(data)
        self.arrived_s += [now_s] * (len(self.messages) - len(self.arrived_s))

    @property
    def waves(self):
        return [message for message in self.messages if isinstance(message, Wave)]

    @property
    def texts(self):
        return [message.fields for message in self.messages if isinstance(message, Text)]

    def events(self, *kinds, after_s=-1):
        events = (each for each in self.messages if isinstance(each, dict) and each["t"] > after_s)
        return [event for event in events if not kinds or event["type"] in kinds]

    def ask(self, name, **arguments):
        number = next(self._ids)
        self.send(encode_command(name, id=number, **arguments))
        return self.board.until(lambda: next((x for x in self.texts if x.get("id") == number), 0))


class Usb(Heard):
    def __init__(self, board):
        super().__init__()
        self.board = board
        self.outgoing = b""

    def send(self, data):
        self.outgoing += data


class SteppedBoard:
    """It runs only during `step`, in a thread of its own."""

    def __init__(self, setup):
        self.usb = Usb(self)
        self.peer = None
        self.now_s = 0.0
        self.t = 0.0  # of the input
        self.pins = []
        self.heart_rates = []
        self._seen, self._go = queue.SimpleQueue(), queue.SimpleQueue()
        self._board = board = SimulatedBoard(setup.plan(), Rig(setup, self._observe))
        self.radio = board.bluetooth.radio
        self.files = board.flash.files
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()
        self._seen.get()

    def step(self):
        self._go.put(self.usb.outgoing)
        self.usb.outgoing = b""
        seen = self._seen.get()
        if isinstance(seen, BaseException):
            raise seen
        self.now_s, self.t = seen.uptime_s, seen.t or 0
        self.pins += seen.pins
        self.heart_rates += seen.notifications
        self.usb.take(seen.sent, self.now_s)
        if self.peer:
            self.peer.step()

    def until(self, look, patience_s=30):
        give_up_s = self.now_s + patience_s
        while not (seen := look()):
            assert self.now_s < give_up_s, "it never happened"
            self.step()
        return seen

    def run(self, seconds):
        end_s = self.now_s + seconds
        self.until(lambda: self.now_s >= end_s, seconds + 1)

    def run_to(self, t):
        self.until(lambda: self.t >= t, t + 10)

    def switch_off(self):
        self._go.put(None)
        self._thread.join()

    def _observe(self, seen):
        self._seen.put(seen)
        return self._go.get()

    def _run(self):
        try:
            self._board.run(Sandbox(self._board.modules(), strict=self._board._plan["strict"]).load)
        except BaseException as error:
            self._seen.put(error)


@contextlib.contextmanager
def radio_board(samples_uv=None, settings=None, *, board="picow-ads1292", key=KEY_FILE, **options):
    source = patient.patient(patient.sinus(120) if samples_uv is None else samples_uv)
    options = {"fast": True, "waveform": True, "exchange_ms": round(1000 * STEP_S), **options}
    files = {"radio.key": key} if key else {}
    settings = {"ble.enabled": True, **(settings or {})}
    stepped = SteppedBoard(Setup(source, find_board(board), settings, files=files, **options))
    try:
        stepped.until(lambda: stepped.t)
        yield stepped
    finally:
        stepped.switch_off()


class Stranger:
    """It connects, keeps all that it is sent, and writes what the test tells it to."""

    def __init__(self, board, mtu=23):
        self.board = board
        self.packets = []
        radio = board.radio
        board.peer = None
        radio.disconnect()
        board.until(lambda: radio.advertisement)
        radio.notified.clear()
        radio.connect()
        radio.agree_mtu(mtu)
        board.peer = self

    def write(self, data):
        for start in range(0, len(data), 20):
            self.board.radio.write(COMMANDS, data[start : start + 20])

    def step(self):
        self.packets += [packet for _, packet in self.board.radio.notified]
        self.board.radio.notified.clear()


class Host(Stranger, Heard):
    """The desktop's listener, on a radio that carries so many packets a second and loses some."""

    def __init__(self, board, key=KEY, mtu=185, packets_per_s=1000, loss=0.0):
        Stranger.__init__(self, board, mtu)
        Heard.__init__(self)
        self.packets_per_s, self.loss = packets_per_s, loss
        self.listener = Listener(key, lambda: board.now_s)
        self.written = []
        self.most_queued = 0  # in the board's stack
        self._credit = 0.0
        self._random = random.Random(1)
        board.until(lambda: self.listener.trusts_board)

    def send(self, data):
        self.listener.send(data)

    def step(self):
        radio = self.board.radio
        self.most_queued = max(self.most_queued, len(radio.notified))
        if not (radio.connected and self.packets_per_s):
            return
        self._credit = self._credit % 1 + self.packets_per_s * STEP_S
        for _ in range(min(int(self._credit), len(radio.notified))):
            self.packets.append(radio.notified.pop(0)[1])
            if self._random.random() >= self.loss:
                self.take(self.listener.hear(self.packets[-1]), self.board.now_s)
        for number in self.listener.receipts():
            if self._random.random() >= self.loss:
                radio.write(SERVICE.UUID % number, b"\x00")
        if data := self.listener.commands():
            self.written.append(data)
            self.write(data)


def greeted(board, **options):
    host = Host(board, **options)
    host.ask("hello")
    return host
