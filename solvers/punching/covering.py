"""The best tools for any catalog: by the dynamic programme where it applies, otherwise by MILP."""

from typing import NamedTuple

import numpy as np

from shopplan.solvers.common.arrays import Floats, Ints
from shopplan.solvers.common.budget import Budget
from shopplan.solvers.common.graphs import components
from shopplan.solvers.punching.intervals import best_choices, coverable, tool_selection, undominated
from shopplan.solvers.punching.milp import Rack, best_by_milp
from shopplan.solvers.punching.sizes import ROUND, Fits, Sizes, covered, fits_of, lies_inside


class _Point(NamedTuple):
    """The best rack of one size."""

    weight: float
    """Of the holes that it covers."""
    tools: Ints


Curve = list[_Point]
"""By rack size, from 0."""


class Fewest(NamedTuple):
    """The fewest tools for some holes."""

    tools: Ints
    undominated: int
    """How many holes had to be looked at: a tool for each of those punches the others too."""


def best_rack(
    fits: Fits, weights: Floats, prices: Floats, limit: int | None = None, budget: Budget | None = None
) -> Rack:
    """Choose at most `limit` tools, for the most weight covered less prices paid. Tools are in order of size."""
    fits, weights, tools = _useful(fits, weights)
    if runs := _runs(fits):
        choices = best_choices(*runs, weights, prices[tools], limit)
        return Rack(tools=tools[choices.tools(limit or 0)])
    rack = best_by_milp(fits, weights, prices[tools], limit, budget)
    return Rack(tools=tools[rack.tools], proved=rack.proved)


def tools_for_all(fits: Fits, reluctance: Floats | float = 0.0) -> Ints:
    """Choose the fewest tools for every hole that can be punched. Their `reluctance`, from 0 to 1, settles ties."""
    # All the reluctance together is worth less than one tool, and a hole is worth more than any tool.
    prices = np.ones(fits.shape[1]) + reluctance / (min(fits.shape) + 1)
    return best_rack(fits, np.full(fits.shape[0], 3.0), prices).tools


def fewest_tools(holes: Sizes, tools: Sizes, reluctance: Floats | None = None) -> Fewest:
    """Choose the fewest tools for every coverable hole, by the paper's three procedures where they apply."""
    if _on_one_line(holes, tools):
        punchable = coverable(holes.low, holes.high, tools.low, tools.high)
        punchable &= (tools.thinnest[0] <= holes.thinnest) & (holes.thickest <= tools.thickest[0])
        hardest = np.flatnonzero(punchable)[undominated(holes.low[punchable], holes.high[punchable])]
        if reluctance is None:
            chosen = tool_selection(holes.low[hardest], holes.high[hardest], tools.low, tools.high)
            return Fewest(tools=chosen, undominated=len(hardest))
    else:
        hardest = _undominated(holes, tools)
    fits = fits_of(holes.take(hardest), tools)
    return Fewest(tools=tools_for_all(fits, 0.0 if reluctance is None else reluctance), undominated=len(hardest))


def best_racks(fits: Fits, weights: Floats, limit: int) -> list[Ints]:
    """Choose the tools that cover most weight for each rack size, from 0 until the limit or until all is covered.

    One run of the dynamic programme gives them all. Groups of tools that it cannot take share no hole with the rest,
    so each gets a curve of its own by MILP, and the slots are then divided among the curves.
    """
    fits, weights, tools = _useful(fits, weights)
    groups = components(len(tools), *(fits.T @ fits).nonzero())
    group_of = groups[fits.indices[fits.indptr[:-1]]]
    with_gaps = np.unique(group_of[_span(fits) != np.diff(fits.indptr)])
    racks = _curve(fits, weights * ~np.isin(group_of, with_gaps), limit)
    for group in with_gaps:
        racks = _merged(racks, _curve(fits, weights * (group_of == group), limit), limit)
    return [tools[point.tools] for point in racks]


def _curve(fits: Fits, weights: Floats, limit: int) -> Curve:
    fits, weights, tools = _useful(fits, weights)
    no_prices = np.zeros(len(tools))
    runs = _runs(fits)
    choices = best_choices(*runs, weights, no_prices, limit) if runs else None
    curve: Curve = []
    for size in range(limit + 1):
        rack = choices.tools(size) if choices else best_by_milp(fits, weights, no_prices, size).tools
        punched = covered(fits, rack)
        curve.append(_Point(weight=weights[punched].sum(), tools=tools[rack]))
        if punched.all():
            break
    return curve


def _merged(ours: Curve, theirs: Curve, limit: int) -> Curve:
    """Join the curves of two groups of tools that share no hole, by dividing each rack size between them."""
    curve = []
    for size in range(min(limit + 1, len(ours) + len(theirs) - 1)):
        shares = range(max(0, size + 1 - len(ours)), min(size + 1, len(theirs)))
        weight, share = max((ours[size - share].weight + theirs[share].weight, share) for share in shares)
        tools = np.sort(np.append(ours[size - share].tools, theirs[share].tools))
        curve.append(_Point(weight=weight, tools=tools))
    return curve


def _on_one_line(holes: Sizes, tools: Sizes) -> bool:
    """Say whether all is round, the tools suit the same thicknesses, and none of their intervals contains another."""
    if not len(tools.low) or holes.shape.any() or tools.shape.any() or np.ptp(tools.thinnest) or np.ptp(tools.thickest):
        return False
    return bool(np.array_equal(np.sign(np.diff(tools.low)), np.sign(np.diff(tools.high))))


def _undominated(holes: Sizes, tools: Sizes) -> Ints:
    """List the coverable holes that contain no other of their shape whose thickness suits the same tools."""
    punchable = np.flatnonzero(covered(fits_of(holes, tools)))
    holes = holes.take(punchable)
    # Holes whose thicknesses lie between the same limits of the catalog suit the same tools.
    above = np.searchsorted(np.unique(tools.thinnest), holes.thinnest, side="right")
    below = np.searchsorted(np.unique(tools.thickest), holes.thickest)
    kinds = np.unique(np.column_stack([holes.shape, above, below]), axis=0, return_inverse=True)[1].ravel()
    hardest: list[int] = []
    for kind in np.unique(kinds):
        rows = np.flatnonzero(kinds == kind)
        if holes.shape[rows[0]] == ROUND:
            hardest += rows[undominated(holes.low[rows], holes.high[rows])].tolist()
            continue
        # The tightest hole that is left contains no other, and settles all that contain it.
        rows = rows[np.argsort((holes.high - holes.low + holes.long_high - holes.long_low)[rows], kind="stable")]
        while len(rows):
            hardest.append(rows[0])
            rows = rows[~lies_inside(holes.take(rows[:1]), holes.take(rows))]
    return punchable[np.array(hardest, dtype=np.int64)]


def _span(fits: Fits) -> Ints:
    """Count, for each hole, the tools from its first to its last, whether they fit or not."""
    span: Ints = fits.indices[fits.indptr[1:] - 1] - fits.indices[fits.indptr[:-1]] + 1
    return span


def _useful(fits: Fits, weights: Floats) -> tuple[Fits, Floats, Ints]:
    """Keep the holes that can be punched and are worth it. Return their fits and weights, and the tools for them."""
    holes = np.flatnonzero(covered(fits) & (weights > 0))
    tools = np.unique(fits[holes].indices).astype(np.int64)
    return fits[holes][:, tools].sorted_indices(), weights[holes], tools


def _runs(fits: Fits) -> tuple[Ints, Ints] | None:
    """Return each hole's first and last tool, or None unless every tool between them fits too."""
    first = fits.indices[fits.indptr[:-1]]
    span = _span(fits)
    return (first, first + span - 1) if np.array_equal(span, np.diff(fits.indptr)) else None
