"""The guard for many data, where each solve is costly: it judges the spread by kriging from near data alone."""

from __future__ import annotations

import functools
import math

import numpy as np

from grf_plugin.conditioning import guard
from grf_plugin.conditioning.iterative import local_kriging
from grf_plugin.conditioning.kriging import Kriging
from grf_plugin.numerics.arrays import Array
from grf_plugin.numerics.nearest import nearest

_NEIGHBOURS = 64  # the large weights that magnify belong to the nearest data


class LocalGuard(guard.Guard):
    """The guard of a system that is solved by iteration: one latent field with a sill."""

    @functools.cached_property
    def _near(self) -> Array:
        """Each probe's neighbours, which no numerical nugget changes."""
        (latent,) = self.latents
        self._add_lines()
        return nearest(
            latent.covariance.metric,
            latent.nodes,
            self._probes[latent],
            range(1, _NEIGHBOURS + 1)[: len(latent.nodes)],
        )

    def _noise(self, nugget: float) -> Array:
        """Each datum's error variance, on the scale of the latent field."""
        return np.asarray(
            (self.data.error_variance + self.data.cell_variance) / self.latents[0].loadings ** 2 + nugget
        )

    def _if_magnifying(self, nugget: float) -> tuple[Array, Array] | None:
        """Each probe's weights and kriging variance, unless they are harmless."""
        if not self._is_smooth:
            return None
        (latent,), near = self.latents, self._near
        weights, variance = local_kriging(
            latent.covariance, latent.nodes, self._noise(nugget), self._probes[latent], near, self.threads
        )
        return (weights, variance) if np.square(weights).sum(axis=1).max() > guard.HARMLESS_GAIN else None

    def magnifies(self, nugget: float) -> bool:
        """Whether kriging with this numerical nugget has weights large enough to do harm."""
        return self._if_magnifying(nugget) is not None

    def inflates_std_under(self, nugget: float) -> bool:
        """Whether the ensemble's std may exceed kriging's own, with this numerical nugget."""
        if (local := self._if_magnifying(nugget)) is None:
            return False
        if (trials := self.trials) is None:
            return nugget < guard.SAFE_NUGGET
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
        """Whether the kriged mean of these scores goes too far beyond them, in any cell that is used."""
        (latent,), solution = self.latents, kriging.solve(scores)
        low, high = self._span(kriging, latent, scores, solution)
        margin = guard.OVERSHOOT
        return not self._everywhere_within(kriging, latent, solution, low - margin, high + margin)
