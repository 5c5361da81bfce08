"""The sheet route: the order of its stages, and their shares of the budget."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import polars as pl

from shopplan.model.calendars import HORIZON_DAYS
from shopplan.model.operations import dated_table
from shopplan.model.shop import LineKey, Shop
from shopplan.solvers.common.budget import Budget
from shopplan.solvers.location import splp
from shopplan.solvers.sheet import bounds
from shopplan.solvers.sheet.chain import Costed
from shopplan.solvers.sheet.material_only import hollow_materials
from shopplan.solvers.sheet.plan import Plan, change_cost
from shopplan.solvers.sheet.problem import Problem
from shopplan.solvers.sheet.starts import Starter, fill_by, overruns_calendars
from shopplan.solvers.sheet.warm import load_kernels
from shopplan.tasks.common.stage import RoutePlan, Runner
from shopplan.tasks.punches.select_punches import select_punches, without_idle_changes
from shopplan.tasks.sheet import stages, stations
from shopplan.tasks.sheet.earlier import given_sheets, has_earlier_plan
from shopplan.tasks.sheet.model import Model, has_issued_sheets, model_of
from shopplan.tasks.sheet.tables import nest_tables, timetable

if TYPE_CHECKING:
    from shopplan.solvers.sheet.outlines.nesting import Outlines

# Each share is of the budget that is left when its stage begins. The last search has all the rest.
STOCK_SHARE = 0.5  # It is spent only when stock is short.
LAYOUTS_SHARE = 0.06
FIRST_FIT_SHARE = 0.15  # The most that one first fit by outlines may take.
GROUPING_SHARE = 0.05
SEQUENCING_SHARE = 0.025
MATERIAL_SHARE = 0.95  # It is spent only on outlines, and when nothing but material is at stake.
OVERHEAD_SHARE = 0.025
"""What grouping and sequencing each get more on the clock, which also runs while they build their starts and tours."""
OVERRUN_SHARE = 0.15  # It is spent only when the first plan does not end before a machine closes for good.
LEAST_REPLAN_SHARE = 0.5
"""A replan searches for this share of its short budget even if preparing the outlines has taken it all."""

FRESH_WARMTH = 1.0
REPLAN_WARMTH = 0.1
"""A replan anneals at this share of the usual temperature, to stay near the plan that people already hold."""
NEXT_ROUND_WARMTH = 0.3
"""A further round of the same run has only new due times, so it carries on cooling and does not start again."""
NO_TIME = f"its machines are not open long enough in the next {HORIZON_DAYS // 366} years: see shifts and closures"

Finish = Callable[[Problem, Costed, float, float, Budget, "Outlines | None", Runner], Costed]
"""The last search of a plan that promised nothing. It takes the arguments of `finish_here`."""


class _Searched(NamedTuple):
    """What the search of one set of lines has found."""

    model: Model
    plan: Plan
    bound: float
    conventional: float | None
    """The cost of the conventional plan. A replan has none."""
    conventional_ends: dict[LineKey, float] | None = None
    """When each line is ready in that plan. Only a shop with steps or assemblies needs to know."""


def warm_up() -> None:
    """Compile or load the route's kernels."""
    load_kernels()
    bounds.warm_up()
    splp.warm_up()
    stations.warm_up()


def warm_up_outlines() -> None:
    """Compile or load the kernels that nest true shapes. A plant that nests boxes does not even import them."""
    from shopplan.solvers.sheet.outlines import nesting

    nesting.load_kernels()


def finish_here(
    problem: Problem,
    start: Costed,
    bound: float,
    warmth: float,
    budget: Budget,
    outlines: "Outlines | None",
    run: Runner,
) -> Costed:
    """Run the last search in this process, and not on a cluster."""
    return run(stages.improve_plan, problem, start, bound, warmth, budget, outlines)


def plan_sheets(shop: Shop, budget: Budget, run: Runner, finish: Finish = finish_here) -> RoutePlan:
    """Plan the shop's sheet lines. Those that cannot be made are left out, each with a reason."""
    punching = run(select_punches, shop, budget)
    left_out: dict[LineKey, str] = {}
    while True:
        searched = _search(shop, punching["hole_tools"], left_out, budget, run, finish)
        times = timetable(searched.model, searched.plan)
        endless = times.endless_lines()
        if not endless:
            break
        # Without the less important half of these lines there may be time for the other half.
        for line in endless[len(endless) // 2 :]:
            left_out[searched.model.lines[line].key] = NO_TIME

    operations = dated_table(shop, times.operations)
    tables = {
        **without_idle_changes(shop, punching, set(operations["machine_id"])),
        **nest_tables(searched.model, searched.plan),
        "operations": operations,
        "stations": run(stages.place_stations, shop, operations, budget),
    }
    return RoutePlan(
        tables=tables,
        unplanned=searched.model.unplanned,
        cost=times.cost,
        bound=searched.bound,
        conventional=searched.conventional,
        conventional_ends=searched.conventional_ends,
    )


def _fresh_start(
    starter: Starter, conventional: Costed, outlines: "Outlines | None", budget: Budget, run: Runner
) -> tuple[Costed, float]:
    """Make a start that owes nothing to an earlier plan. Return it, and the warmth at which to anneal it."""
    problem = starter.problem
    materials = hollow_materials(problem, conventional.plan) if outlines else []
    if outlines and materials:
        sheets = conventional.plan.sheets[conventional.plan.slots]
        share = MATERIAL_SHARE * np.isin(sheets["material"], materials).mean()
        start = run(stages.nest_outlines, starter, conventional, materials, outlines, budget.share(share))
        return start, REPLAN_WARMTH if share == MATERIAL_SHARE else FRESH_WARMTH
    start = run(stages.group_sheets, starter, conventional, _share_with_overhead(budget, GROUPING_SHARE), outlines)
    return run(stages.sequence_sheets, problem, start, _share_with_overhead(budget, SEQUENCING_SHARE)), FRESH_WARMTH


def _search(
    shop: Shop, hole_tools: pl.DataFrame, left_out: Mapping[LineKey, str], budget: Budget, run: Runner, finish: Finish
) -> _Searched:
    """Run the stages from the stock to the last search, for all lines but those left out.

    If some lines never end, this returns early and leaves most of the budget for the search without them.
    """
    given_seconds = budget.seconds
    model, admitted = run(stages.reserve_stock, model_of(shop, hole_tools, left_out), budget.share(STOCK_SHARE))
    if not model.served.any():
        return _Searched(model=model, plan=model.waiting(), bound=0.0, conventional=None)
    problem = model.problem
    preferred, bound = run(stages.assign_layouts, model, budget.share(LAYOUTS_SHARE))
    outlines = model.outlines
    lay = fill_by(outlines, FIRST_FIT_SHARE * budget.effort)
    starter = Starter(problem=problem, waiting=given_sheets(model), admitted=admitted, preferred=preferred, lay=lay)

    is_replan = bool(shop.handover.promised)
    conventional_cost = None
    ends = None
    warmth = FRESH_WARMTH
    if is_replan:
        start = run(stages.resume_sheets, model, starter)
    else:
        conventional = run(stages.plan_conventionally, starter)
        conventional_cost = conventional.cost - change_cost(problem, conventional.plan)
        if shop.plant.steps.height or shop.plant.bom.height:
            ends = {model.lines[line].key: end for line, end in timetable(model, conventional.plan).ready.items()}
        resumed = run(stages.resume_sheets, model, starter) if has_earlier_plan(model) else None
        if resumed is not None and resumed.cost <= conventional.cost:
            start = resumed
            warmth = FRESH_WARMTH if has_issued_sheets(shop) else NEXT_ROUND_WARMTH
        else:
            start, warmth = _fresh_start(starter, conventional, outlines, budget, run)

    if overruns_calendars(problem, start.plan):
        start = run(stages.improve_plan, problem, start, bound, FRESH_WARMTH, budget.share(OVERRUN_SHARE), outlines)
        if overruns_calendars(problem, start.plan):
            return _Searched(model=model, plan=start.plan, bound=bound, conventional=conventional_cost)

    if is_replan:
        if outlines is not None and budget.iterations is None:
            budget = budget.extended(max(0.0, LEAST_REPLAN_SHARE * given_seconds - budget.seconds))
        best = run(stages.improve_plan, problem, start, bound, REPLAN_WARMTH, budget, outlines)
    else:
        best = finish(problem, start, bound, warmth, budget, outlines, run)
    if overruns_calendars(problem, best.plan):
        best = start  # The search only puts a high price on an overrun, so a tiny one can seem worth it.
    return _Searched(model=model, plan=best.plan, bound=bound, conventional=conventional_cost, conventional_ends=ends)


def _share_with_overhead(budget: Budget, share: float) -> Budget:
    """Return the budget of grouping or sequencing. A count of iterations charges nothing for their overhead."""
    return budget.share(share + OVERHEAD_SHARE if budget.iterations is None else share)
