"""Read a whole plant, or a lone order file."""

import hashlib
from collections.abc import Collection, Mapping
from pathlib import Path

import polars as pl

from shopplan.errors import Fault, InputError
from shopplan.frames import frame_of
from shopplan.plant import Plant, Source
from shopplan.read.columnar import read_query
from shopplan.read.containers import open_grid
from shopplan.read.encodings import words_of
from shopplan.read.files import WORKBOOKS, Finder, Place
from shopplan.read.grid import ROW, Grid, refusal
from shopplan.read.header import HEADER_WITHIN, same
from shopplan.read.settings import read_settings
from shopplan.read.spelling import one_spelling
from shopplan.read.table import TableRead, read_table
from shopplan.schemas import INPUTS, WRITTEN
from shopplan.schemas.settings import Settings
from shopplan.schemas.settings.reading import TableReading

EMPTY = {name: frame_of(table).with_columns(pl.Series(ROW, dtype=pl.Int64)) for name, table in INPUTS.items()}


def read_plant(path: Path, needs: Collection[str]) -> Plant:
    """All that can be read. What cannot is in `Plant.faults`, unless it keeps the rest from being read."""
    path = path.parent if path.name.lower() == "plant.toml" and path.is_file() else path
    if not path.is_dir() and not (path.is_file() and path.suffix.lower() in WORKBOOKS):
        cause = "is neither a folder nor a workbook" if path.exists() else "does not exist"
        raise refusal(str(path), f"{cause}; a plant is a folder of tables, such as `shopplan init` writes")
    folder, finder = path if path.is_dir() else path.parent, Finder()
    try:
        settings, faults, notices = read_settings(folder)
        places = finder.places(path, settings.tables)
    except OSError as error:
        raise refusal(str(path), f"cannot be read: {error.strerror}") from None
    grids = _open_all(finder, places, settings, folder)
    tables, sources = dict(EMPTY), {}
    notices += finder.notices
    for name, table in WRITTEN.items():
        if name in grids and (name in needs or grids[name][0].cells.height):
            try:
                tables[name], sources[name], *found = read_table(*grids[name], table, settings, _given(settings, name))
                faults += found[0]
                notices += found[1]
            except InputError as error:
                finder.faults[name] = list(error.faults)
        elif name in grids:
            notices.append(Fault(grids[name][0].file, "empty, so it is taken to have no rows"))
        elif name in needs and name not in finder.faults:
            finder.faults[name] = [missing_table(name, finder.notices)]
        if name in finder.faults:
            sources[name] = Source(finder.faults[name][0].file, "")
            faults += finder.faults[name]
    return Plant(settings, one_spelling(tables), folder, sources, tuple(notices), faults=tuple(faults))


def missing_table(name: str, notices: Collection[Fault]) -> Fault:
    near = "".join(f" ({notice})" for notice in notices if f"the table {name}," in notice.message)
    expected = f"{name}.csv, {name}.xlsx, a sheet called {name}, or tables.{name}.file in plant.toml"
    return Fault(f"{name}.csv", f"the table {name} is missing; expected {expected}{near}")


def _given(settings: Settings, name: str) -> TableReading:
    """A table's own settings, over those of all tables."""
    own = settings.tables.get(name, TableReading())
    return own.model_copy(update={setting: getattr(own, setting) or value for setting, value in settings.reading})


def _open_all(
    finder: Finder, places: Mapping[str, Place], settings: Settings, folder: Path
) -> dict[str, tuple[Grid, str]]:
    grids = {}
    for name, table in WRITTEN.items():
        given = _given(settings, name)
        try:
            if given.database and given.query:
                grid = read_query(f"{name} query", given.database.get_secret_value(), given.query, folder)
                grids[name] = grid, hashlib.sha256(grid.cells.write_csv().encode()).hexdigest()
            elif name in places:
                grids[name] = open_grid(finder, places[name], table, given, settings.timezone)
        except InputError as error:
            finder.faults[name] = list(error.faults)
    guessed = [name for name, (grid, _) in grids.items() if grid.guessed_encoding]
    known = (
        _foreign_words([grid.cells for grid, _ in grids.values() if not grid.guessed_encoding]) if guessed else set()
    )
    for name in guessed if known else ():
        grids[name] = open_grid(finder, places[name], WRITTEN[name], _given(settings, name), settings.timezone, known)
    return grids


def _foreign_words(frames: Collection[pl.DataFrame]) -> set[str]:
    """Words that are surely spelt right, by which to tell the code page of another file."""
    columns = [texts for frame in frames for texts in frame if texts.dtype == pl.String]
    return words_of(" ".join(text for texts in columns for text in texts.filter(texts.str.contains("[^ -~]")).unique()))


def read_lone_orders(path: Path, plant: Plant) -> TableRead:
    """An order file that is not the plant's own. It may be the ERP's export or typed by hand."""
    settings, table = plant.settings, WRITTEN["orders"]
    given = _given(settings, "orders")
    grid, sha256 = open_grid(Finder(), Place(path), table, given, settings.timezone, _foreign_words([plant["parts"]]))
    cells = {cell for _, *row in grid.cells.head(HEADER_WITHIN).rows() for cell in row if cell}

    def has(title: str | None) -> bool:
        return any(same(title or "", cell) for cell in cells)

    columns = {column: title for column, title in given.columns.items() if has(title)}
    exported = bool(columns) or not any(given.columns.values())
    fitted = {
        "columns": columns | {column: "" for column, title in given.columns.items() if exported and not title},
        "keep": {title: values for title, values in given.keep.items() if has(title)},
        "drop": {title: values for title, values in given.drop.items() if has(title)},
        "produced": given.produced if has(given.produced) else None,
        "lowest_priority": given.lowest_priority if exported else None,
    }
    return read_table(grid, sha256, table, settings, given.model_copy(update=fitted))
