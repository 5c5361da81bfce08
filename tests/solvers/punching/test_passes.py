import itertools

import numpy as np
import pytest

from shopplan.solvers.punching import passes
from shopplan.solvers.punching.passes import Carousel, best_passes, split_time, turn_times

PAPER_HITS = np.array([4.0, 1.0, 3.0, 2.0])


def timed(pass_of, at, hits, travel, carousel):
    return split_time(np.array(pass_of), turn_times(at, carousel), hits, travel, carousel.together)


def contiguous(at, hits, travel, carousel):
    arcs = (passes.arcs_together if carousel.together else passes.arcs_in_turn)(at, hits, travel, carousel)
    pass_of = np.zeros(len(at), np.int64)
    return passes.shortest_path(arcs, at, carousel.slots, pass_of), pass_of


def groups(pass_of):
    return sorted((np.flatnonzero(pass_of == label) + 1).tolist() for label in set(pass_of))


def splits(tools):
    if tools == 0:
        return [[]]
    return [[*head, label] for head in splits(tools - 1) for label in range(max(head, default=-1) + 2)]


def drawn(seed, tools):
    rng = np.random.default_rng(seed)
    carousel = Carousel(tools + int(rng.integers(0, 9)), rng.uniform(0.05, 1), bool(seed % 2))
    at = np.sort(rng.choice(carousel.slots, tools, replace=False))
    return at, rng.choice([1.0, 2.0, 9.0, 40.0], tools), rng.uniform(1, 40), carousel


@pytest.mark.parametrize(
    ("speed", "together", "split", "seconds"),
    [
        (1 / 3, False, [[1, 2], [3, 4]], 10),
        (1 / 3, True, [[1, 2], [3, 4]], 8.0533),
        (2, False, [[1], [2], [3], [4]], 2),
        (2, True, [[1], [2], [3], [4]], 2),
        (1 / 10, False, [[1, 2, 3, 4]], 23),
        (1 / 10, True, [[1, 2, 3, 4]], 17.4151),
    ],
)
def test_the_papers_example(speed, together, split, seconds):
    """The shortest path gives the passes and times of Gaboune's section 4, and of its formula (11)."""
    found, pass_of = contiguous(np.arange(4), PAPER_HITS, 1 / speed, Carousel(20, 1.0, together))
    assert groups(pass_of) == split
    assert found == pytest.approx(seconds, abs=5e-5)


def test_the_papers_twelve_equal_tools():
    """t* is 3.6606, and three passes of four take 61.25, or 45.3636 with moves together."""
    at, hits = np.arange(12), np.full(12, 25 / 12)
    assert passes.ideal_pass_size(12, 25, 10, 1) == pytest.approx(3.6606, abs=5e-5)
    pass_of = passes.equal_share_passes(12, 25, 10, 1)
    assert np.bincount(pass_of).tolist() == [4, 4, 4]
    assert timed(pass_of, at, hits, 10.0, Carousel(40, 1.0, False)) == pytest.approx(61.25)
    assert timed(pass_of, at, hits, 10.0, Carousel(40, 1.0, True)) == pytest.approx(45.3636, abs=5e-5)


def test_the_closed_form_matches_the_shortest_path():
    """With equal shares, it is optimal whether or not t* divides the tools, and where t* is 1 or all of them."""
    for tools, travel, index_s in itertools.product((1, 5, 13, 17, 30), (0.01, 3.0, 11.0, 90.0, 1e5), (0.0, 0.4, 1.0)):
        case = np.arange(tools), np.full(tools, 3.0), travel, Carousel(80, index_s, False)
        closed = passes.equal_share_passes(tools, 3.0 * tools, travel, index_s)
        assert timed(closed, *case) == pytest.approx(contiguous(*case)[0])
        assert timed(best_passes(*case), *case) == pytest.approx(contiguous(*case)[0])


def test_splits_match_brute_force():
    """On a circle, the path finds the best contiguous split and the subsets the best of all, which can be faster."""
    gains, light_between_heavy = 0, (np.arange(4), np.array([60.0, 1, 60, 1]), 2.0, Carousel(4, 1.0, True))
    for case in [light_between_heavy, *(drawn(seed, 2 + seed % 5) for seed in range(40))]:
        times = {tuple(split): timed(split, *case) for split in splits(len(case[0]))}
        unbroken = [t for split, t in times.items() if np.count_nonzero(split - np.roll(split, 1)) <= len(set(split))]
        seconds, pass_of = contiguous(*case)
        assert seconds == pytest.approx(min(unbroken)) and timed(pass_of, *case) == pytest.approx(seconds)
        assert timed(best_passes(*case), *case) == pytest.approx(min(times.values()))
        gains += min(times.values()) < seconds - 1e-6
    assert gains > 0


def test_many_tools_improve_on_contiguous_passes():
    """Beyond the exact limit the split is never slower than the shortest path, and sometimes faster."""
    cases = [drawn(seed, passes.EXACT_TOOLS + 4) for seed in range(20)]
    cases.append((np.arange(13), np.array([5.0, 60, 1, 1, 1, 5, 60, 1, 1, 1, 1, 1, 60]), 13.0, Carousel(14, 1.0, True)))
    gains = [contiguous(*case)[0] - timed(best_passes(*case), *case) for case in cases]
    assert min(gains) > -1e-9 and max(gains) > 1e-3


@pytest.mark.parametrize("together", [False, True])
def test_expected_times_match_a_simulation(together):
    """Holes at random places with random tools take the time that the formula expects."""
    rng, at, carousel, travel = np.random.default_rng(1), np.array([0, 1, 4, 9]), Carousel(10, 0.5, together), 12.0
    bars, hits = 20_000, int(PAPER_HITS.sum())
    places = np.sort(rng.uniform(0, bars * travel, bars * hits))
    steps = np.abs(np.diff(rng.choice(at, len(places), p=PAPER_HITS / hits)))
    turning, moving = np.minimum(steps, 10 - steps) * 0.5, np.diff(places)
    simulated = (np.maximum(turning, moving) if together else turning + moving).sum() / bars
    assert timed([0] * 4, at, PAPER_HITS, travel, carousel) == pytest.approx(simulated, rel=0.005)


def test_the_bound_holds_for_every_carousel():
    """No order of a part's tools beats `least_time`, and the best order meets it."""
    for seed in range(12):
        _, hits, travel, carousel = drawn(seed, 4)
        carousel = carousel._replace(slots=4 + seed % 3)
        orders = [np.array([0, *rest]) for rest in itertools.permutations(range(1, carousel.slots), 3)]
        best = min(timed(best_passes(at, hits, travel, carousel), at, hits, travel, carousel) for at in orders)
        assert passes.least_time(hits, np.eye(4, dtype=bool), travel, carousel) == pytest.approx(best)
        shared = np.eye(4, dtype=bool) | np.eye(4, dtype=bool)[::-1]
        assert passes.least_time(hits, shared, travel, carousel) <= best + 1e-9
