"""Which machine can do what: `part_machines`, the lasers' beds, and the deliveries of stock."""

import math

from shopplan.model.operations import Operation, OperationKind
from shopplan.tasks.verify.review import LENGTH_SLACK, TIME_SLACK, Review, Row, describe, indexed

ON_PIECES = (OperationKind.BEND, OperationKind.PUNCH, OperationKind.MACHINE, OperationKind.STEP)
"""The kinds of operation that work on the one line that they name."""


def check_machines(review: Review) -> None:
    stock = indexed(review.plant.stock, "stock_id")
    stock_of_sheet = dict(review.tables["sheets"].select("sheet_no", "stock_id").rows())
    for cut in filter(review.is_judged, review.of_kind(OperationKind.CUT)):
        _check_sheet(review, cut, stock[stock_of_sheet[cut.sheet_no]])
    if review.part_machines:
        _check_part_machines(review)


def _check_part_machines(review: Review) -> None:
    limited = {(part, review.machines[machine]["kind"]) for part, machine in review.part_machines}
    for operation in filter(review.is_judged, review.operations):
        lines = []
        if operation.kind == OperationKind.CUT and operation.sheet_no is not None:
            lines = list(review.pieces[operation.sheet_no])
        elif operation.kind in ON_PIECES and operation.key:
            lines = [operation.key]
        kind = review.machines[operation.machine_id]["kind"]
        for key in lines:
            part = review.part_of(key)["part_id"]
            if (part, kind) in limited and (part, operation.machine_id) not in review.part_machines:
                review.fault(f"{describe(operation)}: part_machines does not allow {part} there")


def _check_sheet(review: Review, cut: Operation, stock: Row) -> None:
    laser = review.machines[cut.machine_id]
    if any(stock[side] > (laser[f"bed_{side}"] or math.inf) + LENGTH_SLACK for side in ("length", "width")):
        review.fault(f"{describe(cut)}: a sheet of {stock['stock_id']} is too large for that laser's bed")
    delivery = stock["available_from"]
    if delivery and cut.start < delivery.timestamp() - review.start.timestamp() - TIME_SLACK:
        review.fault(f"{describe(cut)}: {stock['stock_id']} has not been delivered yet")
