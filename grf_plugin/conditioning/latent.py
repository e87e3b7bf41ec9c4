"""What a kriging system is made of: independent Gaussian fields, and data on sums of them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

from grf_plugin.model.covariance import Covariance
from grf_plugin.numerics.arrays import Array

Bounds: TypeAlias = Callable[[Array, Array], tuple[Array, Array]]
"""From the present scores of the interval data, and a chi-square of two degrees for each, to their intervals.

A plain interval ignores both. A measurement with an error has a new one at every step: the scores that fit it
no worse than the present one, by the margin that the chi-square gives. That is slice sampling of its likelihood.
"""


@dataclass(frozen=True, eq=False)
class Latent:
    """A unit Gaussian field on a lattice. Each datum holds `loadings` times its value in the datum's cell."""

    covariance: Covariance
    loadings: Array
    own: Array  # marks the data of its own field, as opposed to those of a field correlated with it
    draw: Callable[[int], Array]  # from a number to an unconditional field, by the simulator in use
    mask: Array | None = None  # the nodes that are used; None means all
    ordinary: bool = False  # its level is unknown
    intrinsic: bool = False  # it has no sill


@dataclass(frozen=True, eq=False)
class Observations:
    """Data as scores. Those that `is_interval` marks are known only by `bounds`; their score lies within them."""

    cells: Array
    scores: Array
    error_variance: Array
    is_interval: Array
    bounds: Bounds
