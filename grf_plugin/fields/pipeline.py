"""A set of fields on a grid: set up once, then draw any realization."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from pathlib import Path
from typing import cast

import numpy as np

from grf_plugin.errors import GrfError, about
from grf_plugin.fields.draw import RegionDraw
from grf_plugin.fields.inputs import PropertyRef
from grf_plugin.fields.layout import lay_out
from grf_plugin.fields.region import Region
from grf_plugin.fields.settings import FieldConfig, in_order
from grf_plugin.fields.sources import Sources
from grf_plugin.fields.trends import Trends
from grf_plugin.grids.geometry import Geometry
from grf_plugin.grids.zones import property_zones, subgrid_zones
from grf_plugin.numerics.arrays import Array, Window
from grf_plugin.numerics.memory import require_memory
from grf_plugin.numerics.threads import blocks, parallel
from grf_plugin.simulators.hook import Sampler, Streaming
from grf_plugin.simulators.registry import prepare


class FieldModel:
    """`regions`, `notes` and `inputs` are by field name. Samplers are set up by `prepare`."""

    def __init__(
        self,
        geometry: Geometry,
        fields: Sequence[FieldConfig],
        sources: Sources,
        zonation: PropertyRef | None = None,
    ) -> None:
        self.geometry, self.fields = geometry, tuple(fields)
        try:
            self.order = in_order(fields)
        except ValueError as error:
            raise GrfError(str(error)) from None
        with about("zonation"):
            zones = (
                property_zones(geometry, sources.grid_values(zonation))
                if zonation
                else subgrid_zones(geometry)
            )
        self.regions: dict[str, list[Region]] = {}
        self.notes: dict[str, list[str]] = {}
        self.samplers: dict[Region, Sampler] = {}
        self.inputs: dict[str, dict[str, Path]] = {}
        self.streams, zonation_files = False, sources.take_files()
        trends = Trends(geometry, sources)
        for field in self.order:
            with about(f"field {field.name}"):
                self.regions[field.name], self.notes[field.name] = lay_out(field, zones, trends)
                self.inputs[field.name] = zonation_files | sources.take_files()
                for region in self.regions[field.name]:
                    self._check_partner(region)

    def _check_partner(self, region: Region) -> None:
        extent, correlate = region.extent, region.extent.settings.correlate
        if correlate is None:
            return
        others = [other for other in self.regions[correlate.with_] if other.extent.zone is extent.zone]
        if any(one.variogram.is_intrinsic for one in (region, *others)):
            raise GrfError(
                f"{extent.label}: a power variogram has no variance to correlate. Remove 'correlate'"
            )
        uncovered: Array = np.array(True) if extent.mask is None else extent.mask
        for other in others:
            uncovered = uncovered & (False if other.extent.mask is None else ~other.extent.mask)
        if uncovered.any():
            raise GrfError(
                f"{extent.label}: {correlate.with_} is not filled in all these cells. Fill it, or set correlate: null"
            )

    def prepare(self, may_stream: bool = False) -> FieldModel:
        """Set up the simulators. Regions with equal settings share one.

        The model `streams` if it may, has one zone, and every simulator can make pieces.
        """
        shared: dict[object, Sampler] = {}
        for region in (region for regions in self.regions.values() for region in regions):
            choice = region.extent.settings.simulator
            key = (region.lattice, region.variogram, repr(choice))
            if key not in shared:
                with about(f"field {region.field}: {region.extent.label}"):
                    shared[key] = prepare(region.lattice, region.variogram, choice)
            self.samplers[region] = shared[key]
        self.streams = may_stream and all(
            isinstance(sampler, Streaming) and region.lattice.shape == self.geometry.dimensions
            for region, sampler in self.samplers.items()
        )
        if not self.streams:
            cells = math.prod(self.geometry.dimensions)
            copies = 2 + any(region.extent.mask is not None for region in self.samplers)
            copies += len({partner for field in self.fields for partner in field.partners})
            mend = "Use fewer cells, or simulator piecewise for every field, to .npy, .bgrdecl, .grdecl or .gslib"
            require_memory(4 * copies * cells, f"a field of {cells:,} cells", mend)
        return self

    def error(self, name: str) -> float:
        """The largest error that a field's simulators report."""
        return max(float(self.samplers[region].error) for region in self.regions[name])

    def realize(
        self, seed: int, realization: int, names: Collection[str] | None = None
    ) -> Iterator[tuple[FieldConfig, Array]]:
        """Each field's values, with NaN where it has none. A field comes after those it is correlated with."""
        scores: dict[str, Array] = {}
        wanted = set(self.regions if names is None else names)
        needed, last_user = set(wanted), dict[str, str]()
        for field in reversed(self.order):
            for partner in field.partners if field.name in needed else ():
                needed.add(partner)
                last_user.setdefault(partner, field.name)
        for field in (field for field in self.order if field.name in needed):
            values = kept = None
            for region in self.regions[field.name]:
                correlate = region.extent.settings.correlate
                other = scores[correlate.with_].__getitem__ if correlate else None
                drawn = RegionDraw(region, self.samplers[region], seed, realization, other).scores(
                    region.extent.window
                )
                if field.name in last_user:
                    kept = self.place(region, drawn.copy(), kept)
                values = self.place(region, to_values(region, drawn, region.extent.window), values)
            if kept is not None:
                scores[field.name] = kept
            scores = {name: array for name, array in scores.items() if last_user[name] != field.name}
            assert values is not None
            if field.name in wanted:
                yield field, values

    def place(self, region: Region, values: Array, out: Array | None, piece: Window | None = None) -> Array:
        """Put a region's values into an array of the grid, or of a piece of it, which is made if there is none."""
        mask, shape = region.extent.mask, values.shape if piece else self.geometry.dimensions
        if mask is None and values.shape == shape:
            return values
        out = (
            np.full(shape, np.nan, values.dtype)
            if out is None
            else out.astype(np.result_type(out, values), copy=False)
        )
        where = True if mask is None else mask[piece or ...]
        np.copyto(out[... if piece else region.extent.window], values, where=where)
        return out

    def windows(self, name: str) -> list[Window]:
        """The pieces in which `in_pieces` gives a field."""
        if self.streams:
            return cast(list[Window], cast(Streaming, self.samplers[self.regions[name][0]]).pieces)
        i, j, k = (slice(0, count) for count in self.geometry.dimensions)
        return [(i, j, k)]

    def in_pieces(
        self, seed: int, realization: int, upward: bool = False, names: Collection[str] | None = None
    ) -> Iterator[tuple[FieldConfig, Iterable[Array]]]:
        """Like `realize`, but one piece at a time if the model `streams`. If `upward`, the deepest comes first."""
        if not self.streams:
            yield from ((field, [values]) for field, values in self.realize(seed, realization, names))
            return
        step = -1 if upward and self.geometry.dimensions[2] > 1 else 1

        def pieces(name: str) -> Iterator[Array]:
            yield from map(self.begin(name, seed, realization), self.windows(name)[::step])

        for field in (field for field in self.order if names is None or field.name in names):
            yield field, pieces(field.name)

    def begin(
        self, name: str, seed: int, realization: int, as_scores: bool = False
    ) -> Callable[[Window], Array]:
        """The function that makes any piece of one field. It makes those it is correlated with afresh."""
        draws = []
        for region in self.regions[name]:
            correlate = region.extent.settings.correlate
            partner = self.begin(correlate.with_, seed, realization, as_scores=True) if correlate else None
            draws.append(RegionDraw(region, self.samplers[region], seed, realization, partner))

        def piece(window: Window) -> Array:
            out = None
            for draw in draws:
                scores = draw.scores(window)
                out = self.place(
                    draw.region, scores if as_scores else to_values(draw.region, scores, window), out, window
                )
            assert out is not None
            return out

        return piece


def to_values(region: Region, scores: Array, window: Window) -> Array:
    """Transform in place, in blocks that stay in cache."""
    axis = int(np.argmax(np.where(np.array(scores.shape) > 1, scores.strides, 0)))

    def transform(block: slice) -> None:
        where = list(window)
        where[axis] = slice(window[axis].start + block.start, window[axis].start + block.stop)
        region.transform.to_values(scores[(slice(None),) * axis + (block,)], where)

    parallel(transform, blocks(scores.shape[axis], scores.size // scores.shape[axis]), region.threads)
    return scores
