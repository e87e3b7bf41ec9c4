"""The middle steps of a realization: condition each latent field on the data, and place it in its cells."""

from __future__ import annotations

from typing import TYPE_CHECKING, cast

import numpy as np

from grf_plugin.numerics.arrays import Array, Window, cells_within, overlap, relative_to, whole_window
from grf_plugin.numerics.bilinear import is_on_node
from grf_plugin.numerics.noise import draw_seed
from grf_plugin.pipeline.drawing import Draws
from grf_plugin.pipeline.layout import Layout
from grf_plugin.pipeline.region import FaciesRegion, LatentField, Region
from grf_plugin.pipeline.uncertainty import to_normals
from grf_plugin.simulators.hook import Streaming
from grf_plugin.transforms.distributions import ScoredData

if TYPE_CHECKING:
    from grf_plugin.pipeline.systems import Solved, System


class Conditioning:
    """Turns the draws of one realization into scores that honour the data. Each system is solved once."""

    def __init__(self, layout: Layout, draws: Draws) -> None:
        self._layout, self._draws = layout, draws
        self._outcomes: dict[System, Solved] = {}
        self._realized: dict[FaciesRegion, FaciesRegion] = {}

    def realized(self, region: Region | FaciesRegion, window: Window) -> Region | FaciesRegion:
        """The region with this realization's own proportions, if they are uncertain. It is made first in `window`."""
        if not (isinstance(region, FaciesRegion) and (error := region.count_error)):
            return region
        if self._draws.is_conditioned(
            region.latents[0]
        ):  # its scores have been moved to the usual proportions
            return region
        if region not in self._realized:
            latent = max(region.latents, key=lambda own: own.data_count)
            at_data = self._at_data(self._layout.systems[latent], (latent, window))
            proportions = error.proportions(to_normals(latent, error.size) @ at_data)
            self._realized[region] = region.with_proportions(proportions)
        return self._realized[region]

    def unsolved(self, region: Region | FaciesRegion) -> dict[LatentField, System]:
        """Those of a region's systems that are still to be solved."""
        systems = self._layout.systems
        return {
            own: systems[own]
            for own in region.latents
            if own in systems and systems[own] not in self._outcomes
        }

    def solve(self, region: Region | FaciesRegion, window: Window, departure: Array | float) -> None:
        """Krige the difference between the data and the draws, before the region is made in its first `window`.

        `departure` is what a collocated partner adds to the scores at the data, beyond what its own data foretold.
        """
        seed, number, first = self._draws.seed, self._draws.number, region.latents[0]
        is_conditioned = self._draws.is_conditioned(first)
        own_data = (
            self._as_placed(region)
            if is_conditioned
            else region.own_data(draw_seed(first.seed(seed), number))
        )
        for latent, system in self.unsolved(region).items():
            present = self._at_data(system, (latent, window)) + departure
            self._outcomes[system] = (
                system.correct(present, own_data)
                if is_conditioned
                else system.solve(present, seed, number, own_data)
            )

    def _as_placed(self, region: Region | FaciesRegion) -> dict[LatentField, ScoredData]:
        """The wells' intervals in those of their places that conditioned latent fields give them."""
        if not (
            isinstance(region, FaciesRegion) and region.alternatives and (data := region.truncation.data)
        ):
            return {}
        scores = [
            self._draws.preview(own, own.extent.window, False)[*own.extent.placement.nodes(data.cells).T]
            for own in region.latents
        ]
        return region.data_in(region.truncation.nearest_places(np.column_stack(scores)))

    def _at_data(self, system: System, next_up: tuple[LatentField, Window]) -> Array:
        """The sum of the system's latent fields at each datum, as they come, from the pieces that hold data."""
        total = np.zeros(len(system.cells))
        for latent, own in system.latents.items():
            for piece in self._layout.pieces(latent.field):
                window = overlap(latent.extent.window, piece)
                is_whole, parts = window == latent.extent.window, []
                for nodes, loadings in own.corners:
                    inside, local = cells_within(system.cells + (nodes - own.nodes), window)
                    if loadings[inside].any():
                        parts.append((inside, loadings[inside], tuple(nodes.T) if is_whole else local))
                if parts:
                    drawn = self._draws.preview(latent, window, (latent, window) == next_up)
                    for inside, loadings, where in parts:
                        total[inside] += loadings * drawn[where]
                    del drawn  # or two pieces would be held
        return total

    def scores(self, region: Region | FaciesRegion, window: Window, of_partner: Array | None) -> list[Array]:
        """The scores of each of a region's latent fields in the cells of `window`, given those of its partner there."""
        fields = [self._kriged(latent, window) for latent in region.latents]
        if region.latents[0] in self._draws.unwritten:
            for latent, values in zip(region.latents, self._as_exchanged(region, fields), strict=True):
                self._draws.write(latent, values)
        return [self._placed(*both, window, of_partner) for both in zip(region.latents, fields, strict=True)]

    def _kriged(self, latent: LatentField, window: Window) -> Array:
        """A conditioned latent field, on its lattice."""
        values = self._draws.take(latent, window)
        if (system := self._layout.systems.get(latent)) is None:
            return values
        kriging, own, (solution, _, drifts) = (
            system.conditioner.kriging,
            system.latents[latent],
            self._outcomes[system],
        )
        if not (solution.weights.any() or solution.levels or drifts):  # it honours the data as it is
            return values
        if window == latent.extent.window:
            kriging.add(own, solution, values, whole_window(values.shape))
        else:
            kriging.add(
                own, solution, values, window, cast(Streaming, self._layout.samplers[latent]).spare_memory
            )
        if latent.drift and latent in drifts:
            latent.extent.placement.add(values, latent.drift.in_window(drifts[latent], window), system.cells)
        return values

    def _as_exchanged(self, region: Region | FaciesRegion, fields: list[Array]) -> list[Array]:
        """Conditioned fields that are the whole state: a realization's own proportions go into their scores."""
        usual = next((usual for usual, own in self._realized.items() if own is region), None)
        if not (usual and isinstance(region, FaciesRegion) and region.truncation.data):
            return fields
        placements, fields = [own.extent.placement for own in region.latents], [own.copy() for own in fields]
        scores = [placement.take(own) for placement, own in zip(placements, fields, strict=True)]
        moved = region.truncation.moved_to(usual.truncation, scores)
        for placement, values, before, after in zip(placements, fields, scores, moved, strict=True):
            placement.add(values, after - before, region.truncation.data.cells)
        return fields

    def _placed(self, latent: LatentField, values: Array, window: Window, of_partner: Array | None) -> Array:
        scores, system = latent.extent.placement.take(values), self._layout.systems.get(latent)
        other = (
            of_partner
            if latent.secondary is None
            else latent.secondary[relative_to(window, latent.extent.window)]
        )
        if latent.rho and other is not None:
            scores *= latent.own_loading
            scores += latent.rho * other
        if system and latent.scored:  # the data's cells are free of rounding, and of a node that they share
            on_node = is_on_node(latent.scored.places)
            inside, local = cells_within(latent.scored.cells[on_node], window)
            scores[local] = self._outcomes[system].scores[system.rows[latent]][on_node][inside]
        return scores

    def level(self, latent: LatentField) -> float:
        """What ordinary kriging has added to the scores. A correlated field does not take that over."""
        if (system := self._layout.systems.get(latent)) is None:
            return 0.0
        return latent.own_loading * float(
            self._outcomes[system].solution.levels.get(system.latents[latent], 0)
        )
