"""How one run differs from another."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import polars as pl

from shopplan.model.frames import DTYPES
from shopplan.model.shop import LineKey
from shopplan.model.wall_clock import in_plant_time
from shopplan.store import StoredRun
from shopplan.tasks.replan.history import LINE, listed_orders
from shopplan.tasks.replan.matching import has_numbers, lines_in, match_lines, new_numbers

UNMOVED_S = 60
_TEXT, _INT, _MOMENT, _FLOAT = (DTYPES[kind] for kind in ("text", "int", "moment", "float"))
COLUMNS = {
    "order_id": _TEXT,
    "line": _INT,
    "part_id": _TEXT,
    "change": _TEXT,
    "quantity_before": _INT,
    "quantity": _INT,
    "due": _MOMENT,
    "ready_before": _MOMENT,
    "ready_at": _MOMENT,
    "moved_hours": _FLOAT,
    "status_before": _TEXT,
    "status": _TEXT,
    "late_hours": _FLOAT,
    "reason": _TEXT,
}

Row = Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class Diff:
    """Two runs compared."""

    before: int
    after: int
    cost_before: float
    cost_after: float
    operations_kept: int
    operations_removed: int
    operations_added: int
    lines: pl.DataFrame
    """The lines that differ, with times in plant time. `change` is `new`, `cancelled`, `finished` (and no longer
    listed), `later`, `earlier`, or `changed` for another quantity, due time or status alone."""


def compare(before: StoredRun, after: StoredRun) -> Diff:
    """Lines are matched as a replan matches them, so that a shifted position is no difference."""
    old, new = (lines_in(listed_orders(run)) for run in (before, after))
    matches = match_lines(old, new, numbered=has_numbers(after.plant), was_numbered=has_numbers(before.plant))
    was, now = _statuses(before), _statuses(after)
    earlier = {matches[key]: row for key, row in was.items() if key in matches}
    since = after.run["as_of"] or after.run["starts_at"]
    pairs = [(earlier.get(key), row) for key, row in now.items()]
    rows = [_row(one, other, since) for one, other in pairs if one != other]
    rows += [_row(row, None, since) for key, row in was.items() if matches.get(key) not in now]
    lines = pl.DataFrame([row for row in rows if row["change"]], schema=COLUMNS)
    one = _operations(before, new_numbers(old, new, matches))
    other = _operations(after, {})
    kept = sum(min(count, other.get(operation, 0)) for operation, count in one.items())
    return Diff(
        before.run["run_id"],
        after.run["run_id"],
        before.run["cost"],
        after.run["cost"],
        kept,
        one.total() - kept,
        other.total() - kept,
        in_plant_time(lines, after.plant.zone),
    )


def _statuses(run: StoredRun) -> dict[tuple[str, int], Row]:
    rows = run.tables["order_status"].join(run.plant.orders.select(*LINE, "due"), on=LINE, maintain_order="left")
    return {(row["order_id"], row["line"]): row for row in rows.iter_rows(named=True)}


def _row(was: Row | None, now: Row | None, since: datetime) -> Row:
    one, other = was or {}, now or {}
    ready_before, ready = one.get("ready_at"), other.get("ready_at")
    moved = (ready - ready_before).total_seconds() if ready and ready_before else None
    if was is None:
        change = "new"
    elif now is None:
        change = "finished" if ready_before and ready_before <= since else "cancelled"
    elif moved and abs(moved) >= UNMOVED_S:
        change = "later" if moved > 0 else "earlier"
    else:
        change = "changed" if any(was[name] != now[name] for name in ("quantity", "due", "status")) else ""
    return {name: (other or one)[name] for name in (*LINE, "part_id", "due")} | {
        "change": change,
        "quantity_before": one.get("quantity"),
        "ready_before": ready_before,
        "moved_hours": None if moved is None else moved / 3600,
        "status_before": one.get("status"),
        **{name: other.get(name) for name in ("quantity", "ready_at", "status", "late_hours", "reason")},
    }


def _operations(run: StoredRun, numbers: Mapping[LineKey, int]) -> Counter[tuple[Any, ...]]:
    """Count a run's operations, with its ordered lines under their new `numbers`.

    The numbers of sheets and of component lines say nothing between two plans that were made apart. So sheets are left
    out, and a component is known by its ordered line and the parts on the way down from there.
    """
    names: dict[LineKey, tuple[object, ...]] = {}
    for order_id, line, parent, part_id in run.plant.lines.select(*LINE, "parent_line", "part_id").iter_rows():
        key = order_id, line
        names[key] = (order_id, numbers.get(key, line)) if parent is None else (*names[order_id, parent], part_id)
    times = (pl.col(name).dt.round("1s").dt.epoch() for name in ("starts_at", "ends_at"))
    operations = run.tables["operations"]
    lines = [names.get(key, key) for key in operations.select(LINE).iter_rows()]
    rest = operations.select("machine_id", "kind", *times, "quantity", "layout_id", "step")
    return Counter(zip(lines, *rest.to_dict(as_series=False).values(), strict=True))
