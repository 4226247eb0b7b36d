"""The ward's page in headless Chromium, behind a real Mosquitto."""

import contextlib
import re

import numpy as np

from beatkeeper.ward.server import WARD_PAGE
from support.brokers import alarm, scripted_bed, state, ward_command
from support.monitoring import eventually
from support.pages import IN_A_BROWSER, expect, ink, new_page, sounds_again_after

pytestmark = IN_A_BROWSER


def tile(page, bed):
    return page.locator(f".bed[data-bed='{bed}']")


def test_the_most_urgent_bed_comes_first_and_sounds_until_it_is_silenced(page, broker):
    with (
        ward_command("--broker", broker.url, "--demo", 1) as ward,
        scripted_bed(broker.url, "Y", alarm("rate_high", "medium"), bpm=131),
        scripted_bed(broker.url, "Z") as last,
    ):
        page.goto(ward.url)
        page.click("#clock")  # which allows sound
        expect(page.locator(".bed .name")).to_have_text(["Y", "Demo 1", "Z"])
        expect(page.locator(".bed output")).to_have_text(["131", "72", "72"])

        def lead():
            return ink(page, "green", "[data-bed='Demo 1'] canvas")[0]

        eventually(lambda: np.isfinite(lead()).any())
        before = lead()
        eventually(lambda: not np.array_equal(lead(), before, equal_nan=True))
        eventually(lambda: 523 in page.evaluate("tones"))

        last.state = state(alarm("asystole"), bpm=0)
        expect(page.locator(".bed .name")).to_have_text(["Z", "Y", "Demo 1"])
        expect(page).to_have_title("!!! Z: ASYSTOLE")
        expect(tile(page, "Z").locator("output")).to_have_text("0")
        expect(tile(page, "Z").locator(".alarm")).to_have_css("animation-duration", "0.5s")
        eventually(lambda: 660 in page.evaluate("tones"))

        tile(page, "Z").locator(".silence").click()
        expect(page.locator("#banner .alarm")).to_have_text(
            ["!!! Z: ASYSTOLEsilenced", "!! Y: RATE_HIGH"]
        )
        eventually(lambda: page.evaluate("tones")[-1] == 523)


def test_a_dead_bed_broker_or_server_is_an_alarm_and_leaves_no_rate(page, broker):
    ended = alarm("vt", on=False, note="ended")
    with ward_command("--broker", broker.url) as ward, scripted_bed(broker.url, "A", ended):
        page.goto(ward.url)
        with scripted_bed(broker.url, "B"):
            expect(page.locator(".bed output")).to_have_text(["72", "72"])
        expect(tile(page, "B")).to_contain_text("Bed not responding")
        expect(tile(page, "B").locator("output")).to_have_text("---")
        page.click("#silence")
        tile(page, "B").locator(".remove").click()
        expect(page.locator(".bed")).to_have_count(1)

        broker.kill()
        expect(page.locator("#banner")).to_contain_text("No connection to the broker")
        expect(page.locator(".bed output")).to_have_text("---")
        broker.start()
        expect(page.locator(".bed output")).to_have_text("72")

        ward.process.kill()
        expect(page.locator("#banner [data-name=no_server]")).to_be_visible()
        expect(page.locator(".bed output")).to_have_text("---")
        expect(tile(page, "A").locator("[data-name=vt] small").first).to_have_text("ended")
        sounds_again_after(page, "#silence")


def test_names_stay_text_and_a_phone_needs_no_sideways_scrolling(browser, broker):
    name = "<b id=markup>" + "W" * 27
    markup = alarm("<i id=markup>", text="<u id=markup>" * 9, note="<s id=markup>")
    with contextlib.ExitStack() as stack:
        page = stack.enter_context(
            new_page(browser, "ward-phone", viewport={"width": 360, "height": 740})
        )
        ward = stack.enter_context(ward_command("--broker", broker.url))
        stack.enter_context(scripted_bed(broker.url, name, markup, notice="<p id=markup>"))
        stack.enter_context(scripted_bed(broker.url, "__proto__"))
        page.goto(ward.url)
        expect(page.locator(".bed .name")).to_have_text([name, "__proto__"])
        expect(page.locator(".bed output")).to_have_text([re.compile("72")] * 2)
        assert page.locator("#markup").count() == 0
        for part in ("#banner", "#silence", ".bed output"):
            expect(page.locator(part).first).to_be_in_viewport(ratio=1)
        widths = "[...document.querySelectorAll('html, main')].map((part) => part.scrollWidth)"
        assert page.evaluate(widths) == [360, 360]
    assert not any("innerHTML" in path.read_text() for path in WARD_PAGE.iterdir())
