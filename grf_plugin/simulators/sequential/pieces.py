"""Cuts a sequential field into pieces that fit in memory."""

from __future__ import annotations

import bisect
import itertools
import math
from collections.abc import Callable, Iterable

import numpy as np

from grf_plugin.errors import GrfError
from grf_plugin.findings import warn
from grf_plugin.model.lattice import Lattice
from grf_plugin.model.variogram import Variogram
from grf_plugin.numerics.arrays import Array
from grf_plugin.numerics.memory import format_bytes, require_memory
from grf_plugin.numerics.noise import derive_seed, draw_seed
from grf_plugin.simulators.sequential.halving import COARSE
from grf_plugin.simulators.sequential.ladder import Ladder
from grf_plugin.simulators.sequential.piecewise import PiecewiseOptions
from grf_plugin.simulators.sequential.sampler import SequentialSampler
from grf_plugin.simulators.sequential.slab import Slab

_RESERVE = 40e6  # bytes for blocks of noise and of output


class PiecewiseSampler(SequentialSampler):
    """Draws the field of `sequential` a slab of layers at a time, for grids beyond memory.

    A node depends on a bounded set of others, and its noise on its place alone. So a piece that is drawn
    together with all it depends on is exactly that part of the whole field.
    """

    def __init__(self, lattice: Lattice, variogram: Variogram, options: PiecewiseOptions) -> None:
        super().__init__(lattice, variogram, options)
        self._itemsize, layers = np.dtype(options.dtype).itemsize, self._inner[0]
        self._plane = self._itemsize * math.prod(self._inner[1:])
        budget = options.max_memory or max(250e6, 250 * self._plane)
        self._choose_ratio(options.ratio, budget)
        needed = self._needed_overlap()
        self.overlap = needed if options.overlap is None else min(options.overlap, needed)
        self._cut = self.overlap < needed
        count = options.pieces or self._fewest_pieces(budget)
        if count > layers:
            warn(f"pieces is lowered from {count} to {layers}, one for each layer", "piecewise")
            count = layers
        self._cut &= count > 1
        self.memory = self._memory(-(-layers // count))
        if options.max_memory and self.memory > options.max_memory:
            mend = "Use more pieces" if count < layers else "Raise it, or set a larger ratio"
            raise GrfError(f"piecewise needs {format_bytes(self.memory)}, more than max_memory. {mend}")
        require_memory(self.memory, "one piece", "Use more pieces, or a lower max_memory")
        if self._cut:
            warn(
                f"an overlap of {self.overlap} is below the {needed} layers that pieces depend on. "
                "There will be seams, which the stated error leaves out. Leave overlap out to have none",
                "piecewise",
                kind="inaccuracy",
            )
        unused = budget - self.memory if options.max_memory else 350e6
        self.spare_memory: float = unused + self._plane * layers / count / 2
        self._axis = self._order[0] or 0
        whole = [slice(0, cells) for cells in self.shape]
        self.pieces: list[tuple[slice, ...]] = [
            (*whole[: self._axis], slice(start, stop), *whole[self._axis + 1 :])
            for start, stop in itertools.pairwise(layers * n // count for n in range(count + 1))
        ]

    def _check_memory(self) -> None:
        """Check nothing: the whole field need not fit."""

    def _choose_ratio(self, wanted: float | None, budget: float) -> None:
        """Set the coarse grid's step. By default it is the finest that takes a small share of the memory."""
        ndim = max(1, sum(count > 1 for count in self.shape))
        if wanted is None:
            share = len(self.ladders) * self._plane * self._inner[0] / (budget / 8)
            halvings = max(2, math.ceil(math.log2(max(share, 1)) / ndim))
        else:
            halvings = round(math.log2(wanted))
        halvings = min(halvings, -(-max((len(ladder.levels) for ladder in self.ladders), default=0) // ndim))
        self.ratio = 2**halvings
        if wanted is not None and wanted != self.ratio:
            change = f"ratio {wanted:g} is adjusted to {self.ratio}, the nearest halving level of this grid"
            warn(change, "piecewise")
        self._tops = {ladder: min(halvings * ndim, len(ladder.levels)) for ladder in self.ladders}

    def _held(self, ladder: Ladder, thickness: int, cut: bool = False) -> tuple[range, list[range]]:
        """A piece in the middle, and the planes that each level holds for it."""
        start = (self._inner[0] - thickness) // 2
        planes = range(start, start + thickness)
        windows = ladder.windows(planes, self._tops[ladder], within=self._within(planes) if cut else None)
        return planes, [needed[COARSE] for needed in windows]

    def _needed_overlap(self) -> int:
        reaches = [0]
        for ladder, thickness in itertools.product(self.ladders, range(1, min(17, self._inner[0]))):
            planes, held = self._held(ladder, thickness)
            for level, stride in zip(held, ladder.strides[:, 0], strict=False):
                reaches += [planes.start - stride * level.start, stride * level[-1] - planes[-1]]
        return int(max(reaches))

    def _within(self, planes: range) -> range:
        return range(planes.start - self.overlap, planes.stop + self.overlap)

    def _memory(self, thickness: int) -> int:
        """Peak bytes: the coarse grids, the weights, two successive levels, and the sum of the structures."""
        fixed, peak = _RESERVE, [float(self._plane * thickness)]
        for number, ladder in enumerate(self.ladders):
            held = self._held(ladder, thickness, self._cut)[1]
            sizes = [
                self._itemsize * (len(planes) + 2) * shape[1] * (shape[2] + 8)
                for planes, shape in zip(held, ladder.shapes, strict=False)
            ]
            fixed += 1.5 * self._itemsize * ladder.shapes[self._tops[ladder]].prod() + ladder.table_bytes
            level_pairs = [*map(sum, itertools.pairwise([*sizes, 0])), self._plane * thickness]
            peak.append(max(level_pairs) + (peak[1] / 1.5 if number else 0))
        return int(fixed + max(peak))

    def _fewest_pieces(self, budget: float) -> int:
        layers = self._inner[0]
        thickness = bisect.bisect_right(range(1, layers + 1), budget, key=self._memory)
        return -(-layers // max(thickness, 1))

    @property
    def summary(self) -> str:
        """A line for `grf check`: the pieces, the coarse grid's ratio and the overlap."""
        return f"{len(self.pieces)} pieces, ratio {self.ratio}, overlap {self.overlap}"

    def begin(self, seed: int, realization: int = 0) -> Callable[[tuple[slice, ...]], Array]:
        """Draw a realization's coarse grid. The function returned makes any of `pieces`, in any order."""
        seed = draw_seed(seed, realization)
        coarse = []
        for n, (ladder, top) in enumerate(self._tops.items()):
            own, planes = derive_seed(seed, n), range(ladder.shapes[top][0])
            coarse.append(ladder.descend(ladder.start(own), len(ladder.levels), top, planes, own))

        def piece(window: tuple[slice, ...]) -> Array:
            planes = range(self._inner[0])[window[self._axis]]
            within = self._within(planes) if self._cut else None

            def slabs() -> Iterable[Slab]:
                for n, (ladder, top) in enumerate(self._tops.items()):
                    start = coarse[n] if top else coarse[n].part(planes)  # finishing a slab uses it up
                    yield ladder.descend(start, top, 0, planes, derive_seed(seed, n), within)

            return self._assemble(slabs(), planes, seed)

        return piece

    def draw(self, seed: int, realization: int = 0) -> Array:
        """One whole unconditional realization, put together from its pieces."""
        size = self._itemsize * math.prod(self.shape)
        require_memory(size + self.memory, "the whole field", "Stream it to a file with `grf run`")
        piece = self.begin(seed, realization)
        if len(self.pieces) == 1:
            return piece(self.pieces[0])
        out = np.empty(self.shape, self.options.dtype, order="F")
        for window in self.pieces:
            out[window] = piece(window)
        return out
