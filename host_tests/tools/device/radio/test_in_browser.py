"""The monitor's page, on the worst radio that must do: a 23-byte MTU, with loss, out of range."""

import numpy as np

from beatkeeper import patient
from beatkeeper.device.link import encode_command
from beatkeeper.device.ports import open_cable
from beatkeeper.device.radio import cable
from support.air import on_air
from support.monitoring import PATIENCE_S, eventually, serving
from support.pages import IN_A_BROWSER, expect, ink
from support.radio import radio_board

pytestmark = IN_A_BROWSER


def test_the_board_is_watched_through_loss_and_a_dropped_connection(page, monkeypatch):
    monkeypatch.setattr(cable, "FIND_S", PATIENCE_S)
    with (
        radio_board(patient.sinus(600)) as board,
        on_air(board, mtu=23, loss=0.02) as air,
        serving(open_cable("ble:BEA7")) as client,
    ):
        page.goto(client.url)
        rate, banner = page.locator("#rate"), page.locator("#banner")
        expect(rate).to_have_text("72")
        eventually(lambda: np.isfinite(ink(page, "green")[0]).sum() > 200)

        air.link.in_range = False
        expect(banner).to_contain_text("No data")
        expect(rate).not_to_have_text("72")
        air.time_out()
        expect(page.get_by_text("out of range")).to_be_visible()
        board.usb.send(encode_command("set", values={"alarm.rate_high": 60}))
        eventually(lambda: board.usb.events("alarm"))

        air.link.in_range = True
        expect(rate).to_have_text("72")
        expect(banner).to_contain_text("HR high")
        assert air.connections >= 2
        assert air.link.lost
        assert max(map(len, air.link.overheard)) <= 4 + 23
