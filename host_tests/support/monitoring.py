"""Ways to run the monitor in a test: on a virtual clock, as a server, and in a browser."""

import asyncio
import contextlib
import json
import os
import select
import subprocess
import sys
import threading
import time
import tty
import urllib.error
import urllib.request
from pathlib import Path

from beatkeeper.device.cable import Cable
from beatkeeper.device.follower import Follower
from beatkeeper.monitor.bedside import Bedside
from beatkeeper.monitor.serving import Site, serve
from beatkeeper.monitor.station import Station
from beatkeeper.simulation.rig import Rig
from beatkeeper.simulation.setup import Setup

PATIENCE_S = 90  # for anything in real time; a loaded machine is slow, not wrong

_TOOLS = Path(__file__).resolve().parents[2] / "tools"


class VirtualBed(Cable):
    """A bedside whose clock is the simulated board's uptime, so that delays can be asserted."""

    name = "bed"

    def __init__(self):
        self.now_s = 1000.0
        self.follower = Follower(self.reader(), lambda: self.now_s)
        self.bedside = Bedside(self, self.follower)
        self.views = []  # (the input's time, what was on screen)

    def exchange(self, outgoing):
        raise NotImplementedError("`play` drives the bedside itself")

    def close(self):
        pass

    def play(self, source, settings=None, *, wire=lambda t, data: data, **options):
        """Boot a board and run it to the end. `wire` decides which bytes arrive, and when."""
        options = {"fast": True, "waveform": True, "exchange_ms": 40, **options}
        options["boot_seed"] = round(self.now_s)
        setup = Setup(source, settings=settings or {}, **options)
        boot_s = self.now_s
        self.views = []

        def observe(observation):
            self.now_s = boot_s + observation.uptime_s
            t = observation.t or 0
            self.bedside.take(self.follower.hear(wire(t, observation.sent)))
            self.views.append((t, self.bedside.view()))
            return self.follower.outgoing() if t < setup.end_s else None

        Rig(setup, observe).run()

    def wait(self, seconds):
        self.now_s += seconds
        self.bedside.take([])
        return self.bedside.view()

    def between(self, start_s, end_s):
        views = [view for t, view in self.views if start_s <= t < end_s]
        assert views
        return views

    def logged(self):
        return [event["text"] for event in reversed(self.bedside.log.view())]


def alarm_names(view):
    return [alarm["name"] for alarm in view["alarms"]]


def eventually(look):
    """Wait until `look` returns something true, and return it."""
    give_up_s = time.monotonic() + PATIENCE_S
    while not (seen := look()):
        assert time.monotonic() < give_up_s, "it never happened"
        time.sleep(0.05)
    return seen


class Client:
    def __init__(self, url):
        self.url = url
        self._opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def request(self, path, body=None, headers=None):
        """The status and the text of the answer."""
        data = body if body is None or isinstance(body, bytes) else json.dumps(body).encode()
        headers = {"Content-Type": "application/json", **(headers or {})}
        request = urllib.request.Request(self.url + path, data, headers)
        try:
            with self._opener.open(request, timeout=PATIENCE_S) as response:
                return response.status, response.read().decode()
        except urllib.error.HTTPError as error:
            with error:
                return error.code, error.read().decode()

    def get(self, path="api/state"):
        status, text = self.request(path)
        assert status == 200, text
        return json.loads(text)

    def state_when(self, holds):
        return eventually(lambda: holds(state := self.get()) and state)

    def command(self, path, body):
        """Repeated while the device is too starved of CPU to answer."""
        return eventually(lambda: (answer := self.request(path, body))[0] != 503 and answer)


@contextlib.contextmanager
def serving(cable, guard=None, **options):
    """The server in a thread, on loopback whatever the guard believes."""
    site = Site("127.0.0.1:0")
    client = Client(site.url)
    site.guard = guard or site.guard
    client.station = Station(cable, **options)
    loop = asyncio.new_event_loop()
    task = loop.create_task(serve(client.station, site))

    def run():
        with contextlib.suppress(asyncio.CancelledError):
            loop.run_until_complete(task)

    thread = threading.Thread(target=run)
    thread.start()
    try:
        yield client
    finally:
        loop.call_soon_threadsafe(task.cancel)
        thread.join()
        loop.close()


def monitor_command(*arguments, **options):
    return page_command("monitor", *arguments, **options)


@contextlib.contextmanager
def page_command(name, *arguments, http="127.0.0.1:0", **variables):
    """`beatkeeper monitor` or `beatkeeper ward`, as a user starts it."""
    command = [sys.executable, "-m", "beatkeeper", name, "--http", http, *map(str, arguments)]
    environment = {**os.environ, "PYTHONPATH": str(_TOOLS), **variables}
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as process:
        try:
            client = Client(process.stdout.readline().strip())
            client.process = process
            yield client
        finally:
            process.terminate()


@contextlib.contextmanager
def faulty_cable(port):
    """A second terminal in line with a board's. While `dead` is set, nothing passes."""
    near, far = os.openpty()
    tty.setraw(far)
    os.set_blocking(near, False)
    board = os.open(port, os.O_RDWR | os.O_NOCTTY)
    dead, removed = threading.Event(), threading.Event()

    def relay():
        while not removed.is_set():
            for end in select.select([near, board], [], [], 0.05)[0]:
                data = os.read(end, 4096)
                if not dead.is_set():
                    with contextlib.suppress(BlockingIOError):
                        os.write(board if end == near else near, data)

    thread = threading.Thread(target=relay)
    thread.start()
    try:
        yield os.ttyname(far), dead
    finally:
        removed.set()
        thread.join()
        for end in (near, far, board):
            os.close(end)
