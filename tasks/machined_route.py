"""The machined route: allocate cutters, then load workstations."""

import numpy as np

from shopplan.solvers.budget import Budget
from shopplan.solvers.machining.floor import FIT, LOT, PRICES, STATION, WINDOW, Batch, Floor, tool_sets
from shopplan.solvers.machining.loading import improve
from shopplan.tasks.allocate_cutters import allocate_cutters
from shopplan.tasks.load_workstations import load_workstations
from shopplan.tasks.machining.crib import crib_tables
from shopplan.tasks.machining.tables import cutter_use
from shopplan.tasks.shop import Shop
from shopplan.tasks.stage import RoutePlan, Runner


def plan_machined(shop: Shop, budget: Budget, run: Runner) -> RoutePlan:
    """Plan every machined line that can be made."""
    cutters = run(allocate_cutters, shop, budget.share(0.25))
    if cutters.tooled is not None:
        return run(load_workstations, cutters, cutters.tooled, budget.share(0.75) if budget.iterations else budget)
    kept = shop.carry.kept["turning"]
    use = cutter_use(cutters.cell, kept, {}, cutters.admitted.short_of)
    return RoutePlan({"turning": kept, "cutter_use": use, **crib_tables(cutters.cell, {})}, cutters.admitted.unplanned)


def warm_up() -> None:
    """Compile or load the kernels, on one piece and one machine."""
    none, windows = tool_sets([()], 0), np.array([(0, 0, 1, 0, 1), (np.inf, 1, np.inf, -1, 1)], WINDOW)
    lots, fits, stations = np.ones(1, LOT), np.zeros((1, 1), FIT), np.zeros(1, STATION)
    improve(
        Floor(lots, fits, none, stations, windows, none[None], none, np.zeros(1, PRICES)),
        [[Batch(0, 1)]],
        Budget(iterations=1),
    )
