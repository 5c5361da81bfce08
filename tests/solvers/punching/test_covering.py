import itertools

import numpy as np
import pytest

from shopplan.solvers.punching.covering import best_rack, best_racks, fewest_tools
from shopplan.solvers.punching.intervals import best_choices, coverable, undominated
from shopplan.solvers.punching.milp import best_by_milp
from shopplan.solvers.punching.sizes import Sizes, covered, fits_of, scaled


def round_sizes(low, high, thinnest=0, thickest=0):
    low, high = np.array(low, dtype=np.int64), np.array(high, dtype=np.int64)
    return Sizes(0 * low, low, high, low, high, 0 * low + thinnest, 0 * low + thickest)


def drawn(seed, kind, holes=12, tools=7, sizes=14):
    """Small integers, so that interval ends often meet exactly."""
    rng = np.random.default_rng(seed)
    low, tool_low = rng.integers(0, sizes, holes), np.sort(rng.integers(0, sizes, tools))
    hole = round_sizes(low, low + rng.integers(0, 7, holes))
    tool = round_sizes(tool_low, tool_low + (rng.integers(0, 4, tools) if kind == "nested" else 1))
    if kind == "thickness":
        thickness, thinnest = rng.integers(1, 5, holes), rng.integers(1, 4, tools)
        hole = hole._replace(thinnest=thickness, thickest=thickness)
        tool = tool._replace(thinnest=thinnest, thickest=thinnest + rng.integers(0, 3, tools))
    if kind == "shapes":
        long, tool_long = rng.integers(0, 3, holes), rng.integers(0, 6, tools)
        hole = hole._replace(shape=rng.choice([1, 1, 1, 2], holes), long_low=long, long_high=long + 3)
        tool = tool._replace(shape=rng.choice([1, 1, 1, 2], tools), long_low=tool_long, long_high=tool_long + 1)
    return hole, tool, rng.integers(0, 30, holes).astype(float), rng.integers(0, 25, tools).astype(float)


def by_definition(holes, tools):
    def fit(h, t):
        wide, long = h.low <= t.low and t.high <= h.high, h.long_low <= t.long_low and t.long_high <= h.long_high
        return h.shape == t.shape and wide and long and t.thinnest <= h.thinnest <= t.thickest

    each_hole, each_tool = ([Sizes(*row) for row in zip(*sizes, strict=True)] for sizes in (holes, tools))
    return np.array([[fit(hole, tool) for tool in each_tool] for hole in each_hole])


def all_racks(tools):
    return [list(rack) for size in range(tools + 1) for rack in itertools.combinations(range(tools), size)]


KINDS = ["plain", "nested", "thickness", "shapes"]


@pytest.mark.parametrize("kind", KINDS)
def test_every_solver_matches_brute_force(kind):
    """The fewest tools, the curve, and the best priced rack with and without a limit are optimal."""
    for seed in range(30):
        holes, tools, weights, prices = drawn(seed, kind)
        matrix, fits, racks = by_definition(holes, tools), fits_of(holes, tools), all_racks(len(prices))
        assert np.array_equal(fits.toarray() > 0, matrix)
        punched = {tuple(rack): matrix[:, rack].any(axis=1) for rack in racks}
        value = {rack: weights[hit].sum() for rack, hit in punched.items()}

        whole = [rack for rack, hit in punched.items() if np.array_equal(hit, matrix.any(axis=1))]
        fewest = tuple(fewest_tools(holes, tools).tools)
        assert fewest in whole and len(fewest) == len(whole[0])
        liked = tuple(fewest_tools(holes, tools, prices / 25).tools)
        assert liked in whole and len(liked) == len(fewest)
        assert prices[list(liked)].sum() == min(prices[list(rack)].sum() for rack in whole if len(rack) == len(liked))

        curve = best_racks(fits, weights, len(prices))
        assert value[tuple(curve[-1])] == max(value.values())
        for size, rack in enumerate(curve):
            assert len(rack) <= size and value[tuple(rack)] == max(v for r, v in value.items() if len(r) <= size)

        net = {rack: gain - prices[list(rack)].sum() for rack, gain in value.items()}
        for limit in (None, 0, 2):
            allowed = {rack: gain for rack, gain in net.items() if limit is None or len(rack) <= limit}
            assert allowed[tuple(best_rack(fits, weights, prices, limit).tools)] == max(allowed.values())


def test_interval_methods_match_the_milp_on_larger_catalogs():
    """Where brute force cannot go, the dynamic programme and TOOL SELECTION agree with HiGHS."""
    for seed in range(6):
        holes, tools, weights, prices = drawn(seed, "plain", holes=150, tools=70, sizes=120)
        fits = fits_of(holes, tools)
        for limit in (5, 15, None):
            racks = best_rack(fits, weights, prices, limit).tools, best_by_milp(fits, weights, prices, limit).tools
            assert len({weights[covered(fits, rack)].sum() - prices[rack].sum() for rack in racks}) == 1
        fewest = fewest_tools(holes, tools).tools
        assert np.array_equal(covered(fits, fewest), covered(fits))
        assert len(fewest) == len(best_by_milp(fits, np.full(150, 2.0), np.ones(70), None).tools)


@pytest.mark.parametrize("kind", ["plain", "nested"])
def test_undominated_holes_follow_the_definition(kind):
    """A coverable hole is counted when it contains no other; of equal holes one is."""
    for seed in range(30):
        holes, tools, *_ = drawn(seed, kind)
        can = by_definition(holes, tools).any(axis=1)
        spans = set(zip(holes.low[can], holes.high[can], strict=True))
        inner = {a for a in spans if not any(a != b and a[0] <= b[0] and b[1] <= a[1] for b in spans)}
        assert fewest_tools(holes, tools).undominated == len(inner)
        found = undominated(holes.low[can], holes.high[can])
        assert list(zip(holes.low[can][found], holes.high[can][found], strict=True)) == sorted(inner)


def test_ends_that_meet_on_paper_meet_in_the_solver():
    """Every tool of +0.0015 fits the hole that ends exactly there, although some sums overshoot as floats."""
    sizes = np.arange(625, 5000) / 1e4
    limits = np.arange(640, 5015) / 1e4
    assert (sizes + 0.0015 > limits).any()
    tools = scaled(sizes), scaled(sizes + 0.0015)
    assert coverable(scaled(sizes), scaled(limits), *tools).all()
    assert not coverable(scaled(sizes), scaled(limits - 1e-7), *tools).any()


def test_no_holes_or_no_tools_give_empty_racks():
    """The paper's loops read past their arrays at the edges; these do not."""
    some, none = round_sizes([5], [9]), round_sizes([], [])
    for holes, tools in ((some, none), (none, some), (none, none), (some, round_sizes([20], [21]))):
        fits, weights = fits_of(holes, tools), np.ones(len(holes.low))
        assert len(fewest_tools(holes, tools).tools) == 0
        assert [len(rack) for rack in best_racks(fits, weights, 3)] == [0]


def test_a_free_tool_that_adds_nothing_is_not_taken():
    """A rack with room to spare holds only what it needs."""
    choices = best_choices(np.array([0, 0, 1]), np.array([2, 1, 2]), np.array([0.1, 0.2, 0.7]), np.zeros(3), 3)
    assert choices.tools(3).tolist() == [1]
