"""The order of trust, on the plan that is worked out on paper.

Sheet 1 holds two bent pieces, and is cut by 134 s and bent by 180 s. Sheet 2 holds a bent and a flat piece, leaves a
remnant, and is cut by 240 s and bent by 320 s. A fourth bent piece was cut before. Five shafts take three cutters.
"""

from dataclasses import replace

import polars as pl
import pytest

from shopplan.model.floor_reports import FloorReport
from shopplan.tasks.replan.stages import carry_night, carry_shift, open_ledger
from tests.builders import START, make_plant
from tests.in_memory import planned, short_horizon  # noqa: F401
from tests.tasks.replan.test_stages import (
    BAR,
    BENT,
    DAY,
    FLAT,
    SHAFT,
    kept,
    left,
    night,
    orders,
    parent,
    plant_with,
    report,
    rush,
    shift,
)
from tests.tasks.verify.worked_plan import at, inputs, outputs

pytestmark = pytest.mark.usefixtures("short_horizon")
OPEN = {"quantities": "open"}
KEPT = {"remnants": "kept"}
REMNANT = "R270104-2"


def unsearched(shop):
    """The run of a shop whose new work is left out. It is quicker to make, and hands on the same ledger."""
    tables = dict(shop.handover.kept)
    return replace(parent(), run={"run_id": 2, "starts_at": shop.start}, plant=shop.plant, tables=tables)


def stock(**changes):
    return [inputs()["stock"][0] | changes]


def cutters(on_hand):
    return [row | {"on_hand": on_hand} for row in inputs()["cutters"]]


def sheets(**statuses):
    return [{"sheet_no": int(name[1:]), "status": status} for name, status in statuses.items()]


def statuses(shop):
    return {row[0]: row[1:] for row in shop.handover.kept["ledger_sheets"]["sheet_no", "status", "source"].rows()}


def counts(shop, key, stage):
    rows = shop.handover.kept["ledger_counts"].filter(order_id=key[0], line=key[1], stage=stage)
    return rows.select("confirmed", "assumed", "under_way").row(0)


def told(shop, *words):
    return any(all(word in str(notice) for word in words) for notice in shop.plant.notices)


def on_sheets(shop):
    return {sheet.sheet_no: dict(sheet.pieces) for sheet in shop.handover.cut_sheets}


def produced(key, pieces):
    return [{"order_id": key[0], "line": key[1], "pieces": pieces}]


def tap(name, action, kind=None, key=(None, None), seconds=100, **fields):
    line = {"order_id": key[0], "line": key[1]}
    return FloorReport(
        report_id=name, reported_at=at(seconds), machine_id="C", action=action, kind=kind, **line, **fields
    )


def test_what_is_assumed_is_kept_apart_from_what_is_confirmed():
    shop = night(DAY, progress=report(SHAFT, finished=5))
    assert counts(shop, SHAFT, "finish") == (5, 0, 0)
    assert counts(shop, BAR, "finish") == (0, 2, 0)
    assert counts(shop, BENT, "cut") == (1, 3, 0)
    used = shop.handover.kept["ledger_stock"].select("item_id", "confirmed", "assumed").rows()
    assert used == [("S", 0, 2), ("I", 3, 0), ("J", 0, 0)]


# The order file's counts


@pytest.mark.parametrize("run", [night, shift])
@pytest.mark.parametrize("floor", [None, 2])
@pytest.mark.parametrize("told_by", ["produced", "open"])
def test_a_piece_is_counted_once_whoever_tells_of_it(run, floor, told_by):
    """The plan had all five made. Two are, and they are not taken off again by a second run."""
    today = {"orders": orders(shaft={"quantity": 3}), "progress": report(SHAFT, finished=floor)}
    today |= {"produced": produced(SHAFT, 2)} if told_by == "produced" else {"replanning": OPEN}
    shop = run(DAY, **today)
    assert left(shop)[SHAFT] == (3, 0)
    assert left(run(DAY, unsearched(shop), **today))[SHAFT] == (3, 0)
    assert not told(shop, "believed")


@pytest.mark.parametrize("settings", [{}, OPEN])
def test_a_first_plan_counts_a_piece_once_too(settings):
    today = {"orders": orders(shaft={"quantity": 3}), "progress": report(SHAFT, finished=2), "replanning": settings}
    shop = open_ledger(plant_with(**today, produced=[] if settings else produced(SHAFT, 2)), START).value
    assert left(shop)[SHAFT] == (3, 0)
    assert planned(shop).tables["operations"].filter(kind="machine")["quantity"].sum() == 3


@pytest.mark.parametrize(("finished", "wanted"), [(1, 4), (4, 1)])
def test_progress_is_trusted_above_the_order_file_and_both_numbers_are_told(finished, wanted):
    today = {"orders": orders(shaft={"quantity": 3}), "produced": produced(SHAFT, 2)}
    shop = night(DAY, **today, progress=report(SHAFT, finished=finished), cutters=cutters(9))
    assert planned(shop).tables["operations"].filter(kind="machine")["quantity"].sum() == wanted
    assert told(shop, "orders", "has 2 finished", f"{finished} by progress")


def test_an_order_file_that_says_nothing_was_made_is_believed():
    shop = night(DAY, produced=produced(BAR, 0))
    assert left(shop) == {BAR: (2, 0)}
    assert told(shop, "O line 3 (0 finished, not 2)")
    raised = night(2 * DAY, planned(night(DAY, replanning=OPEN)), replanning=OPEN, orders=orders(bar={"quantity": 6}))
    assert left(raised)[BAR] == (6, 0)


def test_a_count_of_produced_pieces_can_be_corrected():
    """The blanks that it implied go with it."""
    given = {"stock": stock(on_hand=None), "orders": orders(bent={"quantity": 1, "already_cut": 0})}
    first = open_ledger(plant_with(**given, produced=produced(BENT, 3)), START).value
    given["orders"] = orders(bent={"already_cut": 0})
    shop = night(0, unsearched(first), **given, produced=produced(BENT, 0))
    assert left(shop)[BENT] == (4, 0)


@pytest.mark.parametrize("is_on_laser", [False, True])
def test_an_order_file_that_was_only_late_brings_back_the_bends_of_a_sheet(is_on_laser):
    """Nothing but the flat piece tells of sheet 2, so its bent piece falls and rises with that."""
    doubting = night(DAY, produced=produced(FLAT, 0))
    assert left(doubting) == {BENT: (1, 0), FLAT: (1, 0)}
    run = planned(doubting)
    starts, ends = run.tables["operations"].filter(kind="cut").select("starts_at", "ends_at").row(0)
    seconds = (starts + (ends - starts) / 2 - START).total_seconds() if is_on_laser else DAY
    shop = night(seconds, run, produced=produced(FLAT, 1), orders=orders(flat={"quantity": 0}))
    assert (left(shop), statuses(shop)[2], counts(shop, BENT, "finish")) == ({}, ("cut", "orders"), (0, 4, 0))
    assert "progress" not in shop.handover.kept["ledger_counts"]["source"]


def test_an_open_quantity_that_falls_to_nothing_late_has_used_its_sheets_and_cutters():
    given = {"replanning": OPEN, "orders": orders(bent={"already_cut": 0})}
    stalled = night(DAY, parent(plant=plant_with(**given)), **given)
    assert (stalled.handover.stock_used, stalled.handover.cutters_used) == ({"S": 1}, {})
    made = orders(bent={"already_cut": 0}, flat={"quantity": 0}, shaft={"quantity": 0})
    shop = night(DAY, unsearched(stalled), replanning=OPEN, orders=made)
    assert (shop.handover.stock_used, shop.handover.cutters_used) == ({"S": 2}, {"I": 3})


def test_a_sheet_that_is_cut_ahead_of_its_plan_is_not_taken_as_bent():
    shop = night(0, produced=produced(FLAT, 1), orders=orders(flat={"quantity": 0}))
    assert (left(shop)[BENT][0], on_sheets(shop)) == (4, {2: {BENT: 1}})


def test_a_run_of_format_1_has_taken_produced_off_its_quantities():
    """Its five shafts were the rest of eight, and its four bent pieces the rest of six. It kept no `produced`."""
    given = inputs()
    given["settings"]["tables"] = {"orders": {"produced": "Made"}}
    old = parent(plant=make_plant(**given))
    unchanged = night(0, old, produced=produced(SHAFT, 3) + produced(BENT, 2))
    assert left(unchanged) == left(night(0))
    assert unchanged.handover.cutters_used == night(0).handover.cutters_used
    assert statuses(unchanged) == statuses(night(0))

    today = {"produced": produced(SHAFT, 5) + produced(BENT, 6)}
    today["orders"] = orders(shaft={"quantity": 3}, bent={"quantity": 0})
    shop = night(DAY, old, **today)
    assert left(shop) == left(night(DAY, unsearched(shop), **today)) == {SHAFT: (3, 0)}
    assert (shop.handover.stock_used, shop.handover.cutters_used) == ({"S": 2}, {"I": 1})


# Sheets


def test_current_cards_explain_a_count_before_one_that_was_withdrawn_in_time():
    """Sheet 3 would hold the pieces of both the others, but no plan has had it cut."""
    run = planned(night(0))
    cards, pieces = run.tables["ledger_sheets"], run.tables["ledger_pieces"]
    third = {"sheet_no": pl.col("sheet_no") + 1}
    more = pl.col("pieces") + 2 * (pl.col("line") == BENT[1]).cast(pl.Int64)
    withdrawn = {
        "ledger_sheets": cards.vstack(cards.filter(sheet_no=2).with_columns(**third, remnant_id=None)),
        "ledger_pieces": pieces.vstack(pieces.filter(sheet_no=2).with_columns(more, **third)),
    }
    counted = report(BENT, cut=4) + report(FLAT, cut=1)
    shop = night(0, replace(run, tables=run.tables | withdrawn), progress=counted)
    assert {number: status for number, (status, _) in statuses(shop).items()} == {1: "cut", 2: "cut", 3: "waiting"}


def test_counts_show_which_sheet_was_cut():
    """The second sheet was cut in place of the first, and keeps its number while it waits."""
    shop = night(140, progress=report(BENT, cut=2, finished=1) + report(FLAT, cut=1))
    assert statuses(shop) == {1: ("waiting", "plan"), 2: ("cut", "progress")}
    assert (on_sheets(shop), shop.handover.firm_sheets, shop.handover.stock_used) == ({2: {BENT: 1}}, {1}, {"S": 1})
    assert planned(shop).tables["sheets"]["sheet_no"].sort().to_list() == [1, 2]


def test_a_few_pieces_do_not_pass_for_a_whole_sheet():
    shop = shift(0, progress=report(BENT, cut=1) + report(FLAT, cut=1))
    assert statuses(shop) == {1: ("waiting", "plan"), 2: ("waiting", "plan")}
    assert FLAT not in left(shop)


def test_a_sheet_of_an_earlier_run_can_turn_out_not_to_be_cut():
    """Its pieces, its stock and its remnant are all put right, and its number is not given again."""
    run = unsearched(night(DAY, replanning=KEPT))
    assert REMNANT in run.plant.stock["stock_id"]
    shop = night(2 * DAY, run, replanning=KEPT, sheet_progress=sheets(s2="waiting"))
    assert (left(shop), shop.handover.stock_used) == ({BENT: (1, 0), FLAT: (1, 0)}, {"S": 1})
    assert REMNANT not in shop.plant.stock["stock_id"]
    assert planned(shop).tables["sheets"]["sheet_no"].to_list() == [3]


def test_a_spoiled_sheet_is_cut_again_once():
    """It makes no difference whether the floor's totals count its pieces as scrap, or leave them out."""
    given = {"stock": stock(on_hand=2), "sheet_progress": sheets(s1="spoiled"), "replanning": KEPT}
    for progress in ([], report(BENT, cut=2, finished=2), report(BENT, cut=4, finished=2, scrapped=2)):
        shop = night(DAY, **given, progress=progress)
        assert (left(shop), shop.handover.stock_used) == ({BENT: (2, 0)}, {"S": 2})
        assert left(night(DAY, unsearched(shop), **given, progress=progress)) == {BENT: (2, 0)}


@pytest.mark.parametrize(
    ("spoiled", "totals", "scrap", "to_make"),
    [
        ("s2", {"cut": 3, "finished": 2, "scrapped": 1}, 1, 2),
        ("s2", {"cut": 4, "finished": 2, "scrapped": 2}, 1, 2),
        ("s2", {"cut": 3, "finished": 3, "scrapped": 1}, 0, 1),
        ("s1", {"cut": 2, "finished": 1, "scrapped": 1}, 1, 3),
        ("s1", {"finished": 1, "scrapped": 1}, 1, 3),
    ],
)
def test_new_scrap_is_told_from_a_sheet_that_is_spoiled_in_the_same_report(spoiled, totals, scrap, to_make):
    given = {"stock": stock(on_hand=None), "sheet_progress": sheets(**{spoiled: "spoiled"})}
    given["progress"] = report(BENT, **totals)
    shop = night(DAY, **given)
    for each in (shop, night(DAY, unsearched(shop), **given)):
        assert (counts(each, BENT, "scrap")[0], left(each)[BENT], on_sheets(each)) == (scrap, (to_make, 0), {})


def test_a_sheet_that_is_only_cut_is_still_to_be_bent():
    shop = night(DAY, sheet_progress=sheets(s1="cut", s2="bent"))
    assert (left(shop), on_sheets(shop)) == ({BENT: (2, 0)}, {1: {BENT: 2}})
    assert planned(shop).tables["operations"].filter(kind="bend")["sheet_no"].to_list() == [1]
    assert left(night(DAY, sheet_progress=sheets(s1="cut"), progress=report(BENT, finished=4))) == {}


def test_sheet_progress_is_trusted_above_progress():
    shop = night(DAY, sheet_progress=sheets(s1="waiting"), progress=report(BENT, cut=4, finished=4))
    assert left(shop) == {BENT: (2, 0)}
    assert told(shop, "has 4 cut", "2 by sheet_progress")
    shop = shift(0, sheet_progress=sheets(s1="bent"), progress=report(BENT, cut=1, finished=0))
    assert left(shop)[BENT] == (2, 1)
    assert told(shop, "has 0 finished", "2 by sheet_progress")


def test_the_latest_row_of_a_sheet_counts():
    rows = [{"sheet_no": 2, "status": "bent", "at": at(90)}, {"sheet_no": 2, "status": "cut", "at": at(50)}]
    assert statuses(shift(100, sheet_progress=rows))[2] == ("bent", "sheet_progress")


def test_new_sheets_never_take_a_number_that_sheet_progress_names():
    shop = open_ledger(plant_with(sheet_progress=sheets(s7="bent")), START).value
    assert planned(shop).tables["sheets"]["sheet_no"].min() == 8
    assert told(shop, "unknown sheet 7")


def test_sheets_are_firm_unless_their_lines_parts_or_stock_have_changed():
    assert night(0).handover.firm_sheets == {1, 2}
    assert night(0, replanning={"firm_hours": 0.03}).handover.firm_sheets == {1}
    assert night(0, orders=orders(flat=None)).handover.firm_sheets == {1}
    assert night(0, stock=stock(on_hand=1)).handover.firm_sheets == {1}
    parts = [row | {"width": 90} if row["part_id"] == "flat" else row for row in inputs()["parts"]]
    assert night(0, parts=parts).handover.previous["sheets"]["sheet_no"].to_list() == [1]


def test_a_revised_part_is_told_of_while_its_old_blanks_wait():
    parts = [row | {"length": 320} if row["part_id"] == "bent" else row for row in inputs()["parts"]]
    shop = night(250, parts=parts)
    assert told(shop, "parts", "320 x 200", "1 waiting blank cut to 300 x 200")
    run = planned(shop)
    assert told(night(250, run, parts=parts), "1 waiting blank")
    assert not told(night(2 * DAY, planned(night(DAY, run, parts=parts)), parts=parts), "part bent")


# Stock and cutters


def test_a_changed_price_brings_no_sheets_back_and_a_recount_is_not_charged_twice():
    assert night(DAY, stock=stock(cost=150)).handover.stock_used == {"S": 2}
    assert night(DAY, stock=stock(on_hand=7)).handover.stock_used == {}


def test_a_count_that_already_lacks_unreported_work_is_not_charged_when_the_report_comes():
    stale = report(BENT, cut=1, finished=0) + report(FLAT, cut=0) + report(SHAFT, finished=0)
    true = report(BENT, cut=4, finished=4) + report(FLAT, cut=1) + report(SHAFT, finished=5)
    first = parent(plant=plant_with(progress=stale, orders=orders(bent={"already_cut": 0})))
    today = {"orders": orders(bent={"already_cut": 0}), "stock": stock(on_hand=0), "cutters": cutters(0)}
    shop = night(DAY, first, **today, progress=stale)
    assert told(shop, "has not moved since Mon 4 Jan 00:00", "O line 4")
    shop = night(2 * DAY, unsearched(shop), **today, progress=true)
    assert (left(shop), shop.handover.stock_used, shop.handover.cutters_used) == ({}, {}, {})
    assert not told(shop, "has not moved")


def test_lines_that_are_shipped_with_no_report_have_used_their_sheets():
    """A line that is cancelled before its sheets were due has not."""
    today = {"orders": orders(bent={"already_cut": 0}), "progress": report(BENT, cut=1) + report(FLAT, cut=0)}
    stalled = night(DAY, parent(plant=plant_with(**today)), **today)
    shipped = orders(bent=None, flat=None)
    assert stalled.handover.stock_used == night(0, orders=shipped).handover.stock_used == {}
    assert night(2 * DAY, unsearched(stalled), orders=shipped).handover.stock_used == {"S": 2}


def test_lines_that_are_shipped_with_no_report_have_used_their_cutters():
    """A count that is taken then lacks them already, and a line that comes back unmade is planned again."""
    today = {"progress": report(SHAFT, finished=0)}
    stalled = planned(night(DAY, parent(plant=plant_with(**today)), **today))
    stalled = night(2 * DAY, stalled, **today)
    assert stalled.handover.cutters_used == {}
    stalled = planned(stalled)
    (needed,) = stalled.tables["turning"]["tools"]
    shipped = night(2 * DAY, stalled, orders=orders(shaft=None))
    assert shipped.handover.cutters_used == {"I": needed}
    assert left(night(2 * DAY, unsearched(shipped), **today))[SHAFT] == (5, 0)
    assert night(2 * DAY, stalled, orders=orders(shaft=None), cutters=cutters(9)).handover.cutters_used == {}


def test_a_laser_that_is_ahead_may_have_cut_a_sheet_whose_lines_are_cancelled():
    """The count shows that sheet 2 is cut before its time, and no count will tell of sheet 1, which comes before it."""
    today = {"orders": orders(bent=None), "progress": report(FLAT, cut=1)}
    shop = night(0, **today)
    assert (shop.handover.stock_used, statuses(shop)[1]) == ({"S": 2}, ("waiting", "plan"))
    assert told(shop, "ahead of its plan", "cancelled sheet 1;")
    run = unsearched(shop)
    assert night(30 * DAY, unsearched(night(20 * DAY, run, **today)), **today).handover.stock_used == {"S": 2}
    assert night(DAY, run, **today, sheet_progress=sheets(s1="waiting")).handover.stock_used == {"S": 1}
    assert night(DAY, run, **today, stock=stock(on_hand=7)).handover.stock_used == {}
    assert night(0, orders=orders(bent=None), progress=report(FLAT, cut=0)).handover.stock_used == {}


def test_cutters_run_down_and_late_evidence_gives_them_back():
    run = unsearched(night(DAY))
    assert night(2 * DAY, run).handover.cutters_used == {"I": 3}
    assert night(2 * DAY, run, progress=report(SHAFT, finished=2)).handover.cutters_used == {"I": 1}
    assert night(2 * DAY, run, cutters=cutters(1)).handover.cutters_used == {}
    more = planned(night(2 * DAY, run, orders=orders(shaft={"quantity": 6})))
    assert more.tables["order_status"].filter(line=4)["status"].item() == "unplanned"


def test_a_kept_remnant_is_used_once():
    given = {"replanning": KEPT, "orders": orders(flat={"quantity": 2})}
    run = planned(night(DAY, **given))
    assert run.tables["sheets"]["sheet_no", "stock_id"].rows() == [(3, REMNANT)]
    assert night(8 * DAY, run, **given).plant.stock["stock_id"].to_list() == ["S", "R270105-3"]
    assert REMNANT not in night(DAY).plant.stock["stock_id"]


def test_a_remnant_that_the_files_list_is_theirs():
    listed = [*stock(), *stock(stock_id=REMNANT, length=685, on_hand=1)]
    shop = night(DAY, replanning=KEPT, stock=listed)
    assert shop.plant.stock["stock_id"].to_list() == ["S", REMNANT]
    assert night(2 * DAY, unsearched(shop), replanning=KEPT).plant.stock["stock_id"].to_list() == ["S"]


def test_what_is_forgotten_stays_counted():
    settings = KEPT | {"remember_days": 1}
    shop = night(DAY, replanning=settings)
    for day in (3, 6):
        shop = night(day * DAY, unsearched(shop), replanning=settings, orders=orders(shaft=None))
    assert (left(shop), shop.handover.stock_used, shop.handover.cutters_used) == ({}, {"S": 2}, {"I": 3})
    assert (list(statuses(shop)), shop.plant.stock["stock_id"].to_list()) == ([2], ["S", REMNANT])
    assert SHAFT not in shop.handover.kept["ledger_lines"].select("order_id", "line").rows()


def test_late_news_brings_a_rush_line_back():
    ample = {"stock": stock(on_hand=None)}
    run = planned(night(DAY, planned(rush(400, parent(plant=plant_with(**ample)))), **ample))
    assert "R" not in run.tables["order_status"]["order_id"]
    assert "R" not in shift(DAY, run, **ample).plant.orders["order_id"]
    shop = night(2 * DAY, run, **ample, progress=report(("R", 1), cut=0))
    assert (left(shop), shop.handover.stock_used) == ({("R", 1): (1, 0)}, {"S": 2})


# The desk


def desk(seconds, reports, run=None, stage=carry_night, **tables):
    return stage(run or parent(), plant_with(**tables), at(seconds), reports).value


def test_taps_ahead_of_the_plan_count_once_and_can_be_undone():
    taps = [tap("a", "done", "cut", sheet_no=2), tap("b", "done", "bend", BENT, sheet_no=2, pieces=1)]
    taps.append(tap("c", "done", "bend", BENT, sheet_no=2, pieces=1))
    shop = desk(110, taps)
    assert (left(shop), statuses(shop)[2]) == ({BENT: (2, 0)}, ("cut", "desk"))
    assert left(desk(110, taps, unsearched(shop))) == {BENT: (2, 0)}
    undone = desk(110, [*taps, tap("d", "undo", undoes="b")], unsearched(shop))
    assert (left(undone), on_sheets(undone)) == ({BENT: (3, 0)}, {1: {BENT: 2}, 2: {BENT: 1}})
    assert left(desk(110, [taps[0], tap("d", "undo", undoes="a")])) == left(night(110))


def test_a_tap_ends_a_lot_and_scrap_is_made_again():
    taps = [tap("a", "scrap", "machine", SHAFT, pieces=1), tap("b", "done", "machine", SHAFT, 3000, pieces=5)]
    shop = desk(3100, taps, stage=carry_shift)
    assert (kept(shop, "C"), left(shop)) == ([("machine", 0, 3000, 5)], {SHAFT: (1, 0)})
    assert counts(shop, SHAFT, "finish") == (4, 0, 0)
    both = desk(3100, taps, progress=report(SHAFT, finished=4, scrapped=1))
    assert (left(both), counts(both, SHAFT, "scrap")) == ({SHAFT: (1, 0)}, (1, 0, 0))


def test_taps_add_to_a_total_that_has_not_moved():
    stale = {"progress": report(BAR, finished=1), "orders": orders(bar={"quantity": 3})}
    first = parent(outputs(), plant_with(**stale))
    taps = [tap("a", "done", "punch", BAR, pieces=2)]
    shop = desk(DAY, taps, first, **stale)
    assert BAR not in left(shop)
    assert told(shop, "has 1 finished", "3 by the desk")
    caught_up = desk(DAY, taps, unsearched(shop), **stale | {"progress": report(BAR, finished=3)})
    assert counts(caught_up, BAR, "finish") == (3, 0, 0)


def test_a_tap_can_spoil_a_sheet_and_one_of_unknown_work_is_told():
    shop = desk(DAY, [tap("a", "scrap", "cut", sheet_no=1), tap("b", "done", "cut", sheet_no=99)])
    assert (left(shop), shop.handover.stock_used) == ({BENT: (2, 0)}, {"S": 2})
    assert told(shop, "unknown sheet 99")
