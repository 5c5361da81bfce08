"""The time of a press's parts for given tool positions, with the best tool for each hole and the best passes."""

import math
from typing import NamedTuple

import numpy as np

from shopplan.solvers.arrays import Floats, Ints, jit
from shopplan.solvers.punching.passes import Carousel, contiguous_passes, exact_passes, subset_times, turn_times
from shopplan.solvers.punching.sizes import Fits

OUT = -1
"""The position of a tool that is not in the carousel, and the tool of an empty position."""


class Mix(NamedTuple):
    """Parts, their holes, and the tools for each hole. `holes_from` and `tools_from` hold where each run begins."""

    travel: Floats
    pieces: Floats
    holes_from: Ints
    hits: Floats
    tools_from: Ints
    tools: Ints

    @classmethod
    def of(cls, travel: Floats, pieces: Floats, holes: list[Ints], hits: Floats, fits: Fits) -> "Mix":
        """From each part's rows of `hits` and `fits`."""
        rows = np.concatenate([np.zeros(0, np.int64), *holes])
        holes_from, fits = np.cumsum([0, *map(len, holes)], dtype=np.int64), fits[rows]
        return cls(travel, pieces, holes_from, hits[rows], fits.indptr.astype(np.int64), fits.indices.astype(np.int64))


@jit
def _time(places: Ints, hits: Floats, travel: float, carousel: Carousel, exact_tools: int) -> float:
    """One piece, with each hole punched from a given position."""
    at, at_hits, n = np.empty(len(places), np.int64), np.zeros(len(places)), 0
    previous = OUT
    while True:
        place = carousel.slots
        for hole in range(len(places)):
            if previous < places[hole] < place and hits[hole] > 0:
                place = places[hole]
        if place == carousel.slots:
            break
        for hole in range(len(places)):
            if places[hole] == place:
                at_hits[n] += hits[hole]
        at[n], previous, n = place, place, n + 1
    pass_of = np.empty(n, np.int64)
    if n <= 1:
        return n * travel
    if n <= exact_tools:
        turns, by_rank = turn_times(at[:n], carousel), n < 0  # a typed False: a literal would compile it twice
        return exact_passes(subset_times(turns, at_hits[:n], travel, carousel.together, by_rank), pass_of)
    return contiguous_passes(at[:n], at_hits[:n], travel, carousel, pass_of)


@jit
def part_time(mix: Mix, part: int, position: Ints, carousel: Carousel, exact_tools: int, places: Ints) -> float:
    """One piece; infinite if a hole has no tool. `places` gets the position from which each hole is punched.

    A hole with a choice starts on the tool that could take most of the part's hits, and then tries the others.
    """
    first, end = mix.holes_from[part], mix.holes_from[part + 1]
    pull = np.zeros(carousel.slots)
    for hole in range(first, end):
        for i in range(mix.tools_from[hole], mix.tools_from[hole + 1]):
            if position[mix.tools[i]] != OUT:
                pull[position[mix.tools[i]]] += mix.hits[hole]
    for hole in range(first, end):
        places[hole] = OUT
        for i in range(mix.tools_from[hole], mix.tools_from[hole + 1]):
            place = position[mix.tools[i]]
            if place != OUT and (places[hole] == OUT or pull[place] > pull[places[hole]]):
                places[hole] = place
        if places[hole] == OUT:
            return math.inf
    best = _time(places[first:end], mix.hits[first:end], mix.travel[part], carousel, exact_tools)
    for hole in range(first, end):
        for i in range(mix.tools_from[hole], mix.tools_from[hole + 1]):
            held, place = places[hole], position[mix.tools[i]]
            if place != OUT and place != held:
                places[hole] = place
                seconds = _time(places[first:end], mix.hits[first:end], mix.travel[part], carousel, exact_tools)
                if seconds < best - 1e-9:
                    best = seconds
                else:
                    places[hole] = held
    return best


@jit
def retime(
    mix: Mix, old: Ints, new: Ints, carousel: Carousel, exact_tools: int, seconds: Floats
) -> tuple[float, float]:
    """Update `seconds` for the parts whose tools have moved; give their total, and about how long that took."""
    total, effort, places = 0.0, 0.0, np.empty(len(mix.hits), np.int64)
    for part in range(len(seconds)):
        first, end = mix.holes_from[part], mix.holes_from[part + 1]
        for i in range(mix.tools_from[first], mix.tools_from[end]):
            if old[mix.tools[i]] != new[mix.tools[i]]:
                seconds[part] = part_time(mix, part, new, carousel, exact_tools, places)
                n = min(end - first, carousel.slots)
                effort += 1e-6 + (2e-7 * n * (1 << n) if n <= exact_tools else 2e-8 * n * n * n)
                break
        if seconds[part] == math.inf:
            return math.inf, effort
        total += seconds[part] * mix.pieces[part]
    return total, effort + 2e-9 * len(mix.tools)
