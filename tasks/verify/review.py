"""A plan under review, in the form that the checks share. Times are seconds from the start."""

from collections import defaultdict
from functools import cached_property
from typing import Any

import polars as pl

from shopplan.model.frames import Tables
from shopplan.model.operations import Operation, OperationKind
from shopplan.model.shop import LineKey, Shop
from shopplan.tasks.verify.hours import Hours, opening_hours

Row = dict[str, Any]

LENGTH_SLACK = 1e-4
"""By how much a length may be off through rounding."""
TIME_SLACK = 0.01
"""By how many seconds a time may be off through rounding."""


def describe(operation: Operation) -> str:
    return f"{operation.kind} on {operation.machine_id} at {operation.start:.1f} s"


def line_name(key: LineKey) -> str:
    order_id, line = key
    return f"order {order_id} line {line}"


def line_of(operation: Operation) -> LineKey:
    """Return the line that an operation works on, or a key that no line has if it names none."""
    order_id = operation.order_id
    line = operation.line
    return ("", 0) if order_id is None or line is None else (order_id, line)


def pieces_of(operation: Operation) -> int:
    return operation.quantity or 0


def indexed(frame: pl.DataFrame, *columns: str) -> dict[Any, Row]:
    """Return each row under its key. A key of one column is a plain value, not a tuple."""
    return dict(zip(_keys(frame, columns), frame.iter_rows(named=True), strict=True))


def grouped(frame: pl.DataFrame, *columns: str) -> dict[Any, list[Row]]:
    """Group the rows by the values of some columns, keeping the table's order."""
    groups: dict[Any, list[Row]] = {}
    for key, row in zip(_keys(frame, columns), frame.iter_rows(named=True), strict=True):
        groups.setdefault(key, []).append(row)
    return groups


def _keys(frame: pl.DataFrame, columns: tuple[str, ...]) -> list[Any]:
    return frame[columns[0]].to_list() if len(columns) == 1 else frame.select(columns).rows()


class Review:
    """The inputs and the plan, and the faults and sums found so far."""

    def __init__(self, shop: Shop, tables: Tables) -> None:
        self.plant = shop.plant
        self.handover = shop.handover
        self.start = shop.start
        self.tables = tables
        self.settings = shop.plant.settings
        self.kept = shop.handover.kept
        # A revised run has read the plant again, so today's tables need not explain the times of its kept work.
        self.revised = any(self.kept["replans"]["revised"])
        self.faults: list[str] = []
        self.sums: dict[str, float] = defaultdict(float)
        # The seconds of work that the checks have found each operation to need.
        self.work_s: dict[Operation, float] = {}
        self.orders = indexed(self.plant.orders, "order_id", "line")
        """Every line: the ordered ones, and after them the component lines, each after its parent."""
        self.parents: dict[LineKey, LineKey] = {}
        self._add_components()
        self.parts = indexed(self.plant.parts, "part_id")
        self.machines = indexed(self.plant.machines, "machine_id")
        self.part_machines = indexed(self.plant.part_machines, "part_id", "machine_id")
        self.holes = grouped(self.plant.holes, "part_id")
        self.bend_s: dict[str, dict[str, float]] = {}
        for part, layout, seconds in self.plant.part_layouts.select("part_id", "layout_id", "bend_s").iter_rows():
            self.bend_s.setdefault(part, {})[layout] = seconds
        self.kept_sheets = set(self.kept["sheets"]["sheet_no"])

    def _add_components(self) -> None:
        below = grouped(self.tables["component_lines"], "order_id", "parent_line")
        waiting = list(self.orders)
        for parent in waiting:
            for row in below.pop(parent, ()):
                key = row["order_id"], row["line"]
                if key in self.orders:
                    self.fault(f"a component has the number of {line_name(key)}")
                    continue
                self.orders[key] = self.orders[parent] | row | {"due": None, "already_cut": 0}
                self.parents[key] = parent
                waiting.append(key)
        for parent in below:
            self.fault(f"component_lines names {line_name(parent)} as a parent, which is no line")

    def fault(self, message: str) -> None:
        self.faults.append(message)

    def microseconds(self, column: str) -> pl.Expr:
        return pl.col(column).dt.epoch("us") - round(self.start.timestamp() * 1e6)

    def seconds(self, column: str) -> pl.Expr:
        return self.microseconds(column) / 1e6

    def part_of(self, key: LineKey) -> Row:
        return self.parts[self.orders[key]["part_id"]]

    def own_times(self, operation: Operation) -> Row:
        """Return the `run_s` and `setup_s` of an operation's part on its machine."""
        part = self.part_of(line_of(operation))
        listed = self.part_machines.get((part["part_id"], operation.machine_id), {})
        run_s = listed.get("run_s")
        return {"run_s": part["run_s"] if run_s is None else run_s, "setup_s": listed.get("setup_s", 0.0)}

    def release(self, key: LineKey) -> float:
        return self._releases[key]

    def is_kept(self, operation: Operation) -> bool:
        """Say whether an operation was taken over from the earlier run."""
        return operation in self._kept_set

    def is_judged(self, operation: Operation) -> bool:
        """Say whether every rule applies. Kept work of a revised run is history, and is spared some of them."""
        return not (self.revised and self.is_kept(operation))

    def is_sheet_judged(self, sheet: int) -> bool:
        return not (self.revised and sheet in self.kept_sheets)

    def worked_s(self, operation: Operation) -> float:
        """Return the working time between an operation's start and its end."""
        return self.hours[operation.machine_id].between(operation.start, operation.end)

    def check_duration(self, operation: Operation, work: float) -> None:
        """Check that an operation lasts as long as its work, and less than a second more."""
        self.work_s[operation] = work
        worked = self.worked_s(operation)
        if not work - TIME_SLACK <= worked < work + 1:
            self.fault(f"{describe(operation)} has {worked:.2f} s of working time for {work:.2f} s of work")

    def of_kind(self, kind: OperationKind) -> list[Operation]:
        return self._by_kind.get(kind, [])

    @cached_property
    def operations(self) -> list[Operation]:
        """The plan's operations, sorted by their midpoints, because rounding cannot swap those."""
        operations = self._read_operations(self.tables)
        return sorted(operations, key=lambda operation: round(1000 * (operation.start + operation.end)))

    @cached_property
    def _by_kind(self) -> dict[OperationKind, list[Operation]]:
        by_kind = defaultdict(list)
        for operation in self.operations:
            by_kind[operation.kind].append(operation)
        return by_kind

    @cached_property
    def _releases(self) -> dict[LineKey, float]:
        origin = self.start.timestamp()
        moments = {key: order["release"] for key, order in self.orders.items()}
        return {key: max(0.0, moment.timestamp() - origin) if moment else 0.0 for key, moment in moments.items()}

    @cached_property
    def kept_operations(self) -> list[Operation]:
        """The operations that the earlier run hands over."""
        return self._read_operations(self.kept)

    @cached_property
    def _kept_set(self) -> frozenset[Operation]:
        return frozenset(self.kept_operations)

    def _read_operations(self, tables: Tables) -> list[Operation]:
        """Convert the times here, so that a mistake in the routes' own conversion cannot cancel itself out."""
        table = tables["operations"].with_columns(
            start=self.microseconds("starts_at"), end=self.microseconds("ends_at")
        )
        columns = table.select(Operation._fields).to_dict(as_series=False)
        kinds = {kind.value: kind for kind in OperationKind}
        columns["kind"] = [kinds[kind] for kind in columns["kind"]]
        for time in ("start", "end"):
            columns[time] = [microseconds / 1e6 for microseconds in columns[time]]
        return list(map(Operation._make, zip(*columns.values(), strict=True)))

    @cached_property
    def queues(self) -> dict[str, list[Operation]]:
        """The operations of each machine that has any."""
        queues: dict[str, list[Operation]] = {}
        for operation in self.operations:
            queues.setdefault(operation.machine_id, []).append(operation)
        return queues

    @cached_property
    def hours(self) -> dict[str, Hours]:
        until = max((operation.end for operation in self.operations), default=0.0)
        return opening_hours(self.plant, self.queues, self.start, until)

    @cached_property
    def cuts(self) -> dict[int, Operation]:
        """The operation that cuts each sheet."""
        return {cut.sheet_no: cut for cut in self.of_kind(OperationKind.CUT) if cut.sheet_no is not None}

    @cached_property
    def pieces(self) -> dict[int, dict[LineKey, int]]:
        """How many pieces of each line lie on each sheet."""
        pieces: dict[int, dict[LineKey, int]] = {sheet: {} for sheet in self.tables["sheets"]["sheet_no"]}
        counts = self.tables["placements"].group_by("sheet_no", "order_id", "line", maintain_order=True).len()
        for sheet, order, line, count in counts.iter_rows():
            pieces[sheet][order, line] = count
        return pieces

    @cached_property
    def unplanned(self) -> set[LineKey]:
        """The ordered lines that are unplanned, and their components."""
        lines = set(self.tables["order_status"].filter(status="unplanned").select("order_id", "line").rows())
        return self._with_components(lines)

    @cached_property
    def deferred(self) -> set[LineKey]:
        """The ordered lines that wait for a later run, and their components."""
        lines = set(self.tables["order_status"].filter(status="deferred").select("order_id", "line").rows())
        return self._with_components(lines)

    @cached_property
    def cancelled(self) -> set[LineKey]:
        """The lines that are there only because of earlier work, or that have no quantity, and their components."""
        dropped = self.kept["carried_lines"].drop_nulls("dropped_at").select("order_id", "line").rows()
        empty = {key for key, order in self.orders.items() if order["quantity"] == 0}
        return self._with_components(empty | (self.parents.keys() & dropped))

    def is_wanted(self, key: LineKey) -> bool:
        """Say whether the plan has to make a line."""
        return key not in self.unplanned and key not in self.deferred and key not in self.cancelled

    def _with_components(self, lines: set[LineKey]) -> set[LineKey]:
        for key, parent in self.parents.items():
            if parent in lines:
                lines.add(key)
        return lines
