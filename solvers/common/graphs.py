"""The connected components of a graph. SciPy has them too, but every command would wait for its linear algebra."""

import numpy as np

from shopplan.solvers.common.arrays import Ints


def components(nodes: int, tails: Ints, heads: Ints) -> Ints:
    """Return each node's component, given the two ends of every edge. They are numbered by their lowest nodes."""
    root = np.arange(nodes)
    while (apart := root[tails] != root[heads]).any():
        ends = root[tails[apart]], root[heads[apart]]
        np.minimum.at(root, np.maximum(*ends), np.minimum(*ends))
        while (root[root] != root).any():
            root = root[root]
    return np.unique(root, return_inverse=True)[1]
