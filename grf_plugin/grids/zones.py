"""Zones and other discrete properties, and the box of cell indices in which a zone is simulated."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from grf_plugin.errors import GrfError, and_more, cell_name, unknown
from grf_plugin.findings import warn
from grf_plugin.grids.geometry import Geometry
from grf_plugin.model.base import fold
from grf_plugin.model.lattice import Lattice
from grf_plugin.numerics.arrays import Array, Window

WHOLE_GRID = "all"
MAX_CODES = 1000


@dataclass(frozen=True, eq=False)
class GridValues:
    """A grid property, with NaN where it is undefined. `codes` names the values of a discrete one."""

    label: str
    values: Array
    codes: Mapping[int, str]


def find_code(kind: str, label: str, names: Mapping[int, str]) -> int:
    """The code that a name or a code stands for. A name wins over a code that is spelt the same."""
    for same in (str, fold):
        for code, name in names.items():
            if same(name) == same(label):
                return code
    if label.strip().removeprefix("-").isdecimal() and len(label) < 20 and int(label) in names:
        return int(label)
    known = (name if name == str(code) else f"{name} ({code})" for code, name in names.items())
    raise GrfError(unknown(kind, label, known))


@dataclass(frozen=True, eq=False)
class Zone:
    """A part of the grid that is simulated by itself.

    `mask` marks its active cells within `layers`; None means all of them.
    `outline` marks the cells that a zonation gives its code, whether they are active or not.
    """

    name: str
    code: int
    geometry: Geometry
    layers: slice
    mask: Array | None
    outline: Array | None = None

    @property
    def window(self) -> Window:
        """Its layers in the grid."""
        ni, nj, _ = self.geometry.dimensions
        return slice(0, ni), slice(0, nj), self.layers

    @property
    def shape(self) -> tuple[int, int, int]:
        """The cells along I, J and K in its layers."""
        return (*self.geometry.dimensions[:2], self.layers.stop - self.layers.start)

    @property
    def is_empty(self) -> bool:
        """Whether it has no active cell."""
        return self.mask is not None and not self.mask.any()

    @functools.cached_property
    def _steps(self) -> Array:
        return self.geometry.steps(self.layers, None if self.is_empty else self.mask)

    def lattice(self, cell_size: Sequence[float] | None = None) -> Lattice:
        """The zone's box. `cell_size` replaces the measured lengths and keeps the directions."""
        steps = self._steps.copy()
        if steps[2, 2] == 0:  # a zone with no thickness: its layers lie at one depth
            steps[2, 2] = 1e-3
        if cell_size is not None:
            steps *= (np.array(cell_size) / np.linalg.norm(steps, axis=1))[:, None]
        if abs(np.linalg.det(steps / np.linalg.norm(steps, axis=1)[:, None])) < 1e-3:
            raise GrfError("the cells' I and J edges are parallel, so the grid has no map orientation")
        return Lattice(shape=self.shape, steps=steps.tolist())


def zones_of(geometry: Geometry, zonation: GridValues | None = None) -> list[Zone]:
    """The zones of a zonation, or without one the subgrids."""
    return _property_zones(geometry, zonation) if zonation else _subgrid_zones(geometry)


def _subgrid_zones(geometry: Geometry) -> list[Zone]:
    """One zone for each subgrid, numbered from 1; without subgrids, the whole grid."""
    subgrids = geometry.subgrids or {WHOLE_GRID: slice(0, geometry.dimensions[2])}
    active = geometry.active
    return [
        Zone(name, code, geometry, layers, None if active is None else active[:, :, layers])
        for code, (name, layers) in enumerate(subgrids.items(), 1)
    ]


def _property_zones(geometry: Geometry, zonation: GridValues) -> list[Zone]:
    """One zone for each code. Its box spans the layers in which the code occurs."""
    values, present = np.array(zonation.values), []
    for plane in np.moveaxis(values, 2, 0):
        undefined = np.isnan(plane)
        present.append(set(np.unique(plane[~undefined]).tolist()))
        if len(present[-1]) == 1:  # gaps in a layer of one zone can belong to no other
            plane[undefined] = min(present[-1])
    undefined = np.isnan(values if geometry.active is None else values[geometry.active])
    warn_of_undefined("zone", zonation.label, int(undefined.sum()))
    names = code_names(replace(zonation, values=values), geometry)
    zones = []
    for code, name in names.items():
        found = [layer for layer, codes in enumerate(present) if code in codes] or [0]
        layers = slice(found[0], found[-1] + 1)
        outline = values[:, :, layers] == code
        mask = outline if geometry.active is None else outline & geometry.active[:, :, layers]
        zones.append(Zone(name, code, geometry, layers, mask, outline))
    return zones


def warn_of_undefined(kind: str, label: str, count: int) -> None:
    """Warn of so many active cells that a zonation or a facies property leaves out."""
    if count:
        warn(f"{count:,} active cells have no {kind}, so they get no value", label)


def first_cell(bad: Array, mask: Array | None = None, first_layer: int = 0) -> str | None:
    """Such as " in cell (1, 4, 2) and 3 more", for the bad cells in `mask`. None if there is none.

    One value stands for all cells, and gives an empty text.
    """
    if np.size(bad) == 1 or not bad.any():
        return "" if np.any(bad) else None
    bad = bad if mask is None else bad & mask
    cell = np.add(np.unravel_index(bad.argmax(), bad.shape), (0, 0, first_layer))
    return and_more(f" in {cell_name(cell)}", int(np.count_nonzero(bad))) if bad.any() else None


def code_names(discrete: GridValues, geometry: Geometry) -> dict[int, str]:
    """Every code that has a name or occurs in an active cell."""
    values = discrete.values if geometry.active is None else discrete.values[geometry.active]
    flat = values.ravel()
    found = np.unique(np.append(flat[:1], flat[1:][flat[1:] != flat[:-1]]))  # codes come in runs
    found = found[~np.isnan(found)]
    if found.size > MAX_CODES or (found != np.round(found)).any() or np.isinf(found).any():
        raise GrfError(
            f"{discrete.label} is not discrete. Give a property of at most {MAX_CODES:,} whole-number codes"
        )
    return {
        code: discrete.codes.get(code) or str(code) for code in sorted({*map(int, found), *discrete.codes})
    }
