"""The Gaussian likelihood of scattered samples, as a product over blocks given their neighbours (Vecchia's)."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from grf_plugin.numerics.arrays import Array
from grf_plugin.numerics.nearest import nearest_to_group

# Work grows with the square of their sum. Fewer would widen the uncertainty, but not bias the estimate.
_BLOCK, _NEIGHBOURS = 24, 28
_SIZE = _BLOCK + _NEIGHBOURS
_FIRST, _SECOND = np.triu_indices(_SIZE, 1)
_LEVEL_VARIANCE = 100.0  # so far above the values' own that the mean is as good as unknown, as in REML
_GROWTH = 4  # from one level of samples to the next: a quarter of them tell of the longer lags


@dataclass(frozen=True, eq=False)
class SampleGroup:
    """Samples with one unknown mean, unrelated to other groups.

    `points` has rows (east, north, down), `values` a column for each realization, and `noise` the variance of
    each sample's measurement error.
    """

    points: Array
    values: Array
    noise: Array

    def __getitem__(self, rows: Array | slice) -> SampleGroup:
        return SampleGroup(self.points[rows], self.values[rows], self.noise[rows])


class BlockLikelihood:
    """The likelihood of samples with about unit variance, for any covariance.

    `metric` turns lags into ranges, and so says which samples are near.
    A covariance is given as [block, entry]: its value at each of `lags`, and last the variance.
    """

    def __init__(self, groups: Sequence[SampleGroup], metric: Array) -> None:
        chosen = [(group, rows) for group in groups for rows in _blocks(group.points, metric)]
        is_sample = np.array([rows >= 0 for _, rows in chosen])
        points = np.array([group.points[rows] for group, rows in chosen])
        self.lags: Array = points[:, _FIRST] - points[:, _SECOND]
        self.is_pair: Array = is_sample[:, _FIRST] & is_sample[:, _SECOND]
        # A short block is filled up with independent zeros, which add nothing to the likelihood.
        self._values = np.array([group.values[rows] for group, rows in chosen]) * is_sample[..., None]
        self._is_entry = is_sample[:, :, None] & is_sample[:, None, :]
        noise = np.where(is_sample, [group.noise[rows] for group, rows in chosen], 1.0)
        self._fixed = _LEVEL_VARIANCE * self._is_entry + noise[..., None] * np.eye(_SIZE)
        self._entry = np.full((_SIZE, _SIZE), len(_FIRST))
        self._entry[_FIRST, _SECOND] = self._entry[_SECOND, _FIRST] = np.arange(len(_FIRST))

    def _matrices(self, entries: Array) -> Array:
        matrices: Array = np.take(entries, self._entry, axis=-1)
        matrices *= self._is_entry
        return matrices

    def evaluate(self, covariance: Array, slopes: Array) -> tuple[float, Array, Array]:
        """Minus the log-likelihood, each block's score, and Fisher's information.

        `slopes` holds the derivative of `covariance` by each unknown.
        """
        from scipy.linalg.lapack import dtrtri

        factors = np.linalg.cholesky(self._matrices(covariance) + self._fixed)
        whitening = np.array([dtrtri(factor.T)[0].T for factor in factors])
        innovations = whitening @ self._values
        own, copies = innovations[:, _NEIGHBOURS:], innovations.shape[-1]
        stds = np.diagonal(factors, axis1=1, axis2=2)[:, _NEIGHBOURS:]
        cost = copies * np.log(stds).sum() + np.square(own).sum() / 2

        # Whitened, a slope's row says how a sample's kriging weights change, and its diagonal how its variance does.
        whitening = whitening.astype(np.float32)
        changes = whitening[:, _NEIGHBOURS:] @ self._matrices(slopes) @ whitening.swapaxes(-1, -2).copy()
        diagonal = np.eye(_BLOCK, _SIZE, _NEIGHBOURS)
        scale = np.tri(_BLOCK, _SIZE, _NEIGHBOURS - 1) + np.sqrt(0.5) * diagonal
        changes *= scale.astype(np.float32)
        surprise = (own @ innovations.swapaxes(-1, -2) - copies * diagonal) * scale
        rows = changes.reshape(len(slopes), len(factors), -1).transpose(1, 0, 2).astype(float)
        scores = (rows @ surprise.reshape(len(factors), -1, 1))[..., 0]
        return float(cost), scores, copies * (rows @ rows.swapaxes(-1, -2)).sum(axis=0)


def _blocks(points: Array, metric: Array) -> Iterator[Array]:
    """The rows of each block's neighbours and then its own, with -1 for none. From coarse to fine."""
    order, ends = np.random.default_rng(0).permutation(len(points)), [len(points)]
    while ends[0] > _BLOCK:
        ends.insert(0, _BLOCK * max(ends[0] // (_GROWTH * _BLOCK), 1))
    earlier, in_ranges = order[:0], points @ metric.T
    for level in np.split(order, ends[:-1]):
        for block in _compact_parts(in_ranges, level):
            nearest = earlier[nearest_to_group(metric, points[earlier], points[block], _NEIGHBOURS)]
            rows = np.full(_SIZE, -1)
            rows[: len(nearest)], rows[_NEIGHBOURS : _NEIGHBOURS + len(block)] = nearest, block
            yield rows
            earlier = np.concatenate([earlier, block])


def _compact_parts(points: Array, rows: Array) -> list[Array]:
    if len(rows) <= _BLOCK:
        return [rows]
    widest = np.ptp(points[rows], axis=0).argmax()
    rows = rows[np.argsort(points[rows, widest], kind="stable")]
    cut = _BLOCK * max(round(len(rows) / _BLOCK / 2), 1)
    return [*_compact_parts(points, rows[:cut]), *_compact_parts(points, rows[cut:])]
