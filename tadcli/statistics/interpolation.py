"""Polynomial interpolation, with an error, of a smooth function known at whole numbers.

scipy's interpolators are not used, as importing them takes longer than `predict` may.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

_ON_NODE = 1e-9


def lagrange_weights(nodes: Sequence[float], position: float) -> NDArray[np.float64]:
    """The share of each node's value in the polynomial through them all, at `position`."""
    return np.array([math.prod((position - m) / (n - m) for m in nodes if m != n) for n in nodes])


def interpolate(
    at_node: Callable[[int], NDArray[np.float64]],
    position: float,
    points: int,
    nodes: range | None = None,
) -> NDArray[np.float64]:
    """The stacked (values, errors) at `position`, from those at the nearest `points` nodes.

    To the nodes' own errors is added the change on dropping the farthest one or two, as the first
    change alone can vanish by accident. `nodes` limits those that may be asked for.
    """
    if abs(position - round(position)) < _ON_NODE:
        return at_node(round(position))
    first = math.floor(position) + 1 - points // 2
    if nodes:
        first = min(max(first, nodes.start), nodes.stop - points)
    used = sorted(range(first, first + points), key=lambda node: abs(node - position))
    values, errors = np.stack([at_node(node) for node in used], axis=-1)
    weights = lagrange_weights(used, position)
    best = values @ weights
    rivals = [values[..., :-n] @ lagrange_weights(used[:-n], position) for n in (1, 2)]
    return np.array([best, errors @ np.abs(weights) + np.abs(rivals - best).max(axis=0)])


def nearest_nodes(nodes: NDArray[np.float64], position: float, points: int) -> slice:
    """So many of the rising nodes, with `position` as near their middle as it can be."""
    first = int(np.searchsorted(nodes, position)) - points // 2
    first = max(min(first, len(nodes) - points), 0)
    return slice(first, first + points)


def local_polynomial(
    nodes: NDArray[np.float64], values: NDArray[np.float64], position: float, points: int = 8
) -> NDArray[np.float64]:
    """The polynomial through the values (first index) at the `nearest_nodes`, at `position`."""
    used = nearest_nodes(nodes, position, points)
    return np.tensordot(lagrange_weights(nodes[used].tolist(), position), values[used], 1)
