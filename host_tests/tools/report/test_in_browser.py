"""The report in headless Chromium. Set BEATKEEPER_SCREENSHOTS to a folder to keep pictures."""

import contextlib
import os
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from beatkeeper import patient
from beatkeeper.evaluation.browser import chromium, find_chromium
from beatkeeper.inputs.source import ArraySource
from support import data_path
from support.monitoring import PATIENCE_S
from support.recordings import LiveSession, ScriptedBoard, run, scripted, simulated
from support.reports import alarm, beats

expect = pytest.importorskip("playwright.sync_api").expect
expect.set_options(timeout=1000 * PATIENCE_S)

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not find_chromium(), reason="needs chromium on PATH"),
]
needs_pdftotext = pytest.mark.skipif(not shutil.which("pdftotext"), reason="needs poppler-utils")

PHONE = {"viewport": {"width": 360, "height": 740}, "has_touch": True, "is_mobile": True}
VENTRICULAR_S = (100, 610)  # in `night`; the second is in its second chunk
TIMES_PX, ROW_PX, ROW_S = 62, 56, 30  # of a page of five minutes

# The middle of all the pixels that have the colour of a ventricular beat, or null.
RED = """(canvas) => {
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  const red = [];
  for (let at = 0; at < data.length; at += 4) {
    if (data[at] > 150 && data[at + 1] < 60 && data[at + 3] > 200) red.push(at / 4);
  }
  const mean = (of) => red.reduce((sum, pixel) => sum + of(pixel), 0) / red.length;
  return red.length ? [mean((p) => p % canvas.width), mean((p) => p / canvas.width)] : null;
}"""


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def open_page(browser, request):
    """Opens a file. The page must raise no error and fetch nothing."""
    faults, pages = [], []

    def open_page(path, **options):
        context = stack.enter_context(
            browser.new_context(**{"viewport": {"width": 1280, "height": 800}, **options})
        )
        pages.append(page := context.new_page())
        page.set_default_timeout(1000 * PATIENCE_S)
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda message: faults.append(message.text))
        page.on("request", lambda asked: asked.url.startswith("http") and faults.append(asked.url))
        page.goto(path.as_uri())
        expect(page.locator("#shown")).not_to_be_empty()
        return page

    with contextlib.ExitStack() as stack:
        yield open_page
        if folder := os.environ.get("BEATKEEPER_SCREENSHOTS"):
            name = re.sub(r"\W", "-", request.node.name)
            pages[-1].screenshot(path=Path(folder) / f"{name}.png", full_page=True)
    assert faults == []


def written(source, out, *options):
    assert run("report", source, "--out", out, *options) == 0
    return out


@pytest.fixture(scope="module")
def night(tmp_path_factory):
    """Eleven minutes with a spike of 1 mV each second, and of 2 mV for each ventricular beat."""
    folder = tmp_path_factory.mktemp("night")
    labels = ["V" if t in VENTRICULAR_S else "N" for t in range(1, 660)]
    peaks_uv = np.zeros(500 * 660)
    peaks_uv[500::500] = [2000 if label == "V" else 1000 for label in labels]
    lead_uv = np.rint(np.convolve(peaks_uv, np.hanning(21), "same"))
    events = beats(labels, 1, 1) + alarm("lead_off", 200, 205) + alarm("lead_off", 400, 402)
    return written(
        scripted(folder / "night", np.array([lead_uv, -lead_uv]), events), folder / "p.html"
    )


@pytest.fixture(scope="module")
def cu01(tmp_path_factory):
    return written(data_path("cudb/cu01"), tmp_path_factory.mktemp("cu01") / "cu01.html")


def pdf_pages(path):
    printed = subprocess.run(["pdftotext", path, "-"], capture_output=True, text=True, check=True)
    return printed.stdout.split("\f")[:-1]


def place(paper, x_mm, y_mm):
    """On the screen."""
    paper.scroll_into_view_if_needed()
    box = paper.bounding_box()
    return box["x"] + x_mm * box["width"] / 185, box["y"] + y_mm * box["width"] / 185


@pytest.mark.parametrize("options", [{}, PHONE], ids=["desktop", "phone"])
def test_the_first_screen_has_the_gravest_finding_which_leads_to_its_strip(
    open_page, cu01, options
):
    page = open_page(cu01, **options)
    first = page.locator(".headlines li").first
    expect(first).to_have_attribute("data-topic", "vf")
    expect(first).to_be_in_viewport(ratio=1)
    expect(page.locator("#not-assessed")).to_be_in_viewport()
    assert page.evaluate("document.documentElement.scrollWidth") <= page.viewport_size["width"]
    first.locator("a").click()
    expect(page.locator("#strip-1 .label", has_text="~").nth(8)).to_be_in_viewport()
    expect(page.locator("figure", has_text="~")).to_have_count(1)


def test_the_figures_on_the_screen_are_true_of_vf_and_of_asystole(open_page, cu01, tmp_path):
    def shown(page, name):
        return int(page.locator(f".summary dt:text-is('{name}') + dd").inner_text().split()[0])

    assert shown(open_page(cu01), "Highest") < 70
    samples_uv = np.hstack([patient.sinus(20)[:1], np.zeros((1, 13 * 500)), patient.sinus(9)[:1]])
    simulated(tmp_path / "stop", ArraySource(samples_uv, 500))
    assert shown(open_page(written(tmp_path / "stop", tmp_path / "stop.html")), "Lowest") == 0


def test_full_disclosure_turns_by_button_key_and_slider(open_page, night):
    page = open_page(night)
    shown = page.locator("#shown")
    expect(shown).to_have_text("0:00:00 to 0:05:00, page 1 of 3")
    page.click("#page-on")
    expect(shown).to_contain_text("0:05:00 to 0:10:00")
    assert page.locator("#sheet").evaluate(RED) is None
    page.keyboard.press("ArrowRight")
    expect(shown).to_contain_text("0:10:00 to 0:11:00")
    page.locator("#page").fill("0")
    expect(shown).to_contain_text("page 1 of 3")
    page.select_option("#layout", label="30 min")
    expect(shown).to_have_text("0:00:00 to 0:11:00, page 1 of 1")


@pytest.mark.parametrize("t", VENTRICULAR_S)
def test_an_abnormal_beat_is_marked_and_a_click_on_it_gives_its_strip_to_scale(open_page, night, t):
    page = open_page(night)
    page.locator("#page").fill(str(t // 300))
    expect(page.locator("#shown")).to_contain_text(f"page {t // 300 + 1} of")
    sheet = page.locator("#sheet")
    x, y = sheet.evaluate(RED)
    row_s = ROW_S * (x - TIMES_PX) / (sheet.bounding_box()["width"] - TIMES_PX)
    assert ROW_S * (y // ROW_PX) + row_s == pytest.approx(t % 300, abs=0.3)

    sheet.click(position={"x": x, "y": y})
    label_mm = float(page.locator("#viewer .label.V").get_attribute("x"))
    assert label_mm == pytest.approx(10 + 25 * 3.5, abs=8)
    path = page.locator("#viewer .trace").first.get_attribute("d")
    x_mm, y_mm = np.array(re.findall(r"-?[\d.]+", path), float).reshape(-1, 2).T
    assert x_mm[y_mm.argmin()] == pytest.approx(label_mm, abs=0.15)
    assert np.median(y_mm) - y_mm.min() == pytest.approx(20, abs=0.7)


def test_next_abnormal_visits_each_beat_and_episode_in_turn(open_page, night):
    page = open_page(night)
    page.click("#first-abnormal")
    for start in ("0:01:36", "0:03:16", "0:06:36", "0:10:06"):
        expect(page.locator("#viewed figcaption")).to_contain_text(start)
        page.click("#abnormal-on")
    page.click("#abnormal-back")
    expect(page.locator("#viewed figcaption")).to_contain_text("0:06:36")
    page.keyboard.press("Escape")
    expect(page.locator("#shown")).to_contain_text("page 2 of 3")


def test_an_event_without_a_strip_opens_in_the_viewer(open_page, night):
    page = open_page(night)
    page.locator(".events tr", has_text="0:06:40").locator("a").click()
    expect(page.locator("#viewed figcaption")).to_contain_text("Lead off")


def test_calipers_measure_by_dragging_on_any_strip(open_page, night):
    page = open_page(night)
    for paper in (page.locator("#strip-1 .paper"), page.locator("#viewer .paper")):
        page.mouse.move(*place(paper, 50, 30))
        page.mouse.down()
        page.mouse.move(*place(paper, 70, 20))
        page.mouse.up()
        numbers = re.findall(r"[\d.]+", paper.locator(".calipers text").text_content())
        assert [*map(float, numbers)] == pytest.approx([800, 75, 1], rel=0.02)
        page.evaluate("document.getElementById('first-abnormal').click()")
        expect(page.locator("#viewer")).to_be_visible()


def test_calipers_measure_by_two_taps_on_a_phone(open_page, night):
    page = open_page(night, **PHONE)
    paper = page.locator("#strip-1 .paper")
    for x_mm in (80, 105):
        page.touchscreen.tap(*place(paper, x_mm, 25))
    expect(paper.locator(".calipers text")).to_contain_text("60 bpm")


def test_a_saved_copy_keeps_the_fields_and_added_strips_and_still_works(open_page, night, tmp_path):
    typed = {"#patient": '"><b>P-17', "#reviewer": "R-2", "#conclusion": "One\n</textarea>two"}
    page = open_page(night)
    for field, words in typed.items():
        page.fill(field, words)
    strips = page.locator("#strips figure").count()
    for button in ("#first-abnormal", "#keep", "#close"):
        page.click(button)
    with page.expect_download() as download:
        page.click("#save")
    download.value.save_as(tmp_path / "copy.html")

    copy = open_page(tmp_path / "copy.html")
    assert {field: copy.input_value(field) for field in typed} == typed
    expect(copy.locator("#strips figure")).to_have_count(strips + 1)
    copy.click("#page-on")
    expect(copy.locator("#shown")).to_contain_text("page 2 of 3")
    copy.click(".remove")
    expect(copy.locator("#strips figure")).to_have_count(strips)


def test_paging_passes_over_hours_without_signal_and_keeps_the_time_of_day(open_page, tmp_path):
    session = LiveSession(tmp_path / "worn")
    for boot in (1, 2):
        board = ScriptedBoard(boot=boot)
        session.hear(board.hello())
        session.stream(board, np.zeros((2, 5000)))
        session.now_s += 5 * 3600 + 10
    recording = session.end()
    page = open_page(written(tmp_path / "worn", tmp_path / "worn.html"))
    page.click("#page-on")
    expect(page.locator("#shown")).to_contain_text("page 61 of 61")
    expect(page.locator("#shown")).to_contain_text(f"{recording.clock_at(18_000):%H:%M}")


def test_every_lead_of_a_twelve_lead_file_that_has_an_input_can_be_viewed(open_page, tmp_path):
    page = open_page(written(data_path("ptbdb/s0010_re"), tmp_path / "ptb.html"))
    page.select_option("#lead", label="v3")
    page.click("#sheet")
    expect(page.locator("#viewer .trace")).to_have_count(8)


@needs_pdftotext
def test_each_printed_page_names_the_record_and_the_patient(open_page, cu01, tmp_path):
    page = open_page(cu01)
    page.fill("#patient", "P-17")
    page.fill("#conclusion", "\n".join(f"line{number}" for number in range(6)))
    page.pdf(path=tmp_path / "printed.pdf", format="Letter")
    pages = pdf_pages(tmp_path / "printed.pdf")
    assert len(pages) > 1
    assert all("cu01 P-17" in printed for printed in pages)
    assert "line5" in "".join(pages)


@needs_pdftotext
def test_out_pdf_gives_a_pdf_and_a_record_full_of_alarms_takes_few_pages(tmp_path):
    out = written(data_path("mitdb/201"), tmp_path / "201.pdf", "--reviewer", "R-2")
    pages = pdf_pages(out)
    assert 2 <= len(pages) <= 9
    assert all(printed.startswith("201") for printed in pages)
    assert "R-2" in "".join(pages)
