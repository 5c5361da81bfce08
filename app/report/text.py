"""Users' text, made harmless for each place that it goes."""

import re

FORMULA = re.compile(r"\s*(?![+-][\d.]*$)[=+\-@]")
CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


def inert(text: str) -> str:
    """For a CSV cell. Behind a tab, a spreadsheet shows a formula as the text that it is."""
    return f"\t{text}" if FORMULA.match(text) else text


def printable(text: str) -> str:
    """For a terminal or a label: one line, with no control characters."""
    return CONTROL.sub(" ", text)
