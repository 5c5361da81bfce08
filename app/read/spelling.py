"""One spelling for what is one thing."""

import re
import unicodedata
from collections import Counter

import polars as pl

from shopplan.frames import Tables


def folded(text: str) -> str:
    """Without case, width and doubled spaces."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def loosely(identifier: str) -> str:
    """What is left of an identifier when a spreadsheet or a typist has had it: `007`, `7` and `7.0` are alike."""
    return re.sub(r"^0+(?=.)|(?<=\d)\.0$|\s", "", folded(identifier))


def one_spelling(tables: Tables) -> dict[str, pl.DataFrame]:
    """The tables with each material as most of them spell it, so that `S235` and `s235` are one."""
    with_material = [name for name, frame in tables.items() if "material" in frame.columns and frame.height]
    with_material.sort(key=lambda name: name != "cutting")
    votes = Counter(
        text for name in with_material for text in tables[name]["material"].drop_nulls().unique(maintain_order=True)
    )
    chosen: dict[str, str] = {}
    changes = {text: new for text, _ in votes.most_common() if (new := chosen.setdefault(folded(text), text)) != text}
    respelt = {
        name: tables[name].with_columns(pl.col("material").replace(changes)) for name in with_material if changes
    }
    return {**tables, **respelt}
