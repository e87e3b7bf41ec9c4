"""A region is one facies in one zone of one field: the cells that share settings and noise."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from grf_plugin.errors import AccuracyWarning, GrfError, warn
from grf_plugin.fields.blocking import CellData
from grf_plugin.fields.distributions import Transform
from grf_plugin.fields.settings import Settings
from grf_plugin.grids.zones import Zone
from grf_plugin.model.lattice import Lattice
from grf_plugin.model.variogram import Variogram
from grf_plugin.numerics.arrays import Array, Window
from grf_plugin.numerics.threads import blocks, parallel, thread_count

if TYPE_CHECKING:
    from grf_plugin.conditioning.kriging import Kriging


@dataclass(frozen=True, eq=False)
class Extent:
    """Where a region is. `mask` marks its cells within the zone's layers; None means all."""

    zone: Zone
    facies: int | None
    label: str
    mask: Array | None
    settings: Settings

    @property
    def window(self) -> Window:
        i, j, _ = self.zone.shape
        return slice(0, i), slice(0, j), self.zone.layers

    def holds(self, cells: Array) -> Array:
        layer = cells[:, 2] - self.zone.layers.start
        inside: Array = (layer >= 0) & (layer < self.zone.shape[2])
        if self.mask is not None:
            inside &= self.mask[cells[:, 0], cells[:, 1], layer * inside]
        return inside


class Region:
    def __init__(self, field: str, extent: Extent, transform: Transform, data: CellData | None) -> None:
        settings = extent.settings
        if settings.variogram is None:
            raise GrfError("there is no variogram. Give one here or for the whole field, or use only_zones")
        self.field, self.extent, self.transform, self.data = field, extent, transform, data
        self.variogram: Variogram = settings.variogram
        self.lattice: Lattice = extent.zone.lattice(settings.cell_size)
        self.threads = thread_count(getattr(settings.simulator.resolve()[1], "threads", None))
        self.rho = settings.correlate.coefficient if settings.correlate else 0.0
        self.kriging: Kriging | None = None
        self._check_trends()
        if data:
            self._condition(data)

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

    def _condition(self, data: CellData) -> None:
        from grf_plugin.conditioning.kriging import Kriging

        settings, table, where = self.extent.settings, self.transform.table, tuple(data.cells.T)
        low, high = settings.limits or (None, None)
        outside = (data.values < (-np.inf if low is None else low)) | (
            data.values > (np.inf if high is None else high)
        )
        data.refuse(
            outside & (data.errors == 0),
            f"is outside the limits [{low}, {high}]. Widen them, or trim the data",
        )
        if settings.distribution.type == "lognormal":
            data.refuse(data.values <= 0, "a lognormal field cannot have. Trim the data to positive values")
        if table:
            beyond = (data.values < table.lowest) | (data.values > table.highest)
            data.refuse(
                beyond, f"is beyond the distribution's {table.lowest:g} to {table.highest:g}. Give it a tail"
            )
        self.scores = self.transform.to_scores(data.values, where)
        data.refuse(~np.isfinite(self.scores), "cannot be honoured where std is 0. Raise std there")
        if abs(self.rho) == 1:
            raise GrfError("a correlation of ±1 leaves no freedom to honour data. Lower the coefficient")
        if (
            not self.variogram.is_intrinsic
            and settings.kriging == "simple"
            and np.median(np.abs(self.scores)) > 4
        ):
            warn(
                f"{self.field}, {self.extent.label}: most data lie over 4 std from the mean. Check their unit"
            )
        self.errors = self.transform.error_scores(data.values, data.errors, where)
        self.kriging = Kriging(
            self.variogram,
            self.variogram.on(self.lattice),
            data.cells - (0, 0, self.extent.zone.layers.start),
            self.scores,
            self.errors**2 / (1 - self.rho**2),
            settings.kriging == "ordinary",
            self.threads,
        )
        if self.kriging.ridge:
            missed = self.kriging.ridge * self.kriging.solve(self.scores).weights
            fitted = self.transform.to_values(self.scores - missed, where)
            if np.abs(missed).max() > 1e-5 or self.kriging.ridge > 1e-8:
                warn(
                    f"{self.field}, {self.extent.label}: the data are too close for so smooth a variogram. To keep "
                    f"the field from overshooting, they are missed by up to {np.abs(fitted - data.values).max():.2g} "
                    f"({np.abs(missed).max():.2g} std). A nugget or a rougher type honours them exactly",
                    AccuracyWarning,
                )

    def to_values(self, scores: Array, window: Window) -> Array:
        """Transform in place, in blocks that stay in cache."""
        axis = int(np.argmax(np.where(np.array(scores.shape) > 1, scores.strides, 0)))  # the outermost

        def transform(block: slice) -> None:
            where = list(window)
            where[axis] = slice(window[axis].start + block.start, window[axis].start + block.stop)
            self.transform.to_values(scores[(slice(None),) * axis + (block,)], where)

        parallel(transform, blocks(scores.shape[axis], scores.size // scores.shape[axis]), self.threads)
        return scores
