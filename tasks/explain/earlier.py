"""Compare a plan with the one before it, to tell where the floor has not done what that plan expected."""

from collections import defaultdict
from typing import NamedTuple

import polars as pl

from shopplan.model.causes import Cause
from shopplan.model.frames import Tables
from shopplan.model.operations import OperationKind, seconds_from
from shopplan.model.shop import LineKey, Shop

SAME_MOMENT_S = 0.001
"""Times are stored to the microsecond, so two that are this close are the same."""

LINE = ["order_id", "line"]
STAGE = [*LINE, "kind", "step"]
"""A line, a kind of operation, and the step of the part if the kind is `step`."""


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
    planned = planned.select(*LINE, "quantity", seconds_from(shop.start, "ready_at"), "late_hours", "cause", "reason")
    return {
        (order_id, line): Promise(
            quantity=quantity, ready=ready, late_hours=late_hours, cause=Cause(cause) if cause else None, reason=reason
        )
        for order_id, line, quantity, ready, late_hours, cause, reason in planned.iter_rows()
    }


def _backlogs(shop: Shop, tables: Tables) -> dict[LineKey, list[Backlog]]:
    """Return, by ordered line, the stages that have more pieces to come than they had in the earlier plan."""
    before = _pieces_to_come(shop, shop.handover.previous).rename({"pieces": "before"})
    grown = (
        _pieces_to_come(shop, tables)
        .join(before, on=STAGE, how="left", nulls_equal=True, maintain_order="left")
        .with_columns(pl.col("pieces") - pl.col("before").fill_null(0))
        .filter(pl.col("pieces") > 0)
        .join(shop.plant.lines.select(*LINE, "ordered_line"), on=LINE, maintain_order="left")
    )
    backlogs = defaultdict(list)
    for row in grown.iter_rows(named=True):
        backlog = Backlog(line=row["line"], kind=OperationKind(row["kind"]), step=row["step"], pieces=row["pieces"])
        backlogs[row["order_id"], row["ordered_line"]].append(backlog)
    return backlogs


def _pieces_to_come(shop: Shop, tables: Tables) -> pl.DataFrame:
    """Count, for each `STAGE`, the `pieces` in operations that start once this run is free to plan."""
    is_to_come = seconds_from(shop.start, "starts_at") >= shop.handover.not_before - SAME_MOMENT_S
    operations = tables["operations"].filter(is_to_come)
    cuts = operations.filter(pl.col("kind") == OperationKind.CUT).select("sheet_no", "kind", "step")
    to_cut = tables["placements"].join(cuts, on="sheet_no", maintain_order="left")
    work = [
        to_cut.select(*STAGE, quantity=pl.lit(1, pl.Int64)),
        operations.drop_nulls("order_id").select(*STAGE, "quantity"),
    ]
    return pl.concat(work).group_by(STAGE, maintain_order=True).agg(pieces=pl.col("quantity").sum())
