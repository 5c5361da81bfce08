"""Integer programmes in HiGHS, for catalogs that the interval methods cannot take."""

import math
from typing import NamedTuple

import highspy
import numpy as np
from scipy.sparse import block_array, csr_array, eye_array

from shopplan.solvers.arrays import Floats, Ints
from shopplan.solvers.punching.sizes import Fits


class Rack(NamedTuple):
    tools: Ints
    proved: bool = True


class Programme(NamedTuple):
    """Minimise `costs` over x from 0 to `upper`, with `rows @ x <= limits`. The first `whole` are integers."""

    costs: Floats
    upper: Floats
    whole: int
    rows: csr_array
    limits: Floats

    def solve(self, seconds: float = math.inf, nodes: int | None = None) -> tuple[Floats | None, bool]:
        """The best point found, if any, and whether the search ran to its end."""
        highs, count = highspy.Highs(), len(self.costs)
        options = {"output_flag": False, "mip_rel_gap": 0.0, "time_limit": seconds, "mip_max_nodes": nodes or 2**30}
        for name, value in options.items():
            highs.setOptionValue(name, value)
        highs.addVars(count, np.zeros(count), self.upper)
        highs.changeColsCost(count, np.arange(count, dtype=np.int32), self.costs)
        highs.changeColsIntegrality(self.whole, np.arange(self.whole, dtype=np.int32), np.ones(self.whole, np.uint8))
        rows, lower = self.rows, np.full(len(self.limits), -math.inf)
        highs.addRows(len(lower), lower, self.limits, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)
        highs.run()
        found = highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible
        ended = highs.getModelStatus() in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kInfeasible)
        return np.array(highs.getSolution().col_value) if found else None, ended


def best_by_milp(fits: Fits, weights: Floats, prices: Floats, limit: int | None, seconds: float = math.inf) -> Rack:
    """The tools with the most weight covered less prices paid."""
    holes, tools = fits.shape
    rows = block_array([[-fits, eye_array(holes)], [csr_array(np.ones((1, tools))), None]], format="csr")
    limits = np.append(np.zeros(holes), tools if limit is None else limit)
    point, proved = Programme(np.append(prices, -weights), np.ones(tools + holes), tools, rows, limits).solve(seconds)
    return Rack(np.flatnonzero(point[:tools] > 0.5) if point is not None else np.zeros(0, np.int64), proved)
