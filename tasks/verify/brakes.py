"""Set-ups, bends and teardowns, and the way of each sheet through a brake."""

from collections import Counter, defaultdict
from itertools import groupby

import polars as pl

from shopplan.model.operations import Operation, OperationKind
from shopplan.model.shop import LineKey
from shopplan.tasks.verify.review import TIME_SLACK, Review, describe, indexed, line_name, line_of, pieces_of


def check_brakes(review: Review) -> None:
    tooling = _Tooling(review)
    for brake, machine in review.machines.items():
        if machine["kind"] == "brake":
            queue = review.queues.get(brake, [])
            tooling.follow(brake, [operation for operation in queue if review.is_judged(operation)])
            _check_setups_are_used(review, brake, queue)
            _check_teardown(review, brake, queue)
    _check_sheet_order(review)
    _check_sheets_are_bent(review)


class _Tooling:
    """Follows the layout on each bed."""

    def __init__(self, review: Review) -> None:
        self.review = review
        self.layouts = indexed(review.plant.layouts, "layout_id")
        listed = review.plant.changeovers.select("from_layout", "to_layout", "setup_s")
        self.changeovers = {(old, new): seconds for old, new, seconds in listed.iter_rows()}

    def follow(self, brake: str, queue: list[Operation]) -> None:
        review = self.review
        mounted = review.machines[brake]["mounted_layout"]
        if review.revised:
            mounted = review.handover.mounted.get(brake, mounted)
        for operation in queue:
            if operation.kind == OperationKind.SETUP:
                self._check_setup(operation, mounted)
                mounted = operation.layout_id
            elif operation.kind == OperationKind.BEND:
                self._check_bend(operation, mounted)
                mounted = operation.layout_id
            elif mounted is None or operation.layout_id not in (None, mounted):
                review.fault(f"{describe(operation)} takes off a layout that is not mounted")
            else:
                review.check_duration(operation, self._change_s(mounted, None))
                mounted = None
        if queue and review.settings.brakes.clear_at_end and self._change_s(mounted, None):
            review.fault(f"{brake} is not cleared at the end")

    def _change_s(self, old: str | None, new: str | None) -> float:
        if old == new:
            return 0.0
        if (old, new) in self.changeovers:
            return float(self.changeovers[old, new])
        return float((self.layouts[old]["unmount_s"] if old else 0) + (self.layouts[new]["mount_s"] if new else 0))

    def _check_setup(self, operation: Operation, mounted: str | None) -> None:
        if operation.layout_id == mounted:
            self.review.fault(f"{describe(operation)} mounts {mounted}, which is on the bed")
        self.review.check_duration(operation, self._change_s(mounted, operation.layout_id))

    def _check_bend(self, operation: Operation, mounted: str | None) -> None:
        review = self.review
        part = review.orders[line_of(operation)]["part_id"]
        if self._change_s(mounted, operation.layout_id):  # a change that takes no time needs no operation
            review.fault(f"{describe(operation)} needs {operation.layout_id}, but {mounted or 'nothing'} is mounted")
        if operation.machine_id not in (self.layouts[operation.layout_id]["machines"] or [operation.machine_id]):
            review.fault(f"{describe(operation)}: that brake cannot take {operation.layout_id}")
        if operation.layout_id in (times := review.bend_s.get(part, {})):
            review.check_duration(operation, pieces_of(operation) * times[operation.layout_id])
        else:
            review.fault(f"{describe(operation)}: {operation.layout_id} cannot bend {part}")


def _check_setups_are_used(review: Review, brake: str, queue: list[Operation]) -> None:
    """Check that a bend follows each set-up. A kept set-up may stand unused if no work is left for its layout."""
    for operation, after in zip(queue, [*queue[1:], None], strict=False):
        if operation.kind != OperationKind.SETUP or (
            after is not None and (after.kind, after.layout_id) == (OperationKind.BEND, operation.layout_id)
        ):
            continue
        last_kept = review.is_kept(operation) and (after is None or not review.is_kept(after))
        if last_kept:
            needs_bend = brake in review.handover.unused_setups and _could_serve(review, operation.layout_id)
        else:
            needs_bend = review.is_judged(operation) and not review.is_kept(operation)
        if needs_bend:
            review.fault(f"{describe(operation)} is not followed by a bend")


def _could_serve(review: Review, layout: str | None) -> bool:
    bent = {line_of(operation) for operation in review.of_kind(OperationKind.BEND) if not review.is_kept(operation)}
    return any(layout in review.bend_s.get(review.orders[key]["part_id"], ()) for key in bent)


def _check_teardown(review: Review, brake: str, queue: list[Operation]) -> None:
    for operation in queue:
        if operation.kind == OperationKind.TEARDOWN and not review.settings.brakes.clear_at_end:
            review.fault(f"{describe(operation)} is not asked for: clear_at_end is off")
        elif operation.kind == OperationKind.TEARDOWN and operation is not queue[-1]:
            review.fault(f"{describe(operation)} is not the last operation of {brake}")


def _check_sheet_order(review: Review) -> None:
    """A sheet is cut first, and then bent on one brake with nothing in between."""
    visits: Counter[int] = Counter()
    for queue in review.queues.values():
        bends = [operation for operation in queue if operation.kind == OperationKind.BEND]
        for sheet, visit in groupby(bends, key=lambda operation: operation.sheet_no):
            operations = list(visit)
            if sheet is None:
                continue
            visits[sheet] += 1
            if sheet in review.cuts and operations[0].start < review.cuts[sheet].end - TIME_SLACK:
                review.fault(f"{describe(operations[0])} starts before sheet {sheet} is cut")
    for sheet, count in visits.items():
        if count > 1:
            review.fault(f"sheet {sheet} is not bent in one go on one brake")


def _check_sheets_are_bent(review: Review) -> None:
    bent: dict[int, dict[LineKey, int]] = defaultdict(lambda: defaultdict(int))
    new: set[tuple[int, LineKey]] = set()
    for operation in review.of_kind(OperationKind.BEND):
        if operation.sheet_no is not None:
            key = line_of(operation)
            bent[operation.sheet_no][key] += pieces_of(operation)
            if not review.is_kept(operation):
                new.add((operation.sheet_no, key))
    cut_earlier = _waiting_on_earlier_sheets(review)
    for sheet in {**review.pieces, **bent}:
        pieces = review.pieces[sheet] if sheet in review.pieces else cut_earlier.get(sheet, {})
        is_judged = sheet in review.pieces and review.is_sheet_judged(sheet)
        for key in {**pieces, **bent[sheet]}:
            placed = pieces.get(key, 0)
            done = bent[sheet][key]
            if not is_judged or key in review.unplanned:
                wrong = done > placed and (sheet, key) in new  # the floor may have taken pieces off a kept sheet
            else:
                wrong = done != (placed if review.orders[key]["part_id"] in review.bend_s else 0)
            if wrong:
                review.fault(f"sheet {sheet} holds {placed} pieces of {line_name(key)}, but {done} are bent from it")


def _waiting_on_earlier_sheets(review: Review) -> dict[int, dict[LineKey, int]]:
    """Return the pieces that the ledger has on each cut sheet, before any bend of this plan."""
    cut = review.kept["ledger_sheets"].filter(pl.col("status").is_in(["cut", "bent"]))
    waiting: dict[int, dict[LineKey, int]] = defaultdict(dict)
    for row in review.kept["ledger_pieces"].join(cut, on="sheet_no", how="semi").iter_rows(named=True):
        waiting[row["sheet_no"]][row["order_id"], row["line"]] = row["pieces"] - row["gone"]
    return waiting
