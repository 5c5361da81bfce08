"""Runs that start from an earlier plan without being held to its times: a nightly run, or a further round."""

from dataclasses import replace

import pytest

from shopplan.model.shop import Handover
from shopplan.solvers.common.budget import Budget
from shopplan.tasks.sheet.route import plan_sheets
from tests.in_memory import planned
from tests.tasks.sheet.shops import sheet, sheet_shop
from tests.tasks.sheet.test_route import PLANTS, read


def after(first, shop, iterations=20, **handover):
    shop = replace(shop, handover=Handover(previous=first.tables, **handover))
    return plan_sheets(shop, Budget.of(iterations=iterations), lambda stage, *args: stage(*args).value)


def nests(run):
    """The orders of the pieces on each sheet."""
    return {no: sorted(rows["order_id"]) for (no,), rows in run.tables["placements"].group_by("sheet_no")}


@pytest.mark.parametrize("on_hand", [None, 2])
def test_a_firm_sheet_stays_whole_though_a_new_piece_would_fit_on_it(on_hand):
    stock = [sheet(100, 100, on_hand=on_hand)]
    first = planned(sheet_shop({"A": (50, 100, 1)}, stock))
    shop = sheet_shop({"A": (50, 100, 1), "B": (50, 100, 1)}, stock)
    assert nests(after(first, shop, next_sheet_no=7, firm_sheets=frozenset({1}))) == {1: ["A"], 7: ["B"]}
    assert nests(after(first, shop, next_sheet_no=7)) == {7: ["A", "B"]}


def test_a_sheet_that_loses_a_piece_loses_its_number():
    stock = [sheet(100, 100)]
    first = planned(sheet_shop({"A": (50, 100, 1), "B": (50, 100, 1)}, stock))
    again = after(first, sheet_shop({"A": (50, 100, 1)}, stock), next_sheet_no=2, firm_sheets=frozenset({1}))
    assert nests(again) == {2: ["A"]}


def test_a_sheet_that_gains_a_piece_for_want_of_stock_loses_its_number():
    """C cannot be served, so the stock is shared out, and B goes into the gap on the only sheet."""
    stock = [sheet(100, 100, on_hand=1)]
    first = planned(sheet_shop({"A": (50, 100, 1)}, stock))
    shop = sheet_shop({"A": (50, 100, 1), "B": (50, 100, 1), "C": (50, 100, 1)}, stock)
    assert nests(after(first, shop, iterations=0, next_sheet_no=2)) == {2: ["A", "B"]}


def test_a_line_that_has_outgrown_the_stock_leaves_its_firm_sheet():
    stock = [sheet(100, 100, on_hand=1)]
    first = planned(sheet_shop({"A": (50, 100, 1), "B": (50, 100, 1)}, stock))
    shop = sheet_shop({"A": (50, 100, 1), "B": (50, 100, 3)}, stock)
    again = after(first, shop, next_sheet_no=2, firm_sheets=frozenset({1}))
    assert nests(again) == {2: ["A"]}
    assert list(again.unplanned) == [("B", 1)]


def test_a_later_search_loses_nothing_and_keeps_only_the_numbers_that_people_know():
    shop = read(PLANTS / "small")
    first = planned(shop, iterations=300)
    count = first.tables["sheets"].height
    next_round = after(first, shop)
    assert next_round.cost <= first.run["cost"] + 0.01
    assert next_round.tables["sheets"]["sheet_no"].to_list() == list(range(1, next_round.tables["sheets"].height + 1))

    nightly = after(first, shop, next_sheet_no=count + 1)
    assert nightly.cost <= first.run["cost"] + 0.01
    kept = nightly.tables["placements"].filter(nightly.tables["placements"]["sheet_no"] <= count)
    assert kept["sheet_no"].n_unique() > count / 2
    assert kept.equals(first.tables["placements"].join(kept, on="sheet_no", how="semi", maintain_order="left"))
