"""The monitor behind a radio, on the board's clock, so that delays can be asserted."""

from support.monitoring import VirtualBed, alarm_names
from support.radio import Host, radio_board


class Watcher(Host):
    def __init__(self, board, screen, **options):
        self.screen = screen
        super().__init__(board, **options)

    def step(self):
        screen, self.data = self.screen, b""
        screen.now_s = self.board.now_s
        super().step()
        screen.bedside.take(screen.follower.hear(self.data))
        if self.listener.trusts_board:
            self.send(screen.follower.outgoing())


def test_out_of_range_is_no_data_within_three_seconds_and_the_trace_comes_back():
    with radio_board() as board:
        screen = VirtualBed()
        watcher = Watcher(board, screen)
        view = screen.bedside.view
        board.until(lambda: view()["readings"]["bpm"] == 72)
        watcher.packets_per_s = 0
        board.until(lambda: "no_data" in alarm_names(view()), patience_s=3)
        assert view()["readings"]["bpm"] is None
        Watcher(board, screen)
        board.until(lambda: view()["live"] and not view()["alarms"], patience_s=1)


def test_a_radio_on_which_a_hello_takes_seconds_is_not_kept_busy_with_them():
    with radio_board() as board:
        screen = VirtualBed()
        watcher = Watcher(board, screen, mtu=23, packets_per_s=30)
        board.run(15)
        hellos = len(watcher.texts)
        for _ in range(20):
            board.run(0.5)
            assert screen.bedside.view()["readings"]["bpm"] == 72
        assert len(watcher.texts) == hellos
