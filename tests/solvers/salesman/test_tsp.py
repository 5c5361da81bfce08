import itertools

import numpy as np
import pytest

from shopplan.solvers.common.budget import Budget
from shopplan.solvers.salesman.tsp import solve_tsp


def length(cost, order):
    return sum(cost[a, b] for a, b in itertools.pairwise([0, *order, 0]))


def plane(seed, size):
    """Nearly symmetric costs, on which the assignment bound is weak."""
    random = np.random.default_rng(seed)
    points = random.random((size, 2))
    return np.linalg.norm(points[:, None] - points, axis=2) + 0.05 * random.random((size, size))


@pytest.mark.parametrize("budget", [Budget(iterations=500), Budget(iterations=10), Budget(deadline=0)])
def test_cost_and_bound_enclose_the_optimum(budget):
    """Any budget gives a whole tour and a valid bound, and enough of it gives the proved optimum."""
    for seed in range(18):
        size = 2 + seed % 6
        cost = plane(seed, size)
        result = solve_tsp(cost, None, budget)
        best = min(length(cost, order) for order in itertools.permutations(range(1, size)))
        assert sorted(result.order) == list(range(1, size))
        assert result.cost == pytest.approx(length(cost, result.order))
        assert result.bound - 1e-6 <= best <= result.cost + 1e-6
        assert result.status == "optimal" or budget.iterations != 500


def test_search_improves_repeats_and_keeps_a_good_start():
    """Routing beats the patched tour, gives the same tour twice, and that tour survives a run with no time."""
    cost = plane(0, 40)
    first, second = (solve_tsp(cost, None, Budget(iterations=150)) for _ in range(2))
    assert np.array_equal(first.order, second.order)
    assert first.cost < solve_tsp(cost, None, Budget(deadline=0)).cost
    assert solve_tsp(cost, first.order, Budget(deadline=0)).cost == first.cost


def test_a_large_tour_with_no_time():
    """With no time for the assignment problem there is still a whole tour, and a weaker bound."""
    cost = plane(0, 250)
    hurried, patched = solve_tsp(cost, None, Budget(deadline=0)), solve_tsp(cost, None, Budget(iterations=40))
    assert sorted(hurried.order) == list(range(1, 250))
    assert 0 < hurried.bound < patched.bound < patched.cost


def test_a_start_must_be_a_tour():
    """A start that skips a node is refused, and a lone depot is an empty tour."""
    with pytest.raises(ValueError, match="each of the nodes"):
        solve_tsp(plane(0, 4), np.array([1, 1, 2]), Budget(iterations=1))
    assert solve_tsp(np.zeros((1, 1)), None, Budget(iterations=1)).cost == 0
