"""The guard for many data, where each solve is costly: it judges the spread by kriging from near data alone."""

from __future__ import annotations

import math

import numpy as np

from grf_plugin.conditioning import guard
from grf_plugin.conditioning.kriging import Kriging
from grf_plugin.conditioning.near_data import local_kriging, nearest
from grf_plugin.numerics.arrays import Array

_NEIGHBOURS = 64  # the large weights that magnify belong to the nearest data


class LocalGuard(guard.Guard):
    """For one latent field with a sill."""

    def _local(self, noise: Array) -> tuple[Array, Array, Array]:
        """For each probe: its neighbours, their weights, and its kriging variance."""
        (latent,) = self.latents
        if not self._has_lines:
            self._add_lines()
        cells, model = self._probes[latent], latent.covariance
        near = nearest(model, latent.nodes, cells, _NEIGHBOURS)
        return near, *local_kriging(
            model, latent.nodes, noise / latent.loadings**2, cells, near, self.threads
        )

    def magnifies(self, ridge: float) -> bool:
        return self._is_smooth and _largest_gain(self._local(self._noise(ridge))[1]) > guard.HARMLESS_GAIN

    def _noise(self, ridge: float) -> Array:
        own = ridge * self.latents[0].loadings ** 2
        return np.asarray(self.data.error_variance + self.data.cell_variance + own)

    def spreads_under(self, ridge: float) -> bool:
        if not self.magnifies(ridge):
            return False
        if (trials := self.trials) is None:
            return ridge < guard.SAFE_RIDGE
        while trials.count < guard.TRIALS_AT_HIGH_GAIN and trials.double():
            pass
        (latent,), (near, weights, variance) = self.latents, self._local(self._noise(ridge))
        at_data = trials.at_data[near] / latent.loadings[near, None]
        residuals = trials.at_probes[latent] - np.einsum("pn,pnt->pt", weights, at_data)
        from_errors = (weights**2 * (self._noise(0) / latent.loadings**2)[near]).sum(axis=1)
        found = np.sqrt(np.square(residuals).mean(axis=1) + from_errors)
        chance = guard.STANDARD_ERRORS / math.sqrt(2 * trials.count)
        is_wide = found > (np.sqrt(variance) + guard.EXCESS_STD) * (1 + chance)
        return bool(is_wide[np.square(weights).sum(axis=1) > 1].any())

    def overshoots(self, kriging: Kriging, scores: Array) -> bool:
        (latent,), solution = self.latents, kriging.solve(scores)
        low, high = self._span(kriging, latent, scores, solution)
        margin = guard.OVERSHOOT
        return not self._everywhere_within(kriging, latent, solution, low - margin, high + margin)


def _largest_gain(weights: Array) -> float:
    return float(np.square(weights).sum(axis=1).max())
