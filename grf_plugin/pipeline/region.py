"""A region is one facies in one zone of one field: the cells that share settings and noise."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence

import numpy as np

from grf_plugin.data.cell_data import CellData
from grf_plugin.errors import GrfError, GrfWarning
from grf_plugin.findings import warn
from grf_plugin.grids.extent import Extent
from grf_plugin.model.lattice import Lattice
from grf_plugin.model.variogram import Variogram
from grf_plugin.numerics.arrays import Array, Window
from grf_plugin.numerics.threads import blocks, parallel, thread_count
from grf_plugin.pipeline.azimuths import azimuth_at_nodes
from grf_plugin.simulators.hook import LocalAnisotropySampler
from grf_plugin.simulators.registry import prepare_local_anisotropy
from grf_plugin.transforms.distributions import Transform
from grf_plugin.transforms.scores import ScoredData

_MOST_LABELS = 3  # of regions in one message


class LatentField:
    """The unit Gaussian field that a simulator draws for one facies in one zone of one field."""

    def __init__(self, field: str, extent: Extent) -> None:
        if extent.settings.variogram is None:
            raise GrfError("there is no variogram. Give one here or for the whole field, or use only_zones")
        self.field, self.extent = field, extent
        self.variogram: Variogram = extent.settings.variogram
        self.lattice: Lattice = extent.placement.lattice
        self.local_azimuth: Array | None = extent.local_azimuth

    @functools.cached_property
    def turning(self) -> LocalAnisotropySampler | None:
        """With a local azimuth: the sampler, which alone knows the field's covariance."""
        if self.local_azimuth is None:
            return None
        return prepare_local_anisotropy(
            self.lattice, self.variogram, azimuth_at_nodes(self.extent), self.extent.settings.simulator
        )

    def correlation(self, cells: Array) -> Array:
        """The matrix between rows (i, j, k) of the grid, by the field's own covariance and without data."""
        nodes = self.extent.placement.nodes(cells)
        if self.turning:
            return self.turning.correlation(nodes, nodes)
        return self.variogram.on(self.lattice).correlation(*(axis[:, None] - axis for axis in nodes.T))


class Region(LatentField):
    """Its score is `rho` times that of its `partner` field or its `secondary`, plus `own_loading` times its own.

    `cautions` keeps what it has warned of, for the report. `remarks` is what it says without a warning, and
    `doubts` are those remarks that the report should flag. Regions with the same finding hold the same text.
    """

    def __init__(
        self,
        field: str,
        extent: Extent,
        transform: Transform,
        data: CellData | None,
        secondary: Array | None = None,
    ) -> None:
        super().__init__(field, extent)
        settings, self.transform, self.data = extent.settings, transform, data
        self.threads = thread_count(getattr(settings.simulator.resolve()[1], "threads", None))
        self.cautions: list[str] = []
        self.remarks: list[str] = []
        self.doubts: list[str] = []
        correlate = settings.correlate
        self.partner, self.secondary = correlate.partner if correlate else None, secondary
        self.rho = correlate.coefficient if correlate else 0.0
        if secondary is not None:
            self._check_secondary(secondary)
        self.own_loading = math.sqrt(1 - self.rho**2)
        self._check_trends()
        self.scored: ScoredData | None = None
        if data and not self.own_loading:
            raise GrfError("a correlation of ±1 leaves no freedom to honour data. Lower the coefficient")

    @property
    def is_ordinary(self) -> bool:
        """Whether data, if there are any, set the level."""
        is_loose = self.scored is not None and not self.scored.fixes_level
        return (self.extent.settings.kriging == "ordinary" and not is_loose) or self.variogram.is_intrinsic

    @property
    def states_spread(self) -> bool:
        """Whether there is a std, given or fitted, that data can be held against."""
        return not (self.transform.table or self.variogram.is_intrinsic)

    def score_data(self) -> None:
        """Sets `scored`. The layout calls it once the field's samples have been checked."""
        if self.data:
            self.scored = ScoredData(self.data, self.transform)
            if self.extent.settings.kriging == "ordinary" and not self.is_ordinary:
                self.caution(
                    "every datum is at a limit or within its error of one, so they bound the level on one side "
                    "only. The given mean is used, as in simple kriging. Check it, and set kriging: simple here"
                )

    def caution(self, message: str, category: type[GrfWarning] = GrfWarning) -> None:
        caution_once([self], message, category)

    def from_secondary(self, cells: Array) -> Array:
        """The part of the score that the secondary gives in these cells."""
        if self.secondary is None:
            return np.zeros(len(cells))
        return np.asarray(self.rho * self.secondary[*self.extent.in_zone(cells).T].astype(float))

    def _check_secondary(self, secondary: Array) -> None:
        if self.variogram.is_intrinsic:
            raise GrfError("a power variogram has no variance to correlate. Remove 'correlate'")
        if not secondary.any():
            self.rho = 0.0
            self.caution(
                "the secondary is the same in all cells, so it is not used. Set correlate: null here"
            )

    def _check_trends(self) -> None:
        if self.transform.table:
            return
        mean, std = self.transform.moments(self.extent.window)
        lognormal = self.extent.settings.distribution.type == "lognormal"
        for bad, problem in (
            (~np.isfinite(mean), "the mean is undefined"),
            (~np.isfinite(std), "std is undefined"),
            (np.less(std, 0), "std is negative"),
            (np.less_equal(mean, 0) & lognormal, "the mean of a lognormal field is not positive"),
        ):
            if np.ndim(bad) and self.extent.mask is not None:
                bad = bad & self.extent.mask
            if np.any(bad):
                cell = np.array(np.unravel_index(np.argmax(bad), np.shape(bad) or (1, 1, 1))) + 1
                cell[2] += self.extent.zone.layers.start
                place = f" in cell {tuple(cell.tolist())}" if np.ndim(bad) else ""
                raise GrfError(f"{problem}{place}. Give mean and std in the field's own unit, for every cell")

    def to_values(self, scores: Array, window: Window) -> Array:
        """Transform in place, in blocks that stay in cache."""
        axis = int(np.argmax(np.where(np.array(scores.shape) > 1, scores.strides, 0)))  # the outermost

        def transform(block: slice) -> None:
            where = list(window)
            where[axis] = slice(window[axis].start + block.start, window[axis].start + block.stop)
            self.transform.to_values(scores[(slice(None),) * axis + (block,)], where)

        parallel(transform, blocks(scores.shape[axis], scores.size // scores.shape[axis]), self.threads)
        return scores


def labels(regions: Sequence[Region]) -> str:
    more = len(regions) - _MOST_LABELS
    named = "; ".join(region.extent.label for region in regions[:_MOST_LABELS])
    return f"{named}; and {more} more" if more > 0 else named


def caution_once(regions: Sequence[Region], message: str, category: type[GrfWarning] = GrfWarning) -> None:
    """One warning for a finding that several regions of a field share. Each of them keeps it."""
    for region in regions:
        region.cautions.append(message)
    warn(
        f"{regions[0].field}, {labels(regions)}: {message}",
        kind="inaccuracy" if category is not GrfWarning else "warning",
    )
