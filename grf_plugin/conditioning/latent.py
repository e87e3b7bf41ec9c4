"""What a kriging system is made of: independent Gaussian fields, and data on sums of them."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple, Protocol, TypeAlias

import numpy as np

from grf_plugin.model.covariance import Covariance
from grf_plugin.numerics.arrays import Array

Bounds: TypeAlias = Callable[[Array, Array], tuple[Array, Array]]
"""From the present scores of the interval data, and a chi-square of two degrees for each, to their intervals.

A plain interval ignores both. A measurement with an error has a new one at every step: the scores that fit it
no worse than the present one, by the margin that the chi-square gives. That is slice sampling of its likelihood.
"""


class Nonstationary(Protocol):
    """A covariance with unit variance that depends on where the nodes are, and not on their lag alone."""

    def correlation(self, heads: Array, tails: Array) -> Array: ...

    def spread(self, nodes: Array, weights: Array) -> Array:
        """Σ weight·correlation with each of `nodes`, on the whole lattice."""


@dataclass(frozen=True, eq=False)
class Latent:
    """A unit Gaussian field on a lattice. Each datum holds `loadings` times its value at the datum's node."""

    covariance: Covariance
    nodes: Array
    loadings: Array
    own: Array  # marks the data of its own field, as opposed to those of a field correlated with it
    draw: Callable[[int], Array]  # from a number to an unconditional field, by the simulator in use
    mask: Array | None = None  # the nodes that are used; None means all
    ordinary: bool = False  # its level is unknown
    intrinsic: bool = False  # it has no sill
    nonstationary: Nonstationary | None = None  # with it, `covariance` only tells the sill, types and ranges

    @property
    def data_nodes(self) -> Array:
        """Of the data that bear on it."""
        return np.asarray(self.nodes[self.loadings != 0])

    def correlation(self, heads: Array, tails: Array) -> Array:
        """Between two lists of nodes, as a matrix."""
        if self.nonstationary:
            return self.nonstationary.correlation(heads, tails)
        return self.covariance.correlation(*(tails[:, axis] - heads[:, axis, None] for axis in range(3)))

    def alone(self, nodes: Array) -> Sums:
        return {self: Part(np.ones(len(nodes)), nodes, np.ones(len(nodes)))}


class Part(NamedTuple):
    """One latent field's part in a list of sums: for each sum, its loading and its node."""

    loadings: Array
    nodes: Array
    of_level: Array  # the loading on its unknown level, which is 0 in a field that is only correlated with it

    def rows(self, chosen: Array) -> Part:
        return Part(self.loadings[chosen], self.nodes[chosen], self.of_level[chosen])


Sums: TypeAlias = Mapping[Latent, Part]
"""A list of quantities, each Σ loading·latent field at a node. Data are such sums, and so is what is kriged."""


@dataclass(frozen=True, eq=False)
class Observations:
    """Data as scores. Those that `is_interval` marks are known only by `bounds`; their score lies within them.

    `cell_variance` is that of a datum's cell about its node, for data that share one. Unlike an error, it is honoured.
    """

    scores: Array
    error_variance: Array
    cell_variance: Array
    is_interval: Array
    bounds: Bounds

    def __len__(self) -> int:
        return len(self.scores)
