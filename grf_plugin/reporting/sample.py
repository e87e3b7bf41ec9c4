"""What a report looks at in one zone. The number of cells is bounded, however large the zone."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from grf_plugin.data.cell_data import CellData
from grf_plugin.findings import Place, RegionName
from grf_plugin.io.stored import StoredField
from grf_plugin.model.variogram import leading_structure
from grf_plugin.numerics.arrays import Array
from grf_plugin.pipeline.region import LatentField
from grf_plugin.reporting.finished_run import FinishedRun
from grf_plugin.reporting.pairs import Direction, PairFinder, Pairs, PairsAtLag, facing_north, needs_positions
from grf_plugin.reporting.varying import keep_data
from grf_plugin.variography.empirical import lags_along

_MOST_CELLS = 500_000
_MOST_PIXELS = 300  # along an axis of a picture
_LAGS = 8


def cells_of(axes: list[range]) -> Array:
    """The indices (i, j, k), along the last axis, of the cells in three ranges."""
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)


def owners(regions: Sequence[LatentField], axes: list[range]) -> Array:
    """For each cell, the number of its region, or -1."""
    cells = cells_of(axes)
    owner = np.full(cells.shape[:3], -1, np.int16)
    for number, region in enumerate(regions):
        owner[region.extent.holds(cells.reshape(-1, 3)).reshape(owner.shape)] = number
    return owner


class Sample:
    """The cells to look at, each as three ranges: a `block` for statistics; a `layer` and a `section` for pictures."""

    def __init__(self, regions: Sequence[LatentField]) -> None:
        zone = regions[0].extent.zone
        whole = [range(run.start, run.stop) for run in zone.window]
        thinned = [axis[:: -(-len(axis) // _MOST_PIXELS)] for axis in whole]
        coarse = [axis[:: -(-len(axis) // 60)] for axis in whole]
        filled = cells_of(coarse)[owners(regions, coarse) >= 0]
        if not len(filled) and (mask := regions[0].extent.mask) is not None:  # too small for that to find
            filled = np.argwhere(mask) + np.array([0, 0, zone.layers.start])
        centre = filled[np.argmin(np.square((filled - filled.mean(axis=0)) / zone.shape).sum(axis=1))]
        self.layer = [thinned[0], thinned[1], range(centre[2], centre[2] + 1)]
        self.section = [thinned[0], range(centre[1], centre[1] + 1), thinned[2]]
        self.main = regions[int(np.argmax([region.extent.holds(filled).sum() for region in regions]))]
        # The principal ranges, in cells, of the leading structure.
        variogram, lattice = facing_north(self.main), self.main.lattice
        self.structure = leading_structure(variogram)
        is_on_map = self.main.extent.is_on_map
        steps = (zone.lattice() if is_on_map else lattice).step_vectors
        semi_axes = np.eye(3) * 4
        if self.structure:
            semi_axes = variogram.semi_axes(lattice)[variogram.components.index(self.structure)]
            if is_on_map:
                semi_axes = semi_axes @ lattice.step_vectors @ np.linalg.inv(steps)
        self.semi_axes = semi_axes
        size, ranges = np.array(zone.shape, float), np.abs(semi_axes).max(axis=0).clip(1, zone.shape)
        if self.main.extent.local_azimuth is not None:
            ranges[:2] = ranges[:2].max()
        while size.prod() > _MOST_CELLS:  # shorten the axis that spans most ranges
            size[np.argmax(np.where(size > 8, size / ranges, 0))] *= 0.9
        starts = np.clip(centre - [axis.start for axis in whole] - size // 2, 0, zone.shape - size).astype(
            int
        )
        self.block = [
            axis[start : start + int(count)] for axis, start, count in zip(whole, starts, size, strict=True)
        ]
        self.owner = owners(regions, self.block)
        self.first = np.array([axis.start for axis in self.block])
        if any(map(needs_positions, regions)):
            finder = PairFinder(regions, self.main, self.owner, self.first, semi_axes @ steps)
            found = [finder.direction(name, line @ steps) for name, line in _lines(semi_axes).items()]
        else:
            found = [self._in_cells(name, line) for name, line in _lines(semi_axes).items()]
        self.directions = [direction for direction in found if direction]
        self.pairs = [pairs for direction in self.directions for pairs in direction.pairs]

    def _in_cells(self, name: str, line: Array) -> Direction | None:
        lags, lattice = (
            lags_along(line, [count * 2 // 3 + 1 for count in self.owner.shape]),
            self.main.lattice,
        )
        if not (last := min(len(lags), max(4, int(1.3 * np.abs(line).max())))):
            return None
        lags = lags[np.unique(np.rint(np.linspace(1, np.sqrt(last), _LAGS) ** 2).astype(int)) - 1]
        pairs: list[Pairs] = [PairsAtLag(self.owner, lag) for lag in lags]
        model = self.main.variogram.on(lattice).semivariance(*lags.T)
        return Direction(name, lags, lags @ lattice.step_vectors, model, pairs)


def _lines(semi_axes: Array) -> dict[str, Array]:
    """The three principal ones, and the two diagonals, which show a mirroring best at small azimuths."""
    main, perp, vertical = semi_axes
    lines = {"main": main, "perpendicular": perp, "vertical": vertical}
    return lines | {"right diagonal": (main + perp) / np.sqrt(2), "left diagonal": (main - perp) / np.sqrt(2)}


class ZoneView:
    """One field in one zone, as the report's pictures show it: the cells to look at, the data, and the findings.

    An updated ensemble need not follow the job's model, nor need one whose realizations have settings of their
    own. `follows_model` is false for both. `shares_data` is false if even their data or limits may differ.
    """

    is_skewed = False

    def __init__(self, run: FinishedRun, regions: Sequence[LatentField], data: Sequence[CellData]) -> None:
        self.varying = run.varying_in(regions[0].field)
        self.is_updated, self.follows_model = run.is_updated, not (run.is_updated or self.varying)
        self.shares_data = keep_data(self.varying)
        self.regions, self.zone = regions, regions[0].extent.zone
        extent = regions[0].extent
        self.name = extent.name if extent.realized_by else RegionName(self.zone.name)
        self.label = str(self.name)
        names = {region.extent.name for region in regions}
        self.findings = [
            own._replace(place=Place(extent.field, here))
            for own in run.findings
            if own.kind != "note" and own.place.subject == extent.field
            if (here := tuple(name for name in own.place.regions if name in names))
        ]
        self.length_unit = self.zone.geometry.unit
        self.sample = Sample(regions)
        self.stated_error, self.undefined = 0.0, 0
        self.first: tuple[int, Array, Array] | None = None  # a realization's number, layer and section
        self._shown = [owners(regions, axes) >= 0 for axes in (self.sample.layer, self.sample.section)]
        self.data_cells = np.vstack([np.zeros((0, 3), int), *(part.cells for part in data)])
        self.data_values = np.concatenate([[], *(part.values for part in data)])
        self.data_origins = np.concatenate([[], *(part.origins for part in data)])
        # A map shows the wells of all facies.
        others = run.ensemble.layout.regions[extent.field] if extent.realized_by else ()
        mapped = [own.data for own in others if own.data and own.extent.zone is self.zone] or data
        self.well_cells = np.vstack([np.zeros((0, 3), int), *(part.cells for part in mapped)])
        self.well_origins = np.concatenate([[], *(part.origins for part in mapped)])

    def _read_layer(self, number: int, stored: StoredField) -> Array:
        """The first realization's is kept, with its section."""
        layer = np.where(self._shown[0], stored.block(self.sample.layer), np.nan)
        if self.first is None:
            self.first = number, layer, np.where(self._shown[1], stored.block(self.sample.section), np.nan)
        return layer
