"""The staging database: a plant's inputs in DuckDB, in memory, from when they are read until they are published.

Validation and the work to plan are queries over it. It has no file, so a run that is refused or killed leaves nothing
behind, and it takes no lock that could keep a client out of the database of plans.
"""

import functools
import re
import threading
from collections.abc import Iterator, Mapping
from dataclasses import replace
from importlib import resources
from typing import Any

import duckdb
import polars as pl

from shopplan.model.frames import Tables
from shopplan.model.plant import Plant
from shopplan.schemas import INPUTS
from shopplan.schemas.table import Kind
from shopplan.store.catalog import SOURCE_ROW
from shopplan.store.connection import CONFIG, Connection, interruptible

SQL_TYPES: dict[Kind, str] = {
    "text": "VARCHAR",
    "list": "VARCHAR[]",
    "int": "BIGINT",
    "float": "DOUBLE",
    "bool": "BOOLEAN",
    "moment": "TIMESTAMPTZ",
    "date": "DATE",
    "clock": "TIME",
    "days": "BIGINT[]",
}
FIRST_ROW = 2
"""The number that an editor gives to the first row under a header."""

_ENGINE_LOCK = threading.Lock()


class Staging(Mapping[str, pl.DataFrame]):
    """The input tables of one plant, held by DuckDB. As a mapping, it gives each table as DuckDB holds it.

    It never changes: a plant with other rows is staged anew. In SQL each table has its plain name, such as `orders`,
    and `rowid` is the order of its rows. A table is loaded when it is first asked for, since a rush needs only a few.
    """

    def __init__(self, tables: Tables) -> None:
        # Temporary tables are private to their connection, and are freed with it.
        with _ENGINE_LOCK:
            self._connection = _engine().cursor()
        self._lock = threading.Lock()  # A connection serves one thread at a time.
        given = {name: _with_row_numbers(tables[name]) for name in INPUTS}
        self._schemas = {name: rows.schema for name, rows in given.items()}
        # For a table with no rows, queries find the engine's empty one of the same name.
        self._fetched = {name: rows for name, rows in given.items() if rows.is_empty()}
        self._unloaded = {name: rows for name, rows in given.items() if not rows.is_empty()}

    def __getitem__(self, table: str) -> pl.DataFrame:
        if table not in self._fetched:
            schema = self._schemas[table]
            self._fetched[table] = self._select(f"FROM {table}", {}).cast(schema).rechunk()
        return self._fetched[table]

    def __iter__(self) -> Iterator[str]:
        return iter(self._schemas)

    def __len__(self) -> int:
        return len(self._schemas)

    def __reduce__(self) -> tuple[Any, ...]:
        """A connection cannot be sent to another process, so a copy gets the plain frames."""
        return dict, (dict(self),)

    def query(self, path: str, **given: object) -> pl.DataFrame:
        """Return the rows of a query in `sql/`, named by folder and file, as in `work/work_to_plan`.

        The query may select from the input tables, and from the other queries of its folder by their names. Of the
        values `given`, a frame is one more table under its name, and anything else is the parameter `$name`.
        """
        return self._select(_composed(path), given)

    def _load_tables_of(self, sql: str) -> None:
        for table in self._unloaded.keys() & re.findall(r"\w+", sql):
            self._connection.register("incoming", self._unloaded[table].to_arrow())
            self._connection.execute(f"CREATE OR REPLACE TEMP TABLE {table} AS FROM incoming")
            self._connection.unregister("incoming")
            del self._unloaded[table]

    def _select(self, sql: str, given: Mapping[str, object]) -> pl.DataFrame:
        frames = {name: value for name, value in given.items() if isinstance(value, pl.DataFrame)}
        parameters = {name: value for name, value in given.items() if name not in frames}
        with self._lock, interruptible():
            self._load_tables_of(sql)
            try:
                for name, frame in frames.items():
                    self._connection.register(name, frame.to_arrow())
                rows: pl.DataFrame = self._connection.sql(sql, params=parameters).pl()
            finally:
                for name in frames:
                    self._connection.unregister(name)
        return rows


def staging_of(plant: Plant) -> Staging:
    """Return the database that holds a plant's tables, loading them unless they are there already."""
    return plant.tables if isinstance(plant.tables, Staging) else Staging(plant.tables)


def staged(plant: Plant) -> Plant:
    """Return the plant with its tables in DuckDB. Whatever reads them from then on reads what DuckDB holds."""
    return replace(plant, tables=staging_of(plant))


@functools.cache
def _engine() -> Connection:
    """Start the one in-memory DuckDB of this process, which takes longer than staging a small plant.

    It has an empty table for every declared input. A plant's own table of the same name hides that one.
    """
    # With no temporary directory, DuckDB cannot spill into the folder that the user happens to be in.
    engine = duckdb.connect(":memory:", config=CONFIG | {"temp_directory": ""})
    statements = ["SET GLOBAL TimeZone = 'UTC'"]
    for name, table in INPUTS.items():
        columns = ", ".join(f'"{column.name}" {SQL_TYPES[column.kind]}' for column in (*table.columns, SOURCE_ROW))
        statements.append(f"CREATE TABLE {name} ({columns})")
    with interruptible():
        engine.execute(";".join(statements))
    return engine


def _with_row_numbers(rows: pl.DataFrame) -> pl.DataFrame:
    """Number the rows of a table that came from no file as if it had, so that a fault can point at one."""
    if SOURCE_ROW.name in rows.columns:
        return rows
    return rows.with_columns(pl.int_range(FIRST_ROW, pl.len() + FIRST_ROW).alias(SOURCE_ROW.name))


@functools.cache
def _composed(path: str) -> str:
    """Make one statement of a query and those that it selects from, each of which becomes a named subquery."""
    folder, target = path.split("/")
    files = (resources.files("shopplan.sql") / folder).iterdir()
    queries = {f.name.removesuffix(".sql"): f.read_text(encoding="utf-8") for f in files if f.name.endswith(".sql")}
    needed: list[str] = []

    def add_sources_of(query: str) -> None:
        code = re.sub(r"--.*", "", queries[query])
        for source in re.findall(r"\b(?:FROM|JOIN)\s+(\w+)", code, re.IGNORECASE):
            if source in queries and source != query and source not in needed:
                add_sources_of(source)
                needed.append(source)

    add_sources_of(target)
    if not needed:
        return queries[target]
    subqueries = ",\n".join(f"{name} AS (\n{queries[name]})" for name in needed)
    return f"WITH {subqueries}\nFROM (\n{queries[target]})"
