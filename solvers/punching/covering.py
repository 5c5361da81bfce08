"""The best tools for any catalog: by the dynamic programme where it applies, otherwise by MILP."""

import math

import numpy as np

from shopplan.solvers.arrays import Floats, Ints
from shopplan.solvers.punching.intervals import best_choices
from shopplan.solvers.punching.milp import Rack, best_by_milp
from shopplan.solvers.punching.sizes import Fits, covered


def best_rack(fits: Fits, weights: Floats, prices: Floats, limit: int | None = None, seconds: float = math.inf) -> Rack:
    """At most `limit` tools with the most weight covered less prices paid. Tools are in order of size."""
    fits, weights, tools = _useful(fits, weights)
    if runs := _runs(fits):
        return Rack(tools[best_choices(*runs, weights, prices[tools], limit).tools(limit or 0)])
    rack = best_by_milp(fits, weights, prices[tools], limit, seconds)
    return Rack(tools[rack.tools], rack.proved)


def _useful(fits: Fits, weights: Floats) -> tuple[Fits, Floats, Ints]:
    """Only the holes that are worth punching and can be, and the tools for them."""
    holes = np.flatnonzero(covered(fits) & (weights > 0))
    tools = np.unique(fits[holes].indices).astype(np.int64)
    return fits[holes][:, tools].sorted_indices(), weights[holes], tools


def _runs(fits: Fits) -> tuple[Ints, Ints] | None:
    """Each hole's first and last tool, if every tool between them fits too."""
    first, last = fits.indices[fits.indptr[:-1]], fits.indices[fits.indptr[1:] - 1]
    return (first, last) if np.array_equal(last - first + 1, np.diff(fits.indptr)) else None
