from hypothesis import given
from hypothesis import strategies as st

from support import load

packets = load("firmware.link.packets")
ByteRing = load("firmware.core.ring").ByteRing

STEPS = st.lists(
    st.tuples(st.integers(0, 200), st.integers(0, 9), st.integers(0, 255), st.booleans()),
    max_size=120,
)


@given(STEPS, st.sampled_from([20, 21, 39, 40, 182, 514]))
def test_all_bytes_arrive_once_and_in_order_whatever_is_lost(steps, longest):
    queue = ByteRing(1024)
    queue.written = (1 << 29) - 100
    sender = packets.Packets(queue)
    put, arrived, count = bytearray(), bytearray(), 0
    for size, tries, lost_bits, receipt_lost in steps + [(0, 9, 0, False)] * 20:
        message = bytes((len(put) + i) % 100 for i in range(size))
        if queue.put(message, size):
            put += message
        air = []
        for _ in range(tries):
            sender.send(lambda view, air=air: air.append(bytes(view)), longest)
        assert len(air) <= packets.WINDOW
        for index, packet in enumerate(air):
            assert len(packet) <= longest
            if not lost_bits >> index & 1 and packet[0] == count % packets.NUMBERS:
                count += 1
                arrived += packet[1:].rstrip(b"\x7e")
        if not receipt_lost:
            sender.confirm(count // packets.BATCH % 3)
            sender.rewind()
    assert arrived == put


def test_a_receipt_for_what_was_never_sent_frees_nothing():
    queue = ByteRing(256)
    sender = packets.Packets(queue)
    queue.put(bytes(200), 200)
    for _ in range(3):
        sender.send(lambda _: None, 20)
    sender.confirm(1)
    sender.confirm(2)
    assert queue.waiting() == 200
