"""The ranges and azimuth that a field has in real lengths, where cells differ from those of its lattice."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias
from weakref import WeakKeyDictionary

import numpy as np

from grf_plugin.findings import Finding
from grf_plugin.grids.box import Box
from grf_plugin.grids.cell_shapes import CellShapes, cell_shapes, thickness_on_map
from grf_plugin.model.variogram import azimuth_on_map, leading_structure
from grf_plugin.numerics.arrays import Array, weighted_quantile
from grf_plugin.pipeline.region import LatentField, place_of
from grf_plugin.reuse import reused

Span: TypeAlias = tuple[float, float]

# A warning is due where this share of the volume is off by this factor, or by so many degrees.
_SHARE, _FACTOR, _DEGREES = 0.1, 2.0, 20.0
_ROUNDING = 1e-3  # a cell of twice the size is off by the factor, whatever its last digits are
_ELONGATED = 1.25  # a rounder ellipse swings far at the least stretch, and is hardly changed by that
_WEDGE = 1.25  # the ratio of vertical ranges from which it is worth saying why they differ
_FAR_BEYOND = 4.0  # grid lengths; a range of a tenth of a grid of 50 m cells is 5, if they are taken for 1 m
_RESERVOIR_RANGE = 100.0  # a shorter one may well be counted in cells, however small the grid
_UNIT_TOLERANCE = 0.01  # of a cell's length; coordinates are rounded in files

_known: WeakKeyDictionary[LatentField, Delivered | None] = WeakKeyDictionary()


@dataclass(frozen=True)
class Delivered:
    """The ranges and azimuth that a region has in real lengths.

    Each span is the 5th and 95th percentile by volume. `faults` say in words what is far off.
    A round variogram has no `azimuth`, and a single layer no `vertical_range`. With `is_local`, `azimuth` is the
    departure from the local one.
    """

    main_range: Span
    perp_range: Span
    vertical_range: Span | None
    azimuth: Span | None
    is_local: bool = False
    follows_thickness: bool = False
    faults: tuple[str, ...] = ()

    def as_record(self) -> dict[str, Any]:
        """The spans, rounded, for a run record."""
        spans = {name: getattr(self, name) for name in ("main_range", "perp_range", "vertical_range")}
        record = {name: [float(f"{end:.4g}") for end in span] for name, span in spans.items() if span}
        if self.azimuth:
            name = "azimuth_from_local" if self.is_local else "azimuth"
            record[name] = [round(end, 1) + 0.0 for end in self.azimuth]
        return record

    def in_words(self, unit: str) -> str:
        """The spans, for `grf check` and the report."""
        spans = {"main": self.main_range, "perpendicular": self.perp_range, "vertical": self.vertical_range}
        parts = [f"{name} range {_span(span)} {unit}" for name, span in spans.items() if span]
        if self.azimuth:
            degrees = " to ".join(dict.fromkeys(f"{round(end)}°" for end in self.azimuth))
            parts.append(f"azimuth {degrees}" + " from local_azimuth" * self.is_local)
        wedge = "; the vertical range follows the layers as they thicken and thin" * self.follows_thickness
        return ", ".join(parts) + wedge


def _span(span: Span) -> str:
    return " to ".join(dict.fromkeys(f"{float(f'{end:.3g}'):g}" for end in span))


def delivered(latent: LatentField) -> Delivered | None:
    """What the leading structure delivers over the whole zone. None if it has no ranges, or the zone no volume."""
    if latent not in _known:
        key = "delivered", latent.variogram, latent.extent.placement, latent.extent.local_azimuth
        _known[latent] = reused(key, lambda: _measure(latent))
    return _known[latent]


def check_distances(latents: Sequence[LatentField]) -> Iterator[Finding]:
    """Finds the regions whose cells are so uneven that the ranges or the azimuth are far off."""
    for latent in latents:
        if (found := delivered(latent)) and found.faults:
            mend = "Set distances: map" + " and remove cell_size" * bool(latent.settings.cell_size)
            text = f"the cells are uneven, so {', and '.join(found.faults)}. {mend}"
            yield Finding("inaccuracy", latent.extent.place, text)


def check_unit_cells(latents: Sequence[LatentField]) -> Iterator[Finding]:
    """Finds a help grid with cells of 1 by 1, where the ranges are those of the reservoir."""
    if flat := [latent for latent in latents if _dwarfs_unit_cells(latent)]:
        ni, nj, _ = flat[0].lattice.shape
        longest = max(structure.ranges[0] for structure in flat[0].variogram.components)
        yield Finding(
            "warning",
            place_of(flat),
            f"the grid is {ni} x {nj} cells of size 1, and the range {longest:g} lies far beyond it, so each layer "
            "is nearly constant. Give the real size of the cells in cell_size, or use the help grid that "
            "`grf ert-config` writes. If the cells are that small, say so with cell_size",
        )


def _dwarfs_unit_cells(latent: LatentField) -> bool:
    """One long range beside a short one is zonal anisotropy, and is meant."""
    lattice, variogram = latent.lattice, latent.variogram
    side = max(lattice.shape[:2])
    if latent.settings.cell_size is not None or variogram.is_intrinsic or side == 1:
        return False
    if latent.extent.is_on_map:  # its nodes are not the grid's cells
        return False
    if not np.allclose(lattice.cell_size[:2], 1, atol=_UNIT_TOLERANCE):
        return False
    ranges = [structure.ranges[:2] for structure in variogram.components if structure.type != "constant"]
    far = max(_FAR_BEYOND * side, _RESERVOIR_RANGE)
    return bool(ranges) and all(min(pair) > side and max(pair) > far for pair in ranges)


def _measure(latent: LatentField) -> Delivered | None:
    if (structure := leading_structure(latent.variogram)) is None:
        return None
    zone, (main, perp, vertical) = latent.extent.zone, structure.ranges
    is_local, has_layers = latent.extent.local_azimuth is not None, zone.shape[2] > 1
    asked = (
        0.0
        if is_local
        else round(azimuth_on_map(structure, latent.variogram.azimuth_convention, latent.lattice), 6) % 180
    )
    if isinstance(zone.geometry, Box):  # it is even, and may be too large to index
        return Delivered(
            (main, main),
            (perp, perp),
            (vertical, vertical) if has_layers else None,
            None if main == perp else (asked, asked),
            is_local,
        )
    shapes = cell_shapes(zone)
    if not shapes.shares.size:
        return None
    stretch, thickening, by_layer = _distortion(latent, shapes)
    azimuths = np.full(len(stretch), asked)
    if latent.extent.local_azimuth is not None:
        azimuths = latent.extent.local_azimuth[*shapes.cells.T].astype(float)
    mains, perps, turns = _ellipses(main, perp, azimuths, stretch)
    # An azimuth that is given from the grid's axes is meant to bend with them.
    is_fixed = is_local or latent.variogram.azimuth_convention == "geographic"
    has_direction = is_fixed and max(main / perp, perp / main) >= _ELONGATED
    low, high = shapes.percentiles(thickening / by_layer)
    return Delivered(
        shapes.percentiles(mains),
        shapes.percentiles(perps),
        shapes.percentiles(vertical * thickening) if has_layers else None,
        None if main == perp else shapes.percentiles(asked + turns),
        is_local,
        has_layers and high > _WEDGE * low,
        _faults(shapes, stretch, by_layer, turns * has_direction),
    )


def _distortion(latent: LatentField, shapes: CellShapes) -> tuple[Array, Array, Array]:
    """For each cell: the matrix from a lag on the lattice to one on the map, the same ratio for depth, and the
    part of that ratio which is its layer's.

    `cell_size` is taken as the true size of the typical cell.
    """
    zone, ones = latent.extent.zone, np.ones(len(shapes.cells))
    if latent.extent.is_on_map:
        stretch, by_layer = np.eye(2) * ones[:, None, None], ones
        typical = thickness_on_map(zone, shapes.cells)
    else:
        steps = zone.lattice().step_vectors
        scale = (latent.lattice.cell_size / np.linalg.norm(steps, axis=1))[:2, None]
        stretch = np.linalg.inv(scale * steps[:2, :2]) @ (scale * shapes.on_map)
        typical, by_layer = abs(steps[2, 2]) * ones, shapes.layer_factors
    is_thick = (shapes.thickness > 0) & (typical > 0)
    return stretch, np.divide(shapes.thickness, typical, out=ones.copy(), where=is_thick), by_layer


def _ellipses(main: float, perp: float, azimuths: Array, stretch: Array) -> tuple[Array, Array, Array]:
    """The two ranges of each stretched ellipse, and the degrees by which its main axis has turned."""
    sine, cosine = np.sin(np.radians(azimuths)), np.cos(np.radians(azimuths))
    semi_axes = np.array([[main * sine, main * cosine], [perp * cosine, -perp * sine]]).transpose(2, 0, 1)
    longer, shorter, direction = _principal(semi_axes @ stretch)
    if main < perp:
        longer, shorter, direction = shorter, longer, direction + 90
    return longer, shorter, (direction - azimuths + 90) % 180 - 90


def _principal(matrices: Array) -> tuple[Array, Array, Array]:
    """The singular values of 2 x 2 matrices, and the azimuth of the larger. LAPACK takes 20 times as long."""
    (a, b), (c, d) = np.moveaxis(matrices, 0, 2)
    larger = (np.hypot(a + d, b - c) + np.hypot(a - d, b + c)) / 2
    azimuth = np.degrees(np.arctan2(2 * (a * b + c * d), b**2 + d**2 - a**2 - c**2)) / 2
    return larger, np.abs(a * d - b * c) / larger, azimuth


def _faults(shapes: CellShapes, stretch: Array, by_layer: Array, turns: Array) -> tuple[str, ...]:
    most, least, _ = _principal(stretch)
    tests = (
        ("ranges on the map are off by a factor of {:g} or more", np.maximum(most, 1 / least), _FACTOR),
        (
            "the vertical range is off by a factor of {:g} or more",
            np.maximum(by_layer, 1 / by_layer),
            _FACTOR,
        ),
        ("the azimuth is off by {:g}° or more", np.abs(turns), _DEGREES),
    )
    faults = []
    for words, departures, limit in tests:
        worst = -weighted_quantile(-departures, shapes.shares, _SHARE)
        if worst >= limit * (1 - _ROUNDING):
            faults.append(words.format(float(f"{worst:.2g}")))
    return (*faults[:-1], f"{faults[-1]}, in a tenth of the volume") if faults else ()
