"""Read a plant's files into typed frames."""

import hashlib
import tomllib
from pathlib import Path

import polars as pl

from shopplan.frames import DTYPES, frame_of
from shopplan.plant import Plant, Source
from shopplan.schemas import INPUTS
from shopplan.schemas.settings import Settings
from shopplan.schemas.table import Column, Table
from shopplan.tasks.stage import Outcome

DAYS = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"]


def ingest(path: Path) -> Outcome[Plant]:
    """The plant in a folder."""
    settings = Settings.model_validate(tomllib.loads((path / "plant.toml").read_text(encoding="utf-8")))
    tables, sources = {}, {}
    for name, table in INPUTS.items():
        file = path / f"{name}.csv"
        if file.exists():
            tables[name] = _read(file, table, settings.timezone)
            header = pl.read_csv(file, n_rows=0, infer_schema=False).columns
            sources[name] = Source(file.name, hashlib.sha256(file.read_bytes()).hexdigest(), tuple(header))
        else:
            tables[name] = frame_of(table)
    return Outcome(Plant(settings, tables, path, sources), f"{tables['orders'].height} order lines")


def read_orders(path: Path, plant: Plant) -> pl.DataFrame:
    """The lines of a lone order file."""
    return _read(path, INPUTS["orders"], plant.settings.timezone)


def _read(file: Path, table: Table, zone: str) -> pl.DataFrame:
    raw = pl.read_csv(file, infer_schema=False)
    raw = raw.with_columns(pl.lit(None, pl.String).alias(c.name) for c in table.columns if c.name not in raw.columns)
    frame = raw.select(*(_typed(c, zone) for c in table.columns), source_row=pl.int_range(2, pl.len() + 2))
    if table.name == "orders":
        frame = frame.with_columns(pl.col("line").fill_null(pl.int_range(1, pl.len() + 1).over("order_id")))
    return frame


def _days(text: str) -> list[int]:
    spans = [[DAYS.index(day) for day in span.split("-")] for span in text.lower().split()]
    return [(span[0] + i) % 7 for span in spans for i in range((span[-1] - span[0]) % 7 + 1)]


def _typed(column: Column, zone: str) -> pl.Expr:
    text = pl.col(column.name)
    if column.kind == "list":
        value = text.str.split("|")
    elif column.kind == "bool":
        value = text == "yes"
    elif column.kind == "days":
        value = text.map_elements(_days, DTYPES["days"])
    elif column.kind == "clock":
        value = text.str.to_time("%H:%M")
    elif column.kind == "moment":
        value = pl.coalesce(
            text.str.to_datetime("%Y-%m-%d", strict=False) + pl.duration(days=int(column.end_of_day)),
            text.str.to_datetime("%Y-%m-%dT%H:%M:%S", strict=False),
            text.str.to_datetime("%Y-%m-%dT%H:%M", strict=False),
        )
        value = value.dt.replace_time_zone(zone).dt.convert_time_zone("UTC")
    else:
        value = text.cast(DTYPES[column.kind])
    return value if column.default is None else value.fill_null(column.default)
