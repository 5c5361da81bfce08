"""The commands `sql`, `report` and `explain`."""

import io
import sys
from pathlib import Path
from typing import Annotated, Literal

import typer

Database = Annotated[Path, typer.Option("--db", help="The DuckDB file of plans.")]
DEFAULT_DB = Path("plans.duckdb")


def register(app: typer.Typer) -> None:
    app.command()(sql)


def sql(
    query: Annotated[str, typer.Argument(help='One query, such as "FROM current.late_orders", or - to read it in.')],
    db: Database = DEFAULT_DB,
    format: Annotated[Literal["table", "csv", "json"], typer.Option(help="How to print the answer.")] = "table",
) -> None:
    """Query the plans, read-only and in plant time. "SHOW ALL TABLES" lists what there is."""
    from shopplan.report.query import WRITERS, answering

    with answering(sys.stdin.read() if query == "-" else query, db) as answer:
        names, rows = [column[0] for column in answer.description], answer.fetchall()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")  # redirected on Windows, it would be a code page that lacks most text
    WRITERS[format](names, rows, sys.stdout)
