"""Read an earlier plan's tables back into the search's arrays, as the start of the next search."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl

from shopplan.model.operations import Operation, OperationKind, from_table
from shopplan.solvers.common.arrays import Bools, Ints
from shopplan.solvers.common.kernels import Records
from shopplan.solvers.sheet.construct import CHOOSE_ALL, CHOOSE_BRAKE, CHOOSE_LASER, CHOOSE_LAYOUTS
from shopplan.solvers.sheet.plan import BLOCK, Plan, gather, set_jobs, set_order, single_pieces
from shopplan.solvers.sheet.problem import NONE, UNIT, Problem
from shopplan.tasks.sheet.model import NO_SHEET, Model, first_new_number

ROUNDING_SLACK = 3
"""Stored positions may be off by this many `UNIT`s through rounding."""

Size = tuple[int, int]
"""A box's length and width, in `UNIT`s."""
NO_BOX = 0, 0


class Piece(NamedTuple):
    """A piece on a sheet of the earlier plan. Its corner is in `UNIT`s from the sheet's margin."""

    line: int
    """It is `NONE` if the line is no longer to be made."""
    rotation: int
    x: int
    y: int


class Bend(NamedTuple):
    """A bend of the earlier plan."""

    brake: str
    line: int
    layout: str | None


class Stack(NamedTuple):
    """What a brake bends in one go: a sheet, or the loose pieces of one line."""

    sheet_no: int | None
    loose_line: int | None

    @classmethod
    def of(cls, sheet_no: int | None, line: int) -> "Stack":
        """Return the stack that holds a line's pieces from a sheet, or its loose ones."""
        return cls(sheet_no=sheet_no, loose_line=None) if sheet_no else cls(sheet_no=None, loose_line=line)


@dataclass(frozen=True)
class Earlier:
    """What is still of use in the earlier plan."""

    plan: Plan
    """The pieces that are cut, and the uncut sheets that are still valid, in the order that they had."""
    to_choose: Ints
    """By slot, the `CHOOSE_` flags of what the sheet has lost, such as a laser that has been removed."""
    missing: Ints
    """By line, the pieces that are on none of these sheets."""


def has_earlier_plan(model: Model) -> bool:
    """Return whether there is a plan to start from: that of an earlier run, or an earlier round of this one."""
    handover = model.shop.handover
    return bool(handover.promised) or handover.previous["sheets"].height > 0


def given_sheets(model: Model) -> Plan:
    """Return what every plan must have: the pieces that are cut already, and the firm sheets that are still valid."""
    if not model.shop.handover.firm_sheets:
        return model.waiting()
    plan = earlier_plan(model, only_firm=True).plan
    sheets = plan.sheets[plan.slots]
    return gather(model.problem, [(plan, plan.slots[(sheets["stock"] == NONE) | (sheets["firm"] == 1)])])


def earlier_plan(model: Model, only_firm: bool = False) -> Earlier:
    """Rebuild the earlier plan's sheets, with their machines, layouts and order.

    A sheet that has lost a piece stays as a start, but loses its number and is no longer firm.
    """
    handover = model.shop.handover
    uncut = handover.previous["sheets"].join(handover.kept["sheets"], on="sheet_no", how="anti")
    uncut = uncut.filter(~pl.col("sheet_no").is_in([sheet.sheet_no for sheet in handover.cut_sheets]))
    if only_firm:
        uncut = uncut.filter(pl.col("sheet_no").is_in(list(handover.firm_sheets)))
    stock_numbers: dict[str, int] = {}
    for number, row in enumerate(model.stocks):
        stock_numbers.setdefault(row["stock_id"], number)  # Real stock comes before the overflow that copies it.
    stock_of = {
        sheet_no: stock_numbers.get(stock_id, NONE)
        for sheet_no, stock_id in uncut.select("sheet_no", "stock_id").iter_rows()
    }
    pieces = _pieces_by_sheet(model, set(stock_of))
    operations = from_table(handover.previous["operations"].sort("starts_at", maintain_order=True), model.shop.start)

    waiting = model.waiting()
    plan = gather(model.problem, [(waiting, waiting.slots)], len(stock_of))
    missing = model.problem.lines["count"].astype(np.int64)
    to_choose = np.full(len(plan.sheets), CHOOSE_ALL)
    slot = len(waiting.slots)
    first_new = first_new_number(model.shop)
    renumbered = []
    # Firm sheets have the first claim on stock, and on the pieces of a line that has shrunk.
    cuts = [operation for operation in operations if operation.kind == OperationKind.CUT]
    for cut in sorted(cuts, key=lambda cut: cut.sheet_no not in handover.firm_sheets):
        if cut.sheet_no is None:
            continue
        stock = stock_of.get(cut.sheet_no, NONE)
        if stock == NONE or not _restore_nest(model, plan, slot, stock, pieces[cut.sheet_no], missing):
            continue
        sheet = plan.sheets[slot]
        sheet["number"] = cut.sheet_no
        is_whole = plan.jobs["count"][slot, : sheet["jobs"]].sum() == len(pieces[cut.sheet_no])
        sheet["firm"] = is_whole and cut.sheet_no in handover.firm_sheets
        if not is_whole or cut.sheet_no >= first_new:
            renumbered.append(slot)
        laser = model.lasers.index(cut.machine_id) if cut.machine_id in model.lasers else NONE
        able = _able_lasers(model.problem, plan.jobs["line"][slot, : sheet["jobs"]], stock)
        sheet["laser"] = able.argmax()
        if laser != NONE and able[laser]:
            sheet["laser"] = laser
            to_choose[slot] &= ~CHOOSE_LASER
        slot += 1
    set_order(plan, np.arange(slot))
    _restore_sequence(model, plan, to_choose, operations)
    plan.sheets["number"][renumbered] = NO_SHEET
    return Earlier(plan=plan, to_choose=to_choose, missing=missing)


def _pieces_by_sheet(model: Model, sheet_nos: set[int]) -> dict[int, list[Piece]]:
    """Return the pieces on these sheets of the earlier plan."""
    numbers = model.numbers
    margin = model.shop.plant.settings.nesting.edge_margin
    placements = model.shop.handover.previous["placements"].select("sheet_no", "order_id", "line", "rotation", "x", "y")
    pieces = defaultdict(list)
    for sheet_no, order_id, line, rotation, x, y in placements.iter_rows():
        if sheet_no in sheet_nos:
            piece = Piece(
                line=numbers.get((order_id, line), NONE),
                rotation=rotation,
                x=round((x - margin) / UNIT),
                y=round((y - margin) / UNIT),
            )
            pieces[sheet_no].append(piece)
    return pieces


def _restore_nest(model: Model, plan: Plan, slot: int, stock: int, pieces: list[Piece], missing: Ints) -> bool:
    """Fill a slot with those of an earlier sheet's pieces that are still `missing`, and take them off that count.

    Return False, and change nothing, if the parts or the stock have changed so that the nest is no longer valid.
    """
    problem = model.problem
    counts = Counter[int]()
    wanted = {line: int(missing[line]) for line in {piece.line for piece in pieces} - {NONE}}
    needed = []
    for piece in pieces:
        if counts[piece.line] < wanted.get(piece.line, 0):
            counts[piece.line] += 1
            needed.append(piece)
    sizes = {kind: _box(model, *kind) for kind in {(piece.line, piece.rotation) for piece in needed}}
    if NO_BOX in sizes.values():
        return False
    blocks = _blocks(sizes, needed)
    lines = problem.lines[blocks["line"]]
    blank = problem.stocks[stock]
    still_valid = (
        0 < len(blocks) < plan.blocks.shape[1]
        and plan.used[stock] < blank["on_hand"]
        and (lines["material"] == blank["material"]).all()
        and problem.can_bend[blocks["line"]].all(axis=0).any()
        and _able_lasers(problem, blocks["line"], stock).any()
        and _are_inside(blocks, blank["length"], blank["width"])
        and _are_apart(model, blocks)
    )
    if not still_valid:
        return False
    sheet = plan.sheets[slot]
    sheet["stock"] = stock
    sheet["material"] = blank["material"]
    sheet["blocks"] = len(blocks)
    sheet["interlocked"] = model.shapes is not None and len(_overlapping(blocks, slack=0)) > 0
    plan.blocks[slot, : len(blocks)] = blocks
    set_jobs(plan, slot, counts)
    plan.used[stock] += 1
    missing[list(counts)] -= list(counts.values())
    return True


def _able_lasers(problem: Problem, lines: Ints, stock: int) -> Bools:
    """Return, by laser, whether it can cut all these lines from a stock."""
    return np.asarray(problem.can_cut[lines].all(axis=0) & problem.can_hold[stock])


def _box(model: Model, line: int, rotation: int) -> Size:
    """Return the size of a line's box at a rotation, or `NO_BOX` if it may not lie so."""
    record = model.problem.lines[line]
    if model.shapes is not None:
        box = model.shapes.boxes[record["shape"]].get(rotation)
        return (box.length, box.width) if box else NO_BOX
    size = int(record["length"]), int(record["width"])
    return {0: size, 90: size[::-1] if record["turns"] == 2 else NO_BOX}.get(rotation, NO_BOX)


def _blocks(sizes: Mapping[tuple[int, int], Size], pieces: list[Piece]) -> Records:
    """Join like pieces that touch into grids. Each grid grows upwards from its corner, and then to the right."""
    grids = []
    unjoined: set[tuple[int, int, int, int]] = set(pieces)
    for corner in sorted(pieces):
        if corner not in unjoined:
            continue
        line, rotation, x, y = corner
        step_x, step_y = sizes[line, rotation]
        rows = 1
        while (line, rotation, x, y + rows * step_y) in unjoined:
            rows += 1
        columns = 0
        while unjoined >= (column := {(line, rotation, x + columns * step_x, y + row * step_y) for row in range(rows)}):
            unjoined -= column
            columns += 1
        place = {"x0": x, "y0": y, "x1": x + columns * step_x, "y1": y + rows * step_y}
        grids.append(place | {"line": line, "columns": columns, "rows": rows, "rotation": rotation})
    # Setting the fields of one record at a time would take most of a large rush's budget.
    return np.array([tuple(grid[field] for field in BLOCK.names or ()) for grid in grids], BLOCK)


def _are_inside(blocks: Records, length: float, width: float) -> bool:
    """Return whether the blocks lie on a sheet of this size."""
    nearest_edge = min(blocks["x0"].min(), blocks["y0"].min(), length - blocks["x1"].max(), width - blocks["y1"].max())
    return bool(nearest_edge >= -ROUNDING_SLACK)


def _overlapping(blocks: Records, slack: int) -> Ints:
    """Return a row for each two blocks that overlap by more than `slack`."""
    begins_before_end = blocks["x0"][:, None] < blocks["x1"] - slack
    begins_before_end &= blocks["y0"][:, None] < blocks["y1"] - slack
    return np.argwhere(np.triu(begins_before_end & begins_before_end.T, 1))


def _are_apart(model: Model, blocks: Records) -> bool:
    """Return whether no two pieces are closer than the gap. A drawing may have changed since they were nested."""
    involved = np.unique(_overlapping(blocks, ROUNDING_SLACK))
    if len(involved) == 0 or model.shapes is None:
        return len(involved) == 0
    pieces = single_pieces(blocks[involved])
    return model.shapes.are_apart(
        shapes=model.problem.lines["shape"][pieces["line"]],
        rotations=pieces["rotation"],
        corners=np.column_stack([pieces["x0"], pieces["y0"]]),
        pairs=_overlapping(pieces, ROUNDING_SLACK),
    )


def _restore_sequence(model: Model, plan: Plan, to_choose: Ints, operations: list[Operation]) -> None:
    """Give the sheets their earlier brakes, layouts and order. `operations` are sorted by their start."""
    numbers = model.numbers
    bends: dict[Stack, list[Bend]] = defaultdict(list)
    begun: dict[Stack, int] = {}
    predecessors: dict[Stack, list[Stack]] = defaultdict(list)
    last_on_machine: dict[str, Stack] = {}
    for place, operation in enumerate(operations):
        if operation.kind not in (OperationKind.CUT, OperationKind.BEND):
            continue
        line = numbers.get(operation.key, NONE) if operation.key else NONE
        stack = Stack.of(operation.sheet_no, line)
        if operation.kind == OperationKind.BEND:
            bends[stack].append(Bend(brake=operation.machine_id, line=line, layout=operation.layout_id))
        if operation.kind == OperationKind.CUT or stack not in begun:
            begun[stack] = place
        previous = last_on_machine.get(operation.machine_id, stack)
        if previous != stack:
            predecessors[stack].append(previous)
        last_on_machine[operation.machine_id] = stack

    stacks = [Stack.of(int(plan.sheets["number"][slot]), int(plan.jobs["line"][slot, 0])) for slot in plan.slots]
    for slot, stack in zip(plan.slots, stacks, strict=True):
        to_choose[slot] &= CHOOSE_LASER | _restore_bends(model, plan, slot, bends[stack])
    ranks = _ranks(sorted(begun, key=begun.__getitem__), predecessors)
    # Pieces that the earlier plan did not know of are cut already, so they go first.
    set_order(plan, plan.slots[np.argsort([ranks.get(stack, -1) for stack in stacks], kind="stable")])


def _ranks(stacks: list[Stack], predecessors: dict[Stack, list[Stack]]) -> dict[Stack, int]:
    """Rank the stacks so that each comes after those before it on its laser and on its brake.

    This is a depth-first search. Unlike `graphlib`, it accepts a cycle, and keeps the given order where it can.
    """
    ranks: dict[Stack, int] = {}
    seen = set()
    for first in stacks:
        path = [first]
        while path:
            seen.add(path[-1])
            unseen = [stack for stack in predecessors[path[-1]] if stack not in seen]
            if unseen:
                path.append(unseen[0])
            else:
                ranks.setdefault(path.pop(), len(ranks))
    return ranks


def _restore_bends(model: Model, plan: Plan, slot: int, bends: list[Bend]) -> int:
    """Give a sheet its earlier brake, order of jobs and layouts. Return the flags of what must be chosen again."""
    problem = model.problem
    sheet = plan.sheets[slot]
    jobs = plan.jobs[slot, : sheet["jobs"]]
    brake = sheet["pinned"]
    if brake == NONE and bends and bends[0].brake in model.brakes:
        brake = model.brakes.index(bends[0].brake)
    if brake == NONE or not problem.can_bend[jobs["line"], brake].all():
        return CHOOSE_BRAKE | CHOOSE_LAYOUTS
    sheet["brake"] = brake

    places = {bend.line: place for place, bend in enumerate(bends)}
    layouts = {bend.line: bend.layout for bend in bends}
    jobs[:] = jobs[np.argsort([places.get(line, len(bends)) for line in jobs["line"].tolist()], kind="stable")]
    options = jobs["option"]
    layout_of = problem.options["layout"]
    lines = jobs["line"].tolist()
    firsts = problem.lines["first_option"][lines].tolist()
    ends = problem.lines["end_option"][lines].tolist()
    for job, (line, first, end) in enumerate(zip(lines, firsts, ends, strict=True)):
        for option, layout in enumerate(layout_of[first:end].tolist(), first):
            if model.layouts[layout] == layouts.get(line) and problem.can_mount[layout, brake]:
                options[job] = option
        if first < end and options[job] == NONE:
            return CHOOSE_LAYOUTS
    return 0
