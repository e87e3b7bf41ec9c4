"""Dual kriging and cokriging of normal scores from all data at once; see Conditioning in docs/methods.md."""

from __future__ import annotations

import copy
import functools
import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from grf_plugin.conditioning.convolution import Convolver
from grf_plugin.conditioning.costs import require_room_to_factor
from grf_plugin.conditioning.observations import Latent, Observations, Part, Sums
from grf_plugin.numerics.arrays import Array, Window, cells_within
from grf_plugin.numerics.bilinear import corners
from grf_plugin.numerics.cholesky import Cholesky
from grf_plugin.numerics.noise import noise_run
from grf_plugin.numerics.threads import blocks, one_blas_thread

if TYPE_CHECKING:
    from grf_plugin.conditioning.iterative import ConjugateGradients


class Drift(NamedTuple):
    """The unknown levels of a kriging system. With none, its arrays have no columns.

    `solved` is the inverse kriging matrix times the data's loadings on the levels, with a column for each level.
    `covariance` is that of the estimated levels.
    """

    solved: Array
    covariance: Array

    def left_over(self, wanted: Array | float, with_data: Array) -> Array:
        """The weights that simple kriging leaves for the levels, from each target's covariance with the data."""
        return np.asarray(wanted - with_data @ self.solved)

    def variance(self, left_over: Array) -> Array:
        """What the unknown levels add to each target's kriging variance."""
        return np.asarray((left_over @ self.covariance * left_over).sum(axis=1))


@dataclass(frozen=True, eq=False)
class Solution:
    """The dual weights and the levels: a kriged latent field is
    its level + Σ weight·loading·correlation(cell - datum).

    With several sets of residuals, each array has a column for each set.
    """

    weights: Array
    levels: Mapping[Latent, Array]

    def column(self, number: int) -> Solution:
        """The solution for one of several sets."""
        return Solution(self.weights[:, number], {latent: own[number] for latent, own in self.levels.items()})


class Kriging:
    """A kriging system. It is factored once, unless it is to `iterate`.

    Raises LinAlgError if it is not positive definite.
    `nugget` is the numerical nugget: an error variance that every datum gets,
    as a share of its own latent field's variance.
    """

    def __init__(
        self,
        latents: Sequence[Latent],
        data: Observations,
        nugget: float,
        threads: int,
        iterate: bool = False,
    ) -> None:
        self.latents, self.data, self.nugget, self.threads = latents, data, nugget, threads
        self._data: Sums = {
            latent: Part(latent.loadings, latent.places, latent.own * latent.loadings) for latent in latents
        }
        self.nuggets: Array = nugget * np.sum([latent.own * latent.loadings**2 for latent in latents], axis=0)
        self.noise = data.error_variance + data.cell_variance + self.nuggets
        self._data_to_anchor = self._to_anchor(self._data)
        self._convolvers: dict[Latent, Convolver] = {}
        # Made on first use, and shared with the same system under other scores.
        self._latest_convolvers: dict[Latent, Convolver] = {}
        self._of_field: list[Array] = []
        self.iteration: ConjugateGradients | None = None
        if iterate:
            from grf_plugin.conditioning import iterative  # SciPy's trees and sparse matrices take a while

            self.iteration = iterative.ConjugateGradients(latents[0], self.noise, data.scores, threads)
        with one_blas_thread():
            self._solver = self.iteration or self._cholesky
            # A level belongs to its own field: one that is correlated with it follows its departures from it.
            self._with_level = [latent for latent in latents if latent.ordinary or latent.intrinsic]
            self._on_levels = (
                np.array([self._data[own].of_level for own in self._with_level]).reshape(-1, len(data)).T
            )
            solved = self._solver.solve(self._on_levels) if self._with_level else self._on_levels
            self._drift = Drift(solved, np.linalg.inv(self._on_levels.T @ solved))

    def with_scores(self, data: Observations) -> Kriging:
        """The same factored system, for data that differ only in their scores and intervals."""
        assert self.iteration is None, "the scores decide how precisely it iterates"
        own = copy.copy(self)
        vars(own).update(data=data, _convolvers={})
        vars(own).pop("of_scores", None)
        return own

    @functools.cached_property
    def _cholesky(self) -> Cholesky:
        """With iteration, only exact variances need it."""
        require_room_to_factor(len(self.data))
        variances = sum(_variance(latent, latent.places) * latent.loadings**2 for latent in self.latents)
        with one_blas_thread():
            return Cholesky(
                self._between_data, variances + 2 * self._data_to_anchor + self.noise, self.threads
            )

    def _to_anchor(self, sums: Sums) -> Array:
        """The anchor is the first datum. A field without a sill is never kriged together with others."""
        latent, part = next(iter(sums.items()))
        return latent.to_anchor(part.nodes, latent.nodes[0])

    def _between_data(self, rows: Array, columns: Array) -> Array:
        return self.with_data({latent: part.rows(columns[:, 0]) for latent, part in self._data.items()}, rows)

    def with_data(self, sums: Sums, chosen: Array | None = None) -> Array:
        """The covariance between some sums and the data, or the `chosen` data."""
        chosen = np.arange(len(self.data)) if chosen is None else chosen
        total = sum_covariance(sums, {latent: self._data[latent].rows(chosen) for latent in sums})
        if self.latents[0].intrinsic:
            total += self._to_anchor(sums)[:, None] + self._data_to_anchor[chosen]
        return total

    def solve(self, residuals: Array) -> Solution:
        """The weights and levels that krige these residuals at the data."""
        with one_blas_thread():
            levels = self._drift.covariance @ (self._drift.solved.T @ residuals)
            weights = self._solver.solve(residuals - self._on_levels @ levels)
        return Solution(weights, dict(zip(self._with_level, levels, strict=True)))

    @functools.cached_property
    def of_scores(self) -> Solution:
        """The solution for the data's own scores."""
        return self.solve(self.data.scores)

    def precision(self, chosen: Array, level_std: float = math.inf) -> Array:
        """The inverse covariance of the `chosen` data given the others, if levels have this prior std."""
        with one_blas_thread():
            whitened = self._cholesky.whiten((np.arange(len(self.data)) == chosen[:, None]).T.astype(float))
            drift = self._drift.solved[chosen]
            level_precision = self._on_levels.T @ self._drift.solved + np.eye(drift.shape[1]) / level_std**2
            return np.asarray(whitened.T @ whitened - drift @ np.linalg.solve(level_precision, drift.T))

    def add(
        self, latent: Latent, solution: Solution, values: Array, window: Window, budget: float = 2e9
    ) -> None:
        """Add a kriged latent field to `values`, which covers `window`, using about `budget` bytes."""
        weights = latent.on_data_nodes(solution.weights)
        if local := latent.sampler.local:
            values += local.spread(latent.data_nodes, weights)[window]
        else:
            self._add_stationary(latent, weights, values, window, budget)
        if latent in solution.levels:
            values += float(solution.levels[latent] + solution.weights @ self._data_to_anchor)

    def _add_stationary(
        self, latent: Latent, weights: Array, values: Array, window: Window, budget: float
    ) -> None:
        covariance = latent.covariance
        if latent not in self._convolvers:
            own = Convolver(covariance, latent.data_nodes, self._weight_norm(latent), self.threads)
            latest = self._latest_convolvers.get(latent, own)  # it has its kernel already
            is_same = latest.dtype == own.dtype and (latest.reach == own.reach).all()
            self._convolvers[latent] = self._latest_convolvers[latent] = latest if is_same else own
        self._convolvers[latent].add(weights, values, window, budget)
        inside, local = cells_within(latent.data_nodes, window)
        at_data = covariance.nugget if math.prod(covariance.shape) > 1 else covariance.sill
        np.add.at(values, local, at_data * weights[inside])

    def _weight_norm(self, latent: Latent) -> float:
        """A realization's weights are those of the data less those of an unconditional field."""
        if latent.intrinsic:
            return math.inf
        if self.iteration:
            return self.iteration.weight_norm
        if not self._of_field:
            with one_blas_thread():
                self._of_field.append(
                    self._cholesky.whiten(noise_run(0, 0, len(self.data), "float64")[:, None])[:, 0]
                )
        of_data, of_field = self.of_scores.weights, self._of_field[0]
        return float(np.linalg.norm(latent.loadings * of_data) + np.linalg.norm(latent.loadings * of_field))

    def estimate(self, sums: Sums, with_data: Array, solution: Solution) -> Array:
        """The kriged sums, from their covariance with the data."""
        levels = (
            np.multiply.outer(sums[own].of_level, level)
            for own, level in solution.levels.items()
            if own in sums
        )
        return np.asarray(with_data @ solution.weights + sum(levels))

    def _left_over(self, sums: Sums, with_data: Array) -> Array:
        wanted = [sums[own].of_level if own in sums else np.zeros(len(with_data)) for own in self._with_level]
        return self._drift.left_over(np.reshape(wanted, (-1, len(with_data))).T, with_data)

    def variance(self, sums: Sums, with_data: Array) -> Array:
        """The kriging variance. It costs sums times data squared."""
        prior = sum(
            own.covariance.sill * part.loadings**2 for own, part in sums.items()
        ) + 2 * self._to_anchor(sums)
        explained = np.square(self._cholesky.whiten(with_data.T)).sum(axis=0)
        from_levels = self._drift.variance(self._left_over(sums, with_data))
        return np.asarray(np.maximum(prior - explained + from_levels, 0))

    def error_covariance(self, sums: Sums, with_data: Array) -> Array:
        """For a few sums: the covariance matrix of the kriging errors."""
        to_anchor = self._to_anchor(sums)
        prior = sum_covariance(sums, sums) + to_anchor + to_anchor[:, None]
        whitened, left_over = self._cholesky.whiten(with_data.T), self._left_over(sums, with_data)
        return np.asarray(prior - whitened.T @ whitened + left_over @ self._drift.covariance @ left_over.T)


def _correlation(latent: Latent, heads: Array, tails: Array) -> Array:
    """The matrix between two lists of nodes or places."""
    if heads.dtype.kind != "f" and tails.dtype.kind != "f":
        return latent.sampler.correlation(heads, tails)
    pairs = itertools.product(*(corners(own, latent.covariance.shape) for own in (heads, tails)))
    return np.asarray(
        sum(np.outer(left, right) * _correlation(latent, a, b) for (a, left), (b, right) in pairs)
    )


def _variance(latent: Latent, places: Array) -> Array | float:
    """The sill; but between nodes it is less, as a field is their average there."""
    if places.dtype.kind != "f":
        return latent.covariance.sill
    runs = blocks(len(places), 1, 100)  # of which only the diagonal is wanted
    return np.concatenate([_correlation(latent, places[run], places[run]).diagonal() for run in runs])


def sum_covariance(heads: Sums, tails: Sums) -> Array:
    """The covariance matrix between two lists of sums of the same latent fields."""
    total = None
    for latent, left in heads.items():
        right = tails[latent]
        shape, rows, columns = (
            (len(left.nodes), len(right.nodes)),
            np.flatnonzero(left.loadings),
            np.flatnonzero(right.loadings),
        )
        block = _correlation(latent, left.nodes[rows], right.nodes[columns])
        if (left.loadings != 1).any() or (right.loadings != 1).any():
            block = block * np.outer(left.loadings[rows], right.loadings[columns])
        if total is None and block.shape == shape:
            total = block
        else:
            total = np.zeros(shape) if total is None else total
            total[np.ix_(rows, columns)] += block
    assert total is not None
    return total
