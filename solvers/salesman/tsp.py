"""The asymmetric travelling salesman problem.

The assignment relaxation gives a bound and, with Karp's patching, a tour. OR-Tools' routing search improves it, and
CP-SAT's circuit model finishes tours that are small enough to prove.

A tour is written as an `order` of the nodes 1 to n-1. It begins and ends at node 0.
"""

import math
import sys
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from ortools.constraint_solver import pywrapcp, routing_enums_pb2
from ortools.graph.python.linear_sum_assignment import SimpleLinearSumAssignment

from shopplan.solvers.common.arrays import Floats, Ints
from shopplan.solvers.common.budget import Budget

# The seconds that each method needs before it looks at the clock or gains anything. With less, it is skipped.
ASSIGNMENT_S_PER_ARC = 4e-7
ROUTING_S = 0.005
ROUTING_S_PER_ARC = 1e-6
CIRCUIT_S = 0.02
CIRCUIT_S_PER_ARC = 2e-4
CIRCUIT_IMPORT_S = 0.5

# What the routing search takes for each tour that it finds. A repeatable run counts tours in place of seconds.
ROUTING_S_PER_TOUR = 5e-4
ROUTING_S_PER_TOUR_AND_ARC = 3e-6

ALWAYS_ASSIGNED = 200
"""Up to this many nodes, the assignment problem is solved even when there is no time left."""
MOST_STEPS = 1e7
"""The integer solvers get costs that are rounded down to at most this many steps."""
MOST_ASSIGNMENT_STEPS = 1e10
"""The assignment solver loses little time to finer steps, and so its bound is all but exact."""


@dataclass(frozen=True)
class TourResult:
    """The best tour found."""

    order: Ints
    cost: float
    bound: float
    """No tour costs less."""
    status: str
    """It is `optimal` or `feasible`."""


class _Rounded(NamedTuple):
    """Costs in whole steps. Every tour pays the cheapest way out of each node, so only the rest is rounded."""

    steps: Ints
    step: float
    """What one step costs."""
    unavoidable: float

    @classmethod
    def of(cls, cost: Floats, most_steps: float) -> "_Rounded":
        leaving = cost.min(axis=1)
        excess = cost - leaving[:, None]
        np.fill_diagonal(excess, 0.0)
        scale = 10.0 ** math.floor(math.log10(most_steps / max(excess.max(), 1e-9)))
        steps = np.floor(excess * scale + 1e-6).astype(np.int64)
        divisor = max(1, int(np.gcd.reduce(steps, axis=None)))
        return cls(steps=steps // divisor, step=divisor / scale, unavoidable=float(leaving.sum()))

    def bound(self, least_steps: float) -> float:
        """Turn a bound in steps into one in cost."""
        return self.unavoidable + least_steps * self.step


class _Circuit(NamedTuple):
    """What CP-SAT has found."""

    order: Ints
    bound_steps: float
    proved: bool


def solve_tsp(cost: Floats, start: Ints | None, budget: Budget) -> TourResult:
    """Return a short tour, which is never longer than `start`.

    `cost[i, j]` is the cost of going from node i to node j. The diagonal is ignored, and the rest must be finite.
    """
    size = len(cost)
    if size <= 1:
        return TourResult(order=np.zeros(0, np.int64), cost=0.0, bound=0.0, status="optimal")
    cost = np.array(cost, float)
    np.fill_diagonal(cost, 0.0)
    if not np.isfinite(cost).all():
        raise ValueError("costs must be finite")
    if start is not None and not np.array_equal(np.sort(start), np.arange(1, size)):
        raise ValueError("the start must hold each of the nodes 1..n-1 once")
    np.fill_diagonal(cost, np.inf)

    order, bound = _first_tour(cost, budget)
    order = _shorter(cost, start, order)
    if not _meets_bound(_length(cost, order), bound):
        order, bound = _improve(cost, order, bound, budget)
    length = _length(cost, order)
    if _meets_bound(length, bound):
        return TourResult(order=order, cost=length, bound=length, status="optimal")
    return TourResult(order=order, cost=length, bound=bound, status="feasible")


def _meets_bound(length: float, bound: float) -> bool:
    return length - bound <= 1e-9 * max(1.0, abs(length))


def _length(cost: Floats, order: Ints) -> float:
    return float(cost[np.append(0, order), np.append(order, 0)].sum())


def _shorter(cost: Floats, first: Ints | None, second: Ints) -> Ints:
    """Return the shorter of two tours. The first wins a tie."""
    if first is None or _length(cost, second) < _length(cost, first):
        return second
    return np.array(first, np.int64)


def _cycle(successor: Ints, node: int) -> Ints:
    """Return the nodes that follow `node` on its cycle, ending with that node itself."""
    nodes = [successor[node]]
    while nodes[-1] != node:
        nodes.append(successor[nodes[-1]])
    return np.array(nodes, np.int64)


def _order_of(successor: Ints) -> Ints:
    return _cycle(successor, 0)[:-1]


def _assignment(cost: Floats) -> tuple[Ints, float]:
    """Give each node another as its successor, for the least cost. Return the successors, and that cost as a bound."""
    rounded = _Rounded.of(cost, MOST_ASSIGNMENT_STEPS)
    tails, heads = np.nonzero(np.isfinite(cost))
    solver = SimpleLinearSumAssignment()
    solver.add_arcs_with_cost(tails, heads, rounded.steps[tails, heads])
    if (status := solver.solve()) != solver.OPTIMAL:
        raise ArithmeticError(f"the assignment problem of {len(cost)} nodes ended as {status}")
    return np.array([solver.right_mate(node) for node in range(len(cost))]), rounded.bound(solver.optimal_cost())


def _first_tour(cost: Floats, budget: Budget) -> tuple[Ints, float]:
    """Return a tour and a bound: from the assignment problem or, with no time for that, from nearest neighbours."""
    if len(cost) > ALWAYS_ASSIGNED and budget.effort < ASSIGNMENT_S_PER_ARC * cost.size:
        # Every node is left once and entered once.
        leaving = cost.min(axis=1)
        entering = (cost - leaving[:, None]).min(axis=0)
        return _nearest_neighbours(cost), float(leaving.sum() + entering.sum())
    successor, bound = _assignment(cost)

    # Karp's patching joins each further cycle to the tour, by the cheapest exchange of two nodes' successors.
    in_tour = np.isin(np.arange(len(cost)), _cycle(successor, 0))
    while not in_tour.all():
        tour = np.flatnonzero(in_tour)
        cycle = _cycle(successor, int(in_tour.argmin()))
        added = cost[np.ix_(tour, successor[cycle])] + cost[np.ix_(cycle, successor[tour])].T
        removed = cost[tour, successor[tour]][:, None] + cost[cycle, successor[cycle]]
        i, j = divmod(int((added - removed).argmin()), len(cycle))
        successor[[tour[i], cycle[j]]] = successor[[cycle[j], tour[i]]]
        in_tour[cycle] = True
    return _order_of(successor), bound


def _nearest_neighbours(cost: Floats) -> Ints:
    """Return the tour that always goes on to the nearest node that it has not visited."""
    path = [0]
    barred = np.zeros(len(cost))
    for _ in range(len(cost) - 1):
        barred[path[-1]] = np.inf
        path.append(int((cost[path[-1]] + barred).argmin()))
    return np.array(path[1:], np.int64)


def _loading_seconds(budget: Budget) -> float:
    """Return what importing CP-SAT would take from a budget. A repeatable run does not count it."""
    is_loaded = "shopplan.solvers.common.cpsat" in sys.modules
    return 0.0 if is_loaded or budget.iterations is not None else CIRCUIT_IMPORT_S


def _improve(cost: Floats, order: Ints, bound: float, budget: Budget) -> tuple[Ints, float]:
    """Return a tour and a bound that are at least as good, by the methods for which there is time."""
    if budget.effort < ROUTING_S + ROUTING_S_PER_ARC * cost.size:
        return order, bound
    rounded = _Rounded.of(cost, MOST_STEPS)
    steps = rounded.steps

    if budget.effort < CIRCUIT_S + CIRCUIT_S_PER_ARC * cost.size + _loading_seconds(budget):
        return _shorter(cost, order, _guided_local_search(steps, order, budget, most_tours=2**62)), bound
    order = _shorter(cost, order, _guided_local_search(steps, order, budget.share(0.25), most_tours=len(cost)))
    circuit = _solve_circuit(steps, order, budget)
    order = _shorter(cost, order, circuit.order)
    bound = max(bound, rounded.bound(circuit.bound_steps))
    length = _length(cost, order)
    # What the rounding hides is too small to deny the proof, unless one huge cost has made the steps coarse.
    if circuit.proved and length - bound <= 1e-5 * abs(length):
        bound = length
    return order, bound


def _guided_local_search(steps: Ints, order: Ints, budget: Budget, most_tours: int) -> Ints:
    """Improve a tour with OR-Tools' routing search, which stops after it has gone through `most_tours`."""
    manager = pywrapcp.RoutingIndexManager(len(steps), 1, 0)
    model = pywrapcp.RoutingModel(manager)
    model.SetArcCostEvaluatorOfAllVehicles(model.RegisterTransitMatrix(steps.tolist()))
    parameters = pywrapcp.DefaultRoutingSearchParameters()
    parameters.local_search_metaheuristic = routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    if budget.iterations is not None:
        seconds_per_tour = ROUTING_S_PER_TOUR + ROUTING_S_PER_TOUR_AND_ARC * steps.size
        most_tours = min(most_tours, 2 + int(budget.effort / seconds_per_tour))
    elif math.isfinite(budget.seconds):
        parameters.time_limit.FromMicroseconds(max(1, int(budget.seconds * 0.95e6)))
    parameters.solution_limit = most_tours

    def stop_if_cancelled() -> None:
        if budget.cancelled:
            model.CancelSearch()

    # The search keeps Python's lock, so no other thread can stop it. It calls back at each tour that it finds.
    model.AddAtSolutionCallback(stop_if_cancelled)
    model.CloseModelWithParameters(parameters)
    start = model.ReadAssignmentFromRoutes([[manager.NodeToIndex(int(node)) for node in order]], True)
    found = start and model.SolveFromAssignmentWithParameters(start, parameters)
    if not found:
        return order
    successor = [manager.IndexToNode(found.Value(model.NextVar(index))) for index in range(len(steps))]
    return _order_of(np.array(successor))


def _solve_circuit(steps: Ints, order: Ints, budget: Budget) -> _Circuit:
    """Search for the shortest tour with CP-SAT, from a known one."""
    from shopplan.solvers.common import cpsat  # It is slow to import, and most tours do without it.

    size = len(steps)
    successor = np.zeros(size, np.int64)
    successor[np.append(0, order)] = np.append(order, 0)
    model = cpsat.Model()
    taken = {(i, j): model.new_bool_var("") for i in range(size) for j in range(size) if i != j}
    model.add_circuit([(i, j, variable) for (i, j), variable in taken.items()])
    model.minimize(cpsat.weighted_sum(list(taken.values()), [int(steps[arc]) for arc in taken]))
    for (i, j), variable in taken.items():
        model.add_hint(variable, bool(successor[i] == j))

    # The proof comes from the linear relaxation with its subtour cuts, so no time is spent on preparing the model.
    solver = cpsat.Solver(budget)
    solver.parameters.linearization_level = 2
    solver.parameters.cp_model_presolve = False
    solver.parameters.cp_model_probing_level = 0
    solver.parameters.symmetry_level = 0
    if not solver.search(model):
        return _Circuit(order=order, bound_steps=0.0, proved=False)
    for (i, j), variable in taken.items():
        if solver.boolean_value(variable):
            successor[i] = j
    bound = solver.best_objective_bound
    return _Circuit(order=_order_of(successor), bound_steps=bound, proved=solver.objective_value <= bound)
