"""The proportions that the wells show in a zone, as a whole and by layer."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from grf_plugin.data.cell_data import CellData
from grf_plugin.data.declustering import Declustering, Way
from grf_plugin.data.laterals import warn_of_laterals
from grf_plugin.errors import GrfError
from grf_plugin.facies.legend import Legend
from grf_plugin.findings import Place, RegionName, warn
from grf_plugin.grids.extent import Extent
from grf_plugin.grids.zones import Zone
from grf_plugin.model.variogram import Variogram
from grf_plugin.numerics.arrays import Array
from grf_plugin.settings.facies import FromWells

_FEW = 3.0  # independent cells; fewer miss even a facies of 50 % more than once in eight times
_SMOOTHING = 1.5  # layers; a few wells are too few to count each layer alone
_PRIOR_CELLS = 1.0  # that the zone's own proportions count for in each layer, so that none is left open
_BY_CHANCE = 3.0  # squared standard errors; two layers that are alike differ by more once in twelve times


def shares_in_wells(
    given: Mapping[str, FromWells],
    legend: Legend,
    extent: Extent,
    variogram: Variogram,
    data: CellData,
    way: Way,
) -> tuple[dict[str, Array], Declustering | None]:
    """Each facies' share of a zone's well cells, and the weights behind it, unless the zone has no well."""
    place = Place(extent.field, (RegionName(extent.zone.name),))
    if not data:
        raise GrfError(
            "no datum counts in fits, so there are no proportions. Give numbers, or remove in_fits: false"
        )
    codes = np.array([legend.codes[name] for name in given])
    if not (own := data[extent.holds(data.cells)]):
        certain = ", the same in every realization" * any(one.uncertain for one in given.values())
        warn(f"no well is in it, so it gets the others' proportions{certain}", place)
        shares = np.average(data.values == codes[:, None], axis=1, weights=data.weights)
        return dict(zip(given, shares.reshape(-1, 1, 1, 1), strict=True)), None

    declustering = Declustering(variogram, extent, own, way=way)
    is_facies = (own.values == codes[:, None]).astype(float)
    warn_of_laterals(declustering, is_facies, extent, place)
    shares = is_facies @ declustering.weights
    lacking = [
        name
        for name, share in zip(given, shares, strict=True)
        if not share and legend.codes[name] in data.values
    ]
    if lacking and (size := declustering.effective_size) < _FEW:
        warn(
            f"its {len(own):,} well cells are worth {size:.0f} independent, and show no {' or '.join(lacking)}, so no "
            "realization has that here. Give this zone's proportions as numbers",
            place,
        )
    found = dict(zip(given, shares.reshape(-1, 1, 1, 1), strict=True))
    if by_layer := [name for name, counting in given.items() if counting.by == "layer"]:
        curves = dict(zip(given, _curves(is_facies, shares, declustering, extent.zone), strict=True))
        found |= {name: curves[name][None, None] for name in by_layer}
    return found, declustering


def _curves(is_facies: Array, shares: Array, declustering: Declustering, zone: Zone) -> Array:
    """The shares as [facies, layer]. A layer borrows from those near it, unless the wells show that they differ."""
    layer = declustering.data.cells[:, 2] - zone.layers.start
    sampled = np.unique(layer)
    weights = (layer[:, None] == sampled) * declustering.weights[:, None]
    weights /= weights.sum(axis=0)
    own, sizes = is_facies @ weights, 1 / declustering.covariance(weights).diagonal()

    near = np.exp(-0.5 * ((np.arange(zone.shape[2])[:, None] - sampled) / _SMOOTHING) ** 2) * sizes
    # The test of two proportions, for each facies and pair of layers.
    pooled = (own[:, :, None] * sizes[:, None] + own[:, None] * sizes) / (sizes[:, None] + sizes)
    variance = pooled * (1 - pooled) * (1 / sizes[:, None] + 1 / sizes)
    squares = ((own[:, :, None] - own[:, None]) ** 2 / np.maximum(variance, 1e-12)).max(axis=0)
    near[sampled] *= np.exp(-np.maximum(squares - _BY_CHANCE, 0) / 2)
    return np.asarray((own @ near.T + _PRIOR_CELLS * shares[:, None]) / (near.sum(axis=1) + _PRIOR_CELLS))
