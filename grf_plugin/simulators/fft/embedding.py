"""Designs the padded, periodic lattice in which a covariance is embedded. `circulant` draws on it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from grf_plugin.model.correlation import Profile
from grf_plugin.model.covariance import Covariance
from grf_plugin.model.mixture import Mixture
from grf_plugin.numerics.arrays import Array
from grf_plugin.numerics.spectra import half_shape
from grf_plugin.simulators.fft.padding import padded_size
from grf_plugin.simulators.fft.quadrature import Quadrature

MIDDLE, LAST = 1, 2  # the axis that may be layered, and that of the real transform

_SHORT_AXIS = 16  # cells; a real transform of fewer is slow, so such an axis is not put last

# The correlation is cut off at the tolerance over this. Cutting it any higher roughens smooth models.
_CUT_OFF_DIVISOR = 50

# Bounds on the work of summing periodic copies, in periods to each side. A smoothed model gets the
# tighter one, as its long ranges are not split off and its periods can be very long.
_MOST_COPIES = 1000
_MOST_COPIES_SMOOTHED = 2

# The cost model, in rough nanoseconds. It picks the plan, so a change here changes the field of a seed.
_NS_PER_CELL = 20  # noise and transforms
_NS_PER_CELL_AND_FREQUENCY = 0.05  # the matrix product along a layered axis
_NS_PER_LAG = 8  # evaluating the correlation
_NS_PER_LAG_AND_GAUSSIAN = 1.5  # the same, for each Gaussian of a mixture

_PLANE_BYTES = 100  # an allowance for temporary arrays, for each frequency of the plane being worked on


@dataclass(frozen=True)
class Embedding:
    """The design of a periodic part. Its axes are the lattice's in `order`.

    With `layers`, the middle axis is not padded but gets frequencies of its own. That suits a
    vertical range far beyond a thin zone, and needs a mixture with no dip across that axis.
    """

    covariance: Covariance
    order: tuple[int, ...]
    size: tuple[int, ...]  # the period along each axis
    support: tuple[range, ...]  # the lags at which the correlation is evaluated; it is zero beyond
    layers: Quadrature | None = None

    @classmethod
    def design(
        cls,
        covariance: Covariance,
        one_cell: Array,
        tolerance: float,
        padding: Sequence[int | None] = (None, None, None),
        layered_axis: int | None = None,
    ) -> Embedding:
        """Pad each axis as `padding` says, or else by the least that meets `tolerance`.

        Errors in roughness are judged against `one_cell`, a semivariance at one cell along each axis.
        """
        order = _axis_order(covariance.shape, layered_axis)
        covariance = covariance.arranged(order)
        one_cell = one_cell[order]
        reach = covariance.reach(cut_off_level(one_cell, tolerance))
        layers = None if layered_axis is None else _layer_quadrature(covariance, tolerance)
        most_copies = _MOST_COPIES_SMOOTHED if covariance.damping else _MOST_COPIES

        size, support = [], []
        for axis, count in enumerate(covariance.shape):
            pad = padding[order[axis]]
            if axis == MIDDLE and layers is not None:
                period = 2 * layers.count  # a cosine and a sine for each frequency
                lags = range(1)
            elif pad is None or count == 1:
                # Summing the periodic copies, unlike cutting at half the period, keeps the spectrum positive.
                period = padded_size(covariance, axis, tolerance, one_cell, even=axis == LAST)
                farthest = int(min(reach[axis], most_copies * period))
                lags = range(-farthest, farthest + 1)
            else:
                period = count + pad
                lags = _lags_to_half_period(period, reach[axis])
            size.append(period)
            support.append(lags)
        return cls(covariance, tuple(order), tuple(size), tuple(support), layers)

    @property
    def cells(self) -> int:
        """The number of nodes in the periodic lattice."""
        return math.prod(self.size)

    @property
    def evaluations(self) -> int:
        """How often the correlation is evaluated: at half of the support, as it is even."""
        return math.prod(len(lags) for lags in self.support) // 2

    @property
    def cost(self) -> float:
        """Roughly the nanoseconds of set-up and one draw."""
        profile = self.covariance.terms[0].profile if self.covariance.terms else None
        gaussians = profile.rates.size if isinstance(profile, Mixture) else 0
        layer_frequencies = self.size[MIDDLE] if self.layers else 0
        per_cell = _NS_PER_CELL + _NS_PER_CELL_AND_FREQUENCY * layer_frequencies
        per_lag = _NS_PER_LAG + _NS_PER_LAG_AND_GAUSSIAN * gaussians + layer_frequencies
        return self.cells * per_cell + self.evaluations * per_lag

    def memory(self, itemsize: int) -> int:
        """Peak bytes: the filter, and the larger of the set-up's and a draw's work space."""
        rows, middle, half = half_shape(self.size)
        plane = middle * half
        filter_bytes = itemsize * rows * plane
        planes_evaluated = min(rows // 2, self.support[0][-1]) + 1
        set_up_bytes = np.dtype(complex).itemsize * planes_evaluated * plane
        draw_bytes = 2 * filter_bytes  # complex noise
        return filter_bytes + max(set_up_bytes, draw_bytes) + _PLANE_BYTES * plane


def _axis_order(shape: Sequence[int], layered_axis: int | None) -> list[int]:
    """Put a layered axis in the middle, and avoid a short one at the end."""
    if layered_axis is None:
        return [0, 2, 1] if shape[LAST] < min(_SHORT_AXIS, shape[MIDDLE]) else [0, 1, 2]
    first, last = (axis for axis in range(3) if axis != layered_axis)
    if shape[last] == 1 or shape[last] < _SHORT_AXIS <= shape[first]:
        return [last, layered_axis, first]
    return [first, layered_axis, last]


def without_constant(covariance: Covariance) -> Covariance:
    """The covariance less its constant structures, whose periodic copies would add up without end."""
    terms = tuple(term for term in covariance.terms if term.profile != Profile("constant"))
    return replace(covariance, terms=terms)


def cut_off_level(one_cell: Array, tolerance: float) -> float:
    """The correlation that counts as zero: small beside both the sill and the variogram at one cell."""
    smallest_semivariance = float(one_cell[one_cell > 0].min(initial=1.0))
    return min(tolerance / _CUT_OFF_DIVISOR, tolerance * smallest_semivariance / 2)


def _layer_quadrature(covariance: Covariance, tolerance: float) -> Quadrature:
    """The frequencies that take the place of padding along the middle axis."""
    (term,) = covariance.terms
    assert isinstance(term.profile, Mixture)
    ranges_per_cell = float(np.linalg.norm(term.metric[:, MIDDLE]))
    longest_lag = covariance.shape[MIDDLE] - 1
    return Quadrature.of(term.profile, ranges_per_cell, longest_lag, whole_lags=True, tolerance=tolerance)


def _lags_to_half_period(period: int, reach: float) -> range:
    """The support for padding set by hand: each node of the period takes its shortest lag only."""
    backward, forward = int(min(reach, (period - 1) // 2)), int(min(reach, period // 2))
    return range(-backward, forward + 1)
