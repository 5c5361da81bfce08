"""Read an earlier plan's placements back into blocks, and find the nests that are still valid.

All sheets are handled at once, because one at a time would take most of a large rush's budget. A frame of blocks has
the columns of `BLOCK` and a `sheet_no`. A single piece is a block of one row and one column.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import polars as pl

from shopplan.solvers.common.arrays import Bools, Ints
from shopplan.solvers.common.kernels import Records, records
from shopplan.solvers.sheet.plan import BLOCK, single_pieces
from shopplan.solvers.sheet.problem import UNIT
from shopplan.tasks.sheet.model import Model

ROUNDING_SLACK = 3
"""Stored positions may be off by this many `UNIT`s through rounding."""
BOX_COLUMNS = {"line": pl.Int64, "rotation": pl.Int64, "length": pl.Float64, "width": pl.Float64}


class Nest(NamedTuple):
    """What is still of use on one sheet of the earlier plan."""

    stock: int
    blocks: Records
    pieces: dict[int, int]
    """How many it holds of each line."""
    is_whole: bool
    """Whether it still has every piece that it had."""
    interlocked: bool
    able_lasers: Bools
    """By laser, whether it can cut the sheet."""


def earlier_nests(model: Model, stock_of: Mapping[int, int]) -> dict[int, Nest]:
    """Return the valid nests of some earlier sheets by their numbers, without the pieces that are no longer wanted.

    `stock_of` gives each sheet's stock. Its first sheets have the first claim on stock, and on the pieces of a line
    that has shrunk. A nest is no longer valid if the parts, the stock or the machines have changed too much.
    """
    placements = model.shop.handover.previous["placements"].filter(pl.col("sheet_no").is_in(list(stock_of)))
    placed = dict(placements.group_by("sheet_no").len().iter_rows())
    pieces = _wanted_pieces(model, placements)
    nests = _valid_nests(model, pieces, stock_of, placed)
    claims = _claims(model, nests)
    shrunk = {sheet_no: stock_of[sheet_no] for sheet_no, claim in claims.items() if claim != nests[sheet_no].pieces}
    if shrunk:
        nests |= _valid_nests(model, _claimed(pieces, {no: claims[no] for no in shrunk}), shrunk, placed)
    return {sheet_no: nests[sheet_no] for sheet_no in claims}


def _wanted_pieces(model: Model, placements: pl.DataFrame) -> pl.DataFrame:
    """Return a block for each piece of a line that has some to cut. If it may not lie so, it has no far corner."""
    counts = model.problem.lines["count"].tolist()
    wanted = [(*key, number) for key, number in model.numbers.items() if counts[number]]
    numbers = pl.DataFrame(wanted, {"order_id": pl.String, "line": pl.Int64, "number": pl.Int64}, orient="row")
    margin = model.shop.plant.settings.nesting.edge_margin
    pieces = placements.join(numbers, on=["order_id", "line"], maintain_order="left").select(
        "sheet_no",
        "rotation",
        line="number",
        x0=((pl.col("x") - margin) / UNIT).round(),
        y0=((pl.col("y") - margin) / UNIT).round(),
    )
    return (
        pieces.join(_boxes(model), on=["line", "rotation"], how="left", maintain_order="left")
        .with_columns(x1=pl.col("x0") + pl.col("length"), y1=pl.col("y0") + pl.col("width"), columns=1, rows=1)
        .drop("length", "width")
    )


def _boxes(model: Model) -> pl.DataFrame:
    """Return the size of each line's box at each rotation in which it may lie."""
    boxes = []
    for line, (shape, length, width, turns) in enumerate(
        model.problem.lines[["shape", "length", "width", "turns"]].tolist()
    ):
        if model.shapes is not None:
            boxes += [(line, rotation, box.length, box.width) for rotation, box in model.shapes.boxes[shape].items()]
            continue
        boxes.append((line, 0, length, width))
        if turns == 2:
            boxes.append((line, 90, width, length))
    return pl.DataFrame(boxes, BOX_COLUMNS, orient="row")


def _valid_nests(
    model: Model, pieces: pl.DataFrame, stock_of: Mapping[int, int], placed: Mapping[int, int]
) -> dict[int, Nest]:
    """Return the nests that can be cut and bent as they lie, in the order of `stock_of`.

    `placed` says how many pieces each sheet had in the earlier plan.
    """
    pieces = pieces.filter(pl.col("x1").is_not_null().all().over("sheet_no"))
    if pieces.is_empty():
        return {}
    grids = _grids(pieces)
    blocks = records(grids.height, BLOCK)
    for field in BLOCK.names or ():
        blocks[field] = grids[field].to_numpy()
    sheet_nos, firsts, block_counts = np.unique(grids["sheet_no"].to_numpy(), return_index=True, return_counts=True)
    stocks = np.array([stock_of[sheet_no] for sheet_no in sheet_nos.tolist()])

    def in_every_block(holds: Bools) -> Bools:
        return np.asarray(np.logical_and.reduceat(holds, firsts))

    problem = model.problem
    able_lasers = in_every_block(problem.can_cut[blocks["line"]]) & problem.can_hold[stocks]
    able_brakes = in_every_block(problem.can_bend[blocks["line"]])
    suits_stock = in_every_block(_suit_their_stock(model, blocks, np.repeat(stocks, block_counts)))
    can_be_made = suits_stock & able_lasers.any(axis=1) & able_brakes.any(axis=1)

    counts = _counts_by_sheet(pieces)
    nests = {}
    for place in np.flatnonzero(can_be_made).tolist():
        sheet_no = int(sheet_nos[place])
        own = blocks[firsts[place] : firsts[place] + block_counts[place]]
        if _are_apart(model, own):
            nests[sheet_no] = Nest(
                stock=stock_of[sheet_no],
                blocks=own,
                pieces=counts[sheet_no],
                is_whole=sum(counts[sheet_no].values()) == placed[sheet_no],
                interlocked=model.shapes is not None and len(_overlapping(own, slack=0)) > 0,
                able_lasers=able_lasers[place],
            )
    return {sheet_no: nests[sheet_no] for sheet_no in stock_of if sheet_no in nests}


def _counts_by_sheet(pieces: pl.DataFrame) -> dict[int, dict[int, int]]:
    counts: dict[int, dict[int, int]] = defaultdict(dict)
    for sheet_no, line, count in pieces.group_by("sheet_no", "line", maintain_order=True).len().iter_rows():
        counts[sheet_no][line] = count
    return counts


def _claims(model: Model, nests: Mapping[int, Nest]) -> dict[int, dict[int, int]]:
    """Let each nest in turn take a sheet of its stock and the pieces that are still wanted. Return what each keeps."""
    wanted = model.problem.lines["count"].tolist()
    on_hand = model.problem.stocks["on_hand"].tolist()
    used = Counter[int]()
    claims = {}
    for sheet_no, nest in nests.items():
        claim = {line: min(count, wanted[line]) for line, count in nest.pieces.items() if wanted[line]}
        if claim and used[nest.stock] < on_hand[nest.stock]:
            claims[sheet_no] = claim
            used[nest.stock] += 1
            for line, count in claim.items():
                wanted[line] -= count
    return claims


def _claimed(pieces: pl.DataFrame, claims: Mapping[int, Mapping[int, int]]) -> pl.DataFrame:
    """Return the first pieces of each line on each sheet, as many as are claimed."""
    rows = [(sheet_no, line, count) for sheet_no, claim in claims.items() for line, count in claim.items()]
    counts = pl.DataFrame(rows, ["sheet_no", "line", "claimed"], orient="row")
    is_claimed = pl.int_range(pl.len()).over("sheet_no", "line") < pl.col("claimed")
    return pieces.join(counts, on=["sheet_no", "line"], maintain_order="left").filter(is_claimed).drop("claimed")


def _grids(pieces: pl.DataFrame) -> pl.DataFrame:
    """Join like pieces that touch into columns, and like columns into grids. The result is sorted by sheet."""
    columns = _joined(pieces, start="y0", end="y1", count="rows")
    grids = _joined(columns, start="x0", end="x1", count="columns")
    return grids.sort("sheet_no", "line", "rotation", "x0", "y0")


def _joined(blocks: pl.DataFrame, start: str, end: str, count: str) -> pl.DataFrame:
    """Join each block that begins where another ends along one axis, and that is like it in all else."""
    alike = [column for column in blocks.columns if column not in (start, end, count)]
    is_alike = pl.all_horizontal(pl.col(column) == pl.col(column).shift() for column in alike)
    goes_on = (is_alike & (pl.col(start) == pl.col(end).shift())).fill_null(False)
    runs = blocks.sort(*alike, start).with_columns(run=(~goes_on).cum_sum()).group_by("run", maintain_order=True)
    return runs.agg(pl.col(*alike, start).first(), pl.col(end).last(), pl.col(count).sum()).drop("run")


def _suit_their_stock(model: Model, blocks: Records, stocks: Ints) -> Bools:
    """Return, by block, whether it is of the material of its sheet, and lies on that."""
    problem = model.problem
    room = [
        blocks["x0"],
        blocks["y0"],
        problem.stocks["length"][stocks] - blocks["x1"],
        problem.stocks["width"][stocks] - blocks["y1"],
    ]
    is_of_material = problem.lines["material"][blocks["line"]] == problem.stocks["material"][stocks]
    return np.asarray(is_of_material & (np.min(room, axis=0) >= -ROUNDING_SLACK))


def _overlapping(blocks: Records, slack: int) -> Ints:
    """Return a row for each two blocks that overlap by more than `slack`."""
    begins_before_end = blocks["x0"][:, None] < blocks["x1"] - slack
    begins_before_end &= blocks["y0"][:, None] < blocks["y1"] - slack
    one, other = (begins_before_end & begins_before_end.T).nonzero()
    return np.asarray(np.array([one, other]).T[one < other])


def _are_apart(model: Model, blocks: Records) -> bool:
    """Return whether no two pieces are closer than the gap. A drawing may have changed since they were nested."""
    overlapping = _overlapping(blocks, ROUNDING_SLACK)
    if len(overlapping) == 0 or model.shapes is None:
        return len(overlapping) == 0
    pieces = single_pieces(blocks[np.unique(overlapping)])
    return model.shapes.are_apart(
        shapes=model.problem.lines["shape"][pieces["line"]],
        rotations=pieces["rotation"],
        corners=np.column_stack([pieces["x0"], pieces["y0"]]),
        pairs=_overlapping(pieces, ROUNDING_SLACK),
    )
