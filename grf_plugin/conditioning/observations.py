"""What a kriging system is made of: independent Gaussian fields, and data on sums of them."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from grf_plugin.model.covariance import Covariance
from grf_plugin.model.distribution import Transform
from grf_plugin.numerics.arrays import Array
from grf_plugin.numerics.bilinear import corners, interpolated
from grf_plugin.simulators.deferred import DeferredSampler


@dataclass(frozen=True, eq=False)
class Latent:
    """A unit Gaussian field in a kriging system. Each datum holds `loadings` times its value at the datum's place."""

    sampler: DeferredSampler
    places: Array  # nodes, but for picks between them
    loadings: Array
    own: Array  # marks the data of its own field, as opposed to those of a field correlated with it
    trial_seed: int  # of the unconditional fields with which kriging is tried out
    mask: Array | None  # the nodes that are used; None means all
    ordinary: bool  # its level is unknown
    intrinsic: bool  # it has no sill

    @property
    def covariance(self) -> Covariance:
        """Its variogram, in lags of the lattice."""
        return self.sampler.covariance

    @property
    def has_picks(self) -> bool:
        """Whether some data lie between nodes."""
        return self.places.dtype.kind == "f"

    @functools.cached_property
    def nodes(self) -> Array:
        """The node nearest to each datum."""
        return np.rint(self.places).astype(int) if self.has_picks else self.places

    @functools.cached_property
    def corners(self) -> list[tuple[Array, Array]]:
        """The nodes that each datum is a sum over, and its loadings on them. A pick has four, and others one."""
        return [
            (nodes, weights * self.loadings) for nodes, weights in corners(self.places, self.covariance.shape)
        ]

    @property
    def data_nodes(self) -> Array:
        """The nodes of the data that bear on it."""
        return np.vstack([nodes[loadings != 0] for nodes, loadings in self.corners])

    def on_data_nodes(self, weights: Array) -> Array:
        """The data's dual weights as weights of the `data_nodes`."""
        return np.concatenate([(loadings * weights)[loadings != 0] for _, loadings in self.corners])

    def alone(self, nodes: Array) -> Sums:
        """Its own values at these nodes, as sums."""
        return {self: Part(np.ones(len(nodes)), nodes, np.ones(len(nodes)))}

    def to_anchor(self, nodes: Array, anchor: Array) -> Array:
        """γ(node - anchor) for a field without a sill, and 0 for any other.

        Without a sill, only differences from an anchor have a covariance: γ(a - anchor) + γ(b - anchor) - γ(a - b).
        """
        if not self.intrinsic:
            return np.zeros(len(nodes))
        return interpolated(
            lambda own: self.covariance.semivariance(*(own - anchor).T), nodes, self.covariance.shape
        )


class Part(NamedTuple):
    """One latent field's part in a list of sums: for each sum, its loading and its node or place."""

    loadings: Array
    nodes: Array
    of_level: Array  # the loading on its unknown level, which is 0 in a field that is only correlated with it

    def rows(self, chosen: Array) -> Part:
        """The same for some of the sums."""
        return Part(self.loadings[chosen], self.nodes[chosen], self.of_level[chosen])


Sums: TypeAlias = Mapping[Latent, Part]
"""A list of quantities, each Σ loading·latent field at a node. Data are such sums, and so is what is kriged."""


class Measurements(NamedTuple):
    """Values in a field's own unit, the std of their errors, and the transform in their cells."""

    cells: Array
    values: Array
    errors: Array
    transform: Transform

    def rows(self, chosen: Array) -> Measurements:
        """The same for some of the values."""
        return Measurements(self.cells[chosen], self.values[chosen], self.errors[chosen], self.transform)

    def scores_within(self, reach: Array) -> tuple[Array, Array]:
        """The interval of the scores whose values lie this near each measurement."""
        return self.transform.score_bounds(self.values - reach, self.values + reach, tuple(self.cells.T))


class Intervals(NamedTuple):
    """The data that are known only to lie from `low` to `high`, as scores. `start` lies between those.

    `known` is the part of each score that is not due to the system's latent fields; `start` is without it.
    `measured` has the rows that stand for measurements with an error, and those measurements.
    """

    start: Array
    low: Array
    high: Array
    known: Array
    measured: Sequence[tuple[Array, Measurements]]

    @property
    def walls(self) -> tuple[Array, Array]:
        """The bounds that every realization keeps, without `known`. A measurement with an error sets none."""
        low, high = self.low - self.known, self.high - self.known
        for rows, _ in self.measured:
            low[rows], high[rows] = -np.inf, np.inf
        return low, high

    def bounds(self, scores: Array, chi_squares: Array) -> tuple[Array, Array]:
        """The intervals for one step of the sampler, from the present scores and a chi-square of two degrees each.

        A measurement with an error has a new one at every step: the scores that fit it no worse than the present
        one, by the margin that the chi-square gives. That is slice sampling of its likelihood.
        """
        low, high = self.low.copy(), self.high.copy()
        for rows, own in self.measured:
            present = scores[rows] + self.known[rows]
            misfit = own.transform.to_values(present.copy(), tuple(own.cells.T)) - own.values
            least, most = own.scores_within(np.sqrt(misfit**2 + own.errors**2 * chi_squares[rows]))
            low[rows], high[rows] = np.minimum(least, present), np.maximum(most, present)
        return low - self.known, high - self.known


@dataclass(frozen=True, eq=False)
class Observations:
    """Data as scores. Those that `is_interval` marks are known only by their `intervals`.

    `cell_variance` is that of a datum's cell about its node, for data that share one. Unlike an error, it is honoured.
    """

    scores: Array
    error_variance: Array
    cell_variance: Array
    is_interval: Array
    intervals: Intervals

    def __len__(self) -> int:
        return len(self.scores)
