"""The search of a shop that has jobs: routes and steps in turn, round after round, keeping the cheapest whole plan.

The first round gives the routes due times that are worked back from the orders. Each later round gives them the times
at which the best plan's steps need each line, and starts from that plan.
"""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

from shopplan.model.costs import HOUR_S, late_rate
from shopplan.model.shop import LineKey, Shop
from shopplan.solvers.common.budget import Budget
from shopplan.solvers.steps.bounds import lower_bound, soonest_times
from shopplan.tasks.common.recorder import Recorder
from shopplan.tasks.common.search_options import MAX_SEED
from shopplan.tasks.common.stage import Outcome, RoutePlan, unrecorded
from shopplan.tasks.jobs.drafts import Draft, Routed, draft_of, joined_tables, machining_of_assemblies, machining_times
from shopplan.tasks.jobs.limits import Pull, limits_of
from shopplan.tasks.jobs.readiness import step_operations
from shopplan.tasks.jobs.shops import starting_from, with_targets, without_jobs
from shopplan.tasks.jobs.shortages import jobs_to_give_up
from shopplan.tasks.jobs.targets import Targets, charged_for, first_targets, next_targets
from shopplan.tasks.steps.model import steps_of
from shopplan.tasks.steps.route import plan_steps

SearchRoute = Callable[[str, Shop, Budget, Recorder], RoutePlan]
"""Plans one route, in this process or on a cluster."""

MOST_ROUNDS = 6
"""After the first."""
LEAST_ROUND_S = 0.004
"""For each line. A shorter round would spend most of its time on building models and tables."""
FIRST_ROUND_WEIGHT = 1.5
LAST_STEPS_WEIGHT = 0.5
"""Both are in rounds. The last steps are searched once more, after the routes are final."""
FIRST_PULL_S = 8 * HOUR_S
PULL_DECAY = 0.6
"""Each round asks for less than the one before it."""
SECOND_CHANCES = 3
"""How often refused jobs are tried again with what others have freed."""
WORK_OF_A_LINE = {"sheet": 4.0, "machined": 2.0, "bar": 1.0, "steps": 1.0}
"""A round's budget is shared by the number of lines, or of steps, times this."""
LEAST_SHARE = 0.05


class Shares:
    """Hands out a budget in parts of given weights. With a deadline, what one part leaves goes to the later ones."""

    def __init__(self, budget: Budget, total: float) -> None:
        self._budget = budget
        self._total = total
        self._left = total

    def take(self, weight: float) -> Budget:
        """Return the next part."""
        of = self._left if self._budget.iterations is None else self._total
        self._left -= weight
        return self._budget.share(weight / max(of, weight))


@dataclass(frozen=True)
class _Search:
    """What all rounds have in common."""

    shop: Shop
    routes: list[str]
    search_route: SearchRoute

    @property
    def with_jobs(self) -> list[str]:
        """The routes that make lines of jobs. The others have nothing to learn from the steps."""
        used = {job.route for job in self.shop.jobs if job.has_route_work}
        return [route for route in self.routes if route in used]

    @property
    def weights(self) -> dict[str, float]:
        """The share of one round that each route has, and the steps."""
        sizes = {route: len(self.shop.lines_of(route)) for route in self.routes}
        sizes["steps"] = sum(len(job.steps) for job in self.shop.jobs)
        work = {name: WORK_OF_A_LINE[name] * size for name, size in sizes.items()}
        shares = {name: max(LEAST_SHARE, each / max(1.0, sum(work.values()))) for name, each in work.items()}
        return {name: share / sum(shares.values()) for name, share in shares.items()}

    def routed(self, route: str, targets: Targets, budget: Budget, run: Recorder, start: Routed | None) -> Routed:
        """Search one route with the given targets."""
        shop = with_targets(self.shop, targets)
        if start is not None:
            shop = starting_from(shop, start.plan.tables)
        return Routed.of(self.shop, self.search_route(route, shop, budget, run), targets)


@dataclass(frozen=True)
class _FirstRound:
    """The first plan in which every job is whole."""

    search: _Search
    draft: Draft
    targets: Targets
    bound: float


def plan_jobs(shop: Shop, routes: list[str], budget: Budget, run: Recorder, search_route: SearchRoute) -> RoutePlan:
    """Plan the routes and the steps of a shop, and return them as one plan."""
    budget_of_all = budget
    budget = replace(budget, on_best=None)  # A route's own cost is no plan's cost.
    search = _Search(shop=shop, routes=routes, search_route=search_route)
    size = len(shop.lines) + len(shop.jobs)
    rounds = min(MOST_ROUNDS, int(budget.effort / (LEAST_ROUND_S * size))) if search.with_jobs else 0
    weights = search.weights
    round_weight = sum(weights[name] for name in (*search.with_jobs, "steps"))
    # A route without jobs is searched only once, so it has its time for all rounds at the start.
    first_weights = {
        name: weight * (FIRST_ROUND_WEIGHT + (0 if name in (*search.with_jobs, "steps") else rounds))
        for name, weight in weights.items()
    }
    last_weight = LAST_STEPS_WEIGHT if rounds else 0.0
    shares = Shares(budget, sum(first_weights.values()) + rounds * round_weight + last_weight)

    first = _first_round(search, first_weights, shares.take(sum(first_weights.values())), budget, run)
    search = first.search
    best = first.draft
    budget_of_all.report(best.cost)
    conventional = _conventional_cost(first)
    took = 0.0
    for number in range(rounds):
        if budget.seconds <= took / 2 or best.score <= first.bound or not search.with_jobs:
            break
        began = time.monotonic()
        part = replace(shares.take(round_weight), seed=(budget.seed + 1000 * (number + 1)) % MAX_SEED)
        pull_s = FIRST_PULL_S * PULL_DECAY**number
        # A pull on the span touches every line and can hide their own limits, so only every second round has one.
        best = run(revise_routes, search, best, Pull(late_s=pull_s, span_s=pull_s if number % 2 else 0.0), part)
        budget_of_all.report(best.cost)
        took = time.monotonic() - began
    if rounds and not budget.spent and best.score > first.bound:
        polished = draft_of(search.shop, best.routes, shares.take(last_weight), run, best)
        best = min(best, polished, key=lambda draft: draft.score)

    overstated = _lateness_after_the_end(search.shop, first.draft)
    unplanned = dict(search.shop.unplanned)
    for routed in best.routes.values():
        unplanned |= routed.plan.unplanned
    return RoutePlan(
        tables=joined_tables(best),
        unplanned=unplanned,
        cost=best.cost,
        bound=max(0.0, first.bound - overstated),
        conventional=conventional,
    )


def _first_round(
    search: _Search, weights: Mapping[str, float], part: Budget, whole: Budget, run: Recorder
) -> _FirstRound:
    """Plan the routes and the steps in turn. Give up the jobs that cannot be made whole, and plan again."""
    routes: dict[str, Routed] = {}
    attempts = 0
    while True:
        shop = search.shop
        soonest, bound = _soonest(shop)
        targets = first_targets(shop, soonest)
        to_search = [route for route in search.routes if route not in routes]
        shares = Shares(part, sum(weights[name] for name in (*to_search, "steps")))
        for route in to_search:
            routes[route] = search.routed(route, targets, shares.take(weights[route]), run, start=None)
        refused = {key: why for routed in routes.values() for key, why in routed.plan.unplanned.items()}
        if not any(job.key in refused for job in shop.jobs):
            draft = draft_of(shop, routes, shares.take(weights["steps"]), run, start=None)
            refused = dict(draft.steps.unplanned)
            if not refused:
                break
        reasons = jobs_to_give_up(shop, refused, all_at_once=attempts >= SECOND_CHANCES)
        for job in shop.jobs:
            if job.has_route_work and (job.top in reasons or job.key in refused):
                routes.pop(job.route, None)
        search = replace(search, shop=without_jobs(shop, reasons))
        part = whole.share(1 / 4)
        attempts += 1
    if not search.with_jobs:
        bound = draft.steps.bound
    bound += sum(routed.plan.bound for routed in routes.values())
    return _FirstRound(search=search, draft=draft, targets=targets, bound=bound)


def _soonest(shop: Shop) -> tuple[dict[LineKey, float], float]:
    """Return when each job could be ready if route work took no time, and a bound on the steps' cost in that case."""
    steps = steps_of(shop, ready={}, lead={})
    if not steps.tasks:
        return {}, 0.0
    ready = soonest_times(steps.problem)["ready"].tolist()
    return {key: ready[task] for key, task in steps.last_task.items()}, lower_bound(steps.problem)


def revise_routes(search: _Search, best: Draft, pull: Pull, budget: Budget) -> Outcome[Draft]:
    """Search each route again for the times when the steps need its lines, and keep what makes the whole cheaper."""
    before = best.score
    weights = search.weights
    steps_weight = weights["steps"] / len(search.with_jobs)
    shares = Shares(budget, sum(weights[name] for name in (*search.with_jobs, "steps")))
    improved = []
    for route in search.with_jobs:
        if budget.spent:
            break
        targets = _targets_after(search.shop, best, pull)
        earlier = best.routes[route]
        # The sheet search carries on where it stopped. The others mostly start again, which pays only for new demands.
        if route != "sheet" and not charged_for(search.shop, targets, earlier.ends):
            continue
        routed = search.routed(route, targets, shares.take(weights[route]), Recorder(), start=earlier)
        if routed.plan.unplanned.keys() != earlier.plan.unplanned.keys():
            continue
        draft = draft_of(search.shop, {**best.routes, route: routed}, shares.take(steps_weight), unrecorded, best)
        if draft.score < best.score:
            best = draft
            improved.append(route)
    note = f"saves {before - best.score:.2f} with new plans for: {', '.join(improved)}" if improved else "saves nothing"
    return Outcome(best, note, status="feasible", cost=best.cost)


def _targets_after(shop: Shop, draft: Draft, pull: Pull) -> Targets:
    steps = step_operations(shop, draft.steps.tables["operations"])
    limits = limits_of(shop, steps, machining_of_assemblies(shop, draft.routes), draft.steps.ready, pull)
    return next_targets(shop, limits, draft.ends, draft.steps.ready)


def _conventional_cost(first: _FirstRound) -> float | None:
    """Return the cost of planning each route the usual way, and then dispatching the steps by due date."""
    shop = first.search.shop
    cost = 0.0
    ends: dict[LineKey, float] = {}
    for route, routed in first.draft.routes.items():
        plan = routed.plan
        if plan.conventional is None and shop.handover.promised:
            return None
        if plan.conventional is None or (plan.conventional_ends is None and route in first.search.with_jobs):
            cost += routed.cost  # A route with no such baseline saves nothing.
            ends |= routed.ends
        else:
            cost += plan.conventional - charged_for(shop, first.targets, plan.conventional_ends or {})
            ends |= plan.conventional_ends or {}
    steps = first.draft.steps
    if first.search.with_jobs:
        lead = machining_times(shop, first.draft.routes)
        steps = plan_steps(shop, ends, Budget.of(iterations=0), unrecorded, lead=lead)
    return None if steps.conventional is None or steps.unplanned else cost + steps.conventional


def _lateness_after_the_end(shop: Shop, draft: Draft) -> float:
    """Return what the bound charges for jobs that ended before the plan, which the step scheduler has ready at 0."""
    costs = shop.plant.settings.costs
    return sum(
        late_rate(costs, job.priority) * max(0.0, job.release - max(job.due, draft.steps.ready[job.key]))
        for job in shop.jobs
    )
