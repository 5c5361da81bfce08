"""Asking about plans: queries, explanations and the report."""

from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import polars as pl


def query(sql: str, db: str | Path = "plans.duckdb") -> "pl.DataFrame":
    """Answer one read-only query, with times in plant time. It can reach no file and no network."""
    from shopplan.report.query import answering

    with answering(sql, Path(db)) as answer:
        return answer.pl()
