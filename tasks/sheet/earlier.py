"""Read an earlier plan's tables back into the search's arrays, as the start of the next search."""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl

from shopplan.model.operations import OperationKind
from shopplan.solvers.common.arrays import Ints
from shopplan.solvers.common.kernels import as_bytes
from shopplan.solvers.sheet.construct import CHOOSE_ALL, CHOOSE_BRAKE, CHOOSE_LASER, CHOOSE_LAYOUTS
from shopplan.solvers.sheet.plan import Plan, gather, pieces_to_cut, set_jobs, set_order
from shopplan.solvers.sheet.problem import NONE
from shopplan.tasks.sheet.earlier_nests import Nest, earlier_nests
from shopplan.tasks.sheet.model import NO_SHEET, Model, first_new_number


class Bend(NamedTuple):
    """A bend of the earlier plan."""

    brake: str
    line: int
    layout: str | None


class Option(NamedTuple):
    """One of the problem's ways to bend a line."""

    number: int
    can_mount: list[bool]
    """By brake, whether it takes the option's layout."""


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
    operations = handover.previous["operations"].sort("starts_at", maintain_order=True)
    laser_of = dict(operations.filter(kind=OperationKind.CUT).select("sheet_no", "machine_id").iter_rows())
    stock_of = _stocks_of_uncut_sheets(model, only_firm)
    # Firm sheets have the first claim on stock, and on the pieces of a line that has shrunk.
    in_turn = sorted(laser_of, key=lambda sheet_no: sheet_no not in handover.firm_sheets)
    nests = earlier_nests(model, {sheet_no: stock_of[sheet_no] for sheet_no in in_turn if sheet_no in stock_of})

    waiting = model.waiting()
    plan = gather(model.problem, [(waiting, waiting.slots)], len(stock_of))
    to_choose = np.full(len(plan.sheets), CHOOSE_ALL)
    slot = len(waiting.slots)
    first_new = first_new_number(model.shop)
    renumbered = []
    for sheet_no, nest in nests.items():
        if len(nest.blocks) >= plan.blocks.shape[1]:
            continue
        _fill_slot(model, plan, slot, nest)
        sheet = plan.sheets[slot]
        sheet["number"] = sheet_no
        sheet["firm"] = nest.is_whole and sheet_no in handover.firm_sheets
        if not nest.is_whole or sheet_no >= first_new:
            renumbered.append(slot)
        laser = model.lasers.index(laser_of[sheet_no]) if laser_of[sheet_no] in model.lasers else NONE
        if laser != NONE and nest.able_lasers[laser]:
            sheet["laser"] = laser
            to_choose[slot] &= ~CHOOSE_LASER
        slot += 1
    set_order(plan, np.arange(slot))
    _restore_sequence(model, plan, to_choose, operations)
    plan.sheets["number"][renumbered] = NO_SHEET
    missing = model.problem.lines["count"] - pieces_to_cut(model.problem, plan)
    return Earlier(plan=plan, to_choose=to_choose, missing=missing)


def _stocks_of_uncut_sheets(model: Model, only_firm: bool) -> dict[int, int]:
    """Return the stock of each earlier sheet that is still to be cut, unless the model no longer has that stock."""
    handover = model.shop.handover
    uncut = handover.previous["sheets"].join(handover.kept["sheets"], on="sheet_no", how="anti")
    uncut = uncut.filter(~pl.col("sheet_no").is_in([sheet.sheet_no for sheet in handover.cut_sheets]))
    if only_firm:
        uncut = uncut.filter(pl.col("sheet_no").is_in(list(handover.firm_sheets)))
    stock_numbers: dict[str, int] = {}
    for number, row in enumerate(model.stocks):
        stock_numbers.setdefault(row["stock_id"], number)  # Real stock comes before the overflow that copies it.
    return {
        sheet_no: stock_numbers[stock_id]
        for sheet_no, stock_id in uncut.select("sheet_no", "stock_id").iter_rows()
        if stock_id in stock_numbers
    }


def _fill_slot(model: Model, plan: Plan, slot: int, nest: Nest) -> None:
    """Put a nest into a free slot, with the first laser that can cut it."""
    sheet = plan.sheets[slot]
    sheet["stock"] = nest.stock
    sheet["material"] = model.problem.stocks["material"][nest.stock]
    sheet["blocks"] = len(nest.blocks)
    sheet["interlocked"] = nest.interlocked
    sheet["laser"] = nest.able_lasers.argmax()
    as_bytes(plan.blocks)[slot, : len(nest.blocks)] = as_bytes(nest.blocks)
    set_jobs(plan, slot, nest.pieces)


def _restore_sequence(model: Model, plan: Plan, to_choose: Ints, operations: pl.DataFrame) -> None:
    """Give the sheets their earlier brakes, layouts and order. `operations` are sorted by their start."""
    numbers = model.numbers
    bends: dict[Stack, list[Bend]] = defaultdict(list)
    begun: dict[Stack, int] = {}
    predecessors: dict[Stack, list[Stack]] = defaultdict(list)
    last_on_machine: dict[str, Stack] = {}
    work = operations.filter(pl.col("kind").is_in([OperationKind.CUT, OperationKind.BEND]))
    rows = work.select(pl.col("kind") == OperationKind.CUT, "machine_id", "sheet_no", "order_id", "line", "layout_id")
    for place, (is_cut, machine, sheet_no, order_id, order_line, layout) in enumerate(rows.iter_rows()):
        line = numbers.get((order_id, order_line), NONE)
        stack = Stack.of(sheet_no, line)
        if not is_cut:
            bends[stack].append(Bend(brake=machine, line=line, layout=layout))
        if is_cut or stack not in begun:
            begun[stack] = place
        previous = last_on_machine.get(machine, stack)
        if previous != stack:
            predecessors[stack].append(previous)
        last_on_machine[machine] = stack

    sheet_nos = plan.sheets["number"][plan.slots].tolist()
    first_lines = plan.jobs["line"][plan.slots, 0].tolist()
    stacks = list(map(Stack.of, sheet_nos, first_lines))
    options = _options_by_layout(model)
    for slot, stack in zip(plan.slots.tolist(), stacks, strict=True):
        to_choose[slot] &= CHOOSE_LASER | _restore_bends(model, plan, slot, bends[stack], options)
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


def _options_by_layout(model: Model) -> list[dict[str | None, Option]]:
    """Return, by line, its options under the names of their layouts. A flat line has none."""
    layouts = model.problem.options["layout"].tolist()
    can_mount = model.problem.can_mount.tolist()
    return [
        {model.layouts[layouts[number]]: Option(number, can_mount[layouts[number]]) for number in range(first, end)}
        for first, end in model.problem.lines[["first_option", "end_option"]].tolist()
    ]


def _restore_bends(
    model: Model, plan: Plan, slot: int, bends: list[Bend], options: list[dict[str | None, Option]]
) -> int:
    """Give a sheet its earlier brake, order of jobs and layouts. Return the flags of what must be chosen again."""
    sheet = plan.sheets[slot]
    jobs = plan.jobs[slot, : sheet["jobs"]]
    brake = int(sheet["pinned"])
    if brake == NONE and bends and bends[0].brake in model.brakes:
        brake = model.brakes.index(bends[0].brake)
    if brake == NONE or not model.problem.can_bend[jobs["line"], brake].all():
        return CHOOSE_BRAKE | CHOOSE_LAYOUTS
    sheet["brake"] = brake

    places = {bend.line: place for place, bend in enumerate(bends)}
    layouts = {bend.line: bend.layout for bend in bends}
    counts = dict(zip(jobs["line"].tolist(), jobs["count"].tolist(), strict=True))
    lines = sorted(counts, key=lambda line: places.get(line, len(bends)))
    set_jobs(plan, slot, {line: counts[line] for line in lines})
    chosen = jobs["option"]
    for job, line in enumerate(lines):
        option = options[line].get(layouts.get(line))
        if option and option.can_mount[brake]:
            chosen[job] = option.number
        elif options[line]:
            return CHOOSE_LAYOUTS
    return 0
