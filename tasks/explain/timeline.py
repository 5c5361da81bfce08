"""A finished plan, indexed by machine, line and sheet. Times are seconds from the start."""

import math
from collections import defaultdict
from typing import NamedTuple

import polars as pl

from shopplan.model.frames import Tables
from shopplan.model.operations import Operation, OperationKind, from_table, seconds_from
from shopplan.model.shop import LineKey, Shop

TINY = 1e-9
"""Added to a weight, so that something without length or duration still counts."""


class Work(NamedTuple):
    """An operation that makes pieces, with its working time and the lines that it serves."""

    operation: Operation
    seconds: float
    """Working time, without the hours in which the machine is closed."""
    setup_s: float
    """The working time of the set-up that mounted its layout, however many operations earlier that was."""
    shares: dict[LineKey, float]
    """Each line's share of the working time. Only a cut serves several lines."""

    def seconds_for(self, key: LineKey) -> float:
        """Return the working time that is spent on one of its lines."""
        return self.seconds * self.shares[key]


class Terms(NamedTuple):
    """The terms on which a line was ordered."""

    release: float
    due: float
    """Infinite for a line with no due time."""
    priority: float


class Delivery(NamedTuple):
    """Stock that arrives while the plan runs."""

    arrives: float
    stock_id: str


class Timeline:
    """The work of a plan. Every list is in order of time."""

    def __init__(self, shop: Shop, tables: Tables) -> None:
        self.shop = shop
        self.terms = _terms_of_lines(shop)
        planned = tables["order_status"].drop_nulls("ready_at")
        ready = planned.select("order_id", "line", seconds_from(shop.start, "ready_at"))
        self.ready = {(order_id, line): seconds for order_id, line, seconds in ready.iter_rows()}
        """When each ordered line that is planned is ready."""
        self.on_machine: dict[str, list[Work]] = defaultdict(list)
        self.of_line: dict[LineKey, list[Work]] = defaultdict(list)
        self.cuts: dict[int | None, Work] = {}
        """By sheet number."""
        self.busy: dict[str, list[Operation]] = defaultdict(list)
        """By machine: all its operations, set-ups included."""
        self.deliveries = _deliveries(shop, tables["sheets"])
        """By sheet number, for the sheets whose stock is not there at the start."""
        self._add_work(tables["operations"], _shares_of_sheets(shop, tables["placements"]))

    def release(self, work: Work) -> float:
        """Return when the last of the lines that some work serves is released, and its sheet is delivered."""
        released = 0.0
        for key in work.shares:
            if key in self.terms:
                released = max(released, self.terms[key].release)
        delivery = self.delivery(work)
        return max(released, delivery.arrives) if delivery else released

    def delivery(self, work: Work) -> Delivery | None:
        """Return the delivery that a cut has to wait for."""
        is_cut = work.operation.kind == OperationKind.CUT
        return self.deliveries.get(work.operation.sheet_no) if is_cut else None

    def _add_work(self, table: pl.DataFrame, sheet_shares: dict[int | None, dict[LineKey, float]]) -> None:
        calendars = self.shop.calendars
        table = table.filter(pl.col("machine_id").is_in(list(calendars)), pl.col("kind") != OperationKind.TEARDOWN)
        last_setup_s: dict[str, float] = defaultdict(float)
        for operation in from_table(table.sort("starts_at", "ends_at", maintain_order=True), self.shop.start):
            machine = operation.machine_id
            seconds = calendars[machine].worked_between(operation.start, operation.end)
            self.busy[machine].append(operation)
            if operation.kind == OperationKind.SETUP:
                last_setup_s[machine] = seconds
                continue
            own_line = operation.key
            shares = {own_line: 1.0} if own_line else sheet_shares.get(operation.sheet_no, {})
            work = Work(operation=operation, seconds=seconds, setup_s=last_setup_s[machine], shares=shares)
            self.on_machine[machine].append(work)
            for key in shares:
                self.of_line[key].append(work)
            if operation.kind == OperationKind.CUT:
                self.cuts[operation.sheet_no] = work


def _terms_of_lines(shop: Shop) -> dict[LineKey, Terms]:
    orders = shop.plant.lines.select(
        "order_id",
        "line",
        seconds_from(shop.start, "release").fill_null(0.0).clip(lower_bound=0.0),
        seconds_from(shop.start, "due").fill_null(math.inf),
        "priority",
    )
    return {
        (order_id, line): Terms(release=release, due=due, priority=priority)
        for order_id, line, release, due, priority in orders.iter_rows()
    }


def _deliveries(shop: Shop, sheets: pl.DataFrame) -> dict[int | None, Delivery]:
    stock = shop.plant.stock.select("stock_id", arrives=seconds_from(shop.start, "available_from"))
    delivered = sheets.join(stock.filter(pl.col("arrives") > 0), on="stock_id")
    return {
        sheet_no: Delivery(arrives=arrives, stock_id=stock_id)
        for sheet_no, arrives, stock_id in delivered.select("sheet_no", "arrives", "stock_id").iter_rows()
    }


def _shares_of_sheets(shop: Shop, placements: pl.DataFrame) -> dict[int | None, dict[LineKey, float]]:
    """Share each sheet's cut out among its lines, by the length of their pieces' contours."""
    contour = pl.coalesce("cut_length", 2 * (pl.col("length") + pl.col("width")), 0.0) + TINY
    table = (
        placements.join(shop.plant.lines, on=["order_id", "line"], how="left", maintain_order="left")
        .join(shop.plant.parts, on="part_id", how="left", maintain_order="left")
        .group_by("sheet_no", "order_id", "line", maintain_order=True)
        .agg(share=contour.sum())
        .with_columns(pl.col("share") / pl.col("share").sum().over("sheet_no"))
    )
    shares: dict[int | None, dict[LineKey, float]] = defaultdict(dict)
    for sheet_no, order_id, line, share in table.iter_rows():
        shares[sheet_no][order_id, line] = share
    return shares
