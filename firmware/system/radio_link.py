"""The link over Bluetooth: lets in a listener that has the key, and keeps it up to date.

A listener is either told every event or hung up on. It then connects again, and its `hello` holds
the alarms that stand.
"""

import gc
import json
import os
from time import ticks_diff, ticks_ms, ticks_us

from micropython import const

from drivers.link_service import LinkService
from firmware.core.timebase import STEP_MS, WAVE_HZ, later_ms
from firmware.link import gate
from firmware.link.gate import Gate
from firmware.link.mirror import Mirror
from firmware.link.packets import Packets
from firmware.link.wave import WaveCoder
from firmware.system.radio_key import load_key, store_key
from firmware.system.radio_rules import URGENT, refusal

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from firmware.core.history import History

_QUIET = const(0)  # nobody, or a listener that takes only the heart rate
_GREETED = const(1)
_PROVED = const(2)
_UNWANTED = const(3)
_DISMISSED = const(4)  # but the stack has not yet let go

_PACKETS_PER_RUN = const(2)
_MOST_WAITING = const(4)
_WAVE_SAMPLES = STEP_MS * WAVE_HZ // 1000
_SHED_AFTER_MS = const(400)  # of being behind; waveform then stays out until all is sent
_STALLED_MS = const(1000)
_LONGEST_BEHIND_MS = const(10_000)
_PROOF_MS = const(10_000)
_LEASE_MS = const(60_000)  # after the last signed message, lest a stranger keep the connection
_AGAIN_EVERY_MS = const(100)
_CHECK_HEAP_MS = const(1000)
_LEAST_HEAP_BYTES = const(8000)


def _heap_is_low() -> bool:
    """It collects only if it has to."""
    free_bytes: Any = gc.mem_free()
    if free_bytes is None or free_bytes >= _LEAST_HEAP_BYTES:  # CPython keeps no count
        return False
    gc.collect()
    return gc.mem_free() < _LEAST_HEAP_BYTES


class RadioLink:
    def __init__(self, device: "Any") -> None:
        self.service = service = LinkService()
        self.stalled = False  # the listener takes nothing, so more would only fill the heap
        self._device = device
        self._notify = service.notify  # bound once: binding allocates
        self._key = load_key()
        self._outbox = Mirror(device.outbox)
        self._packets = Packets(self._outbox.queue)
        self._history: History | None = None
        self._coder: Any = None
        self._hang_ups = self._refused_packets = 0
        self._listen_anew()

    def follow(self, history: "History") -> None:
        """After each step. It does not touch the radio."""
        if not (self._device.outbox.mirror and self._device.settings["link.waveform"]):
            return
        if history is not self._history:
            self._history, self._coder = history, WaveCoder(history)
        self._outbox.send_wave(self._coder, later_ms(history.now_ms, -STEP_MS), _WAVE_SAMPLES)

    def let_go(self) -> None:
        """Of a session that has ended."""
        self._history = self._coder = None

    def run(self) -> None:
        """A bounded piece of work, which never waits and never raises."""
        if self._changes != self.service.changes:
            self._listen_anew()
        try:
            if self._state == _QUIET and self.service.has_input:
                self._greet()
            elif self._state == _GREETED or self._state == _PROVED:
                self._converse()
            elif self._state == _UNWANTED:
                self.service.hang_up()
                self._state = _DISMISSED
        except Exception:  # a false tag, a deadline, or no memory
            self.hang_up()

    def hang_up(self) -> None:
        self._hang_ups += 1
        self._state = _UNWANTED
        self._device.outbox.mirror = None
        self.stalled = True

    def set_key(self, digits: "Any") -> None:
        session = self._device.session
        self._key = store_key(digits, session.catch_up if session else lambda: None)
        if self._state != _QUIET:
            self.hang_up()

    def status(self) -> dict[str, object]:
        return {
            "has_key": self._key is not None,
            "proved": self._state == _PROVED,
            "shed_waves": self._outbox.shed_waves,
            "hang_ups": self._hang_ups,
            "refused_packets": self._refused_packets,
        }

    def _listen_anew(self) -> None:
        self._changes = self.service.changes
        self._state = _QUIET
        self._gate: Gate | None = None
        self._received = b""
        self._commands: tuple[Any, ...] = ()  # waiting for room for their answers
        self.stalled = False
        self._device.outbox.mirror = None
        self._outbox.forget()
        self._packets.clear()

    def _greet(self) -> None:
        greeting = self.service.read()
        if not greeting:
            return
        if len(greeting) != 1 + gate.NONCE_BYTES:
            raise ValueError
        if self._key is None:
            answer = bytes((gate.NO_KEY,))
        elif _heap_is_low():
            answer = bytes((gate.NO_MEMORY,))
        else:
            entropy = os.urandom(32) + str((ticks_us(), self._changes)).encode()
            self._gate = Gate(self._key, greeting, entropy)
            answer = self._gate.answer
        self._outbox.queue.put(answer, len(answer))
        self._state = _GREETED
        self._lease_ms = _PROOF_MS
        self._signed_ms = self._level_ms = self._rewound_ms = self._checked_ms = ticks_ms()

    def _converse(self) -> None:
        now_ms = ticks_ms()
        outbox, packets = self._outbox, self._packets
        behind_ms = ticks_diff(now_ms, self._level_ms)
        if (
            behind_ms > _LONGEST_BEHIND_MS
            or outbox.queue.overruns
            or ticks_diff(now_ms, self._signed_ms) > self._lease_ms
        ):
            raise ValueError
        if self._gate and ticks_diff(now_ms, self._checked_ms) >= _CHECK_HEAP_MS:
            self._checked_ms = now_ms
            if _heap_is_low():  # BTstack crashes if it runs out
                raise MemoryError
        if len(self._commands) < _MOST_WAITING:
            self._hear(now_ms)
        self._transmit(now_ms)
        self.stalled = behind_ms > _STALLED_MS
        if packets.all_sent():
            self._level_ms = now_ms
            if self._state == _PROVED:
                self._use_the_room()
        elif behind_ms > _SHED_AFTER_MS:
            outbox.shedding = True

    def _hear(self, now_ms: "Any") -> None:
        if not self._gate:
            return
        if self.service.has_input:
            self._received += self.service.read()
        if not self._received:
            return
        message, self._received = self._gate.take(self._received)
        if message is None:
            return
        self._state = _PROVED
        self._signed_ms, self._lease_ms = now_ms, _LEASE_MS
        if not message:  # it only renews the lease
            return
        command = json.loads(message)
        if command.get("command") in URGENT:
            self._device.endpoint.serve(command, self._outbox)
        else:
            self._commands += (command,)

    def _transmit(self, now_ms: "Any") -> None:
        service, packets = self.service, self._packets
        packets.confirm(service.receipt)
        if service.wants_again and ticks_diff(now_ms, self._rewound_ms) >= _AGAIN_EVERY_MS:
            service.wants_again = False
            self._rewound_ms = now_ms
            packets.rewind()
        try:
            for _ in range(_PACKETS_PER_RUN):
                if not packets.send(self._notify, service.packet_bytes):
                    break
        except OSError:  # it is tried again
            self._refused_packets += 1

    def _use_the_room(self) -> None:
        """All is sent, so the queue can take the longest answer."""
        device, outbox = self._device, self._outbox
        device.outbox.mirror = outbox
        session = device.session
        if outbox.failure_report:
            outbox.send_text(outbox.failure_report)
            outbox.failure_report = None
        elif outbox.owes_hello:
            outbox.owes_hello = False
            device.endpoint.serve({"command": "hello"}, outbox)
        elif self._commands:
            command, self._commands = self._commands[0], self._commands[1:]
            why = refusal(command, bool(session and session.pipeline.shock.advised))
            device.endpoint.serve(command, outbox, why)
        elif outbox.shedding:
            outbox.shedding = False
            outbox.report_shedding(session.pipeline.history.now_ms if session else device.signal_ms)
