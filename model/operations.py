"""The record of one operation on one machine, and its conversion to and from the `operations` table."""

from collections.abc import Iterable
from datetime import date, datetime
from enum import StrEnum
from typing import Any, NamedTuple

import polars as pl

from shopplan.model.frames import schema_of
from shopplan.model.shop import LineKey, Shop
from shopplan.model.wall_clock import wall_clock
from shopplan.schemas import OUTPUTS

MICROSECONDS = 1e6
"""In a second. The table keeps times to the microsecond."""


class OperationKind(StrEnum):
    """What a machine does during an operation. The values are those of the column `operations.kind`."""

    CUT = "cut"  # A laser cuts one sheet.
    SETUP = "setup"  # A brake changes to another layout of tools.
    BEND = "bend"  # A brake bends one line's pieces from one sheet.
    TEARDOWN = "teardown"  # A brake's last layout is taken off.
    PUNCH = "punch"  # A press punches bars.
    MACHINE = "machine"  # A workstation machines a batch.
    STEP = "step"  # A machine of a work centre does one step of a line.


class Operation(NamedTuple):
    """One stretch of work on one machine.

    Every field but `start` and `end` is the column of the same name in the `operations` table.
    """

    machine_id: str
    kind: OperationKind
    start: float = 0.0
    """Seconds from the start of the plan. Leave out both times when a `Timer` is to book the operation."""
    end: float = 0.0
    sheet_no: int | None = None
    """The sheet that is cut, or that the bent pieces come from."""
    order_id: str | None = None
    """With `line`, the order line that is worked on. A cut has none, because its sheet may hold several."""
    line: int | None = None
    quantity: int | None = None
    """Pieces of that line."""
    layout_id: str | None = None
    """The layout that is mounted, bent with or taken off."""
    plan_date: date | None = None
    """With `shift`, the shift in which the work begins. `dated_table` fills both in."""
    shift: str | None = None
    step: int | None = None
    """The step of the part that is done."""

    @property
    def key(self) -> LineKey | None:
        """The order line that is worked on, if the operation names one."""
        if self.order_id is None or self.line is None:
            return None
        return self.order_id, self.line

    @property
    def pieces(self) -> int:
        """The quantity, or 0 for an operation that names no line."""
        return self.quantity or 0


_TIME_COLUMNS = {"start": "starts_at", "end": "ends_at"}


def dated_table(shop: Shop, operations: Iterable[Operation]) -> pl.DataFrame:
    """Return the `operations` table of newly planned work, with dates and shifts from the machines' calendars."""
    operations = list(operations)
    windows = [shop.calendars[operation.machine_id].window_at(operation.start) for operation in operations]
    table = to_table(operations, shop.start).with_columns(
        plan_date=pl.Series([window.plan_date for window in windows], dtype=pl.Date),
        shift=pl.Series([window.shift for window in windows], dtype=pl.String),
    )
    # A machine without a calendar has no shifts, so its work is dated by the plant's clock.
    local_date = wall_clock(table["starts_at"], shop.plant.zone).dt.date()
    return table.with_columns(pl.col("plan_date").fill_null(local_date))


def to_table(operations: Iterable[Operation], plan_start: datetime) -> pl.DataFrame:
    """Return the `operations` table, with the dates and shifts that the records have."""
    operations = list(operations)
    origin = round(plan_start.timestamp() * MICROSECONDS)
    columns: dict[str, list[Any]] = {
        name: [row[place] for row in operations] for place, name in enumerate(Operation._fields)
    }
    columns["kind"] = [str(operation.kind) for operation in operations]
    for field, column in _TIME_COLUMNS.items():
        columns[column] = [origin + round(seconds * MICROSECONDS) for seconds in columns.pop(field)]
    schema = schema_of(OUTPUTS["operations"])
    return pl.DataFrame({name: columns[name] for name in schema}, schema=schema)


def from_table(table: pl.DataFrame, plan_start: datetime) -> list[Operation]:
    """Return the rows of an `operations` table in their order, with times in seconds from `plan_start`."""
    seconds = {field: seconds_from(plan_start, column) for field, column in _TIME_COLUMNS.items()}
    columns = table.with_columns(**seconds).select(Operation._fields).to_dict(as_series=False)
    kinds = {kind.value: kind for kind in OperationKind}  # A look-up is several times quicker than the enum's call.
    columns["kind"] = [kinds[kind] for kind in columns["kind"]]
    return list(map(Operation._make, zip(*columns.values(), strict=True)))


def seconds_from(plan_start: datetime, column: str) -> pl.Expr:
    """Return an expression that turns a column of moments into seconds from the start of the plan."""
    origin = round(plan_start.timestamp() * MICROSECONDS)
    return (pl.col(column).dt.epoch("us") - origin) / MICROSECONDS
