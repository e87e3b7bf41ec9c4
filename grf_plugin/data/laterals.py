"""Finds the data that lie along the layers, as a horizontal well's do, and warns where they sway a fit."""

from __future__ import annotations

import numpy as np

from grf_plugin.data.cell_data import CellData
from grf_plugin.data.declustering import Declustering
from grf_plugin.errors import listing
from grf_plugin.findings import Place, warn
from grf_plugin.grids.extent import Extent
from grf_plugin.numerics.arrays import Array

_STEEP = 3  # cells in one column; a well with more there, and half the zone's layers, goes straight through
_LONG = 6  # columns from end to end; shorter runs are a deviated well's, or come by chance
_LEVEL = 3  # cells for each layer that it meets; a well that only passes through has one or two
_DENSE = 0.05  # of a zone's cells; from about twice that, scattered data join up into crooked runs
_MUCH = 1 / 3  # of the weight
_SWAY = 0.1  # std; for a facies of 30 %, that is 0.05 of the volume


def along_layers(data: CellData, extent: Extent) -> Array:
    """Which data belong to a long well that stays in its layers. In a table, a run of touching cells is a well."""
    cells, shape = data.cells, extent.zone.shape
    found = np.zeros(len(cells), bool)
    _, column, counts = np.unique(cells[:, :2] @ (shape[1], 1), return_inverse=True, return_counts=True)
    level = np.flatnonzero(counts[column] <= max(min(_STEEP, shape[2] - 1), shape[2] // 2))
    if shape[2] == 1 or len(level) < _LONG:
        return found
    wells = np.array([getattr(origin, "well", None) or "" for origin in data.origins[level]])
    is_dense = np.sum(wells == "") > _DENSE * np.prod(shape)
    runs = [level[wells == name] for name in set(wells) - {""}]
    for rows in _touching(cells, level[wells == ""]):
        if not is_dense or len(rows) <= 1.5 * np.ptp(cells[rows, :2], axis=0).max():  # a line, and no tangle
            runs.append(rows)
    for rows in runs:
        spans = np.ptp(cells[rows], axis=0) + 1
        found[rows] = spans[:2].max() >= _LONG and len(np.unique(cells[rows], axis=0)) >= _LEVEL * spans[2]
    return found


def _touching(cells: Array, rows: Array) -> list[Array]:
    """The long runs of touching cells among these rows."""
    if len(rows) < _LONG:
        return []
    from scipy import sparse, spatial

    pairs = spatial.KDTree(cells[rows]).query_pairs(1, np.inf, output_type="ndarray")
    touching = sparse.coo_matrix((np.ones(len(pairs)), tuple(pairs.T)), (len(rows), len(rows)))
    run = sparse.csgraph.connected_components(touching, directed=False)[1]
    return [rows[run == number] for number in np.flatnonzero(np.bincount(run) >= _LONG)]


def warn_of_laterals(declustering: Declustering, values: Array, extent: Extent, place: Place) -> None:
    """Warn if laterals carry much of a fit, or move it. `values` are what is fitted, as [quantity, datum]."""
    data, weights = declustering.data, declustering.weights
    is_lateral = along_layers(data, extent) & ~data.unsteered
    if is_lateral.all() or not is_lateral.any():  # without other data, in_fits: false is no mend
        return
    if (share := weights[is_lateral].sum()) < _MUCH:
        mean = values @ weights
        std = np.sqrt((values - mean[:, None]) ** 2 @ weights)
        if (np.abs(values @ declustering.weights_without(is_lateral) - mean) <= _SWAY * std + 1e-9).all():
            return
    warn(
        f"data along the layers, from {listing(dict.fromkeys(data.origins[is_lateral]), 3)}, carry {share:.0%} of "
        "the fit. If those wells were steered into good rock, no weighting undoes that: give them a source of their "
        "own with in_fits: false. If not, set in_fits: true",
        place,
    )
