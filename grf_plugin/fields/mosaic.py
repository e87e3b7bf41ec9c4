"""Merges the regions of a field into one array."""

from __future__ import annotations

import numpy as np

from grf_plugin.fields.extent import Extent
from grf_plugin.numerics.arrays import Array, Window, overlap, relative_to, window_shape


class Mosaic:
    """One piece of the grid. Cells that no region covers are NaN."""

    def __init__(self, piece: Window) -> None:
        self.piece = piece
        self._values: Array | None = None

    def add(
        self, extent: Extent, values: Array, spare: Array | None = None, facies: Array | None = None
    ) -> None:
        """`values` covers the region's zone within the piece. It may be kept, not copied.

        `spare` marks further cells of the zone that take them. `facies` has the realized codes, as `values` does.
        """
        window = overlap(extent.window, self.piece)
        if extent.mask is None and facies is None and window == self.piece:
            self._values = values
            return
        if self._values is None:
            self._values = np.full(window_shape(self.piece), np.nan, values.dtype)
        self._values = self._values.astype(np.result_type(self._values, values), copy=False)
        in_zone = relative_to(window, extent.window)
        own = True if extent.mask is None else extent.mask[in_zone]
        if spare is not None:
            own = own | spare[in_zone]
        if facies is not None:
            own = own & (facies == extent.facies)
        np.copyto(self._values[relative_to(window, self.piece)], values, where=own)

    @property
    def values(self) -> Array:
        assert self._values is not None, "every field has a region"
        return self._values
