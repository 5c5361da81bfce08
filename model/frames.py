"""Polars frames of the declared tables."""

from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any

import polars as pl

from shopplan.schemas.table import Kind, Table

DTYPES: dict[Kind, pl.DataType] = {
    "text": pl.String(),
    "list": pl.List(pl.String),
    "int": pl.Int64(),
    "float": pl.Float64(),
    "bool": pl.Boolean(),
    "moment": pl.Datetime("us", "UTC"),
    "date": pl.Date(),
    "clock": pl.Time(),
    "days": pl.List(pl.Int64),  # Monday is 0
}

Tables = Mapping[str, pl.DataFrame]


def schema_of(table: Table) -> dict[str, pl.DataType]:
    """Return the name and Polars type of each declared column."""
    return {column.name: DTYPES[column.kind] for column in table.columns}


def frame_of(table: Table, rows: Iterable[Mapping[str, Any]] = ()) -> pl.DataFrame:
    """Return a frame with every declared column. What a row leaves out takes its default."""
    given = list(rows)
    if not given:
        return _no_rows(tuple((column.name, column.kind) for column in table.columns)).clone()
    defaults = {column.name: column.default for column in table.columns}
    columns = {name: [row.get(name, default) for row in given] for name, default in defaults.items()}
    return pl.DataFrame(columns, schema=schema_of(table))


@cache
def _no_rows(columns: tuple[tuple[str, Kind], ...]) -> pl.DataFrame:
    """A run asks for hundreds of empty frames, and each takes Polars a millisecond to make."""
    return pl.DataFrame(schema={name: DTYPES[kind] for name, kind in columns})
