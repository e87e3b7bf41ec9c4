"""What every reader of a grid property gives."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from grf_plugin.errors import GrfError, listing, unknown
from grf_plugin.grids.geometry import Geometry
from grf_plugin.model.base import fold
from grf_plugin.numerics.arrays import Array


@dataclass(frozen=True, eq=False)
class PropertyValues:
    """A grid property as it was read from a file, with any names of its codes.

    `values` are masked or NaN where there are none. `files` are the others that were read for them, by names
    relative to the file's folder.
    """

    values: Array
    codes: Mapping[int, str] = field(default_factory=dict)
    files: Mapping[str, Path] = field(default_factory=dict)


def choose(path: Path, name: str | None, names: Sequence[str]) -> str:
    """The file's own spelling of `name`, which may be left out if the file holds one property."""
    if name is None and not names:
        raise GrfError(f"{path} holds no property of this grid. Check the file")
    if name is None and len(names) > 1:
        raise GrfError(
            f"{path} holds {len(names)} properties ({listing(names)}). Pick one: {{property: ..., name: ...}}"
        )
    chosen = next((own for own in names if name is None or fold(own) == fold(name)), None)
    if chosen is None:
        raise GrfError(f"{path}: {unknown('property', name, names)}")
    return chosen


def in_active_cells(values: Array, geometry: Geometry) -> Array:
    """The values with NaN in inactive cells. Eclipse's files have no mark for a cell without a value."""
    return values if geometry.active is None else np.where(geometry.active, values, np.nan)
