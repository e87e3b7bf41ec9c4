"""A mean or a standard deviation that varies in space (equation A.8 of the FFT report)."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from grf_plugin.errors import GrfError, warn
from grf_plugin.fields.blocking import is_undefined
from grf_plugin.fields.inputs import DepthTrend, MapRef, PropertyRef
from grf_plugin.fields.sources import Sources
from grf_plugin.grids.geometry import Geometry
from grf_plugin.numerics.arrays import Array


class Trends:
    """Turns trend settings into numbers, or into arrays that broadcast to the grid. Each is made once."""

    def __init__(self, geometry: Geometry, sources: Sources) -> None:
        self.geometry, self.sources = geometry, sources
        self._made: dict[int, Array] = {}

    def __getitem__(self, trend: float | PropertyRef | MapRef | DepthTrend) -> float | Array:
        if isinstance(trend, float | int):
            return float(trend)
        if id(trend) not in self._made:
            if isinstance(trend, PropertyRef):
                values = self.sources.grid_values(trend).values
            elif isinstance(trend, MapRef):
                values = self._from_map(trend)
            else:
                values = trend.value + trend.gradient * (self.geometry.centres(slice(None))[2] - trend.depth)
            self._made[id(trend)] = values
        return self._made[id(trend)]

    def _from_map(self, trend: MapRef) -> Array:
        """Bilinear at the cell centres. Cells off the map take the nearest defined value."""
        from scipy import ndimage

        surface = self.sources.surface(trend if trend.format else trend.map)
        label = trend.map if isinstance(trend.map, str) else "the map"
        x, y, _ = self.geometry.centres(slice(None))
        position = _map_position(surface, x, y)
        values = np.ma.getdata(surface.values)
        undefined = np.ma.getmaskarray(surface.values) | is_undefined(values)
        off = ndimage.map_coordinates(undefined, position, order=0, mode="grid-constant", cval=True)
        active = self.geometry.active
        share = off.mean() if active is None else off[active].mean()
        if share > 0.5:
            raise GrfError(
                f"{label} is undefined at {share:.0%} of the cells. Check that it has the grid's coordinates"
            )
        if share > 0:
            warn(f"{label} is undefined at {share:.2%} of the cells; they take its nearest value")
        nearest = ndimage.distance_transform_edt(undefined, return_distances=False, return_indices=True)
        return np.asarray(ndimage.map_coordinates(values[*nearest], position, order=1, mode="nearest"))


def _map_position(surface: Any, x: Array, y: Array) -> list[Array]:
    """Fractional column and row numbers."""
    sine, cosine = math.sin(math.radians(surface.rotation)), math.cos(math.radians(surface.rotation))
    east, north = x - surface.xori, y - surface.yori
    return [
        (east * cosine + north * sine) / surface.xinc,
        (north * cosine - east * sine) / (surface.yinc * surface.yflip),
    ]
