"""Reading an earlier plan's placements back, against a piece-by-piece account of them."""

import random
from collections import Counter
from dataclasses import replace

import polars as pl
import pytest

from shopplan.model.shop import Handover, no_tables
from shopplan.solvers.sheet.plan import single_pieces
from shopplan.solvers.sheet.problem import UNIT
from shopplan.tasks.sheet.earlier_nests import earlier_nests
from shopplan.tasks.sheet.model import model_of
from tests.tasks.sheet.shops import LASER, sheet, sheet_shop

COLUMNS = ["sheet_no", "order_id", "x", "y", "rotation"]


def read_back(shop, placements, in_turn=(1,)):
    """Return the nests, and their pieces as rows like the `placements`."""
    table = pl.DataFrame(placements, COLUMNS, orient="row").with_columns(
        pl.col("x", "y").cast(pl.Float64), line=pl.lit(1, pl.Int64)
    )
    shop = replace(shop, handover=Handover(previous=no_tables() | {"placements": table}))
    model = model_of(shop, no_tables()["hole_tools"], {})
    nests = earlier_nests(model, dict.fromkeys(in_turn, 0))
    rows = [
        (number, model.lines[line].order_id, round(x * UNIT), round(y * UNIT), rotation)
        for number, nest in nests.items()
        for line, x, y, rotation in single_pieces(nest.blocks)[["line", "x0", "y0", "rotation"]].tolist()
    ]
    return nests, sorted(rows)


@pytest.mark.parametrize("seed", range(20))
def test_each_line_keeps_its_first_pieces_where_they_lay(seed):
    rng = random.Random(seed)
    cells = [(number, x, y) for number in (1, 2, 3) for x in range(0, 100, 20) for y in range(0, 100, 20)]
    placed = [(number, rng.choice("AAABC"), x, y, rng.choice([0, 0, 90])) for number, x, y in rng.sample(cells, 60)]
    wanted = {"A": rng.randint(1, 45), "B": rng.randint(1, 15)}
    in_turn = rng.sample([1, 2, 3], 3)
    shop = sheet_shop({name: (20, 10, count) for name, count in wanted.items()}, [sheet(100, 100)])

    expected = []
    left = Counter(wanted)
    for piece in sorted(placed, key=lambda piece: in_turn.index(piece[0])):
        if left[piece[1]] > 0:
            left[piece[1]] -= 1
            expected.append(piece)
    nests, rows = read_back(shop, placed, in_turn)
    assert rows == sorted(expected)
    for number, nest in nests.items():
        assert sum(nest.pieces.values()) == sum(row[0] == number for row in rows)
        assert nest.is_whole == (sum(nest.pieces.values()) == sum(piece[0] == number for piece in placed))


def test_like_pieces_that_touch_become_one_block():
    grid = [(1, "A", x, y, 0) for x in (0, 30, 60) for y in (0, 20)]
    nests, _ = read_back(sheet_shop({"A": (30, 20, 7)}, [sheet(100, 100)]), [*grid, (1, "A", 0, 41, 0)])
    assert nests[1].blocks[["columns", "rows"]].tolist() == [(3, 2), (1, 1)]


@pytest.mark.parametrize(
    ("part", "size", "valid"),
    [
        ((30, 20, 4), (100, 100), [1, 2]),
        ((31, 20, 4), (100, 100), [2]),
        ((30, 20, 4), (59, 100), [2]),
        ((30, 20, 4), (100, 59), [1]),
        ((30, 20, 4, {"rotate": False}), (100, 100), [1]),
    ],
    ids=["unchanged", "grown part", "shorter sheet", "narrower sheet", "grain"],
)
def test_only_the_nest_that_a_change_breaks_is_lost(part, size, valid):
    placed = [(1, "A", 0, 0, 0), (1, "A", 30, 0, 0), (2, "A", 0, 0, 90), (2, "A", 25, 30, 90)]
    nests, _ = read_back(sheet_shop({"A": part}, [sheet(*size)]), placed, (1, 2))
    assert list(nests) == valid


def test_a_nest_is_lost_if_no_one_laser_may_cut_all_of_it():
    shop = sheet_shop(
        {"A": (30, 20, 2), "B": (30, 20, 1)},
        [sheet(100, 100)],
        machines=[LASER, LASER | {"machine_id": "other"}],
        part_machines=[{"part_id": "A", "machine_id": "other"}, {"part_id": "B", "machine_id": "laser"}],
    )
    nests, _ = read_back(shop, [(1, "A", 0, 0, 0), (1, "B", 30, 0, 0), (2, "A", 0, 0, 0)], (1, 2))
    assert {number: nest.able_lasers.tolist() for number, nest in nests.items()} == {2: [False, True]}


def test_short_stock_goes_to_the_first_sheets_that_still_have_a_piece():
    shop = sheet_shop({"A": (30, 20, 3)}, [sheet(100, 100, on_hand=2)])
    placed = [(1, "A", 0, 0, 0), (2, "A", 0, 0, 0), (3, "A", 0, 0, 0), (4, "gone", 0, 0, 0)]
    nests, _ = read_back(shop, placed, (4, 3, 1, 2))
    assert list(nests) == [3, 1]
