"""What goes into the fit of a region's distribution, and what comes out."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from grf_plugin.data.cell_data import CellData
from grf_plugin.data.declustering import Declustering, Way, favours_layers
from grf_plugin.data.laterals import along_layers
from grf_plugin.grids.extent import Extent
from grf_plugin.numerics.arrays import Array
from grf_plugin.settings.field import RegionSettings
from grf_plugin.settings.inputs import GivenTrend

_MATTERS = 0.05  # std; a smaller change in a mean is lost in its standard error
_WELLS, _UNEXPLAINED = 3, 0.3  # so many unrelated wells leave two thirds of the variance within the layers


class RegionInput(NamedTuple):
    """A region, and what its fit is made from. With `keeps_outliers`, the user has vouched for the data.

    `data` are those that count in fits. For one facies, `in_zone` has those of all facies in its zone.
    """

    extent: Extent
    settings: RegionSettings
    data: CellData | None
    secondary: Array | None
    keeps_outliers: bool
    in_zone: CellData | None
    way: Way

    def declustering(self, data: CellData) -> Declustering:
        """The weights of some of its data."""
        if self.way == "as given":
            return Declustering(self.settings.variogram, self.extent, data, way=self.way)
        return Declustering(self.settings.variogram, self.extent, data, self.in_zone)

    def for_mean(self, data: CellData) -> Declustering:
        """The same; but the more precise weights of least squares where nothing speaks for heeding the layers."""
        layered, zone_data = self.declustering(data), self.in_zone or data
        kind = self.settings.distribution.type
        if self.way == "as given" or kind == "empirical":
            return layered
        if favours_layers(zone_data.cells, self.extent.zone) or along_layers(zone_data, self.extent).any():
            return layered
        plain = Declustering(self.settings.variogram, self.extent, data, way="least squares")
        values = np.log(data.values) if kind == "lognormal" and data.values.min() > 0 else data.values
        is_swayed = abs((layered.weights - plain.weights) @ values) > _MATTERS * values.std()
        return layered if is_swayed and _is_layer_cake(values, data.cells[:, 2]) else plain


def _is_layer_cake(values: Array, layers: Array) -> bool:
    """Whether the wells agree on which layers are high and which are low."""
    _, layer, counts = np.unique(layers, return_inverse=True, return_counts=True)
    within = values - (np.bincount(layer, values) / counts)[layer]
    return bool(counts.mean() >= _WELLS and within.var() < _UNEXPLAINED * values.var())


class Fitted(NamedTuple):
    """The `keys` that stand in for {from: data} in one region.

    If its own data decide the mean, `declustering` has their weights, and `covariates` the trends that they decide.
    """

    keys: Mapping[str, GivenTrend]
    declustering: Declustering | None = None
    covariates: Sequence[Array] = ()
