"""Turn the search's plan into output tables, with its operations booked on the machines' calendars."""

import math
from dataclasses import dataclass

import numpy as np
import polars as pl

from shopplan.model.costs import lateness_cost, span_cost
from shopplan.model.frames import frame_of, schema_of
from shopplan.model.operations import Operation, OperationKind
from shopplan.model.timer import Changeovers, Timer
from shopplan.schemas import OUTPUTS
from shopplan.solvers.common.arrays import Floats, Ints
from shopplan.solvers.common.kernels import Records
from shopplan.solvers.sheet.plan import Plan, count_within, single_pieces
from shopplan.solvers.sheet.problem import EMPTY_BED, NONE, UNIT
from shopplan.tasks.sheet.model import NO_SHEET, Model, first_new_number

DECIMALS = 6
"""Lengths are stored to this many decimals, which is the search's `UNIT`."""


@dataclass(frozen=True)
class Timetable:
    """A plan's new operations, with their times."""

    operations: list[Operation]
    ready: dict[int, float]
    """When each line is ready. It is infinite if a machine closes for good before the line's work is done."""
    cost: float
    """That of the new sheets and operations, the lateness and the span."""

    def endless_lines(self) -> list[int]:
        """Return the lines that are never ready, in the order of service."""
        return sorted(line for line, ready in self.ready.items() if ready == math.inf)


def sheet_numbers(model: Model, plan: Plan) -> Ints:
    """Return the number of the sheet in each slot, which is `NO_SHEET` for loose pieces.

    A sheet of the earlier plan keeps its number, because that is on the operators' papers.
    """
    numbers = plan.sheets["number"].astype(np.int64)
    is_new = (numbers[plan.slots] == NO_SHEET) & (plan.sheets["stock"][plan.slots] != NONE)
    numbers[plan.slots[is_new]] = first_new_number(model.shop) + np.arange(is_new.sum())
    return np.asarray(numbers)


def timetable(model: Model, plan: Plan) -> Timetable:
    """Book each sheet's cut, set-ups and bends, in the plan's order."""
    problem = model.problem
    timer = Timer.of_shop(model.shop)
    changeovers = Changeovers(model.shop.plant)
    numbers = sheet_numbers(model, plan)
    # Plain lists are several times quicker to read one by one than records.
    option_seconds = problem.options["seconds"].tolist()
    option_layouts = problem.options["layout"].tolist()
    mounted = problem.brakes["mounted"].tolist()
    ready: dict[int, float] = {}
    last_line_on: dict[int, int] = {}

    for slot in plan.slots:
        sheet = plan.sheets[slot]
        sheet_no = int(numbers[slot]) or None
        brake = int(sheet["brake"])
        arrives = float(sheet["release"])
        if sheet["stock"] != NONE:
            cut = Operation(machine_id=model.lasers[sheet["laser"]], kind=OperationKind.CUT, sheet_no=sheet_no)
            arrives = timer.book(cut, float(sheet["cut_s"]), arrives).end
        jobs = plan.jobs[slot, : sheet["jobs"]]
        for line, count, option in jobs[["line", "count", "option"]].tolist():
            done = arrives
            if option != NONE:
                layout = option_layouts[option]
                if layout != mounted[brake]:
                    setup_s = changeovers.seconds(model.layouts[mounted[brake]] or None, model.layouts[layout])
                    timer.set_up(model.brakes[brake], model.layouts[layout], setup_s, needed=arrives)
                    mounted[brake] = layout
                bend = Operation(
                    machine_id=model.brakes[brake],
                    kind=OperationKind.BEND,
                    sheet_no=sheet_no,
                    order_id=model.lines[line].order_id,
                    line=model.lines[line].line,
                    quantity=count,
                    layout_id=model.layouts[layout],
                )
                done = timer.book(bend, count * option_seconds[option], arrives).end
                last_line_on[brake] = line
            ready[line] = max(done, ready.get(line, 0.0))

    if problem.terms["last_layout"] == EMPTY_BED:
        for brake, name in enumerate(model.brakes):
            has_worked = brake in last_line_on or problem.brakes["has_worked"][brake]
            if has_worked and mounted[brake] != EMPTY_BED:
                teardown_s = changeovers.seconds(model.layouts[mounted[brake]], None)
                teardown = timer.tear_down(name, model.layouts[mounted[brake]], teardown_s)
                if teardown.end == math.inf and brake in last_line_on:
                    ready[last_line_on[brake]] = math.inf  # Its bends leave no time to clear the brake.
    return Timetable(operations=timer.operations, ready=ready, cost=_cost(model, plan, timer, ready))


def nest_tables(model: Model, plan: Plan) -> dict[str, pl.DataFrame]:
    """Return the tables `sheets` and `placements`, for the sheets that are still to be cut."""
    numbers = sheet_numbers(model, plan)
    slots = plan.slots[plan.sheets["stock"][plan.slots] != NONE]
    block_counts = plan.sheets["blocks"][slots]
    slot_of_block = np.repeat(slots, block_counts)
    blocks = plan.blocks[slot_of_block, count_within(block_counts)]

    furthest_x = np.zeros(len(plan.sheets))
    np.maximum.at(furthest_x, slot_of_block, blocks["x1"])
    stocks = plan.sheets["stock"][slots]
    remnants = _remnant_lengths(model, stocks, furthest_x[slots])
    sheets = (
        {"sheet_no": number, "stock_id": model.stocks[stock]["stock_id"], "remnant_length": remnant}
        for number, stock, remnant in zip(numbers[slots].tolist(), stocks.tolist(), remnants.tolist(), strict=True)
    )
    return {
        "sheets": frame_of(OUTPUTS["sheets"], sheets).sort("sheet_no"),
        "placements": _placements(model, blocks, numbers[slot_of_block]),
    }


def _cost(model: Model, plan: Plan, timer: Timer, ready: dict[int, float]) -> float:
    """Return the cost of a booked plan, which is infinite if its work never ends."""
    if timer.end == math.inf:
        return math.inf
    problem = model.problem
    costs = model.shop.plant.settings.costs
    material = plan.sheets["price"][plan.slots].sum()
    rates = dict(zip(model.lasers, problem.lasers["rate"], strict=False))
    rates |= dict(zip(model.brakes, problem.brakes["rate"], strict=False))
    machines = sum(rates[machine] * seconds for machine, seconds in timer.work_s.items())
    lateness = sum(
        lateness_cost(costs, ready=moment, due=model.lines[line].due, priority=model.lines[line].priority)
        for line, moment in ready.items()
    )
    return float(material + machines + lateness + span_cost(costs, timer.end))


def _placements(model: Model, blocks: Records, sheet_nos: Ints) -> pl.DataFrame:
    """Return a row for each piece in the blocks. `sheet_nos` gives each block's sheet."""
    margin = model.shop.plant.settings.nesting.edge_margin
    piece_counts = blocks["columns"].astype(np.int64) * blocks["rows"]
    pieces = single_pieces(blocks)
    keys = pl.DataFrame([line.key for line in model.lines], {"order_id": pl.String, "line": pl.Int64}, orient="row")
    columns = {
        "sheet_no": np.repeat(sheet_nos, piece_counts),
        "order_id": keys["order_id"].gather(pieces["line"]),
        "line": keys["line"].gather(pieces["line"]),
        "x": (pieces["x0"] * UNIT + margin).round(DECIMALS),
        "y": (pieces["y0"] * UNIT + margin).round(DECIMALS),
        "rotation": pieces["rotation"],
    }
    # Interlocked outlines can have the same corner, so the place alone does not fix the order of the rows.
    in_order = ["sheet_no", "x", "y", "rotation", "order_id", "line"]
    return pl.DataFrame(columns, schema_of(OUTPUTS["placements"])).sort(in_order)


def _remnant_lengths(model: Model, stocks: Ints, furthest_x: Floats) -> Floats:
    """Return the length of what is left of each sheet, or 0 where that is scrap."""
    terms = model.problem.terms
    left = model.problem.stocks["full_length"][stocks] - terms["margin"] - furthest_x
    return np.where(left >= terms["min_remnant"], np.maximum(left * UNIT, 0.0).round(DECIMALS), 0.0)
