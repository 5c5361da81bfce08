import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from shopplan.solvers.common.graphs import components


@pytest.mark.parametrize("seed", range(30))
def test_components_are_those_of_scipy(seed):
    rng = np.random.default_rng(seed)
    nodes = int(rng.integers(1, 200))
    tails, heads = rng.integers(0, nodes, (2, rng.integers(0, nodes * 3 // 2 + 1)))
    links = coo_array((np.ones(len(tails)), (tails, heads)), (nodes, nodes))
    assert components(nodes, tails, heads).tolist() == connected_components(links, directed=False)[1].tolist()
