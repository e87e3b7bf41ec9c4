"""Places between the nodes of a map, whose values are bilinear in those of the four nodes around them.

Places are rows (i, j, k). In an array of integers, all lie on nodes.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence

import numpy as np

from grf_plugin.numerics.arrays import Array, at_cells


def corners(places: Array, shape: Sequence[int]) -> list[tuple[Array, Array]]:
    """The nodes around each place and their weights, corner by corner. Past the outer nodes, the slope goes on."""
    if places.dtype.kind != "f":
        return [(places, np.ones(len(places)))]
    nearest = np.rint(places).astype(int)
    offsets = (places - nearest)[:, :2]
    steps = np.sign(offsets).astype(int) * (np.array(shape[:2]) > 1)
    steps[(nearest[:, :2] + steps < 0) | (nearest[:, :2] + steps >= shape[:2])] *= -1
    shares, found = offsets * steps, []
    for is_far in itertools.product((False, True), repeat=2):
        nodes = nearest.copy()
        nodes[:, :2] += steps * is_far
        found.append((nodes, np.where(is_far, shares, 1 - shares).prod(axis=1)))
    return found


def interpolated(at_nodes: Callable[[Array], Array], places: Array, shape: Sequence[int]) -> Array:
    """The values at these places, from a function of rows of nodes."""
    if places.dtype.kind != "f":
        return at_nodes(places)
    return np.asarray(sum(weights * at_nodes(nodes) for nodes, weights in corners(places, shape)))


def at_places(values: float | Array, places: Array) -> float | Array:
    """The same from a number, or from an array that broadcasts to the grid."""
    if not isinstance(values, np.ndarray) or not values.ndim:
        return values
    return interpolated(lambda nodes: at_cells(values, tuple(nodes.T)), places, values.shape)


def is_on_node(places: Array) -> Array:
    """Which places are nodes."""
    return np.asarray((places % 1 == 0).all(axis=1))
