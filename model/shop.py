"""The problem that the routes plan: the work left, and the state of the shop. Times are seconds from the start."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from functools import cached_property
from typing import NamedTuple

import polars as pl

from shopplan.model.calendars import Calendar
from shopplan.model.costs import HOUR_S, DelayPrice
from shopplan.model.frames import Tables, frame_of
from shopplan.model.plant import Plant
from shopplan.model.steps import Step, routings
from shopplan.schemas import OUTPUTS

LineKey = tuple[str, int]
"""An order line: the order's id, and the line's number in it."""

RUSH_MARGIN_S = 600.0
"""The search wants a rush line this long before it is due.

Lateness is priced by the second, so without a margin the search would have the line a moment late to save a set-up.
"""


class Line(NamedTuple):
    """An ordered line or a component line with work left on its route: sheet, bar or machined."""

    order_id: str
    line: int
    part_id: str
    route: str
    ordered: int
    quantity: int
    """Pieces that still need an operation from this run."""
    already_cut: int
    """Of those, the loose pieces that wait at the brakes. Pieces in `Handover.cut_sheets` are not among them."""
    release: float
    """No work on the line starts earlier."""
    due: float
    """Infinite for a line with no due time. For a rush it is less `RUSH_MARGIN_S`."""
    priority: float
    """The weight of its lateness."""

    @property
    def key(self) -> LineKey:
        return self.order_id, self.line


class Job(NamedTuple):
    """A line that has steps or components, or is a component.

    Its components come first, then the work of its route, then its steps. Any of the three may be absent or done.
    """

    order_id: str
    line: int
    part_id: str
    route: str
    quantity: int
    """All the pieces of the line, made or not."""
    parent: LineKey | None
    """The line that it goes into. An ordered line has none."""
    ordered_line: int
    """The ordered line at the top of its tree."""
    has_route_work: bool
    """Whether it is also among `Shop.lines`."""
    steps: tuple[Step, ...]
    """The steps that are left, in rising order."""
    release: float
    """Nothing that is left of it starts earlier: its release, or the end of its earlier work if that is later."""
    due: float
    """Infinite for a component, and for a line with no due time. For a rush it is less `RUSH_MARGIN_S`."""
    priority: float
    """The weight of the ordered line's lateness in the search, which is raised for a rush."""
    promised: float
    """When the earlier plan had the ordered line ready. Infinite for a component, and where nothing was promised."""

    @property
    def key(self) -> LineKey:
        return self.order_id, self.line

    @property
    def top(self) -> LineKey:
        """The ordered line that it belongs to."""
        return self.order_id, self.ordered_line


class CutSheet(NamedTuple):
    """A sheet whose cut is kept and which has pieces left to bend."""

    sheet_no: int
    ready: float
    """When its cut ends."""
    pieces: Mapping[LineKey, int]
    """How many pieces of each line are left to bend."""
    brake: str | None = None
    """The brake that has begun on it, and must finish it first."""


def no_tables() -> dict[str, pl.DataFrame]:
    """Return every output table, without rows."""
    return {name: frame_of(table) for name, table in OUTPUTS.items()}


@dataclass(frozen=True)
class Handover:
    """What an earlier run hands to this one. The defaults are a shop with no past."""

    not_before: float = 0.0
    """No new operation starts earlier."""
    free_at: Mapping[str, float] = field(default_factory=dict)
    """When each machine ends its kept work."""
    mounted: Mapping[str, str | None] = field(default_factory=dict)
    """The layout on each brake after its kept work, in place of `machines.mounted_layout`."""
    unused_setups: frozenset[str] = frozenset()
    """Brakes whose last kept operation is a set-up: their next one must be a bend with that layout."""
    cut_sheets: tuple[CutSheet, ...] = ()
    stock_used: Mapping[str, int] = field(default_factory=dict)
    """Sheets to take off `stock.on_hand`."""
    cutters_used: Mapping[str, int] = field(default_factory=dict)
    """Cutters to take off `cutters.on_hand`, beside those in the kept rows of `turning`."""
    next_sheet_no: int = 1
    """The lowest number that no sheet has had along the chain of runs."""
    firm_sheets: frozenset[int] = frozenset()
    """Sheets of `previous` that are still to be cut, and must keep their nest and number."""
    steps_done: Mapping[tuple[LineKey, int], int] = field(default_factory=dict)
    """By line and step, the pieces that need no operation from this run: finished ones, and those of kept work."""
    available_at: Mapping[LineKey, float] = field(default_factory=dict)
    """When the earlier and kept work on a line is over, the wait after a step included."""
    kept: Tables = field(default_factory=no_tables)
    """Output rows that stay: the operations that have started, and what they rest on."""
    previous: Tables = field(default_factory=no_tables)
    """The whole earlier plan, as a start for the search and for tools that are already in place."""
    promised: Mapping[LineKey, float] = field(default_factory=dict)
    """When the earlier plan had each line ready."""
    rushed: frozenset[LineKey] = frozenset()
    """Ordered lines whose jobs the search weighs by `replanning.rush_weight`."""
    delay_per_hour: float = 0.0
    """The price, to the search only, of each hour by which a line is ready later than promised."""
    delay_per_line: float = 0.0
    """The same, once for each line that is ready more than `delay_grace` later than promised."""
    delay_grace: float = 0.0
    """In seconds."""

    @property
    def delay_price(self) -> DelayPrice:
        """The price of delay, in the solvers' units."""
        return DelayPrice(
            delay_per_second=self.delay_per_hour / HOUR_S,
            delay_per_line=float(self.delay_per_line),
            delay_grace=float(self.delay_grace),
        )

    def free(self, machine: str) -> float:
        """Return when a machine can start new work."""
        return max(self.not_before, self.free_at.get(machine, 0.0))


@dataclass(frozen=True)
class Shop:
    """Everything that a route needs."""

    plant: Plant
    start: datetime
    lines: tuple[Line, ...]
    """In the order of service: higher priority first, then earlier due."""
    calendars: Mapping[str, Calendar]
    unplanned: Mapping[LineKey, str] = field(default_factory=dict)
    """Lines that no route is given, and why. An ordered line is here with all its component lines, or with none."""
    handover: Handover = field(default_factory=Handover)
    deferred: Mapping[LineKey, str] = field(default_factory=dict)
    """Lines that wait for a later run, with their component lines, and why. None of them is among the unplanned."""

    def lines_of(self, route: str) -> list[Line]:
        return [line for line in self.lines if line.route == route]

    @cached_property
    def jobs(self) -> tuple[Job, ...]:
        """The lines that have steps or components or are components, each after its parent.

        A tree is here whole, its finished lines included. Unplanned, deferred and cancelled lines are left out.
        """
        if self.plant.steps.is_empty() and self.plant.component_lines.is_empty():
            return ()
        return tuple(self._jobs())

    def _jobs(self) -> Iterator[Job]:
        plant = self.plant
        handover = self.handover
        routing_of = routings(plant)
        route_of = dict(plant.parts.select("part_id", "route").iter_rows())
        assemblies = set(plant.component_lines.select("order_id", "parent_line").iter_rows())
        on_routes = {line.key for line in self.lines}
        cancelled = handover.kept["carried_lines"].drop_nulls("dropped_at").select("order_id", "line")
        left_out = {*self.unplanned, *self.deferred, *cancelled.iter_rows()}
        for row in plant.lines.iter_rows(named=True):
            key = row["order_id"], row["line"]
            parent = None if row["parent_line"] is None else (row["order_id"], row["parent_line"])
            if key in left_out or parent in left_out or row["quantity"] == 0:
                left_out.add(key)
                continue
            routing = routing_of.get(row["part_id"], {})
            if not (routing or parent or key in assemblies):
                continue
            steps = (
                Step(step=step, quantity=row["quantity"] - handover.steps_done.get((key, step), 0), modes=modes)
                for step, modes in routing.items()
            )
            released = 0.0 if row["release"] is None else self.seconds(row["release"])
            is_rushed = (row["order_id"], row["ordered_line"]) in handover.rushed
            due = math.inf if row["due"] is None else self.seconds(row["due"])
            yield Job(
                order_id=row["order_id"],
                line=row["line"],
                part_id=row["part_id"],
                route=route_of[row["part_id"]],
                quantity=row["quantity"],
                parent=parent,
                ordered_line=row["ordered_line"],
                has_route_work=key in on_routes,
                steps=tuple(step for step in steps if step.quantity > 0),
                release=max(0.0, released, handover.available_at.get(key, 0.0)),
                due=due - RUSH_MARGIN_S if is_rushed else due,
                priority=row["priority"] * (plant.settings.replanning.rush_weight if is_rushed else 1.0),
                promised=handover.promised.get(key, math.inf),
            )

    def seconds(self, moment: datetime) -> float:
        """Return the seconds from the start of the plan to a moment."""
        return moment.timestamp() - self.start.timestamp()

    def moment(self, seconds: float) -> datetime:
        """Return the moment, in UTC, that lies so many seconds after the start of the plan."""
        return self.start + timedelta(seconds=seconds)
