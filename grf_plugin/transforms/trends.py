"""A mean or a standard deviation that varies in space (equation A.8 of the FFT report)."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from grf_plugin.data.samples import Sources, is_undefined
from grf_plugin.errors import GrfError
from grf_plugin.findings import warn
from grf_plugin.grids.extent import Extent
from grf_plugin.grids.geometry import Geometry
from grf_plugin.grids.surface import Surface
from grf_plugin.numerics.arrays import Array, Window, at_cells, whole_window
from grf_plugin.numerics.bilinear import at_places
from grf_plugin.reuse import Identity
from grf_plugin.settings.inputs import Covariate, GivenTrend, LinearTrend, MapRef, PropertyRef


class Trends:
    """Turns the trend settings of one field into numbers, or into arrays that broadcast to the grid.

    Each is made once. Fields must not share this, or a file that two of them read would count for the first alone.
    """

    def __init__(self, geometry: Geometry, sources: Sources) -> None:
        self.geometry, self.sources = geometry, sources
        self._made: dict[int, tuple[GivenTrend, Array]] = {}  # keeping the trend keeps its id its own
        self._azimuths: dict[int, tuple[GivenTrend, Array]] = {}
        self._shared: dict[str, Array] = {}

    def __getitem__(self, trend: GivenTrend) -> float | Array:
        if isinstance(trend, float | int):
            return float(trend)
        if id(trend) not in self._made:
            if isinstance(trend, PropertyRef):
                values = self.sources.grid_values(trend).values
            elif isinstance(trend, MapRef):
                values = self._from_map(trend)
            elif isinstance(trend, LinearTrend):
                values = self._sum(trend, whole_window(self.geometry.dimensions))
            else:
                values = trend.value + trend.gradient * (self.covariate("depth") - trend.depth)
            self._made[id(trend)] = trend, values
        return self._made[id(trend)][1]

    def covariate(self, covariate: Covariate) -> Array:
        """The depth, a property or a map, as an array that broadcasts to the grid."""
        return self.geometry.centres(slice(None))[2] if covariate == "depth" else np.asarray(self[covariate])

    def for_region(self, trend: GivenTrend, extent: Extent, key: str) -> float | Array:
        """A trend that is right in the region's own cells. Sums of trends for one `key` share an array."""
        if not isinstance(trend, LinearTrend) or extent.realized_by:  # such regions overlap
            return self[trend]
        dimensions = self.geometry.dimensions
        if np.broadcast_shapes(*(self.covariate(term.of).shape for term in trend.trends)) != dimensions:
            return self[trend]
        if key not in self._shared:
            self._shared[key] = np.full(dimensions, np.nan)
        own = True if extent.mask is None else extent.mask
        np.copyto(self._shared[key][extent.window], self._sum(trend, extent.window), where=own)
        return self._shared[key]

    def at(self, trend: GivenTrend | Covariate, cells: Array) -> Array:
        """The values of a trend in the cells, or at the places of picks, that are the rows (i, j, k)."""
        if isinstance(trend, LinearTrend):
            return _add_up(trend, [self.at(term.of, cells) for term in trend.trends])
        return np.asarray(
            at_places(np.broadcast_to(self.covariate(trend), self.geometry.dimensions), cells), float
        )

    def _sum(self, trend: LinearTrend, window: Window) -> Array:
        return _add_up(trend, [at_cells(self.covariate(term.of), window) for term in trend.trends])

    def azimuths(self, given: PropertyRef | MapRef) -> Array:
        """Degrees from 0 to 180, in an array that broadcasts to the grid. NaN where a property has none."""
        if id(given) not in self._azimuths:
            if isinstance(given, MapRef):
                degrees = self._from_map(given, as_azimuths=True)
            else:
                degrees = np.asarray(self[given])
                degrees = np.where(is_undefined(degrees), np.nan, degrees)
                _check_degrees(degrees if self.geometry.active is None else degrees[self.geometry.active])
            self._azimuths[id(given)] = given, (degrees % 180).astype(np.float32)
        return self._azimuths[id(given)][1]

    def _from_map(self, trend: MapRef, as_azimuths: bool = False) -> Array:
        key = "map in cells", trend.format, trend.map if isinstance(trend.map, str) else Identity(trend.map)
        return self.sources.reused((*key, as_azimuths), lambda: self._at_centres(trend, as_azimuths))

    def _at_centres(self, trend: MapRef, as_azimuths: bool) -> Array:
        """Bilinear at the cell centres. Cells off the map take the nearest defined value."""
        from scipy import ndimage

        surface = self.sources.surface(trend if trend.format else trend.map)
        label = trend.map if isinstance(trend.map, str) else "the map"
        x, y, _ = self.geometry.centres(slice(None))
        if as_azimuths and (x == x[:, :, :1]).all() and (y == y[:, :, :1]).all():
            x, y = x[:, :, :1], y[:, :, :1]
        position = _map_position(surface, x, y)
        values = np.ma.getdata(surface.values)
        undefined = np.ma.getmaskarray(surface.values) | is_undefined(values)
        off = ndimage.map_coordinates(undefined, position, order=0, mode="grid-constant", cval=True)
        active = self.geometry.active
        share = off.mean() if active is None else np.broadcast_to(off, active.shape)[active].mean()
        if share > 0.5:
            raise GrfError(
                f"{label} is undefined at {share:.0%} of the cells. Check that it has the grid's coordinates"
            )
        if share > 0:
            warn(f"{label} is undefined at {share:.2%} of the cells; they take its nearest value")
        nearest = ndimage.distance_transform_edt(undefined, return_distances=False, return_indices=True)
        values = values[*nearest]
        if not as_azimuths:
            found = np.asarray(ndimage.map_coordinates(values, position, order=1, mode="nearest"))
            return self.geometry.continued(found, off) if isinstance(self.geometry, Surface) else found
        _check_degrees(values)
        doubled = np.exp(2j * np.radians(values))  # so that 179° and 1° are neighbours
        doubled = ndimage.map_coordinates(doubled, position, order=1, mode="nearest")
        return np.asarray(np.angle(doubled, deg=True) / 2)


def _check_degrees(values: Array) -> None:
    if (beyond := values[np.abs(values) > 360]).size:
        raise GrfError(f"{beyond[0]:g} is no azimuth. Give degrees from -360 to 360, or leave it undefined")


def _add_up(trend: LinearTrend, covariates: list[Array]) -> Array:
    total = np.zeros(())
    for term, values in zip(trend.trends, covariates, strict=True):
        held = np.clip(values.astype(float), *(term.within or (-np.inf, np.inf)))
        total = total + term.gradient * (held - term.at)
    with np.errstate(over="ignore"):
        return np.asarray(trend.value * np.exp(total) if trend.logarithmic else trend.value + total)


def _map_position(surface: Any, x: Array, y: Array) -> list[Array]:
    """Fractional column and row numbers."""
    sine, cosine = math.sin(math.radians(surface.rotation)), math.cos(math.radians(surface.rotation))
    east, north = x - surface.xori, y - surface.yori
    return [
        (east * cosine + north * sine) / surface.xinc,
        (north * cosine - east * sine) / (surface.yinc * surface.yflip),
    ]
