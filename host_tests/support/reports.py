"""Reports of scripted recordings, taken apart."""

from html.parser import HTMLParser
from xml.etree.ElementTree import TreeBuilder

import numpy as np

from support.recordings import run, scripted


class Report(HTMLParser):
    """The page that the command writes, as a browser would take it apart."""

    def __init__(self, folder, source, *options):
        super().__init__()
        assert run("report", source, "--out", folder / "page.html", *options) == 0
        self.html = (folder / "page.html").read_text(encoding="utf-8")
        self._tree = TreeBuilder()
        self.feed(self.html)
        self.root = self._tree.close()
        self.facts = {text(row[0]): text(row[1]) for row in self.root.findall(".//dl/div")}
        self.strips = {figure.get("id"): figure for figure in self.root.iter("figure")}
        self.headlines = {
            item.get("data-topic"): item
            for item in self.root.findall(".//ol[@class='headlines']/li")
        }
        self.not_assessed = text(self.root.find(".//*[@id='not-assessed']"))

    def handle_starttag(self, tag, attrs):
        self._tree.start(tag, dict(attrs))
        if tag in ("meta", "link", "input"):
            self._tree.end(tag)

    def handle_endtag(self, tag):
        self._tree.end(tag)

    def handle_data(self, data):
        self._tree.data(data)

    def rows(self, kind):
        tables = [table for table in self.root.iter("table") if kind in table.get("class")]
        return [[text(cell) for cell in row] for table in tables for row in table.find("tbody")]

    def says(self, topic):
        return text(self.headlines[topic].find("p"))

    def strip_of(self, topic):
        return self.strips[self.headlines[topic].find("a").get("href").removeprefix("#")]

    def events(self, title):
        return [(time, detail) for time, name, detail, _ in self.rows("events") if name == title]


def text(element):
    return "".join(element.itertext())


def report_of(folder, seconds, events, *options, missing_s=(0, 0), **hello):
    samples_uv = np.zeros((2, 500 * seconds))
    samples_uv[:, 500 * missing_s[0] : 500 * missing_s[1]] = np.nan
    return Report(folder, scripted(folder / "night", samples_uv, events, **hello), *options)


def beats(labels, start_s=1.0, interval_s=0.8):
    return [
        (start_s + at * interval_s, "beat", {"label": label, "supraventricular": early})
        for at, letter in enumerate(labels)
        for label, early in [("N", True) if letter == "S" else (letter, False)]
        if label != " "
    ]


def alarm(name, start_s, end_s):
    return [(t, "alarm", {"name": name, "on": t == start_s}) for t in (start_s, end_s)]


def rates(bpm, start_s, end_s, every_s=1):
    return [(t, "rate", {"bpm": bpm}) for t in range(start_s, end_s, every_s)]


def levels(uv, start_s, end_s, lead=0, *, reliable=True):
    fields = {"lead": lead, "uv": uv, "reliable": reliable}
    return [(t, "st", fields) for t in range(start_s, end_s, 4)]
