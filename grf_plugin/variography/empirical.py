"""Empirical variograms of grid properties, arrays and ensembles (appendix D of the FFT report)."""

from __future__ import annotations

import functools
import itertools
import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from grf_plugin.errors import GrfError, unknown
from grf_plugin.grids.box import Box
from grf_plugin.grids.map_positions import map_positions, own_cells
from grf_plugin.grids.xtgeo_adapter import is_xtgeo
from grf_plugin.grids.zones import Zone, find_code, zones_of
from grf_plugin.io.file_sources import FileSources
from grf_plugin.io.read import read_grid
from grf_plugin.job.arguments import GRID_OR_LATTICE, PROPERTY, VALUES, GridLike, PropertyLike
from grf_plugin.model.lattice import Lattice
from grf_plugin.model.variogram import principal_axes
from grf_plugin.numerics.arrays import Array
from grf_plugin.numerics.memory import require_memory
from grf_plugin.settings.inputs import as_reference
from grf_plugin.signatures import NUMBER, TEXT, Role, checked
from grf_plugin.variography.lag_sums import LagSums

_DIRECTION = Role("an axis or an azimuth", lambda given: TEXT.fits(given) or NUMBER.fits(given))
_BYTES_PER_NODE = 8


@dataclass(frozen=True, eq=False)
class EmpiricalVariogram:
    """An estimated variogram, with one entry for each lag.

    `vectors` holds the lags as (east, north, down); a map has two axes of them.
    """

    vectors: Array
    semivariance: Array
    pairs: Array
    unit: str = "m"

    @property
    def distance(self) -> Array:
        """The length of each lag."""
        return np.asarray(np.linalg.norm(self.vectors, axis=-1))


class Realizations:
    """One field or many, cut to a zone, with NaN in the cells to leave out. It can be gone through once."""

    def __init__(
        self, values: Any, grid: Any, zone: str | int | None, zonation: Any, distances: str = "box"
    ) -> None:
        if distances not in ("box", "map"):
            raise GrfError(unknown("distances", distances, ("box", "map")))
        single = isinstance(values, np.ndarray | str | os.PathLike | Mapping) or is_xtgeo(
            values, "GridProperty"
        )
        if isinstance(values, np.ndarray) and values.ndim > len(_shape_of(grid) or (0, 0, 0)):
            single = values.ndim == 3 and values.shape == (*_shape_of(grid), 1, 1)[:3]
        rest = iter([values] if single else values)
        if (first := next(rest, None)) is None:
            raise GrfError("there are no values to estimate from")
        self._items: Iterable[Any] = itertools.chain([first], rest)
        grid = getattr(first, "geometry", None) if grid is None else grid
        if grid is None and not isinstance(first, np.ndarray):
            raise GrfError("give the grid too: directions and distances come from it")
        lattice = Lattice(shape=first.shape) if grid is None else grid if isinstance(grid, Lattice) else None
        geometry = Box(shape=lattice.shape, spacing=(1,) * lattice.ndim) if lattice else read_grid(grid)
        self._geometry = geometry
        zones = zones_of(geometry, None if zonation is None else self._read(zonation))
        self.zone = _choose(zones, zone)
        self.steps = self.zone.lattice().step_vectors
        if lattice:
            self.steps[: lattice.ndim] = lattice.step_vectors
        self._is_on_map = distances == "map" and not isinstance(geometry, Box)

    def positions(self, cells: Array) -> Array:
        """Rows (east, north, down) for indices into the zone's own cells."""
        if self._is_on_map:
            return map_positions(self.zone, cells + np.array([0, 0, self.zone.layers.start]))
        return np.asarray(cells @ self.steps)

    @functools.cached_property
    def _raster(self) -> MapRaster | None:
        return MapRaster(self.zone, self.steps) if self._is_on_map else None

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the lattice in which lags are counted."""
        return self._raster.shape if self._raster else self.zone.shape

    def _read(self, source: Any) -> Any:
        """Through a new FileSources each time, so that an ensemble's files are not all kept."""
        return FileSources(self._geometry).grid_values(as_reference(source))

    def __iter__(self) -> Iterator[Array]:
        for item in self._items:
            values = self._read(item).values[:, :, self.zone.layers]
            yield values if self.zone.mask is None else np.where(self.zone.mask, values, np.nan)

    def estimate(self, lags: Sequence[Array], fields: Iterable[Array] | None = None) -> EmpiricalVariogram:
        """The variogram at `lags`, which holds one array of cell lags for each axis. They broadcast."""
        sums = LagSums(self.shape, [int(np.abs(lag).max(initial=0)) for lag in lags])
        for field in self if fields is None else fields:
            sums.add(self._raster(field) if self._raster else field)
        i, j, k = (lag[..., None] * step for lag, step in zip(lags, self.steps, strict=True))
        (semivariance, pairs), shape = sums.at(lags), np.broadcast_shapes(*(lag.shape for lag in lags))
        return EmpiricalVariogram(
            i + j + k, semivariance.reshape(shape), pairs.reshape(shape), self._geometry.unit
        )


def _shape_of(grid: Any) -> Sequence[int]:
    return tuple(grid.get("shape", ()) if isinstance(grid, Mapping) else getattr(grid, "shape", ()))


def _choose(zones: list[Zone], wanted: str | int | None) -> Zone:
    filled = [zone for zone in zones if not zone.is_empty]
    if wanted is None and len(filled) != 1:
        raise GrfError(
            f"choose a zone, as pairs must not cross zones: {', '.join(zone.name for zone in filled)}"
        )
    code = (
        filled[0].code if wanted is None else find_code("zone", str(wanted), {z.code: z.name for z in filled})
    )
    return next(zone for zone in filled if zone.code == code)


def lags_along(direction: Array, shape: Sequence[int]) -> Array:
    """The cell lags nearest to a line, given in cells, out to the edge of `shape`."""
    direction = direction * (np.array(shape) > 1)
    if np.abs(direction).max() < 1e-12:
        return np.zeros((0, 3), int)
    lags = np.rint(np.outer(np.arange(1, max(shape)), direction / np.abs(direction).max())).astype(int)
    return np.asarray(lags[(np.abs(lags) < shape).all(axis=1)])


@checked(
    values=VALUES,
    grid=GRID_OR_LATTICE,
    zonation=PROPERTY,
    direction=_DIRECTION,
    dip=NUMBER,
    max_distance=NUMBER,
    distances=TEXT,
)
def estimate_variogram(
    values: PropertyLike | Iterable[PropertyLike],
    grid: GridLike | Lattice | None = None,
    direction: str | float = "i",
    *,
    dip: float = 0.0,
    zone: str | int | None = None,
    zonation: PropertyLike | None = None,
    max_distance: float = np.inf,
    distances: str = "box",
) -> EmpiricalVariogram:
    """The empirical variogram along one direction. Masked, NaN and inactive cells are left out.

    Args:
        values: A grid property, an array or a file; or many of them, whose pairs are pooled.
        grid: An xtgeo.Grid, a grid file, a Box or a Lattice. Default: the property's grid, or unit cells.
        direction: "i", "j", "k", or an azimuth in degrees from north, which takes the cell lags nearest to it.
        dip: With an azimuth: degrees below the layers.
        zone: A zone's name or code, if there are several. Pairs never cross zones.
        zonation: A discrete property of zones, or its file. Default: the grid's subgrids.
        max_distance: The longest lag.
        distances: "box" gives all cells the zone's typical size. "map" takes each at its real position.

    Returns:
        An EmpiricalVariogram with one entry for each lag.
    """
    fields = Realizations(values, grid, zone, zonation, distances)
    if isinstance(direction, str):
        if direction.lower() not in ("i", "j", "k"):
            raise GrfError(f"direction is 'i', 'j', 'k' or an azimuth in degrees, not '{direction}'")
        line = np.eye(3)["ijk".index(direction.lower())]
    else:
        line = principal_axes(direction, dip)[0] @ np.linalg.pinv(fields.steps)
    lags = lags_along(line, fields.shape)
    return fields.estimate(list(lags[np.linalg.norm(lags @ fields.steps, axis=1) <= max_distance].T))


@checked(values=VALUES, grid=GRID_OR_LATTICE, zonation=PROPERTY, distances=TEXT)
def variogram_map(
    values: PropertyLike | Iterable[PropertyLike],
    grid: GridLike | Lattice | None = None,
    *,
    zone: str | int | None = None,
    zonation: PropertyLike | None = None,
    vertical: bool = False,
    distances: str = "box",
) -> EmpiricalVariogram:
    """The empirical variogram at every lag. Masked, NaN and inactive cells are left out.

    Args:
        values: A grid property, an array or a file; or many of them, whose pairs are pooled.
        grid: An xtgeo.Grid, a grid file, a Box or a Lattice. Default: the property's grid, or unit cells.
        zone: A zone's name or code, if there are several. Pairs never cross zones.
        zonation: A discrete property of zones, or its file. Default: the grid's subgrids.
        vertical: Take the lags across layers too.
        distances: "box" gives all cells the zone's typical size. "map" takes each at its real position.

    Returns:
        An EmpiricalVariogram indexed [lag I, lag J], or [lag I, lag J, lag K], with zero in the middle.
    """
    fields = Realizations(values, grid, zone, zonation, distances)
    lags = np.ix_(*(np.arange(1 - count, count) for count in fields.shape[: 2 + vertical]))
    return fields.estimate([*lags, np.zeros((1, 1), int)][:3])


class MapRaster:
    """Resamples a zone's values to a regular lattice on the map, with the step vectors `steps`.

    A node holds the cell whose centre is nearest, if that is within half a step, and else NaN.
    """

    def __init__(self, zone: Zone, steps: Array) -> None:
        cells = np.argwhere(own_cells(zone))
        places = map_positions(zone, cells + np.array([0, 0, zone.layers.start])) @ np.linalg.inv(steps)
        # Shift the lattice so that most cells lie on nodes.
        places -= np.angle(np.exp(2j * np.pi * places).mean(axis=0)) / (2 * np.pi)
        nodes = np.rint(places).astype(np.int64)
        nearest_first = np.argsort(np.square(places - nodes).sum(axis=1), kind="stable")
        nodes -= nodes.min(axis=0)
        self.shape = tuple(int(count) for count in nodes.max(axis=0) + 1)
        what = f"a variogram in map distances, on {math.prod(self.shape):,} nodes,"
        require_memory(_BYTES_PER_NODE * math.prod(self.shape), what, "Use fit_variogram, or a smaller zone")
        flat = np.ravel_multi_index(tuple(nodes[nearest_first].T), self.shape)
        self._nodes, first = np.unique(flat, return_index=True)
        self._cells = cells[nearest_first[first]]

    def __call__(self, values: Array) -> Array:
        raster = np.full(self.shape, np.nan)
        raster.flat[self._nodes] = values[*self._cells.T]
        return raster
