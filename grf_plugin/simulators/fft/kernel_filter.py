"""The window of noise that a covariance needs, and the filter that gives the covariance on that window."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from grf_plugin.model.correlation import Profile
from grf_plugin.model.covariance import Covariance
from grf_plugin.numerics.arrays import Array
from grf_plugin.numerics.cell_noise import BLOCK_LENGTH, NoiseAxis
from grf_plugin.numerics.fourier import fast_size
from grf_plugin.numerics.spectra import synthesize
from grf_plugin.simulators.fft.circulant import Circulant, conjugate_counts
from grf_plugin.simulators.fft.embedding import LAST, Embedding, cut_off_level
from grf_plugin.simulators.fft.padding import padded_size

# A looser tolerance gets the padding of this one, as less would bring the seam within the kernel's reach.
PATTERN_TOLERANCE = 0.01

# The root of a spherical spectrum has kinks, so its kernel outlasts the range. Where most cells are near an
# end of the axis, the padding grows from one range by up to this many more.
_SPHERICAL_TAIL = 1.5

_OFF_CENTRE = 0.1  # of the padding; the seam may lie this far from its middle

# Ranges varied by ±s put the correlation off by 0.8·s². This times the root of the tolerance uses half of it.
_VARIATION_FACTOR = 0.8


@dataclass(frozen=True)
class _AveragedSpherical:
    """The mean of three spherical models, with slopes at the origin of 1 and 1 ± `variation` times the model's.

    A spherical spectrum has zeros, which move with the range, so a seed's fine detail would change with it.
    The three fill each other's zeros.
    """

    variation: float

    def correlation(self, d: Array) -> Array:
        """The correlation at distances `d`, in ranges."""
        return 1 - self.semivariance(d)

    def semivariance(self, d: Array) -> Array:
        """The semivariance at distances `d`, in ranges."""
        slopes = (1 - self.variation, 1.0, 1 + self.variation)
        return np.asarray(sum(Profile("spherical").semivariance(slope * d) for slope in slopes) / len(slopes))


def with_stable_kernel(covariance: Covariance, tolerance: float) -> Covariance:
    """A covariance within half the tolerance of this one, whose kernel changes less with the ranges."""
    averaged = _AveragedSpherical(_VARIATION_FACTOR * math.sqrt(tolerance))
    terms = [
        replace(term, profile=averaged) if term.profile == Profile("spherical") else term
        for term in covariance.terms
    ]
    return replace(covariance, terms=tuple(terms))


def noise_window(covariance: Covariance, tolerance: float) -> list[NoiseAxis]:
    """The nodes of noise along each axis, for a covariance that `with_stable_kernel` gave.

    They are the lattice and its padding, half on each side, to keep the periodic seam far off.
    """
    window = []
    for axis, count in enumerate(covariance.shape):
        period = padded_size(covariance, axis, tolerance, covariance.one_cell, even=axis == LAST)
        needed = count + _spherical_padding(covariance, axis)
        if count > 1 and needed > period:
            period = 2 * fast_size(math.ceil(needed / 2)) if axis == LAST else fast_size(math.ceil(needed))
        window.append(NoiseAxis(axis, _nodes_before(period - count), period))
    return window


def _nodes_before(padding: int) -> int:
    """Half of the padding, or whole blocks of noise if that is nearly the same: it saves making a block."""
    whole_blocks = BLOCK_LENGTH * round(padding / 2 / BLOCK_LENGTH)
    return whole_blocks if abs(whole_blocks - padding / 2) <= _OFF_CENTRE * padding else padding // 2


def _spherical_padding(covariance: Covariance, axis: int) -> float:
    ranges = [
        term.half_widths[axis] for term in covariance.terms if isinstance(term.profile, _AveragedSpherical)
    ]
    cells = float(min(max(ranges, default=0.0), 1e11))  # the bound stays within the table of fast sizes
    near_an_end = min(1.0, cells / covariance.shape[axis]) ** 3
    return cells * (1 + _SPHERICAL_TAIL * near_an_end)


def embed(covariance: Covariance, window: Sequence[NoiseAxis], tolerance: float) -> Embedding:
    """The design of a filter for `covariance` on the periods of `window`."""
    reach = covariance.reach(cut_off_level(covariance.one_cell, tolerance))
    support = tuple(range(-int(lag), int(lag) + 1) for lag in reach)
    return Embedding(covariance, (0, 1, 2), tuple(axis.period for axis in window), support)


def real_noise_gain(circulant: Circulant) -> Array:
    """The factor, by frequency of the last axis, that fits the filter to the unscaled spectrum of real noise."""
    gain = np.sqrt(conjugate_counts(circulant.size[LAST]) / (2 * circulant.design.cells))
    return np.asarray(gain, circulant.filter.dtype)


def filter_spectrum(
    spectrum: Array, circulant: Circulant, window: Sequence[NoiseAxis], out: Array, threads: int
) -> None:
    """Write the field that this filter makes of a `noise_spectrum` to `out`. The spectrum is left as it is."""
    gain = real_noise_gain(circulant)

    def filtered(rows: slice) -> Array:
        return np.asarray(spectrum[rows] * (circulant.filter[rows] * gain))

    cells = [slice(axis.before, axis.before + count) for axis, count in zip(window, out.shape, strict=True)]
    synthesize(filtered, circulant.size, cells, out, threads)
