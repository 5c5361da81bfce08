"""A solution of the sheet search.

All sheets stand in one order, which each laser and each brake follows for its own sheets. A sheet holds blocks (grids
of one line's pieces) and jobs (a line's pieces on it, in bending order). Pieces that are cut already are a sheet with
jobs and no stock.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from shopplan.solvers.common.arrays import Ints
from shopplan.solvers.common.kernels import (
    FLOAT,
    INT,
    LONG,
    Record,
    Records,
    as_bytes,
    inner,
    record,
    record_type,
    records,
)
from shopplan.solvers.sheet.problem import NONE, Problem, layout_bit, setup_s

BLOCK = record_type(
    x0=FLOAT,  # the left edge
    y0=FLOAT,  # the bottom edge
    x1=FLOAT,  # the right edge
    y1=FLOAT,  # the top edge
    line=INT,  # whose pieces it holds
    columns=INT,  # the pieces along x
    rows=INT,  # the pieces along y
    rotation=INT,  # the degrees by which the pieces are turned, counter-clockwise
)
JOB = record_type(
    line=INT,  # whose pieces it bends
    count=INT,  # how many of them are on this sheet
    option=INT,  # the option that bends them, or `NONE` if they stay flat
)
SHEET = record_type(
    # What the search decides.
    stock=INT,  # the stock that it is taken from, or `NONE` for pieces that are cut already
    material=INT,  # that stock's material, or `NONE`
    blocks=INT,  # how many blocks it has
    interlocked=INT,  # 1 if its blocks may overlap, because pieces lie by their outlines
    jobs=INT,  # how many jobs it has
    laser=INT,  # the laser that cuts it
    brake=INT,  # the brake that bends all its pieces
    position=INT,  # its place in the order, or `NONE` in a free slot
    # What an earlier plan decided.
    pinned=INT,  # a brake that has begun it and must finish it first, or `NONE`
    number=INT,  # its number in that plan, or 0 if it is new or its nest has changed
    firm=INT,  # 1 if its stock and nest must stay as they are; its place, machines and layouts may change
    # What `price_sheet` works out.
    area=FLOAT,  # the area of its pieces
    price=FLOAT,  # the cost of its material, less the value of a remnant
    packed_price=FLOAT,  # that cost if free area had a value, for the smoothed cost
    # What `time_sheet` works out.
    cut_s=FLOAT,  # its seconds on the laser
    work_s=FLOAT,  # its seconds on the brake, without the set-up before its first job
    work_cost=FLOAT,  # the cost of both
    release=FLOAT,  # the latest release among its lines and its stock
    penalty_from=FLOAT,  # the earliest `penalty_from` among its lines
    layout_mask=LONG,  # the `layout_bit` of each layout that it uses
    first_layout=INT,  # the layout of its first bent job, or `NONE` if nothing is bent
    last_layout=INT,  # the layout of its last bent job, or `NONE`
)
SIZE = record_type(
    sheets=INT,  # how many sheets are in the order
)

EARLIER = -1
LATER = 1
"""The two directions in the order."""

FREE_AREA_KNEE = 0.3
"""Free area beyond about this share of a sheet counts in `packed_price` as if it could be sold."""
BLOCK_SHARE = 0.0005
"""`packed_price` adds this share of the sheet's price for each grid of boxes, since tidy sheets improve sooner."""
JOB_SHARE = 0.03
"""For the same reason it adds this share of a set-up's price for each job."""


class Plan(NamedTuple):
    """The arrays of a solution. All but `order` and `used` are indexed by slot."""

    size: Record
    """One `SIZE`."""
    order: Ints
    """The slot at each position. Only the first `size.sheets` are in use."""
    sheets: Records
    """A `SHEET` for each slot."""
    blocks: Records
    """A row of `BLOCK`s for each slot."""
    jobs: Records
    """A row of `JOB`s for each slot, in bending order."""
    used: Ints
    """The number of sheets taken of each stock."""

    @property
    def slots(self) -> Ints:
        """The slots of the sheets in use, in order."""
        return self.order[: self.size["sheets"]]


def empty_plan(problem: Problem, slots: int, capacity: int) -> Plan:
    """Return a plan with no sheets, and room for `slots` of them with `capacity` blocks each."""
    sheets = records(slots, SHEET)
    for name in ("stock", "material", "position", "pinned"):
        sheets[name] = NONE
    # A row has one more element, which holds a block or a job while others are moved.
    shape = (slots, capacity + 1)
    return Plan(
        size=record(SIZE),
        order=np.zeros(slots, np.int64),
        sheets=sheets,
        blocks=records(shape, BLOCK),
        jobs=records(shape, JOB),
        used=np.zeros(len(problem.stocks), np.int64),
    )


def gather(problem: Problem, parts: Sequence[tuple[Plan, Ints]], spare: int = 0) -> Plan:
    """Return a new plan of sheets from other plans, in the order given, with `spare` free slots.

    Each part is a plan and the slots to take from it.
    """
    count = sum(len(slots) for _, slots in parts)
    plan = empty_plan(problem, count + spare, capacity=max(source.blocks.shape[1] for source, _ in parts) - 1)
    start = 0
    for source, slots in parts:
        end = start + len(slots)
        as_bytes(plan.sheets)[start:end] = as_bytes(source.sheets)[slots]
        most_blocks = source.sheets["blocks"][slots].max(initial=0)
        as_bytes(plan.blocks)[start:end, :most_blocks] = as_bytes(source.blocks)[slots, :most_blocks]
        most_jobs = source.sheets["jobs"][slots].max(initial=0)
        as_bytes(plan.jobs)[start:end, :most_jobs] = as_bytes(source.jobs)[slots, :most_jobs]
        start = end
    set_order(plan, np.arange(count))
    return plan


def set_order(plan: Plan, slots: Ints) -> None:
    """Make these the plan's sheets, in this order."""
    plan.size["sheets"] = len(slots)
    plan.order[: len(slots)] = slots
    plan.sheets["position"] = NONE
    plan.sheets["position"][plan.slots] = np.arange(len(slots))
    stocks = plan.sheets["stock"][plan.slots]
    plan.used[:] = np.bincount(stocks[stocks != NONE], minlength=len(plan.used))


def set_jobs(plan: Plan, slot: int, pieces: Mapping[int, int]) -> None:
    """Give a sheet a job for each line in `pieces`, with no layout chosen yet."""
    jobs = plan.jobs[slot, : len(pieces)]
    jobs["line"] = list(pieces)
    jobs["count"] = list(pieces.values())
    jobs["option"] = NONE
    plan.sheets["jobs"][slot] = len(pieces)


def pieces_to_cut(problem: Problem, plan: Plan) -> Ints:
    """Return, by line, how many pieces lie on the plan's uncut sheets."""
    slots = plan.slots[plan.sheets["stock"][plan.slots] != NONE]
    job_counts = plan.sheets["jobs"][slots]
    jobs = plan.jobs[slots, : job_counts.max(initial=0)]
    jobs = jobs[np.arange(jobs.shape[1]) < job_counts[:, None]]
    return np.bincount(jobs["line"], jobs["count"], len(problem.lines)).astype(np.int64)


def single_pieces(blocks: Records) -> Records:
    """Return a block for each piece of some blocks, column by column."""
    counts = blocks["columns"].astype(np.int64) * blocks["rows"]
    pieces = np.repeat(blocks, counts)
    column, row = np.divmod(count_within(counts), pieces["rows"])
    for start, end, places, place in (("x0", "x1", "columns", column), ("y0", "y1", "rows", row)):
        side = (pieces[end] - pieces[start]) / pieces[places]
        pieces[start] += place * side
        pieces[end] = pieces[start] + side
        pieces[places] = 1
    return pieces


def count_within(lengths: Ints) -> Ints:
    """Count from 0 within each of several runs. For the lengths 2 and 3, that gives 0, 1, 0, 1, 2."""
    run_starts = np.cumsum(lengths) - lengths
    return np.asarray(np.arange(lengths.sum()) - np.repeat(run_starts, lengths))


def change_cost(problem: Problem, plan: Plan) -> float:
    """Return the part of a plan's cost that only steers the search: the price of sheets that an earlier plan lacks."""
    sheets = plan.sheets[plan.slots]
    return float(problem.terms["change_price"] * ((sheets["stock"] != NONE) & (sheets["number"] == 0)).sum())


def drop_lines(plan: Plan, lines: Ints) -> None:
    """Take all the pieces of some lines off a plan. A sheet that loses any is no longer an earlier plan's sheet."""
    for slot in plan.slots:
        sheet = plan.sheets[slot]
        for rows, field in ((plan.blocks, "blocks"), (plan.jobs, "jobs")):
            own = rows[slot, : sheet[field]]
            staying = own[~np.isin(own["line"], lines)]
            if len(staying) < len(own):
                rows[slot, : len(staying)] = staying
                sheet[field] = len(staying)
                sheet["number"] = 0
                sheet["firm"] = 0
    set_order(plan, plan.slots[plan.sheets["jobs"][plan.slots] > 0])


@inner
def copy_sheet(source: Plan, target: Plan, slot: int, with_blocks: bool) -> None:
    """Copy a sheet with its jobs, and if asked its blocks, to the same slot of another plan."""
    sheet = source.sheets[slot]
    target.sheets[slot] = sheet
    source_jobs = source.jobs[slot]
    target_jobs = target.jobs[slot]
    for j in range(sheet.jobs):
        target_jobs[j] = source_jobs[j]
    if with_blocks:
        source_blocks = source.blocks[slot]
        target_blocks = target.blocks[slot]
        for i in range(sheet.blocks):
            target_blocks[i] = source_blocks[i]


@inner
def copy_order(source: Plan, target: Plan, start: int, end: int) -> None:
    """Copy the number of sheets, and the positions from `start` up to `end`, to another plan."""
    target.size.sheets = source.size.sheets
    source_order = source.order
    target_order = target.order
    target_sheets = target.sheets
    for position in range(start, min(end, source.size.sheets)):
        slot = source_order[position]
        target_order[position] = slot
        target_sheets[slot].position = position


@inner
def add_pieces(plan: Plan, slot: int, line: int, count: int) -> None:
    """Add pieces to a line's job on a sheet, which is made if there is none. A negative count takes them away."""
    sheet = plan.sheets[slot]
    jobs = plan.jobs[slot]
    for j in range(sheet.jobs):
        if jobs[j].line == line:
            jobs[j].count += count
            return
    job = jobs[sheet.jobs]
    job.line = line
    job.count = count
    job.option = NONE
    sheet.jobs += 1


@inner
def price_sheet(problem: Problem, plan: Plan, slot: int) -> None:
    """Set a sheet's `area`, `price` and `packed_price` from its blocks.

    The price hardly changes until a sheet is empty. The packed price gives the free area a value that grows faster
    than the area, so moving a piece from an emptier sheet to a fuller one is a gain.
    """
    terms = problem.terms
    sheet = plan.sheets[slot]
    blocks = plan.blocks[slot]
    area = 0.0
    far_end = 0.0
    grids = 0
    for i in range(sheet.blocks):
        block = blocks[i]
        if terms.rotation_step:
            area += problem.lines[block.line].area * block.columns * block.rows
            grids += 1 - problem.lines[block.line].hollow
        else:
            area += (block.x1 - block.x0) * (block.y1 - block.y0)
            grids += 1
        far_end = max(far_end, block.x1)
    sheet.area = area
    if sheet.blocks == 0:
        sheet.price = 0.0
        sheet.packed_price = 0.0
        return

    stock = problem.stocks[sheet.stock]
    remnant = stock.full_length - terms.margin - far_end
    remnant_credit = terms.remnant_value * remnant / stock.full_length if remnant >= terms.min_remnant else 0.0
    sheet.price = stock.cost * (1 - remnant_credit)

    free = max(0.0, 1 - area / stock.area)
    free_credit = free * free * (1 + FREE_AREA_KNEE) / (free + FREE_AREA_KNEE)
    sheet.packed_price = stock.cost * (1 - free_credit)
    sheet.packed_price += BLOCK_SHARE * stock.cost * grids
    for j in range(sheet.jobs):
        sheet.packed_price += JOB_SHARE * terms.setup_price * (plan.jobs[slot, j].count > 0)


@inner
def time_sheet(problem: Problem, plan: Plan, slot: int) -> None:
    """Sum up a sheet's jobs in its record, so that a schedule need not look at them."""
    sheet = plan.sheets[slot]
    jobs = plan.jobs[slot]
    first_layout = NONE
    last_layout = NONE
    layout_mask = 0
    cut_s = 0.0
    work_s = 0.0
    release = 0.0
    penalty_from = np.inf
    for j in range(sheet.jobs):
        job = jobs[j]
        line = problem.lines[job.line]
        release = max(release, line.release)
        penalty_from = min(penalty_from, line.penalty_from)
        cut_s += job.count * problem.cut_s[job.line, sheet.laser]
        if job.option != NONE:
            option = problem.options[job.option]
            layout = option.layout
            work_s += job.count * option.seconds
            if first_layout == NONE:
                first_layout = layout
            elif layout != last_layout:
                work_s += setup_s(problem, last_layout, layout)
            last_layout = layout
            layout_mask |= layout_bit(layout)

    sheet.first_layout = first_layout
    sheet.last_layout = last_layout
    sheet.layout_mask = layout_mask
    sheet.penalty_from = penalty_from
    sheet.work_s = work_s
    sheet.work_cost = work_s * problem.brakes[sheet.brake].rate
    # Pieces that are cut already need no laser, and keep the release that they were given.
    if sheet.stock != NONE:
        laser = problem.lasers[sheet.laser]
        sheet.release = max(release, problem.stocks[sheet.stock].release)
        sheet.cut_s = cut_s + laser.change_s if sheet.jobs else 0.0
        sheet.work_cost += sheet.cut_s * laser.rate


@inner
def can_take(problem: Problem, plan: Plan, slot: int, brake: int) -> bool:
    """Return whether a brake can bend all of a sheet."""
    sheet = plan.sheets[slot]
    jobs = plan.jobs[slot]
    able = (sheet.pinned == NONE) | (sheet.pinned == brake)
    for j in range(sheet.jobs):
        able = able and problem.can_bend[jobs[j].line, brake]
    return bool(able)


@inner
def can_cut_sheet(problem: Problem, plan: Plan, slot: int, stock: int, laser: int) -> bool:
    """Return whether a laser can cut all of a sheet's pieces from a stock."""
    jobs = plan.jobs[slot]
    able = problem.can_hold[stock, laser]
    for j in range(plan.sheets[slot].jobs):
        able = able and (jobs[j].count == 0 or problem.can_cut[jobs[j].line, laser])
    return bool(able)


@inner
def laser_for(problem: Problem, plan: Plan, slot: int, stock: int, line: int) -> int:
    """Return a laser that can cut a sheet from a stock, with one more line unless that is `NONE`. Else return `NONE`.

    It is the sheet's own laser if that will do. The own laser is trusted with the pieces that the sheet has already.
    """
    own = plan.sheets[slot].laser
    if problem.can_hold[stock, own] and (line == NONE or problem.can_cut[line, own]):
        return int(own)
    for laser in range(len(problem.lasers)):
        if (line == NONE or problem.can_cut[line, laser]) and can_cut_sheet(problem, plan, slot, stock, laser):
            return laser
    return NONE


@inner
def neighbour(plan: Plan, slot: int, direction: int) -> int:
    """Return the sheet that the same brake bends just `EARLIER` or `LATER`, or `NONE`."""
    order = plan.order
    sheets = plan.sheets
    brake = sheets[slot].brake
    position = sheets[slot].position + direction
    while 0 <= position < plan.size.sheets:
        other = sheets[order[position]]
        if other.brake == brake and other.first_layout != NONE:
            return int(order[position])
        position += direction
    return NONE


@inner
def layout_before(problem: Problem, plan: Plan, slot: int) -> int:
    """Return the layout that is on a sheet's brake when the sheet's turn comes."""
    other = neighbour(plan, slot, EARLIER)
    if other == NONE:
        return int(problem.brakes[plan.sheets[slot].brake].mounted)
    return int(plan.sheets[other].last_layout)


@inner
def layout_after(problem: Problem, plan: Plan, slot: int) -> int:
    """Return the layout that a sheet's brake needs next."""
    other = neighbour(plan, slot, LATER)
    if other == NONE:
        return int(problem.terms.last_layout)
    return int(plan.sheets[other].first_layout)
