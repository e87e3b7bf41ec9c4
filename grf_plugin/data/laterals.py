"""Finds the data that lie along the layers, as a horizontal well's do, and warns where they sway a fit."""

from __future__ import annotations

import numpy as np

from grf_plugin.data.declustering import Declustering
from grf_plugin.errors import listing
from grf_plugin.findings import Place, warn
from grf_plugin.grids.extent import Extent
from grf_plugin.numerics.arrays import Array

_STEEP = 3  # cells in one column; a well with more there crosses the layers
_LONG = 8  # columns from end to end; shorter runs are a deviated well's, or come by chance
_DENSE = 0.05  # of a zone's cells; from about twice that, scattered data join up into runs
_MUCH = 1 / 3  # of the weight
_SWAY = 0.1  # std; for a facies of 30 %, that is 0.05 of the volume


def along_layers(cells: Array, extent: Extent) -> Array:
    """Which cells lie in a long, nearly level run of touching cells. It goes by place, as a table names no wells."""
    found, zone = np.zeros(len(cells), bool), extent.zone
    _, column, counts = np.unique(cells[:, :2] @ (zone.shape[1], 1), return_inverse=True, return_counts=True)
    level = np.flatnonzero(counts[column] <= _STEEP)
    if zone.shape[2] <= _STEEP or not _LONG <= len(level) <= _DENSE * np.prod(zone.shape):
        return found
    from scipy import sparse, spatial

    pairs = spatial.KDTree(cells[level]).query_pairs(1, np.inf, output_type="ndarray")
    touching = sparse.coo_matrix((np.ones(len(pairs)), tuple(pairs.T)), (len(level), len(level)))
    run = sparse.csgraph.connected_components(touching, directed=False)[1]
    for number in np.flatnonzero(np.bincount(run) >= _LONG):
        rows = level[run == number]
        spans = np.ptp(cells[rows], axis=0) + 1
        found[rows] = spans[:2].max() >= max(_LONG, spans[2])
    return found


def warn_of_laterals(declustering: Declustering, values: Array, extent: Extent, place: Place) -> None:
    """Warn if laterals carry much of a fit, or move it. `values` are what is fitted, as [quantity, datum]."""
    data, weights = declustering.data, declustering.weights
    is_lateral = along_layers(data.cells, extent) & ~data.unsteered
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
