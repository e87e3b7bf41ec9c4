"""Properties in Eclipse's array files: BGRDECL, INIT and restart files, binary or formatted."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from grf_plugin.errors import GrfError
from grf_plugin.findings import warn
from grf_plugin.grids.cornerpoint import CornerPoint
from grf_plugin.grids.geometry import Geometry
from grf_plugin.io.eclipse.egrid import entries
from grf_plugin.io.libraries import reading
from grf_plugin.io.property_values import PropertyValues, choose, in_active_cells
from grf_plugin.numerics.arrays import Array

# Places in INTEHEAD, from 0.
_SHAPE, _ACTIVE_CELLS, _PHASES, _DAY_MONTH_YEAR = slice(8, 11), 11, 14, slice(64, 67)
_SATURATIONS_BESIDE_OIL = {3: {"SWAT"}, 5: {"SGAS"}, 7: {"SWAT", "SGAS"}}  # by the code for the phases
_NOT_PROPERTIES = ("SEQNUM", "DOUBHEAD", "FILEHEAD", "GRIDHEAD", "SPECGRID", "MAPAXES", "COORD", "ZCORN")
_INIT_SUFFIXES = (".INIT", ".FINIT", ".init", ".finit")


@dataclass
class _Step:
    """One report step; a file without steps is one. `arrays` has each one's place in the file and its length."""

    header: Array | None = None
    arrays: dict[str, tuple[int, int]] = field(default_factory=dict)

    @property
    def date(self) -> str:
        """The step's date as YYYY-MM-DD; empty if it has no header."""
        if self.header is None:
            return ""
        day, month, year = self.header[_DAY_MONTH_YEAR]
        return f"{year:04}-{month:02}-{day:02}"


def read_result(path: Path, name: str | None, date: str | None, geometry: Geometry) -> PropertyValues:
    """One property in a BGRDECL, INIT or restart file. `date` picks a restart's report step."""
    with reading(path, "a grid property"):
        step = _step_at(path, _steps(path), date)
        cells = _cell_count(path, step, geometry)
        names = list(step.arrays)
        if step.header is not None:
            lengths = (cells, step.header[_ACTIVE_CELLS], np.count_nonzero(_active(geometry, cells)))
            names = [own for own in names if step.arrays[own][1] in lengths]
            others = _SATURATIONS_BESIDE_OIL.get(int(step.header[_PHASES]))
            if others and others <= set(names) and "SOIL" not in names:
                names.append("SOIL")
        chosen = choose(path, name, names)
        values = _values(path, step, chosen)
        codes = {int(code): str(code) for code in np.unique(values)} if values.dtype.kind == "i" else {}
        files: dict[str, Path] = {}
        if values.size != cells:
            active, files = _cells_with_values(path, step, chosen, values.size, cells, geometry)
            stored, values = values, np.full(cells, np.nan)
            values[active] = stored
    return PropertyValues(in_active_cells(_matrix(values, step, geometry), geometry), codes, files)


def _global_entries(path: Path) -> Iterator[tuple[int, str, Any]]:
    """Yield each array's place, name and handle, without those of local grids."""
    is_local = False
    for place, (name, entry) in enumerate(entries(path)):
        if name in ("LGR", "ENDLGR", "LGRSGONE", "SEQNUM"):
            is_local = name == "LGR"
        if not is_local:
            yield place, name, entry


def _steps(path: Path) -> list[_Step]:
    steps = [_Step()]
    for place, name, entry in _global_entries(path):
        if name == "SEQNUM" and steps[-1].header is not None:
            steps.append(_Step())
        elif name == "INTEHEAD":
            steps[-1].header = entry.read_array()
        elif _may_be_property(name, entry):
            steps[-1].arrays[name] = (place, entry.read_length())
    return steps


def _may_be_property(name: str, entry: Any) -> bool:
    has_numbers = entry.read_type() in (b"REAL", b"DOUB", b"INTE") and entry.read_length() > 0
    return has_numbers and name not in _NOT_PROPERTIES


def _step_at(path: Path, steps: Sequence[_Step], date: str | None) -> _Step:
    dates = [step.date for step in steps]
    if date is not None and not dates[0]:
        raise GrfError(f"{path} has no dates. Remove 'date', or give a restart file")
    if date == "first" or (date is None and len(steps) == 1):
        return steps[0]
    if date == "last":
        return steps[-1]
    found = [step for step in steps if step.date == date]
    if not found:
        listed = ", ".join(dates if len(dates) <= 40 else [*dates[:20], "...", *dates[-20:]])
        problem = f"has no step on {date}" if date else f"holds {len(dates)} steps"
        raise GrfError(f"{path} {problem}. Give 'date' as first, last or one of: {listed}")
    if len(found) > 1:
        warn(f"{path} has {len(found)} steps on {date}; the first is used")
    return found[0]


def _cell_count(path: Path, step: _Step, geometry: Geometry) -> int:
    """The cells in the file's grid. With dual porosity it has the layers twice: matrix, then fractures."""
    ni, nj, nk = geometry.dimensions
    if step.header is None:
        return ni * nj * nk
    shape = tuple(step.header[_SHAPE].tolist())
    is_dual = isinstance(geometry, CornerPoint) and geometry.is_dual
    if shape != (ni, nj, nk) and not (is_dual and shape == (ni, nj, 2 * nk)):
        raise GrfError(
            f"{path} has {shape} cells, and the grid {(ni, nj, nk)}. Use the EGRID of the same run"
        )
    return int(math.prod(shape))


def _values(path: Path, step: _Step, name: str) -> Array:
    if name not in step.arrays:  # the simulator stores the other saturations only
        return np.asarray(1.0 - sum(_values(path, step, s) for s in ("SWAT", "SGAS") if s in step.arrays))
    for place, (_, entry) in enumerate(entries(path)):
        if place == step.arrays[name][0]:
            values: Array = entry.read_array()
            return values if values.dtype.kind == "i" else values.astype(float)
    raise GrfError(f"{path} changed while it was read. Run again when the simulator is done")


def _active(geometry: Geometry, cells: int) -> Array:
    """The grid's active cells, in the file's order."""
    if isinstance(geometry, CornerPoint) and cells > math.prod(geometry.dimensions):
        actnum = geometry.actnum.ravel(order="F")
        return np.concatenate([actnum & 1, actnum & 2]) > 0
    return np.ones(cells, bool) if geometry.active is None else geometry.active.ravel(order="F")


def _cells_with_values(
    path: Path, step: _Step, name: str, count: int, cells: int, geometry: Geometry
) -> tuple[Array, dict[str, Path]]:
    """The mask of the cells that an array covers, and any other file that was read to find it.

    The simulator may have dropped cells that the grid has. An INIT file's PORV tells which.
    """
    if (porous := _porous(path, step, count, cells)) is not None:
        return porous, {}
    active = _active(geometry, cells)
    if np.count_nonzero(active) == count:
        return active, {}
    beside = () if step.header is None else map(path.with_suffix, _INIT_SUFFIXES)
    init = next(filter(Path.is_file, beside), None)
    if init and (porous := _porous(init, _steps(init)[0], count, cells)) is not None:
        return porous, {init.name: init}
    raise GrfError(
        f"{path}: {name} has {count:,} values, and the grid {cells:,} cells, of which "
        f"{np.count_nonzero(active):,} are active. Use the EGRID of the same run as the grid"
    )


def _porous(path: Path, step: _Step, count: int, cells: int) -> Array | None:
    if "PORV" not in step.arrays or step.arrays["PORV"][1] != cells:
        return None
    porous = _values(path, step, "PORV") > 0
    return porous if np.count_nonzero(porous) == count else None


def _matrix(values: Array, step: _Step, geometry: Geometry) -> Array:
    """The grid's own cells. In an INIT file, a cell that is all fracture has a matrix of 0, as in xtgeo."""
    count = math.prod(geometry.dimensions)
    matrix = values[:count].astype(float)
    if values.size > count and "PORV" in step.arrays:
        matrix[np.isnan(matrix) & ~np.isnan(values[count:])] = 0.0
    return matrix.reshape(geometry.dimensions, order="F")
