from contextlib import closing

import psutil
import pytest

from shopplan.readers.drawings import helpers
from shopplan.readers.drawings.blank import Typed, blank_of
from shopplan.readers.drawings.errors import DrawingError
from shopplan.schemas.settings import Settings
from tests.readers.drawings.plate import new, rectangle, saved
from tests.waiting import until


@pytest.fixture
def eager(monkeypatch, tmp_path):
    """Two helpers start after the first row, with a cache of their own, which is returned."""
    monkeypatch.setenv("SHOPPLAN_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(helpers, "TRIAL_S", 0.0)
    monkeypatch.setattr(helpers, "WORTH_HELP_S", 0.0)
    monkeypatch.setattr(helpers, "_cores", lambda: 3)
    return tmp_path / "cache" / "drawings"


def rows_with_drawings(folder, lengths):
    rows = []
    for length in lengths:
        drawing = new()
        drawing.modelspace().add_lwpolyline(rectangle(0, 0, length, 50), close=True)
        rows.append({"path": folder / f"{length}.dxf"})
        rows[-1]["path"].write_bytes(saved(drawing))
    return rows


def request_of(row):
    if "path" not in row:
        raise DrawingError("may be either of two files")
    return helpers.Request(row["path"], Typed())


def running_helpers():
    return [child for child in psutil.Process().children() if helpers.__name__ in child.cmdline()]


def test_helpers_read_what_the_caller_has_not_reached(eager, tmp_path):
    """Bad rows hold nobody up, the caller still gets every row, and it finds the helpers' measures in the cache."""
    good = rows_with_drawings(tmp_path, [100, 110, 120, 130])
    rows = [*good, {}, {"path": tmp_path / "missing.dxf"}]
    with closing(helpers.with_help(rows, request_of, Settings())) as in_turn:
        seen = [next(in_turn), next(in_turn)]
        until(lambda: len(list(eager.glob("*.json"))) == 3)
        assert seen + list(in_turn) == rows
    assert [blank_of(row["path"].read_bytes(), Settings(), Typed()).length for row in good[1:]] == [110, 120, 130]
    assert len(list(eager.glob("*.json"))) == 3


def test_helpers_end_when_the_caller_stops(eager, tmp_path):
    rows = rows_with_drawings(tmp_path, [100]) * 100_000
    with closing(helpers.with_help(rows, request_of, Settings())) as in_turn:
        next(in_turn)
        next(in_turn)
        until(lambda: len(running_helpers()) == 2)
    assert running_helpers() == []
