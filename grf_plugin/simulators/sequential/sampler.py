"""Sums the structures of a variogram, each drawn by its own ladder."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable

import numpy as np

from grf_plugin.model.correlation import Profile
from grf_plugin.model.lattice import Lattice
from grf_plugin.model.variogram import Variogram
from grf_plugin.numerics.arrays import Array
from grf_plugin.numerics.memory import format_shape, require_memory
from grf_plugin.numerics.noise import derive_seed, draw_seed, noise_run, one_normal
from grf_plugin.numerics.threads import blocks, one_blas_thread, parallel, thread_count
from grf_plugin.simulators.sequential import SequentialOptions
from grf_plugin.simulators.sequential.implied import estimate_error
from grf_plugin.simulators.sequential.ladder import Ladder
from grf_plugin.simulators.sequential.slab import Slab

_MOST_ERROR = 0.06  # the bound that the manual gives for the defaults
_OBLIQUE = 2.0  # anisotropy that the lattice's axes do not follow; below it, the defaults stay under 0.05


class SequentialSampler:
    """Draws fields by sequential Gaussian simulation on multiple grids, along a fixed path.

    It works in (K, J, I) order, in which a slab of layers is contiguous, and returns Fortran-ordered arrays.
    Structures and the nugget are simulated apart, because each screens well only in its own metric.
    """

    def __init__(self, lattice: Lattice, variogram: Variogram, options: SequentialOptions) -> None:
        self.shape, self.options = lattice.shape, options
        self._threads = thread_count(options.threads)
        self._order = _slab_order(lattice.shape)
        model = variogram.on(lattice).arranged(self._order)
        self._inner, self._nugget, self._intrinsic = model.shape, model.nugget, variogram.is_intrinsic
        self._check_memory()
        self._constant = 0.0
        self.ladders: list[Ladder] = []
        with one_blas_thread():
            for term in model.terms:
                assert isinstance(term.profile, Profile)
                if term.profile.type == "constant":
                    self._constant += term.weight
                else:
                    shape = np.array(model.shape)
                    ladder = Ladder(term.profile, term.weight, term.metric, shape, options, self._threads)
                    self.ladders.append(ladder)

    def _check_memory(self) -> None:
        self.memory = int(2.5 * math.prod(self.shape) * np.dtype(self.options.dtype).itemsize)
        mend = "Use fewer cells, or simulator: piecewise"
        require_memory(self.memory, f"sequential on {format_shape(self.shape)} cells", mend)

    @functools.cached_property
    def error(self) -> float:
        """The largest error in correlation, estimated when first asked for.

        Without a sill it is the relative variogram error.
        """
        with one_blas_thread():
            errors = [estimate_error(ladder) for ladder in self.ladders]
        if self._intrinsic:
            return max(errors)
        return math.fsum(ladder.weight * error for ladder, error in zip(self.ladders, errors, strict=True))

    @property
    def caution(self) -> str | None:
        """What to warn of if the error is too large. Plain cases are spared the time that its estimate takes."""
        is_tuned = self.options.neighbours is not None or self.options.neighbourhood != "nearest"
        if not (is_tuned or any(map(_may_err, self.ladders))) or self.error <= _MOST_ERROR:
            return None
        more = "Raise neighbours" if self.options.neighbourhood == "nearest" else "Use neighbourhood: nearest"
        if self._intrinsic:
            return f"the variogram is off by up to {self.error:.0%}. {more}"
        return (
            f"the correlation is off by up to {self.error:.2g}, which is over {_MOST_ERROR:g}. "
            f"Use simulator: fft if the grid fits in memory. Else {more.lower()}"
        )

    @property
    def summary(self) -> str:
        """A line for `grf check`: the number of grid levels."""
        return f"no padding, {max((len(ladder.levels) for ladder in self.ladders), default=0)} halving levels"

    def draw(self, seed: int, realization: int = 0) -> Array:
        """One unconditional realization."""
        seed, planes = draw_seed(seed, realization), range(self._inner[0])

        def slabs() -> Iterable[Slab]:
            for n, ladder in enumerate(self.ladders):
                own = derive_seed(seed, n)
                yield ladder.descend(ladder.start(own), len(ladder.levels), 0, planes, own)

        return self._assemble(slabs(), planes, seed)

    def _assemble(self, slabs: Iterable[Slab], planes: range, seed: int) -> Array:
        """Add up one slab for each ladder, the constant and the nugget, in the lattice's own axes."""
        out, weights = None, (ladder.weight for ladder in self.ladders)
        with one_blas_thread():
            for slab in slabs:
                if (weight := next(weights)) != 1:
                    np.multiply(slab.flat, math.sqrt(weight), out=slab.flat)
                if out is None:
                    out = slab.finish(planes, *self._inner[1:])
                else:
                    slab.copy_to(planes, out, np.arange(out.shape[2]), self._threads, add=True)
                del slab  # before the next is made
        if out is None:
            out = np.zeros((len(planes), *self._inner[1:]), self.options.dtype)
        if self._constant:
            out += math.sqrt(self._constant) * one_normal(derive_seed(seed, "constant"))
        if self._nugget:
            self._add_nugget(out, planes, derive_seed(seed, "nugget"))
        axes = [axis for axis in self._order if axis is not None]
        shape = [len(planes) if axes[:1] == [axis] else count for axis, count in enumerate(self.shape)]
        return out.reshape([shape[axis] for axis in axes]).transpose(np.argsort(axes)).reshape(shape)

    def _add_nugget(self, out: Array, planes: range, seed: int) -> None:
        def add(block: slice) -> None:
            start, stop = max(block.start, planes.start), min(block.stop, planes.stop)
            if start < stop:
                count = (block.stop - block.start) * out[0].size
                noise = noise_run(seed, block.start, count, self.options.dtype)
                noise = noise.reshape(-1, *out.shape[1:])[start - block.start : stop - block.start]
                out[start - planes.start : stop - planes.start] += math.sqrt(self._nugget) * noise

        parallel(add, blocks(self._inner[0], out[0].size), self._threads)


def _may_err(ladder: Ladder) -> bool:
    """Whether the anisotropy is oblique enough to matter. Halving evens out that along the axes."""
    steps = ladder.metric[:, ladder.shape > 1]
    if steps.shape[1] < 2:
        return False
    return bool(np.linalg.cond(steps / np.linalg.norm(steps, axis=0)) > _OBLIQUE)


def _slab_order(shape: tuple[int, ...]) -> list[int | None]:
    """The order in which the sampler holds the lattice's axes; None is an axis of one cell.

    The last axis with cells comes first. The kernel works along the third, so that should be long.
    """
    axes = [axis for axis, count in enumerate(shape) if count > 1][::-1]
    if len(axes) == 3 and shape[0] < min(32, shape[1]):
        return [2, 0, 1]
    return [axes[0], None, axes[1]] if len(axes) == 2 else [*axes, None, None, None][:3]
