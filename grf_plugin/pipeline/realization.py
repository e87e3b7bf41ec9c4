"""One realization: takes each region through its steps, and assembles the regions into fields."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from typing import TYPE_CHECKING

import numpy as np

from grf_plugin.numerics.arrays import Array, Window, cells_within, overlap, relative_to
from grf_plugin.pipeline.conditioning import Conditioning
from grf_plugin.pipeline.drawing import Draws, Exchange
from grf_plugin.pipeline.layout import Layout
from grf_plugin.pipeline.mosaic import Mosaic
from grf_plugin.pipeline.region import FaciesRegion, LatentField, Region

if TYPE_CHECKING:
    from grf_plugin.pipeline.systems import System


class Realization:
    """Makes the fields of one realization, a piece at a time. The whole grid is a piece like any other."""

    def __init__(self, layout: Layout, seed: int, number: int, exchange: Exchange | None = None) -> None:
        self._layout = layout
        self.draws = Draws(seed, number, exchange)
        self._conditioning = Conditioning(layout, self.draws)
        self._awaited: set[str] = set()  # the fields that a later one needs
        self._passed_on: dict[str, Mosaic] = {}  # their scores, or the codes of their facies

    def in_order(self, names: Collection[str]) -> Iterator[str]:
        """Each name after the fields that it needs. What those pass on is kept for later fields, and no longer."""
        layout = self._layout
        ordered = [name for name in layout.fields if name in names]
        with self.draws.ahead(latent for name in ordered for latent in layout.latents[name]):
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

    def values(self, name: str, piece: Window) -> Array:
        """A field in one piece of the grid, with NaN where it has no value."""
        field, values = self._layout.fields[name], Mosaic(piece)
        self._assemble(name, piece, values, passes_on=name in self._awaited and not self._layout.streams)
        field.filling.complete(values.values, piece, field.regions)
        return values.values

    def _assemble(self, name: str, piece: Window, values: Mosaic | None, passes_on: bool) -> None:
        """Merge a field's regions into its `values`, into what it passes on, or both."""
        field, passed_on = self._layout.fields[name], Mosaic(piece)
        for region in field.regions:
            extent, window = region.extent, overlap(region.extent.window, piece)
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
        return [self._conditioning.scores(latent, window, of_partner) for latent in region.latents]

    def _departure(self, latent: LatentField, system: System | None) -> Array | float:
        """At each datum, what a collocated partner adds to the score beyond what the partner's own data foretold."""
        if not (system and system.is_collocated and latent.partner and latent.rho):
            return 0.0
        extent, departure = latent.extent, np.zeros(len(system.cells))
        for piece in self._layout.pieces(latent.field):
            inside, local = cells_within(system.cells, window := overlap(extent.window, piece))
            if inside.any():
                departure[inside] = (
                    latent.rho * self._from(latent.partner, window)[local] - system.known[inside]
                )
                if extent.realized_by:  # in a cell of another facies, the partner is another's
                    departure[inside] *= self._from(extent.realized_by, window)[local] == extent.facies
        return np.nan_to_num(departure)

    def _from(self, name: str, window: Window) -> Array:
        """What an earlier field passes on in this window. It is made if it is not at hand."""
        piece = window if self._layout.streams else self._layout.whole
        if name not in self._passed_on or self._passed_on[name].piece != piece:
            self._passed_on.pop(name, None)  # or two pieces would be held
            self._assemble(name, piece, None, passes_on=True)
        return self._passed_on[name].values[relative_to(window, piece)]
