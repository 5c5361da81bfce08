"""Compare a plan with the one before it, to tell where the floor has not done what that plan expected."""

from collections import Counter, defaultdict
from typing import NamedTuple

import polars as pl

from shopplan.model.causes import Cause
from shopplan.model.frames import Tables
from shopplan.model.operations import OperationKind, seconds_from
from shopplan.model.shop import LineKey, Shop

SAME_MOMENT_S = 0.001
"""Times are stored to the microsecond, so two that are this close are the same."""

Stage = tuple[int, str, int | None]
"""Within an order: a line, a kind of operation, and the step of the part if the kind is `step`."""


class Promise(NamedTuple):
    """What the earlier plan said of an ordered line that it planned."""

    quantity: int
    ready: float
    late_hours: float
    cause: Cause | None
    reason: str | None


class Backlog(NamedTuple):
    """Pieces that are planned again, although the earlier plan had their operation begun or done."""

    line: int
    """The ordered line itself, or one of its components."""
    kind: OperationKind
    step: int | None
    pieces: int


class EarlierPlan:
    """The plan that a rush, shift or nightly run replaces. For a plain plan it is empty."""

    def __init__(self, shop: Shop, tables: Tables) -> None:
        self.promises = _promises(shop)
        orders = shop.plant.orders.select("order_id", "line", "quantity")
        self._quantities = {(order_id, line): quantity for order_id, line, quantity in orders.iter_rows()}
        self._backlogs = _backlogs(shop, tables) if self.promises else {}

    def backlog(self, key: LineKey) -> Backlog | None:
        """Return the largest backlog of an ordered line and its components, if there is one.

        The extra work of a raised quantity is no backlog, and cannot be told from one.
        """
        promise = self.promises.get(key)
        if promise is None or self._quantities[key] > promise.quantity:
            return None
        return max(self._backlogs.get(key, ()), key=lambda backlog: backlog.pieces, default=None)


def _promises(shop: Shop) -> dict[LineKey, Promise]:
    planned = shop.handover.previous["order_status"].drop_nulls("ready_at")
    return {
        (row["order_id"], row["line"]): Promise(
            quantity=row["quantity"],
            ready=shop.seconds(row["ready_at"]),
            late_hours=row["late_hours"],
            cause=Cause(row["cause"]) if row["cause"] else None,
            reason=row["reason"],
        )
        for row in planned.iter_rows(named=True)
    }


def _backlogs(shop: Shop, tables: Tables) -> dict[LineKey, list[Backlog]]:
    """Return, by ordered line, the stages that have more pieces to come than they had in the earlier plan."""
    grown = _pieces_to_come(shop, tables) - _pieces_to_come(shop, shop.handover.previous)
    lines = shop.plant.lines.select("order_id", "line", "ordered_line")
    ordered_line_of = {(order_id, line): top for order_id, line, top in lines.iter_rows()}
    backlogs = defaultdict(list)
    for (order_id, (line, kind, step)), pieces in grown.items():
        backlog = Backlog(line=line, kind=OperationKind(kind), step=step, pieces=pieces)
        backlogs[order_id, ordered_line_of[order_id, line]].append(backlog)
    return backlogs


def _pieces_to_come(shop: Shop, tables: Tables) -> Counter[tuple[str, Stage]]:
    """Count, by order and stage, the pieces in operations that start once this run is free to plan."""
    is_to_come = seconds_from(shop.start, "starts_at") >= shop.handover.not_before - SAME_MOMENT_S
    operations = tables["operations"].filter(is_to_come)
    cuts = operations.filter(pl.col("kind") == OperationKind.CUT)
    placed = tables["placements"].join(cuts, on="sheet_no", how="semi", maintain_order="left")
    pieces: Counter[tuple[str, Stage]] = Counter()
    for order_id, line, count in placed.group_by("order_id", "line", maintain_order=True).len().iter_rows():
        pieces[order_id, (line, OperationKind.CUT.value, None)] = count
    stages = operations.drop_nulls("order_id").group_by("order_id", "line", "kind", "step", maintain_order=True)
    for order_id, line, kind, step, quantity in stages.agg(pl.col("quantity").sum()).iter_rows():
        pieces[order_id, (line, kind, step)] += quantity
    return pieces
