import random

import pytest

from tests.in_memory import planned
from tests.tasks.sheet.shops import BARE, BRAKE, LASER, STEEL, bending, reasons, sheet, sheet_shop


def stock_taken(run):
    return sorted(run.tables["sheets"]["stock_id"])


@pytest.mark.parametrize(
    ("piece", "count", "size", "nesting"),
    [
        ((2980, 1480), 1, (3000, 1500), {}),
        ((990, 737.5), 6, (3000, 1500), {}),
        ((100 / 3, 10.1), 9, (100, 30.3), BARE),
        ((15.6, 47.2), 3, (48, 48), {"edge_margin": 0.4, "part_gap": 0.2}),
    ],
)
def test_pieces_that_fit_exactly_take_one_sheet(piece, count, size, nesting):
    """n pieces in a row have n - 1 gaps, and rounding loses no exact fit."""
    run = planned(sheet_shop({"a": (*piece, count, {"rotate": False})}, [sheet(*size)], {"nesting": nesting}))
    assert (run.tables["sheets"].height, run.tables["placements"].height) == (1, count)


def test_a_pinwheel_is_found():
    """Four bars round a square fill a sheet in a way that no straight cuts give."""
    run = planned(sheet_shop({"bar": (30, 20, 4), "core": (10, 10, 1)}, [sheet(50, 50)]), iterations=50)
    assert run.run["cost"] == 1


@pytest.mark.parametrize("seed", range(4))
def test_sheets_cut_into_random_pieces_are_put_together_again(seed):
    """The optimum is known by construction: three full sheets."""
    draw, boxes = random.Random(seed), [(100, 60)] * 3
    for _ in range(9):
        long, short = sorted(boxes.pop(boxes.index(max(boxes, key=lambda box: box[0] * box[1]))), reverse=True)
        cut = draw.randint(long // 4, 3 * long // 4)
        boxes += [(cut, short), (long - cut, short)]
    pieces = {f"p{i}": (*box, 1) for i, box in enumerate(boxes)}
    assert planned(sheet_shop(pieces, [sheet(100, 60)]), iterations=1000).run["cost"] == 3


def test_the_cheapest_mix_of_sheet_sizes_is_taken():
    """A large sheet is cheapest by area, but the last pieces go on a remnant."""
    stock = [sheet(200, 100, 10, name="large"), sheet(100, 100, 6, name="small"), sheet(50, 100, 3, 1, "remnant")]
    run = planned(sheet_shop({"a": (50, 100, 5)}, stock), iterations=30)
    assert stock_taken(run) == ["large", "remnant"]


def test_pieces_are_pushed_together_to_leave_a_remnant():
    """Turning the pieces leaves 700 of the sheet, not 500."""
    settings = {"nesting": BARE | {"remnant_value": 0.5}}
    run = planned(sheet_shop({"a": (500, 100, 3)}, [sheet(1000, 500, 100)], settings), iterations=20)
    assert run.tables["sheets"]["remnant_length"].to_list() == [700]
    assert run.run["cost"] == pytest.approx(65)


def test_a_long_series_is_laid_in_blocks():
    """Tens of thousands of small pieces fill their sheets completely."""
    run = planned(sheet_shop({"washer": (20, 10, 45_000)}, [sheet(3000, 1500)]))
    assert run.run["cost"] == 2


def test_short_stock_goes_by_priority_and_a_later_line_may_still_fit():
    """The first line in the order of service is never given up for two later ones."""
    pieces = {"low": (100, 40, 1), "high": (100, 70, 1, {"priority": 3}), "next": (100, 60, 1, {"priority": 2})}
    run = planned(sheet_shop(pieces | {"tiny": (10, 10, 1)}, [sheet(100, 100, on_hand=1)]))
    assert sorted(reasons(run)) == ["low", "next"]
    assert "stock used up" in reasons(run)["next"]
    assert "1 of sheet" in reasons(run)["next"]


def test_short_stock_is_searched_before_a_line_is_given_up():
    """Largest first overflows here, and the search finds the pinwheel that holds everything."""
    shop = sheet_shop({"bar": (30, 20, 4), "core": (10, 10, 1)}, [sheet(50, 50, on_hand=1)])
    assert reasons(planned(shop, iterations=50)) == {}


def test_a_scarce_large_sheet_is_kept_for_the_piece_that_needs_it():
    """Small pieces come first in the order of service, and would like the large sheet too."""
    stock = [sheet(200, 100, 1, 1, "large"), sheet(100, 100, 5, name="small")]
    run = planned(sheet_shop({"small": (100, 100, 2, {"priority": 2}), "wide": (200, 100, 1)}, stock))
    assert stock_taken(run) == ["large", "small", "small"]


TOOLED = bending({"bad": {"x": 1}}, {"x": (1, 1)})


@pytest.mark.parametrize(
    ("bad", "tables", "words"),
    [
        ((300, 10, 1), {}, "larger than every sheet of steel 1 (largest: 200 x 100)"),
        ((50, 150, 1, {"rotate": False}), {}, "would fit if it might rotate"),
        ((10, 10, 1, {"material": "gold"}), {}, "no stock of gold 1"),
        ((10, 10, 1, {"thickness": 2}), {}, "none on hand of empty"),
        ((10, 10, 1, {"thickness": 3}), {}, "no cutting speed for steel 3"),
        ((10, 10, 1, {"thickness": 3}), {"machines": [LASER | {"max_thickness": 2}]}, "no laser can cut steel 3"),
        ((10, 10, 1), TOOLED | {"machines": [LASER]}, "no press brake"),
        (
            (10, 10, 1),
            TOOLED
            | {"machines": [LASER, BRAKE | {"bed_length": 50}]}
            | {"stations": [{"layout_id": "x", "station_id": "s", "width": 60}]},
            "no brake can take any of its layouts (x)",
        ),
    ],
)
def test_a_line_that_cannot_be_made_says_why_and_the_rest_are_planned(bad, tables, words):
    """Each reason names what to change."""
    stock = [sheet(200, 100), sheet(99, 99, 1, 0, "empty") | {"thickness": 2}]
    stock.append(sheet(99, 99, name="thick") | STEEL | {"thickness": 3})
    found = reasons(planned(sheet_shop({"good": (10, 10, 1), "bad": bad}, stock, **tables)))
    assert list(found) == ["bad"]
    assert words in found["bad"]
