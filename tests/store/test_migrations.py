import sqlite3

import duckdb
import pytest

import shopplan
from shopplan.model.errors import InputError
from shopplan.store import exclusive, migrations, reading
from shopplan.store.catalog import FAMILIES
from shopplan.store.staging import SQL_TYPES
from tests.stored import runs_in_file, runs_seen, store_run


@pytest.fixture
def db(tmp_path):
    store_run(tmp_path / "plans.duckdb")
    return tmp_path / "plans.duckdb"


def test_migrations_create_what_is_declared(db):
    """The DDL and the declarations have the same tables, with the same columns, order and types."""
    types = {kind: sql.replace("TIMESTAMPTZ", "TIMESTAMP WITH TIME ZONE") for kind, sql in SQL_TYPES.items()}
    declared = {
        name: [(family.id.name, "INTEGER"), *((column.name, types[column.kind]) for column in table.columns)]
        for family in FAMILIES
        for name, table in family.tables.items()
    }
    with reading(db) as connection:
        names = "SELECT schema_name || '.' || table_name FROM duckdb_tables() WHERE schema_name <> 'shopplan'"
        created = {
            name: [row[:2] for row in connection.execute(f"DESCRIBE {name}").fetchall()]
            for (name,) in connection.execute(names).fetchall()
        }
    # A column that a later migration adds to an input stands after `source_row`, which the declarations put last.
    for name, columns in created.items():
        if name.startswith("input."):
            columns.sort(key=lambda column: column[0] == "source_row")
    assert created == declared


def test_every_table_and_column_has_a_comment(db):
    """An analyst's SQL client can explain each of them."""
    query = """SELECT t.table_name, c.column_name, t.comment, c.comment
               FROM duckdb_tables() t JOIN duckdb_columns() c USING (database_oid, table_oid)"""
    with reading(db) as connection:
        rows = connection.execute(query).fetchall()
    assert len(rows) > 200
    assert [row[:2] for row in rows if not all(row)] == []


def _other_duckdb(path):
    with duckdb.connect(str(path)) as connection:
        connection.execute("CREATE SCHEMA plan; CREATE TABLE plan.runs AS SELECT 1 AS run_id")


def _sqlite(path):
    connection = sqlite3.connect(path)
    connection.execute("CREATE TABLE orders (order_id)")
    connection.close()


def _newer(path):
    path.write_bytes(migrations.empty_database())
    with duckdb.connect(str(path)) as connection:
        connection.execute("UPDATE shopplan.format SET version = version + 1")


@pytest.mark.parametrize(
    ("name", "make", "cause"),
    [
        ("orders.csv", lambda path: path.write_bytes(b"order_id\n1\n"), "not a shopplan database"),
        ("erp.db", _sqlite, "not a shopplan database"),
        ("other.duckdb", _other_duckdb, "not a shopplan database"),
        ("newer.duckdb", _newer, "newer shopplan"),
    ],
)
def test_foreign_and_newer_files_are_refused_untouched(tmp_path, name, make, cause):
    """Reading, writing and planning all refuse the file, and leave neither a changed byte nor anything beside it."""
    path = tmp_path / name
    make(path)
    before = path.read_bytes()
    for use in (runs_seen, store_run, lambda db: shopplan.plan("tests/plants/paper-brake", db, direct=True)):
        with pytest.raises(InputError, match=cause):
            use(path)
    assert path.read_bytes() == before
    assert list(tmp_path.iterdir()) == [path]


def test_a_foreign_file_in_place_of_ours_is_refused(db):
    """The standby folder of an earlier database does not vouch for the file that now has its name."""
    db.unlink()
    _other_duckdb(db)
    before = db.read_bytes()
    with pytest.raises(InputError, match="not a shopplan database"):
        store_run(db)
    assert db.read_bytes() == before


def test_a_damaged_file_is_explained(db):
    """A truncated database gives a message that names the standby copy, and stays as it is."""
    db.write_bytes(before := db.read_bytes()[:20_000])
    with pytest.raises(shopplan.ShopplanError, match=r"standby.1\.duckdb"), exclusive(db):
        pass
    assert db.read_bytes() == before


@pytest.mark.parametrize("make", [lambda path: path.touch(), lambda path: duckdb.connect(str(path)).close()])
def test_a_file_with_nothing_in_it_is_used(tmp_path, make):
    """An empty file, or the empty database that a SQL client makes of a new name, becomes ours."""
    make(path := tmp_path / "plans.duckdb")
    assert store_run(path) == 1
    assert runs_in_file(path) == [1]


def test_an_older_format_is_migrated(db, monkeypatch):
    """A later release applies its migration to the file and the copy, once, and the runs stay."""
    scripts = migrations._scripts
    added = ["ALTER TABLE plan.sheets ADD COLUMN heat VARCHAR"]
    prefix = f"{migrations.FORMAT + 1:04}_"
    monkeypatch.setattr(migrations, "FORMAT", migrations.FORMAT + 1)
    monkeypatch.setattr(migrations, "_scripts", lambda *asked: added if prefix in asked else scripts(*asked))
    with reading(db) as connection:
        assert connection.execute("SELECT count(heat) FROM plan.sheets").fetchall() == [(0,)]
    store_run(db)
    assert runs_in_file(db) == [1, 2]
