"""What goes into the fit of a region's distribution, and what comes out."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from grf_plugin.data.cell_data import CellData
from grf_plugin.data.declustering import Declustering, favours_layers
from grf_plugin.data.laterals import along_layers
from grf_plugin.grids.extent import Extent
from grf_plugin.numerics.arrays import Array
from grf_plugin.settings.field import RegionSettings
from grf_plugin.settings.inputs import GivenTrend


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
    has_weights: bool

    def declustering(self, data: CellData, for_mean: bool = False) -> Declustering:
        """The weights of some of its data. Those for a mean heed the layers only where the data favour some."""
        variogram, cells = self.settings.variogram, (self.in_zone or data).cells
        if self.has_weights:
            return Declustering(variogram, self.extent, data, way="as given")
        if for_mean and not (
            favours_layers(cells, self.extent.zone) or along_layers(cells, self.extent).any()
        ):
            return Declustering(variogram, self.extent, data, way="least squares")
        return Declustering(variogram, self.extent, data, self.in_zone)


class Fitted(NamedTuple):
    """The `keys` that stand in for {from: data} in one region.

    If its own data decide the mean, `declustering` has their weights, and `covariates` the trends that they decide.
    """

    keys: Mapping[str, GivenTrend]
    declustering: Declustering | None = None
    covariates: Sequence[Array] = ()
