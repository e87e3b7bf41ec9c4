"""Where a region is, and its settings."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass

import numpy as np

from grf_plugin.grids.placement import Placement
from grf_plugin.grids.zones import Zone
from grf_plugin.numerics.arrays import Array, Window
from grf_plugin.settings.field import Settings


@dataclass(frozen=True, eq=False)
class Extent:
    """Where a region is. `mask` marks its cells within the zone's layers; None means all."""

    zone: Zone
    facies: int | None
    label: str
    mask: Array | None
    settings: Settings
    placement: Placement
    facies_name: str | None = None
    local_azimuth: Array | None = None  # geographic degrees from 0 to 180, in each of the zone's cells
    realized_by: str | None = None  # the discrete field that decides its cells, in each realization
    number: int | None = None  # among the Gaussian fields of a discrete field, from 1

    @functools.cached_property
    def size(self) -> int:
        return math.prod(self.zone.shape) if self.mask is None else int(np.count_nonzero(self.mask))

    @property
    def window(self) -> Window:
        i, j, _ = self.zone.shape
        return slice(0, i), slice(0, j), self.zone.layers

    def in_zone(self, cells: Array) -> Array:
        """Rows (i, j, k) of the grid, as indices into the zone's own cells."""
        return np.asarray(cells - (0, 0, self.zone.layers.start))

    def takes(self, cells: Array, facies: Array | None) -> Array:
        """Which samples are its own, from their cells and the facies that their wells show."""
        inside = self.holds(cells)
        return inside if self.realized_by is None else inside & (facies == self.facies)

    def holds(self, cells: Array) -> Array:
        layer = cells[:, 2] - self.zone.layers.start
        inside: Array = (layer >= 0) & (layer < self.zone.shape[2])
        if self.mask is not None:
            inside &= self.mask[cells[:, 0], cells[:, 1], layer * inside]
        return inside
