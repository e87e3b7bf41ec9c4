"""Picks the cells of grid properties that a variogram is fitted to."""

from __future__ import annotations

from collections.abc import Callable, Iterable

import numpy as np

from grf_plugin.numerics.arrays import Array
from grf_plugin.variography.vecchia import SampleGroup

_MOST_CELLS = 3000  # a fit then takes about a second, and gives the ranges of one field to about 10 %
_CLUSTER = 6  # cells in a cluster: few, so that there are many places to take the sill from


def picked_samples(fields: Iterable[Array], positions: Callable[[Array], Array]) -> list[SampleGroup]:
    """Samples to fit a variogram to: a few thousand cells of gridded fields, in clusters.

    `fields` have NaN in the cells to leave out. Those with the same cells make one group.
    """
    picks: list[tuple[Array, Array]] = []
    mask, cells = np.zeros(0, bool), np.zeros((0, 3), int)
    for field in fields:
        if not np.array_equal(defined := np.isfinite(field), mask):
            mask, cells = defined, _clusters(defined)
        picks.append((cells, field[*cells.T].astype(float)))
    if all(own is cells for own, _ in picks):
        values = np.column_stack([values for _, values in picks])
        return [SampleGroup(positions(cells), values, np.zeros(len(cells)))]
    groups = [SampleGroup(positions(own), values[:, None], np.zeros(len(own))) for own, values in picks]
    return [group[: max(_MOST_CELLS // len(groups), 4 * _CLUSTER)] for group in groups]


def _clusters(defined: Array) -> Array:
    """Cells in clusters of every size, so that any range has lags below and above it. Cluster by cluster."""
    random, places = np.random.default_rng(0), np.flatnonzero(defined)
    if len(places) <= _MOST_CELLS:
        return np.column_stack(np.unravel_index(random.permutation(places), defined.shape))
    shape, size = np.array(defined.shape), (_MOST_CELLS, _CLUSTER, 3)
    centres = np.column_stack(np.unravel_index(random.choice(places, _MOST_CELLS), defined.shape))
    reach = np.maximum(shape / 4, 1) ** random.random((*size[:2], 1))
    offsets = np.rint(reach * random.normal(size=size)).astype(int) * (shape > 1)
    # A third lie above or below the centre, and the rest in its layer.
    offsets[:, 0] = offsets[:, 1::3, :2] = offsets[:, 2::3, 2] = offsets[:, 3::3, 2] = 0
    cells = (centres[:, None] + offsets).reshape(-1, 3)
    cells = cells[((cells >= 0) & (cells < shape)).all(axis=1)]
    cells = cells[defined[*cells.T]]
    first = np.unique(np.ravel_multi_index(tuple(cells.T), defined.shape), return_index=True)[1]
    return np.asarray(cells[np.sort(first)[:_MOST_CELLS]])
