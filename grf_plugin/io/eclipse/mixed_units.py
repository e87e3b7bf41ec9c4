"""Finds the unit of an xtgeo.Grid, and whether its depths share it.

From an EGRID in feet or centimetres that has no MAPUNITS, xtgeo gives the pillars in the file's unit and the
depths of the corners in metres. `Grid.copy` then forgets the unit, and `Grid.convert_units` keeps the mismatch.
"""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any, get_args

import numpy as np

from grf_plugin.errors import GrfError
from grf_plugin.findings import warn
from grf_plugin.grids.cornerpoint import CornerPoint
from grf_plugin.grids.geometry import LengthUnit, conversion
from grf_plugin.io.eclipse.egrid import read_egrid, read_frame
from grf_plugin.io.eclipse.grid import Frame, unit_named
from grf_plugin.numerics.arrays import Array

_ROUNDING = 1e-5  # of 32-bit depths after two conversions
_BEYOND_PILLARS = 0.05  # of the depth: cells may reach a little past the points that define their pillars
_ADVICE = "Give the name of the original grid file instead"


@dataclass(frozen=True)
class Units:
    """The units of length that a grid's arrays are in.

    `unit` is that of the pillars, if known. The corners' depths times `depth_factor` are in it too.
    """

    unit: LengthUnit | None
    depth_factor: float = 1.0


def units_of(original: Any, grid: CornerPoint) -> Units:
    """The units of the `grid` that holds an `original` xtgeo.Grid's arrays.

    A mismatch is mended where two independent signs agree, and warned of where there is one.
    """
    stated = unit_named(original.units.name) if original.units else None
    source = Path(str(original.filesrc).removesuffix(" (copy)"))
    is_from_egrid = source.suffix.lower() in (".egrid", ".fegrid")
    frame = _frame_of(source) if is_from_egrid else None
    if frame and frame.file_unit != "m" and (found := _compare_with_file(grid, source, frame)):
        return found
    suspect = _unit_that_xtgeo_mixes(frame, stated) if is_from_egrid else None
    if suspect is None:
        warn_if_mixed(grid, "the grid")
        return Units(stated or (frame.unit if frame else None))
    factor = conversion("m", suspect)
    fits, fits_if_mended = _lies_on_pillars(grid, 1.0), _lies_on_pillars(grid, factor)
    if fits == fits_if_mended:
        warn(
            f"the grid comes from {source.name}, in {suspect}, so xtgeo may have given its depths in m and its "
            f"x and y in {suspect}. It is used as it is. {_ADVICE}"
        )
    return Units(stated or suspect, factor if fits_if_mended and not fits else 1.0)


def warn_if_mixed(grid: CornerPoint, label: str) -> None:
    """Warn if the pillars seem to be in feet and the depths in metres.

    This serves a grid whose history is lost, such as one that xtgeo has read and exported.
    """
    if not _lies_on_pillars(grid, 1.0) and _lies_on_pillars(grid, conversion("m", "ft")):
        warn(
            f"{label} seems to have its pillars in ft and its depths in m, as xtgeo leaves an EGRID in feet. "
            f"It is used as it is. {_ADVICE}"
        )


def _unit_that_xtgeo_mixes(frame: Frame | None, stated: LengthUnit | None) -> LengthUnit | None:
    """The unit of an EGRID that xtgeo would mix with metres, if any. `frame` is None if the file is gone."""
    if frame is not None and (frame.map_unit or frame.is_on_map):
        return None
    unit = frame.file_unit if frame else stated
    return None if unit == "m" else unit


def _frame_of(source: Path) -> Frame | None:
    try:
        return read_frame(source)
    except GrfError:  # moved or removed since xtgeo read it
        return None


def _compare_with_file(grid: CornerPoint, source: Path, frame: Frame) -> Units | None:
    """The units in which the grid equals its file. None if it has been cut or moved since it was read."""
    try:
        sound = read_egrid(source).placed()
    except GrfError:
        return None
    for unit in get_args(LengthUnit):
        scale = conversion(frame.unit, unit)
        if _is_same(grid.pillars, sound.pillars, scale):
            for factor in (1.0, conversion("m", frame.file_unit)):
                if _is_same(grid.depths, sound.depths, scale / factor):
                    return Units(unit, factor)
    return None


def _is_same(values: Array, others: Array, scale: float) -> bool:
    return values.shape == others.shape and np.allclose(values, others * scale, rtol=_ROUNDING)


def _lies_on_pillars(grid: CornerPoint, factor: float) -> bool:
    """Whether the depths of the top and base, times `factor`, are among those that the pillars span."""
    pillars, depths = grid.pillars[:, :, 2::3], grid.depths[:, :, [0, -1]]
    shallowest, deepest = factor * float(depths.min()), factor * float(depths.max())
    slack = _BEYOND_PILLARS * max(abs(shallowest), abs(deepest))
    return bool(pillars.min() - slack <= shallowest and deepest <= pillars.max() + slack)
