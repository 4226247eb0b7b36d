from types import SimpleNamespace
from unittest.mock import Mock

from beatkeeper.device.link import encode_command
from support import load

Endpoint = load("firmware.link.endpoint").Endpoint


def test_a_command_that_found_no_memory_is_not_carried_out_with_the_next(monkeypatch):
    waiting, served = bytearray(), []
    console = SimpleNamespace(
        write=None, has_input=lambda: bool(waiting), read_byte=lambda: waiting.pop(0)
    )
    outbox = Mock()
    outbox.queue.drain.return_value = -1
    endpoint = Endpoint(console, outbox)
    for name in ("acknowledge", "hello"):
        endpoint.handlers[name] = lambda command: served.append(command["command"]) or {}

    def send(wire):
        waiting.extend(wire)
        while waiting:
            endpoint.run(0)

    wires = (encode_command("acknowledge", id="x" * padding) for padding in range(64))
    wire = next(wire for wire in wires if len(wire) == 1 + 64 + 1)  # one piece, between flags
    send(wire[:-1])
    with monkeypatch.context() as patch:
        patch.setattr(endpoint._deframer, "feed", Mock(side_effect=MemoryError))
        send(wire[-1:])
    send(encode_command("hello"))
    assert served == ["hello"]
