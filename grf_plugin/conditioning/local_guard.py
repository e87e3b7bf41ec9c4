"""The guard for many data, where each solve is costly: it judges the spread by kriging from near data alone."""

from __future__ import annotations

import functools
import math

import numpy as np

from grf_plugin.conditioning import guard
from grf_plugin.conditioning.kriging import Kriging
from grf_plugin.conditioning.near_data import local_kriging, nearest
from grf_plugin.numerics.arrays import Array

_NEIGHBOURS = 64  # the large weights that magnify belong to the nearest data


class LocalGuard(guard.Guard):
    """For one latent field with a sill."""

    @functools.cached_property
    def _near(self) -> Array:
        """Each probe's neighbours, which no ridge changes."""
        (latent,) = self.latents
        self._add_lines()
        return nearest(latent.covariance, latent.nodes, self._probes[latent], _NEIGHBOURS)

    def _noise(self, ridge: float) -> Array:
        """Of each datum, on the scale of the latent field."""
        return np.asarray(
            (self.data.error_variance + self.data.cell_variance) / self.latents[0].loadings ** 2 + ridge
        )

    def _if_magnifying(self, ridge: float) -> tuple[Array, Array] | None:
        """Each probe's weights and kriging variance, unless they are harmless."""
        if not self._is_smooth:
            return None
        (latent,), near = self.latents, self._near
        weights, variance = local_kriging(
            latent.covariance, latent.nodes, self._noise(ridge), self._probes[latent], near, self.threads
        )
        return (weights, variance) if np.square(weights).sum(axis=1).max() > guard.HARMLESS_GAIN else None

    def magnifies(self, ridge: float) -> bool:
        return self._if_magnifying(ridge) is not None

    def spreads_under(self, ridge: float) -> bool:
        if (local := self._if_magnifying(ridge)) is None:
            return False
        if (trials := self.trials) is None:
            return ridge < guard.SAFE_RIDGE
        while trials.count < guard.TRIALS_AT_HIGH_GAIN and trials.double():
            pass
        (latent,), near, (weights, variance) = self.latents, self._near, local
        at_data = trials.at_data[near] / latent.loadings[near, None]
        residuals = trials.at_probes[latent] - np.einsum("pn,pnt->pt", weights, at_data)
        from_errors = (weights**2 * self._noise(0)[near]).sum(axis=1)
        found = np.sqrt(np.square(residuals).mean(axis=1) + from_errors)
        chance = guard.STANDARD_ERRORS / math.sqrt(2 * trials.count)
        is_wide = found > (np.sqrt(variance) + guard.EXCESS_STD) * (1 + chance)
        return bool(is_wide[np.square(weights).sum(axis=1) > 1].any())

    def overshoots(self, kriging: Kriging, scores: Array) -> bool:
        (latent,), solution = self.latents, kriging.solve(scores)
        low, high = self._span(kriging, latent, scores, solution)
        margin = guard.OVERSHOOT
        return not self._everywhere_within(kriging, latent, solution, low - margin, high + margin)
