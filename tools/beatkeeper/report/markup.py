"""Builds HTML and SVG as a tree, so that whatever came from a file can only ever be text."""

from collections.abc import Iterable, Sequence
from xml.etree.ElementTree import Element

from beatkeeper.report.topics import Finding

Child = Element | str | None


def tag(name: str, /, *children: Child, **attributes: str | float | None) -> Element:
    """`class_` gives "class", and `text_anchor` gives "text-anchor"."""
    element = Element(name)
    for key, value in attributes.items():
        if value is not None:
            text = value if isinstance(value, str) else f"{round(value, 2):g}"
            element.set(key.rstrip("_").replace("_", "-"), text)
    for child in children:
        if isinstance(child, Element):
            element.append(child)
        elif child and len(element):
            element[-1].tail = (element[-1].tail or "") + child
        elif child:
            element.text = (element.text or "") + child
    return element


def table(titles: Sequence[str], rows: Iterable[Sequence[Child]], kind: str) -> Element:
    head = tag("thead", tag("tr", *(tag("th", title) for title in titles)))
    body = tag("tbody", *(tag("tr", *(tag("td", cell) for cell in row)) for row in rows))
    return tag("div", tag("table", head, body, class_=kind), class_="scrolls")


def facts(rows: Iterable[tuple[str, Child]]) -> Element:
    return tag("dl", *(tag("div", tag("dt", name), tag("dd", value)) for name, value in rows))


def link_to(finding: Finding, *children: Child, **attributes: str) -> Element:
    """To its strip, or if it has none, to its place in the full disclosure."""
    middle_s = min(sum(finding.shows_s) / 2, finding.shows_s[0] + 3.5)
    place = finding.strip.anchor if finding.strip else f"at-{max(middle_s, 0):.2f}"
    return tag("a", *children, href=f"#{place}", **attributes)
