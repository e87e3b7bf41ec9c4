"""Builds a plan's parts, measures what they deliver, and draws fields."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from grf_plugin.errors import AccuracyWarning, GrfError, warn
from grf_plugin.model.covariance import Covariance, three_axes
from grf_plugin.model.lattice import Lattice
from grf_plugin.model.variogram import Variogram
from grf_plugin.numerics.arrays import Array
from grf_plugin.numerics.memory import require_memory
from grf_plugin.numerics.noise import derive_seed, draw_seed, noise_run
from grf_plugin.numerics.threads import blocks, one_blas_thread, parallel, thread_count
from grf_plugin.simulators.fft import FftOptions
from grf_plugin.simulators.fft.circulant import Circulant, Embedding
from grf_plugin.simulators.fft.padding import ONE_CELL_TOLERANCE
from grf_plugin.simulators.fft.plan import Plan, make_plan
from grf_plugin.simulators.fft.waves import Waves

_MOST_LAGS = 8_000_000


class FftSampler:
    """`error` and `one_cell_error` are measured on the filters that `draw` uses."""

    def __init__(self, lattice: Lattice, variogram: Variogram, options: FftOptions) -> None:
        if variogram.is_intrinsic:
            raise GrfError(
                "the power variogram has no sill, so fft cannot simulate it. Use simulator: sequential"
            )
        self.shape, self.options, self._threads = lattice.shape, options, thread_count(options.threads)
        self._axes = three_axes(lattice.shape)
        self._model = _smoothed(variogram, lattice, options).arranged(self._axes)
        given = options.padding if isinstance(options.padding, tuple) else (options.padding,) * lattice.ndim
        _check_length("padding", given, lattice.ndim)
        padding = [None if axis is None else given[axis] for axis in self._axes]
        by_hand = [pad is not None for pad in padding]
        aim = options.tolerance
        with one_blas_thread():
            # Plans rest on estimates. Where the measured error is too large, aim lower and try again.
            for attempt in range(5):
                plan = make_plan(self._model, aim, padding)
                if attempt and plan.cost > max(3e10, 200 * lattice.size):
                    break
                self._build(plan)
                excess = max(self.error / options.tolerance, self.one_cell_error / ONE_CELL_TOLERANCE)
                if excess <= 1 or any(by_hand):
                    break
                aim /= min(1.3 * excess, 10)
        mend = "Pad more, or leave padding out" if any(by_hand) else "Try simulator: sequential"
        if self.error > options.tolerance:
            warn(
                f"fft: the correlation is off by up to {self.error:.3g}, above the tolerance "
                f"{options.tolerance:g}. {mend}",
                AccuracyWarning,
            )
        elif self.one_cell_error > ONE_CELL_TOLERANCE:
            warn(
                f"fft: the variogram at one cell is off by {self.one_cell_error:.1%}. {mend}", AccuracyWarning
            )

    def _build(self, plan: Plan) -> None:
        itemsize = np.dtype(self.options.dtype).itemsize
        self._plan, self._parts = plan, list[Circulant | Waves]()
        self.memory = itemsize * math.prod(self.shape) + sum(part.memory(itemsize) for part in plan.parts)
        require_memory(
            self.memory,
            f"fft on {' x '.join(map(str, self.shape))} cells",
            "Use fewer cells, less padding, or simulator: piecewise",
        )
        self._parts = [part.build(self.options.dtype, self._threads) for part in plan.parts]
        wanted = self._model.one_cell
        delivered = sum((part.one_cell for part in self._parts), np.zeros(3))
        used = (np.array(self._model.shape) > 1) & (wanted > 1e-14)
        self.one_cell_error = float(np.abs(delivered[used] / wanted[used] - 1).max(initial=0))
        self.error = self._largest_error()

    def _largest_error(self) -> float:
        """Skips lags at which neither the model nor any part has correlation to speak of."""
        shape, level = self._model.shape, self.options.tolerance / 20
        lags = [
            np.unique(
                np.concatenate([[0, count - 1], *(part.telling_lags(axis, level) for part in self._parts)])
            )
            for axis, count in enumerate(shape)
        ]
        while 4 * math.prod(lag.size for lag in lags) > _MOST_LAGS:
            longest = int(np.argmax([lag.size for lag in lags]))
            lags[longest] = np.union1d(lags[longest][::2], lags[longest][[1, -1]])
        first = next((axis for axis in range(3) if shape[axis] > 1), 0)  # the correlation is even
        lags = [lag if axis <= first else np.union1d(lag, -lag) for axis, lag in enumerate(lags)]
        delivered = [part.covariance(lags) for part in self._parts]
        errors = []

        def compare(block: slice) -> None:
            wanted = self._model.correlation(lags[0][block, None, None], lags[1][:, None], lags[2])
            errors.append(
                np.abs(sum(part[block] for part in delivered) + (self._plan.constant - wanted)).max()
            )

        parallel(compare, blocks(lags[0].size, lags[1].size * lags[2].size), self._threads)
        return float(max(errors))

    @property
    def padded_shape(self) -> tuple[int, ...]:
        """The largest periodic lattice in use; the lattice itself where waves do all the work."""
        sizes = list(self.shape)
        for part in self._plan.parts:
            if isinstance(part, Embedding):
                for own, size in zip(part.order, part.size, strict=True):
                    if (axis := self._axes[own]) is not None:
                        sizes[axis] = max(sizes[axis], size)
        return tuple(sizes)

    @property
    def summary(self) -> str:
        waves = sum(part.amplitude.size for part in self._parts if isinstance(part, Waves))
        padded = f"padded to {' x '.join(map(str, self.padded_shape))}"
        return padded + (f", with {waves:,} waves for the long ranges" if waves else "")

    def draw(self, seed: int, realization: int = 0) -> Array:
        seed = draw_seed(seed, realization)
        out = (np.empty if self._parts else np.zeros)(self._model.shape, self.options.dtype)
        with one_blas_thread():
            for index, part in enumerate(self._parts):
                part.draw(derive_seed(seed, index), out, add=index > 0)
        if self._plan.constant:
            out += float(math.sqrt(self._plan.constant) * noise_run(seed, 0, 1, "float64")[0])
        return out.reshape(self.shape)


def _smoothed(variogram: Variogram, lattice: Lattice, options: FftOptions) -> Covariance:
    """Multiply the correlation by s^((h/R)²) along each axis, as gaussianfft does.

    R is the farthest that one of the three principal ranges reaches along that axis.
    """
    model = variogram.on(lattice)
    if options.smoothing is None:
        return model
    _check_length("smoothing", options.smoothing, len(model.shape))
    if not model.terms or min(options.smoothing) == 1:
        return model
    ranges = np.maximum(np.abs(variogram.semi_axes(lattice)).max(axis=(0, 1)), 1e-9)
    return replace(model, damping=tuple(-np.log(options.smoothing) / ranges**2))


def _check_length(name: str, given: tuple[object, ...], ndim: int) -> None:
    if len(given) != ndim:
        raise GrfError(f"fft: {name} has {len(given)} entries; give {ndim}, one for each axis")
