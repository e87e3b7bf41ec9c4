"""Builds a plan's parts, measures what they deliver, and draws fields."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from grf_plugin.errors import GrfError
from grf_plugin.findings import warn
from grf_plugin.model.covariance import Covariance, three_axes
from grf_plugin.model.lattice import Lattice
from grf_plugin.model.variogram import Variogram
from grf_plugin.numerics.arrays import Array
from grf_plugin.numerics.memory import format_shape, require_memory
from grf_plugin.numerics.noise import derive_seed, draw_seed, one_normal
from grf_plugin.numerics.threads import blocks, one_blas_thread, parallel, thread_count
from grf_plugin.simulators.fft import FftOptions
from grf_plugin.simulators.fft.circulant import Circulant
from grf_plugin.simulators.fft.embedding import Embedding
from grf_plugin.simulators.fft.padding import ONE_CELL_TOLERANCE
from grf_plugin.simulators.fft.plan import Plan, make_plan
from grf_plugin.simulators.fft.waves import WaveDesign, Waves

# Plans rest on estimates. Where the measured error is too large, the next plan aims lower.
_MOST_ATTEMPTS = 5
_AIM_MARGIN = 1.3  # lower than the miss alone asks for, as the error does not follow the aim exactly
_LARGEST_AIM_STEP = 10  # so that one bad miss does not lead to a needlessly large plan

# A further attempt is given up, for a warning, if its plan would cost more than both of these.
_RETRY_NS = 3e10  # half a minute
_RETRY_NS_PER_CELL = 200  # ten times the cost of a cell with no padding
Part = Circulant | Waves

_NEGLIGIBLE_DIVISOR = 20  # correlations below the tolerance over this cannot matter, so go unchecked
_MOST_LAGS = 8_000_000  # bounds the time and memory of the check
_ROUNDING_LEVEL = 1e-14  # a smaller semivariance is lost in float64 beside a sill of 1


class FftSampler:
    """Draws stationary fields by circulant embedding, with plane waves for ranges that are too long to pad.

    `error` and `one_cell_error` are measured on the filters that `draw` uses.
    """

    def __init__(self, lattice: Lattice, variogram: Variogram, options: FftOptions) -> None:
        if variogram.is_intrinsic:
            raise GrfError(
                "the power variogram has no sill, so fft cannot simulate it. Use simulator: sequential"
            )
        self.shape = lattice.shape
        self.options = options
        self._threads = thread_count(options.threads)
        self._axes = three_axes(lattice.shape)
        self._covariance = _smoothed(variogram, lattice, options).arranged(self._axes)
        self._padding = _padding_by_axis(options, lattice.ndim, self._axes)
        self._padded_by_hand = any(pad is not None for pad in self._padding)
        with one_blas_thread():
            self._build_to_tolerance()
        if shortfall := self._shortfall():
            mend = "Pad more, or leave padding out" if self._padded_by_hand else "Try simulator: sequential"
            warn(f"{shortfall}. {mend}", "fft", kind="inaccuracy")

    def _build_to_tolerance(self) -> None:
        """Plan, build and measure, until both errors are small enough or more effort is not worth it."""
        aim = self.options.tolerance
        retry_budget = max(_RETRY_NS, _RETRY_NS_PER_CELL * math.prod(self.shape))
        for attempt in range(_MOST_ATTEMPTS):
            plan = make_plan(self._covariance, aim, self._padding)
            if attempt > 0 and plan.cost > retry_budget:
                return
            self._build(plan)
            miss = max(self.error / self.options.tolerance, self.one_cell_error / ONE_CELL_TOLERANCE)
            if miss <= 1 or self._padded_by_hand:
                return
            aim /= min(_AIM_MARGIN * miss, _LARGEST_AIM_STEP)

    def _build(self, plan: Plan) -> None:
        """Make the filters of `plan`, and measure their errors."""
        self._plan = plan
        self._parts: list[Part] = []  # frees the last attempt's filters before memory is checked
        itemsize = np.dtype(self.options.dtype).itemsize
        self.memory = itemsize * math.prod(self.shape) + sum(part.memory(itemsize) for part in plan.parts)
        mend = "Use fewer cells, less padding, or simulator: piecewise"
        require_memory(self.memory, f"fft on {format_shape(self.shape)} cells", mend)
        self._parts = [self._build_part(design) for design in plan.parts]
        self.one_cell_error = one_cell_error(self._covariance, self._parts)
        self.error = largest_error(
            self._covariance, self._parts, plan.constant, self.options.tolerance, self._threads
        )

    def _build_part(self, design: Embedding | WaveDesign) -> Part:
        if isinstance(design, Embedding):
            return Circulant(design, self.options.dtype, self._threads)
        return Waves(design, self.options.dtype, self._threads)

    def _shortfall(self) -> str | None:
        """Which error is too large, in words for a warning."""
        tolerance = self.options.tolerance
        if self.error > tolerance:
            return f"the correlation is off by up to {self.error:.3g}, above the tolerance {tolerance:g}"
        if self.one_cell_error > ONE_CELL_TOLERANCE:
            return f"the variogram at one cell is off by {self.one_cell_error:.1%}"
        return None

    @property
    def padded_shape(self) -> tuple[int, ...]:
        """The largest periodic lattice in use; the lattice itself where waves do all the work."""
        sizes = list(self.shape)
        for part in self._plan.parts:
            if isinstance(part, Embedding):
                for arranged_axis, period in zip(part.order, part.size, strict=True):
                    axis = self._axes[arranged_axis]
                    if axis is not None:
                        sizes[axis] = max(sizes[axis], period)
        return tuple(sizes)

    @property
    def summary(self) -> str:
        """A line for `grf check`: the padded size, and the number of any waves."""
        waves = sum(part.amplitude.size for part in self._parts if isinstance(part, Waves))
        padded = f"padded to {format_shape(self.padded_shape)}"
        return f"{padded}, with {waves:,} waves for the long ranges" if waves else padded

    def draw(self, seed: int, realization: int = 0) -> Array:
        """One unconditional realization with unit variance."""
        seed = draw_seed(seed, realization)
        allocate = np.empty if self._parts else np.zeros  # the first part overwrites every cell
        out = allocate(self._covariance.shape, self.options.dtype)
        with one_blas_thread():
            for index, part in enumerate(self._parts):
                part.draw(derive_seed(seed, index), out, add=index > 0)
        if self._plan.constant:
            out += math.sqrt(self._plan.constant) * one_normal(seed)
        return out.reshape(self.shape)


def _smoothed(variogram: Variogram, lattice: Lattice, options: FftOptions) -> Covariance:
    """Multiply the correlation by s^((h/R)²) along each axis, as gaussianfft does.

    R is the farthest that one of the three principal ranges reaches along that axis.
    """
    covariance = variogram.on(lattice)
    if options.smoothing is None:
        return covariance
    _check_length("smoothing", options.smoothing, len(covariance.shape))
    if not covariance.terms or min(options.smoothing) == 1:
        return covariance
    ranges = np.maximum(np.abs(variogram.semi_axes(lattice)).max(axis=(0, 1)), 1e-9)
    return replace(covariance, damping=tuple(-np.log(options.smoothing) / ranges**2))


def _padding_by_axis(options: FftOptions, ndim: int, axes: list[int | None]) -> list[int | None]:
    """The padding set by hand for each of the three arranged `axes`; None leaves it to the plan."""
    given = options.padding if isinstance(options.padding, tuple) else (options.padding,) * ndim
    _check_length("padding", given, ndim)
    return [None if axis is None else given[axis] for axis in axes]


def _check_length(name: str, given: tuple[object, ...], ndim: int) -> None:
    if len(given) != ndim:
        raise GrfError(f"fft: {name} has {len(given)} entries; give {ndim}, one for each axis")


def one_cell_error(covariance: Covariance, parts: Sequence[Part]) -> float:
    """The largest relative error, over the axes, of the variogram at one cell."""
    wanted = covariance.one_cell
    delivered = sum((part.one_cell for part in parts), np.zeros(3))
    measurable = (np.array(covariance.shape) > 1) & (wanted > _ROUNDING_LEVEL)
    return float(np.abs(delivered[measurable] / wanted[measurable] - 1).max(initial=0))


def largest_error(
    covariance: Covariance, parts: Sequence[Part], constant: float, tolerance: float, threads: int
) -> float:
    """The largest error in correlation of the parts plus a common level of variance `constant`."""
    lags = _lags_to_check(covariance, parts, tolerance / _NEGLIGIBLE_DIVISOR)
    by_part = [part.covariance(lags) for part in parts]
    errors = []

    def compare(block: slice) -> None:
        wanted = covariance.correlation(lags[0][block, None, None], lags[1][:, None], lags[2])
        delivered = sum(values[block] for values in by_part)
        errors.append(np.abs(delivered + (constant - wanted)).max())

    parallel(compare, blocks(lags[0].size, lags[1].size * lags[2].size), threads)
    return float(max(errors))


def _lags_to_check(covariance: Covariance, parts: Sequence[Part], level: float) -> list[Array]:
    """For each axis, its two ends and the lags at which any part has correlation above `level`."""
    lags = []
    for axis, count in enumerate(covariance.shape):
        asked_for = [part.lags_to_check(axis, level) for part in parts]
        lags.append(_distinct([0, count - 1], *asked_for))

    while 4 * math.prod(lag.size for lag in lags) > _MOST_LAGS:  # two axes will get both signs
        longest = int(np.argmax([lag.size for lag in lags]))
        shortest_and_longest_lag = lags[longest][[1, -1]]
        lags[longest] = _distinct(lags[longest][::2], shortest_and_longest_lag)

    # Signs matter only among the axes that are skew to each other. The correlation is even, so the first
    # of them needs no negative lags either.
    skew_axes = [axis for axis in range(3) if not covariance.is_even_along(axis)]
    for axis in skew_axes[1:]:
        lags[axis] = _distinct(lags[axis], -lags[axis])
    return lags


def _distinct(*lags: Array | list[int]) -> Array:
    """Sorted, and each once. np.unique would first import numpy.ma, which takes as long as a small field."""
    ordered = np.sort(np.concatenate(lags))
    return np.asarray(ordered[np.append(True, ordered[1:] > ordered[:-1])])
