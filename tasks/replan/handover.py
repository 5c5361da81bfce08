"""Derive the work left from the ledger, as the `Shop` that the routes plan."""

import math
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import replace

import polars as pl

from shopplan.model.frames import Tables
from shopplan.model.operations import OperationKind, to_table
from shopplan.model.plant import Plant
from shopplan.model.shop import RUSH_MARGIN_S, Handover, LineKey, Shop, no_tables
from shopplan.tasks.inputs.horizon import with_deferred, within_horizon
from shopplan.tasks.inputs.work import shop_of
from shopplan.tasks.replan import tooling
from shopplan.tasks.replan.catalog import among, changed, with_tables
from shopplan.tasks.replan.firm import firm_sheets, standing_sheets
from shopplan.tasks.replan.history import LINE, History, renumbered
from shopplan.tasks.replan.ledger.cutters import cutters_used, turned
from shopplan.tasks.replan.ledger.records import Ledger
from shopplan.tasks.replan.ledger.steps import Timeline
from shopplan.tasks.replan.ledger.stock import sheets_used
from shopplan.tasks.replan.ledger.writing import ledger_tables
from shopplan.tasks.replan.work_left import cut_sheets, unused_setups, work_left


def hand_over(
    ledger: Ledger,
    history: History,
    plant: Plant,
    now: float,
    until: float,
    *,
    start: float | None = None,
    moves_horizon: bool = True,
) -> Shop:
    """Return the shop as of `now`, with nothing new before `until`.

    Given a `start`, the run is a new plan from then: tooling is chosen afresh, and moving work has no price.
    Unless the run `moves_horizon`, the lines that its parent deferred stay so, and no others are.
    """
    origin = start or 0.0
    shop = shop_of(with_tables(plant, progress=plant.progress.clear()), history.moment(origin))
    all_left = work_left(ledger)
    standing = standing_sheets(ledger, history, plant)
    if moves_horizon:
        uncut = {key for key, work in all_left.items() if work.pieces > work.waiting}
        nested = {key for number in standing for key in ledger.sheets[number].stacks}
        shop = within_horizon(shop, now - origin, _in_hand(ledger), uncut, nested & uncut)
    else:
        shop = with_deferred(shop, _deferred_by_parent(history))
    history.stopped |= _retooled_brakes(ledger, history, plant)
    on_routes = {line.key for line in shop.lines}
    left = {key: work for key, work in all_left.items() if key in on_routes}
    pieces = {key: work.pieces for key, work in left.items()}
    loose = Counter({key: work.waiting for key, work in left.items()})
    sheets = cut_sheets(ledger, history, loose, until)
    previous = _previous(history, standing)
    kept = no_tables() | tooling.kept_sheets(history, previous)
    kept["operations"] = to_table(history.started, history.start)
    kept["stations"] = tooling.kept_stations(history, plant, previous)
    kept["turning"] = tooling.kept_turning(ledger, history, plant, previous, pieces)
    kept["magazines"] = tooling.kept_magazines(ledger, history, plant, previous, shop.calendars, origin)
    if start is None:
        kept |= tooling.kept_punches(ledger, history, plant, previous)
    cutters = _carry_cutters(ledger, history, kept["turning"])
    available_at = Timeline(ledger, history, plant).available_at(now)
    layouts = set(plant.layouts["layout_id"])
    handover = Handover(
        not_before=until - origin,
        free_at={
            operation.machine_id: max(0.0, operation.end - origin)
            for operation in sorted(history.started, key=lambda operation: operation.end)
        },
        mounted={brake: layout if layout in layouts else None for brake, layout in history.on_the_beds().items()},
        unused_setups=unused_setups(ledger, history, plant, pieces, sheets),
        cut_sheets=tuple(sheet._replace(ready=sheet.ready - origin) for sheet in sheets),
        stock_used=dict(+sheets_used(ledger)),
        cutters_used=cutters,
        next_sheet_no=ledger.next_sheet_no,
        steps_done=_steps_done(ledger),
        available_at={key: moment - origin for key, moment in available_at.items()},
        kept=kept | ledger_tables(ledger, history, now, until, cutters),
        previous=previous,
    )
    if start is not None:
        to_cut = {key: work.pieces - work.waiting for key, work in left.items()}
        firm = firm_sheets(ledger, history, plant, standing, to_cut, shop.calendars, start)
        handover = replace(handover, firm_sheets=firm)
    lines = [
        line._replace(quantity=pieces[line.key], already_cut=loose[line.key]) for line in shop.lines if line.key in left
    ]
    begun = history.lines_begun() | {key for sheet in sheets for key in sheet.pieces}
    lines.sort(key=lambda line: line.key not in begun)  # Short stock must not strand a line half-made.
    shop = replace(shop, plant=plant, lines=tuple(lines), handover=handover)
    return shop if start is not None else _with_prices(shop, ledger, history)


def _in_hand(ledger: Ledger) -> Iterator[LineKey]:
    """Yield the lines that no horizon may defer: rush lines, and those on which any work is done or under way."""
    for key, account in ledger.accounts.items():
        if account.rush or account.booked_off or any(count.total for count in account.counts.values()):
            yield key


def _deferred_by_parent(history: History) -> dict[LineKey, str]:
    deferred = history.parent.tables["order_status"].filter(status="deferred")
    return {(order_id, line): reason for order_id, line, reason in deferred.select(*LINE, "reason").iter_rows()}


def _previous(history: History, standing: Collection[int]) -> Tables:
    """Return the earlier plan, without the sheets that are used up or whose cards no longer hold."""
    previous = {name: renumbered(frame, history.numbers) for name, frame in history.parent.tables.items()}
    numbers = {*standing, *history.cuts()}
    return previous | {name: among(previous[name], "sheet_no", numbers) for name in ("sheets", "placements")}


def _steps_done(ledger: Ledger) -> dict[tuple[LineKey, int], int]:
    """These counts go with each line's `quantity`, so they leave out what the order file has taken off."""
    done = {}
    for key, account in ledger.accounts.items():
        for stage in account.stages:
            if stage.step is not None and (pieces := account.quantity - account.left(stage)):
                done[key, stage.step] = pieces
    return done


def _carry_cutters(ledger: Ledger, history: History, kept_turning: pl.DataFrame) -> dict[str, int]:
    """Note where each line's next lot begins, and return the used cutters that the kept rows do not show."""
    going_on = set(kept_turning.select(LINE).rows())
    for key, account in ledger.accounts.items():
        account.next_lot_from = None if key in going_on else turned(account)
    machined: Counter[LineKey] = Counter()
    for operation in history.started:
        if operation.kind == OperationKind.MACHINE and operation.key:
            machined[operation.key] += operation.pieces
    used = cutters_used(ledger)
    for order_id, line, tool_id, per_tool in kept_turning.select(*LINE, "tool_id", "pieces_per_tool").rows():
        used[tool_id] -= math.ceil(machined[order_id, line] / per_tool)
    return {tool_id: cutters for tool_id, cutters in used.items() if cutters}


def _retooled_brakes(ledger: Ledger, history: History, plant: Plant) -> set[str]:
    """Return the brakes that may no longer be able to finish what they have begun, because its tables have changed."""
    earlier = history.parent.plant
    layouts = changed(earlier, plant, "layouts", "layout_id", "machines")
    layouts |= changed(earlier, plant, "stations", "layout_id")
    parts = changed(earlier, plant, "part_layouts", "part_id", "layout_id")
    parts |= changed(earlier, plant, "part_machines", "part_id", "machine_id")
    last_sheet = history.last_sheets()
    next_up = {operation.machine_id: operation for operation in reversed(history.to_come)}
    begun = [
        operation
        for operation in history.to_come
        if operation.sheet_no and last_sheet.get(operation.machine_id) == operation.sheet_no
    ]
    retooled = changed(earlier, plant, "machines", "machine_id", "bed_length")
    for operation in (*begun, *next_up.values()):
        account = ledger.accounts.get(operation.key) if operation.key else None
        is_bend = operation.kind == OperationKind.BEND
        if is_bend and account and (operation.layout_id in layouts or account.part_id in parts):
            retooled.add(operation.machine_id)
    return retooled


def _with_prices(shop: Shop, ledger: Ledger, history: History) -> Shop:
    """Steer the search towards the earlier plan, but not at the expense of rush lines."""
    prices = shop.plant.settings.replanning
    promised = shop.handover.previous["order_status"].drop_nulls("ready_at").select(*LINE, "ready_at")
    rushed = frozenset(key for key, account in ledger.accounts.items() if account.rush)
    handover = replace(
        shop.handover,
        promised={(order, line): history.seconds(ready) for order, line, ready in promised.rows()},
        rushed=rushed,
        delay_per_hour=prices.delay_per_hour,
        delay_per_line=prices.delay_per_line,
        delay_grace=prices.delay_grace_hours * 3600,
    )
    lines = (
        line._replace(due=line.due - RUSH_MARGIN_S, priority=line.priority * prices.rush_weight)
        if line.key in rushed
        else line
        for line in shop.lines
    )
    return replace(shop, lines=tuple(lines), handover=handover)
