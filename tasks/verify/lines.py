"""Check that every ordered piece is made once, and that `order_status` tells the truth."""

import math
from collections import defaultdict
from typing import NamedTuple

import polars as pl

from shopplan.model.shop import LineKey
from shopplan.tasks.verify.jobs import check_steps
from shopplan.tasks.verify.names import ON_A_LINE
from shopplan.tasks.verify.review import TIME_SLACK, Review, Row, indexed, line_name, line_of, pieces_of


class _Before(NamedTuple):
    """The pieces of a line that were made before this run, and which its operations therefore do not show."""

    cut: int = 0
    finished: int = 0
    scrapped: int = 0
    ready: float | None = None


class _Work:
    """Counts each line's pieces in the plan, and notes when its work ends. Counts are keyed by (line, is kept)."""

    def __init__(self, review: Review) -> None:
        self.cut: dict[tuple[LineKey, bool], int] = defaultdict(int)
        self.finished: dict[tuple[LineKey, bool], int] = defaultdict(int)
        self.ends: dict[LineKey, float] = {}
        for sheet, pieces in review.pieces.items():
            for key, count in pieces.items():
                self.cut[key, sheet in review.kept_sheets] += count
                if sheet in review.cuts:
                    self._note_end(key, review.cuts[sheet].end)
        for operation in review.operations:
            if operation.kind in ON_A_LINE:
                key = line_of(operation)
                self.finished[key, review.is_kept(operation)] += pieces_of(operation)
                self._note_end(key, operation.end)

    def _note_end(self, key: LineKey, end: float) -> None:
        self.ends[key] = max(end, self.ends.get(key, end))


def check_lines(review: Review) -> None:
    work = _Work(review)
    before = _before(review)
    ends = dict(work.ends)
    for key, had in before.items():
        if had.ready is not None:
            ends[key] = max(had.ready, ends.get(key, had.ready))
    ready = check_steps(review, ends)
    for key in review.deferred & _begun(before, work):
        review.fault(f"{line_name(key)} is deferred, but work on it has begun")
    stated = review.tables["order_status"].with_columns(review.seconds("ready_at"))
    statuses = indexed(stated, "order_id", "line")
    for key, order in review.orders.items():
        status = statuses.get(key)
        if key not in review.parents and (status is None) != (order["quantity"] == 0):
            review.fault(f"{line_name(key)} has {'no' if status is None else 'a'} row in order_status")
        elif not review.is_wanted(key):
            _check_left_out(review, key, status, work)
            if status and status["status"] == "deferred":
                _check_deferred(review, key)
        elif order["part_id"] not in review.parts:
            review.fault(f"{line_name(key)} is planned, but its part is unknown")
        else:
            _check_pieces(review, key, before.get(key, _Before()), work)
            if status is not None:
                _check_status(review, key, status, ready[key])
        if status and (status["part_id"], status["quantity"]) != (order["part_id"], order["quantity"]):
            review.fault(f"order_status has another part or quantity for {line_name(key)} than was ordered")


def _before(review: Review) -> dict[LineKey, _Before]:
    if not review.kept["replans"].is_empty():
        carried = review.kept["carried_lines"].with_columns(review.seconds("ready_at"))
        return {
            key: _Before(cut=row["cut"], finished=row["finished"], scrapped=row["scrapped"], ready=row["ready_at"])
            for key, row in indexed(carried, "order_id", "line").items()
        }
    before = {key: _Before(cut=order["already_cut"]) for key, order in review.orders.items() if order["already_cut"]}
    counts = pl.col("cut", "finished", "scrapped").fill_null(0)
    for order, line, cut, finished, scrapped in review.plant.progress.select("order_id", "line", counts).rows():
        if cut or finished or scrapped:
            before[order, line] = _Before(cut=max(cut, finished + scrapped), finished=finished, scrapped=scrapped)
    return before


def _check_left_out(review: Review, key: LineKey, status: Row | None, work: _Work) -> None:
    if work.cut[key, False] or work.finished[key, False]:
        review.fault(f"{line_name(key)} is {status['status'] if status else 'not wanted'}, but is worked on")
    if status and not (status["reason"] or "").strip():
        review.fault(f"{line_name(key)} is {status['status']} without a reason")


def _begun(before: dict[LineKey, _Before], work: _Work) -> set[LineKey]:
    counted = {key for key, had in before.items() if max(had.cut, had.finished, had.scrapped) > 0}
    return counted | work.ends.keys()


def _check_deferred(review: Review, key: LineKey) -> None:
    days = review.settings.planning.horizon_days
    due = review.orders[key]["due"]
    if days is None or due is None or due.timestamp() - review.start.timestamp() <= days * 86400:
        review.fault(f"{line_name(key)} is deferred, but is not due after a horizon")
    if key in review.handover.rushed:
        review.fault(f"{line_name(key)} is deferred, but is a rush line")


def _check_pieces(review: Review, key: LineKey, had: _Before, work: _Work) -> None:
    part = review.part_of(key)
    ordered = review.orders[key]["quantity"]
    finished = had.finished + work.finished[key, True]
    blanks = max(finished, had.cut + work.cut[key, True] - had.scrapped)
    is_sheet = part["route"] == "sheet"
    is_flat = is_sheet and part["part_id"] not in review.bend_s
    has_no_route_work = part["route"] in ("steps", "bought")
    wanted = {
        "cut": (work.cut[key, False], max(0, ordered - blanks) if is_sheet else 0),
        "finished": (work.finished[key, False], 0 if is_flat or has_no_route_work else max(0, ordered - finished)),
    }
    for verb, (planned, left) in wanted.items():
        if planned != left:
            review.fault(f"{line_name(key)} has {left} pieces to be {verb}, but {planned} are")


def _check_status(review: Review, key: LineKey, status: Row, ready: float) -> None:
    order = review.orders[key]
    over = ready - (order["due"].timestamp() - review.start.timestamp() if order["due"] else math.inf)
    late_hours = max(0.0, over) / 3600
    if status["ready_at"] is None or abs(status["ready_at"] - ready) > TIME_SLACK:
        review.fault(f"{line_name(key)} is ready at {ready:.1f} s, which order_status does not say")
    allowed = {"on_time": over <= TIME_SLACK, "late": over >= -TIME_SLACK}
    if not allowed.get(status["status"]) or abs((status["late_hours"] or 0.0) - late_hours) > 1e-3:
        review.fault(f"{line_name(key)} is {late_hours:.3f} hours late, which order_status does not say")
    review.sums["late_hours"] += late_hours
    review.sums["lateness"] += order["priority"] * review.settings.costs.late_per_hour * late_hours
