"""One realization of a region's Gaussian field: an unconditional field, plus kriged residuals."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, cast

import numpy as np

from grf_plugin.fields.region import Region
from grf_plugin.numerics.arrays import Array, Window, cells_within
from grf_plugin.numerics.noise import derive_seed, draw_seed, noise_run
from grf_plugin.simulators.hook import Sampler, Streaming

if TYPE_CHECKING:
    from grf_plugin.conditioning.kriging import Solution


class RegionDraw:
    def __init__(
        self,
        region: Region,
        sampler: Sampler,
        seed: int,
        realization: int,
        partner: Callable[[Window], Array] | None,
    ) -> None:
        """`partner` gives the scores, in a window of the grid, of the field that this one is correlated with."""
        self.region, self.sampler, self.partner, self.realization = region, sampler, partner, realization
        self.seed = derive_seed(seed, region.field, region.extent.zone.code, region.extent.facies)
        self._piece: Callable[[Window], Array] | None = None
        self._solution: Solution | None = None

    def scores(self, window: Window) -> Array:
        """`window` is the region's own or, if the zone is the whole grid, a piece of it."""
        kriging = self.region.kriging
        if kriging is None:
            return self._unconditional(window)
        if window == self.region.extent.window:
            values = self._unconditional(window)
            i, j, k = (slice(0, count) for count in values.shape)
            kriging.add(self._solve(values[*kriging.cells.T]), values, (i, j, k))
            return values
        sampler = cast(Streaming, self.sampler)
        if self._solution is None:  # a first pass over the pieces that hold data
            at_data = np.empty(len(kriging.cells))
            for piece in cast(list[Window], sampler.pieces):
                inside, local = cells_within(kriging.cells, piece)
                if inside.any():
                    at_data[inside] = self._unconditional(piece)[local]
            self._solution = self._solve(at_data)
        values = self._unconditional(window)
        kriging.add(self._solution, values, window, sampler.spare_memory)
        return values

    def _unconditional(self, window: Window) -> Array:
        if window == self.region.extent.window:
            values = np.require(self.sampler.draw(self.seed, self.realization), requirements="W")
        else:
            self._piece = self._piece or cast(Streaming, self.sampler).begin(self.seed, self.realization)
            values = self._piece(window)
        if values.shape != tuple(axis.stop - axis.start for axis in window) or values.dtype.kind != "f":
            name = self.region.extent.settings.simulator.name
            raise RuntimeError(f"simulator '{name}' gave {values.dtype} values of shape {values.shape}")
        if self.partner is not None:
            values *= math.sqrt(1 - self.region.rho**2)
            values += self.region.rho * self.partner(window)
        return values

    def _solve(self, at_data: Array) -> Solution:
        assert self.region.kriging is not None
        seed = derive_seed(draw_seed(self.seed, self.realization), "measurement error")
        errors = self.region.errors * noise_run(seed, 0, len(at_data), "float64")
        return self.region.kriging.solve(self.region.scores - at_data - errors)
