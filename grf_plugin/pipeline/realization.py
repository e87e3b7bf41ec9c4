"""One realization: takes each region through its steps, and assembles the regions into fields."""

from __future__ import annotations

import itertools
from collections.abc import Collection, Iterator
from typing import TYPE_CHECKING

import numpy as np

from grf_plugin.grids.extent import Extent
from grf_plugin.numerics.arrays import Array, Window, cells_within, overlap, relative_to, window_shape
from grf_plugin.numerics.bilinear import corners
from grf_plugin.numerics.threads import blocks
from grf_plugin.pipeline.conditioning import Conditioning
from grf_plugin.pipeline.drawing import Draws, Exchange
from grf_plugin.pipeline.layout import Layout
from grf_plugin.pipeline.region import FaciesRegion, LatentField, Region

if TYPE_CHECKING:
    from grf_plugin.pipeline.systems import System


class Realization:
    """Makes the fields of one realization, a piece at a time. The whole grid is a piece like any other."""

    def __init__(self, layout: Layout, seed: int, number: int, exchange: Exchange | None = None) -> None:
        self._layout = layout
        self._draws = Draws(seed, number, exchange or Exchange())
        self._conditioning = Conditioning(layout, self._draws)
        self._awaited: set[str] = set()  # the fields that a later one needs
        self._passed_on: dict[str, Mosaic] = {}  # their scores, or the codes of their facies

    def in_order(self, names: Collection[str]) -> Iterator[str]:
        """Each name after the fields that it needs. What those pass on is kept for later fields, and no longer."""
        layout = self._layout
        ordered = [name for name in layout.fields if name in names]
        with self._draws.ahead(latent for name in ordered for latent in layout.latents[name]):
            for number, name in enumerate(ordered, 1):
                self._awaited = layout.ancestors(ordered[number:])
                yield name
                self._passed_on = {
                    other: own for other, own in self._passed_on.items() if other in self._awaited
                }

    def fields(self) -> Iterator[tuple[str, Array]]:
        """Each field's name, and its values in the whole grid."""
        for name in self.in_order(self._layout.names):
            yield name, self.values(name, self._layout.whole)

    def finish(self) -> None:
        """Write the latent fields that no field has needed: those of absent zones and facies."""
        for latent in list(self._draws.unwritten):
            self._draws.write(latent, self._draws.whole(latent))

    def values(self, name: str, piece: Window) -> Array:
        """A field in one piece of the grid, with NaN where it has no value."""
        field, values = self._layout.fields[name], Mosaic(piece)
        self._assemble(name, piece, values, passes_on=name in self._awaited and not self._layout.streams)
        field.filling.complete(values.values, piece, field.regions)
        return values.values

    def _assemble(self, name: str, piece: Window, values: Mosaic | None, passes_on: bool) -> None:
        """Merge a field's regions into its `values`, into what it passes on, or both."""
        field, passed_on = self._layout.fields[name], Mosaic(piece)
        for usual in field.regions:
            extent, window = usual.extent, overlap(usual.extent.window, piece)
            region = self._conditioning.realized(usual, window)
            combined = region.combine(self._scores(region, window), window)
            facies = self._from(extent.realized_by, window) if extent.realized_by else None
            if passes_on:
                passed_on.add(
                    extent, combined - self._conditioning.level(region.latents[0]), region.spare, facies
                )
            if values is not None:
                spare = region.spare if field.filling.fill == "simulated" else None
                values.add(extent, region.to_values(combined, window), spare, facies)
        if passes_on:
            self._passed_on[name] = passed_on

    def _scores(self, region: Region | FaciesRegion, window: Window) -> list[Array]:
        """The conditioned scores of each of a region's latent fields."""
        first = region.latents[0]  # a region with a partner has no other
        if unsolved := self._conditioning.unsolved(region):
            self._conditioning.solve(region, window, self._departure(first, unsolved.get(first)))
        of_partner = self._from(first.partner, window) if first.partner and first.rho else None
        return self._conditioning.scores(region, window, of_partner)

    def _departure(self, latent: LatentField, system: System | None) -> Array | float:
        """At each datum, what a collocated partner adds to the score beyond what the partner's own data foretold."""
        if not (system and system.is_collocated and latent.partner and latent.rho):
            return 0.0
        extent, departure = latent.extent, np.zeros(len(system.cells))
        for piece, (cells, weights) in itertools.product(
            self._layout.pieces(latent.field), corners(system.places, latent.lattice.shape)
        ):
            inside, local = cells_within(cells, window := overlap(extent.window, piece))
            if inside.any():
                own = latent.rho * self._from(latent.partner, window)[local] - system.known[inside]
                if extent.realized_by:  # in a cell of another facies, the partner is another's
                    own *= self._from(extent.realized_by, window)[local] == extent.facies
                departure[inside] += weights[inside] * own
        return np.nan_to_num(departure)

    def _from(self, name: str, window: Window) -> Array:
        """What an earlier field passes on in this window. It is made if it is not at hand."""
        piece = window if self._layout.streams else self._layout.whole
        if name not in self._passed_on or self._passed_on[name].piece != piece:
            self._passed_on.pop(name, None)  # or two pieces would be held
            self._assemble(name, piece, None, passes_on=True)
        return self._passed_on[name].values[relative_to(window, piece)]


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
