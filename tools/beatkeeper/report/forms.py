"""The fields that a reviewer fills in, on the screen or with a pen."""

from xml.etree.ElementTree import Element

from beatkeeper.report.markup import tag


def sign_off(patient: str, reviewer: str) -> Element:
    return tag(
        "section",
        tag("h2", "Patient and reviewer"),
        tag(
            "div",
            _line("patient", "Patient", patient),
            _line("born", "Date of birth"),
            _line("indication", "Indication"),
            _line("medication", "Medication"),
            tag("label", "Conclusion", tag("textarea", id="conclusion", rows=2), class_="wide"),
            _line("reviewer", "Reviewer", reviewer),
            _line("signed", "Date, signature"),
            class_="fields",
        ),
        tag(
            "div",
            tag("button", "Save a copy", type="button", id="save"),
            tag("button", "Print", type="button", id="print"),
            tag("small", "What you type is kept only in a saved copy or a print."),
            class_="controls",
        ),
        id="sign-off",
    )


def _line(name: str, label: str, value: str = "") -> Element:
    return tag("label", label, tag("input", id=name, value=value, autocomplete="off"))
