"""Merges the regions of a field into one array."""

from __future__ import annotations

import numpy as np

from grf_plugin.grids.extent import Extent
from grf_plugin.numerics.arrays import Array, Window, overlap, relative_to, window_shape
from grf_plugin.numerics.threads import blocks


class Mosaic:
    """One piece of the grid, put together from regions. Cells that none covers are NaN."""

    def __init__(self, piece: Window) -> None:
        self.piece = piece
        self._values: Array | None = None
        # A zone's cells lie in short runs in the piece, so its facies are merged in a compact copy.
        self._zone: tuple[Window, Array] | None = None

    def add(
        self, extent: Extent, values: Array, spare: Array | None = None, facies: Array | None = None
    ) -> None:
        """Put a region in. `values` covers its zone within the piece, and may be kept, not copied.

        `spare` marks further cells of the zone that take them. `facies` has the realized codes, as `values` does.
        """
        window = overlap(extent.window, self.piece)
        if extent.mask is None and facies is None and window == self.piece:
            self._values, self._zone = values, None
            return
        if self._values is None:
            self._values = np.full(window_shape(self.piece), np.nan, values.dtype)
        if (dtype := np.result_type(self._values, values)) != self._values.dtype:
            self._values = self.values.astype(dtype)
        in_zone, in_piece = relative_to(window, extent.window), relative_to(window, self.piece)
        own = True if extent.mask is None else extent.mask[in_zone]
        if spare is not None:
            own = own | spare[in_zone]
        if facies is not None:
            own = own & (facies == extent.facies)
        if extent.facies is None:
            np.copyto(self.values[in_piece], values, where=own)
            return
        if self._zone is None or self._zone[0] != in_piece:
            self._zone = in_piece, np.ascontiguousarray(self.values[in_piece])
        _copy_where(self._zone[1], values.astype(dtype, copy=False), np.broadcast_to(own, values.shape))

    @property
    def values(self) -> Array:
        """The piece, with all that has been put in."""
        assert self._values is not None, "every field has a region"
        if self._zone is not None:
            (window, merged), self._zone = self._zone, None
            self._values[window] = merged
        return self._values


def _copy_where(target: Array, source: Array, mask: Array) -> None:
    """By bits, without branches: for a mask as ragged as a facies, np.copyto takes several times as long."""
    bits = np.dtype(f"i{target.itemsize}")
    target, source = target.view(bits), source.view(bits)
    for rows in blocks(len(target), target[0].size, 1 << 16):
        change = target[rows] ^ source[rows]
        change *= mask[rows]
        target[rows] ^= change
