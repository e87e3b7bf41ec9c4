"""For data that may lie in one of several boxes of scores: draws which, jointly for all of them.

A walk cannot cross from one box to another that lies apart, least of all with a whole run of cells along a well.
So this is a particle filter: it goes through the data in order with many candidates at once, and keeps those
that make the next datum likely.

Under a smooth variogram the data so far all but fix the next, and no candidate survives a change of facies. The
filter then adds a numerical nugget. That must be small: a rough field leaves a thin box sooner than a smooth one,
so a nugget makes the wide boxes too likely for a run of cells.
"""

from __future__ import annotations

import copy
from collections.abc import Sequence

import numpy as np
from scipy import linalg
from scipy.special import ndtr, ndtri

from grf_plugin.numerics.arrays import Array, weighted_quantile
from grf_plugin.numerics.noise import derive_seed, noise_run
from grf_plugin.numerics.threads import one_blas_thread

_PARTICLES = 256  # the bias of a frequency is about their inverse
_ROUGH = 0.02  # the variance of a datum given those before it, with which particles can follow any log
_NUGGET_SHARE = (
    0.2  # of the semivariance to the nearest datum; the bias is then lost in that of the particles
)
_NUGGETS = (1e-5, 1e-3)  # with less the particles die out, and with more a frequency is off by over 0.02
_LOST = 1e-4  # the likelihood of a datum that no particle was heading for, as it is far below their inverse
_NEAR = 0.3  # the correlation within which data steer the particles to a datum
_TINY = 1e-100  # the least probability along one field, so that a product of three is still a number


class Alternatives:
    """Draws a box for each datum. `low` and `high` are [datum, box, field]; one that it cannot lie in is empty."""

    def __init__(self, correlations: Sequence[Array], low: Array, high: Array) -> None:
        self._low, self._high = low, high
        self._is_open = np.asarray((high > low).all(axis=2))
        with one_blas_thread():
            self._roots, smooth = [], {}
            for field, correlation in enumerate(correlations):
                if (root := _rough_root(correlation)) is None:
                    smooth[field] = _least_nuggets(correlation)
                    root = _root(correlation, smooth[field])
                self._roots.append(root)
            # Where a log changes faster than its variogram allows, a trial loses its way, and needs more.
            if smooth and (is_lost := self._filter(0)[1] < _LOST).any():
                for field, nuggets in smooth.items():
                    is_near = (correlations[field][is_lost] > _NEAR).any(axis=0)
                    self._roots[field] = _root(correlations[field], np.where(is_near, _ROUGH, nuggets))

    def with_boxes(self, low: Array, high: Array) -> Alternatives:
        """The same data under other proportions, which leave the same boxes empty."""
        changed = copy.copy(self)
        vars(changed).update(_low=low, _high=high)
        return changed

    def draw(self, seed: int) -> Array:
        """Each datum's box."""
        return self._filter(seed)[0]

    def _filter(self, seed: int) -> tuple[Array, Array]:
        """Each datum's box, and its likelihood given the data before it."""
        count, _, fields = self._low.shape
        likelihoods = np.empty(count)
        innovations = np.zeros((fields, count, _PARTICLES))
        chosen, weights = np.zeros((count, _PARTICLES), np.int16), np.ones(_PARTICLES)
        with one_blas_thread():
            for datum in range(count):
                noise = noise_run(derive_seed(seed, "boxes"), datum, (fields + 2) * _PARTICLES, "float64")
                resampling, choosing, *drawing = ndtr(noise).reshape(-1, _PARTICLES)
                if weights.sum() ** 2 < _PARTICLES / 2 * np.square(weights).sum():
                    kept = _pick(weights, (np.arange(_PARTICLES) + resampling[0]) / _PARTICLES)
                    innovations[:, :datum] = innovations[:, :datum, kept]
                    chosen[:datum] = chosen[:datum, kept]
                    weights[:] = 1
                likelihood, chosen[datum], innovations[:, datum] = self._step(
                    datum, innovations, choosing, np.array(drawing)
                )
                likelihoods[datum] = weights @ likelihood / weights.sum()
                weights *= likelihood / likelihood.max()
                weights = np.maximum(weights / weights.max(), _TINY) if weights.any() else np.ones(_PARTICLES)
        last = ndtr(noise_run(derive_seed(seed, "boxes"), count, 1, "float64"))
        return np.asarray(chosen[:, _pick(weights, last)[0]], int), likelihoods

    def _step(
        self, datum: int, innovations: Array, choosing: Array, drawing: Array
    ) -> tuple[Array, Array, Array]:
        """For each particle: how likely it makes the datum, a box for it, and its standardized scores there."""
        boxes, particles = np.flatnonzero(self._is_open[datum]), np.arange(_PARTICLES)
        mean = np.array(
            [root[datum, :datum] @ own[:datum] for root, own in zip(self._roots, innovations, strict=True)]
        )
        std = np.array([root[datum, datum] for root in self._roots])[:, None]
        low, high = ((end[datum, boxes, :, None] - mean) / std for end in (self._low, self._high))
        sign = np.where(low > 0, -1.0, 1.0)  # probabilities are precise in the lower tail only
        start = ndtr(np.minimum(sign * low, sign * high))
        width = np.maximum(ndtr(np.maximum(sign * low, sign * high)) - start, _TINY)
        totals = width.prod(axis=1).cumsum(axis=0)
        box = np.minimum((totals < choosing * totals[-1]).sum(axis=0), boxes.size - 1)
        sign, start, width = (values[box, :, particles].T for values in (sign, start, width))
        return totals[-1], boxes[box], sign * ndtri(np.clip(start + drawing * width, _TINY, 1 - 1e-16))


def _rough_root(correlation: Array) -> Array | None:
    """The Cholesky factor, if the field is rough enough at the data to need no nugget."""
    try:
        root = linalg.cholesky(correlation, lower=True)
    except np.linalg.LinAlgError:
        return None
    return np.ascontiguousarray(root) if root.diagonal().min() ** 2 >= _ROUGH else None


def _least_nuggets(correlation: Array) -> Array:
    """For each datum, a nugget that is small beside the field's own change from one datum to the next."""
    nearest = correlation.max(axis=1, where=correlation < 1, initial=0)
    return np.asarray(np.clip(_NUGGET_SHARE * (1 - nearest), *_NUGGETS))


def _root(correlation: Array, nuggets: Array) -> Array:
    """The Cholesky factor, where these shares of the data's variances are noise."""
    scale = np.sqrt(1 - nuggets)
    softened = correlation * scale * scale[:, None]
    softened[np.diag_indices_from(softened)] += nuggets
    return np.ascontiguousarray(linalg.cholesky(softened, lower=True))


def _pick(weights: Array, shares: Array) -> Array:
    """The particles at these shares of the summed weight."""
    return np.asarray(weighted_quantile(np.arange(weights.size), weights, shares))
