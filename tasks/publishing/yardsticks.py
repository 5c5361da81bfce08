"""Set a plan's verified cost beside what the searches claim: their own price, a lower bound and a conventional plan.

A claim that contradicts the cost is a defect in shopplan. The plan itself has been verified, so the shop still gets
it, with a notice.
"""

import math
from collections.abc import Collection, Mapping

import polars as pl

from shopplan.model.costs import lateness_cost
from shopplan.model.errors import Fault
from shopplan.model.operations import seconds_from
from shopplan.model.shop import RUSH_MARGIN_S, Shop
from shopplan.tasks.common.stage import RoutePlan

# Two costs are the same if they differ by less than either of these, which is what rounding can account for.
RELATIVE_TOLERANCE = 1e-5
ABSOLUTE_TOLERANCE = 0.01


def conventional_cost(plans: Collection[RoutePlan], cost: float) -> float | None:
    """Return what planning the usual way would cost. Kept work, and a route with no such baseline, save nothing."""
    savings = [plan.conventional - plan.cost for plan in plans if plan.conventional is not None]
    return cost + sum(savings) if savings else None


def lower_bound(plans: Mapping[str, RoutePlan], cost: float, steering: float = 0.0) -> tuple[float | None, list[Fault]]:
    """Return the sum of the routes' bounds, less the `steering` prices that they may include and the `cost` does not.

    If a bound lies above a cost, return no bound and a notice instead.
    """
    # Each route is checked by itself, or the gap of one route could hide the wrong bound of another.
    defects = [
        _wrong_bound(f"the {route} route", plan.bound, plan.cost)
        for route, plan in plans.items()
        if exceeds(plan.bound, plan.cost)
    ]
    bound = max(0.0, sum(plan.bound for plan in plans.values()) - steering)
    if not defects and exceeds(bound, cost):
        defects.append(_wrong_bound("this plan", bound, cost))
    if defects:
        return None, defects
    # A proven optimum differs from its bound by rounding alone, to either side.
    return (cost if bound > cost else bound), []


def price_of_hurrying(shop: Shop, order_status: pl.DataFrame) -> float:
    """Return what the searches have charged for rush lines, by their weight and margin, beyond their true lateness."""
    settings = shop.plant.settings
    searched = {line.key: (line.due, line.priority) for line in shop.lines}
    searched |= {job.key: (job.due, job.priority) for job in shop.jobs}
    planned = order_status.drop_nulls("ready_at").select("order_id", "line", seconds_from(shop.start, "ready_at"))
    extra = 0.0
    for order_id, line, ready in planned.iter_rows():
        if (order_id, line) in shop.handover.rushed and (order_id, line) in searched:
            due, priority = searched[order_id, line]
            true_priority = priority / settings.replanning.rush_weight
            extra += lateness_cost(settings.costs, ready=ready, due=due, priority=priority)
            extra -= lateness_cost(settings.costs, ready=ready, due=due + RUSH_MARGIN_S, priority=true_priority)
    return float(extra)


def mispricing(plans: Collection[RoutePlan], verified: float) -> list[Fault]:
    """Return a notice if the searches and the verifier arrive at different costs for the same work."""
    searched = sum(plan.cost for plan in plans)
    if _same(searched, verified):
        return []
    return [_defect(f"the search priced this plan at {searched:.2f} and the verifier at {verified:.2f}, which stands")]


def exceeds(bound: float, cost: float) -> bool:
    """Say whether a bound lies above a cost by more than rounding."""
    return bound > cost and not _same(bound, cost)


def _same(one: float, other: float) -> bool:
    return math.isclose(one, other, rel_tol=RELATIVE_TOLERANCE, abs_tol=ABSOLUTE_TOLERANCE)


def _wrong_bound(what: str, bound: float, cost: float) -> Fault:
    return _defect(f"the lower bound of {what}, {bound:.2f}, lies above its cost of {cost:.2f}, so no bound is given")


def _defect(message: str) -> Fault:
    return Fault("shopplan", f"{message}; please report this")
