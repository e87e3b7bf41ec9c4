"""From samples to one value for each cell, with an account of every sample."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np

from grf_plugin.data.cell_data import CellData, Unblocked, one_per_cell
from grf_plugin.data.samples import Samples
from grf_plugin.errors import GrfError, unknown
from grf_plugin.findings import warn
from grf_plugin.grids.box import Box
from grf_plugin.grids.extent import Extent
from grf_plugin.grids.geometry import Geometry
from grf_plugin.model.base import fold
from grf_plugin.numerics.arrays import Array
from grf_plugin.settings.data import DataSource

_MISSING = (-999.0, -999.25, -999.9, -999.99, -9999.0, -9999.25, -99999.0, -999999.0, 9999900.0)
STRANGE_FACIES = -1
"""Stands for a facies that a sample shows and the discrete field does not have."""
_NO_FACIES = "with no facies in their well or cell"
_ADD_FACIES = "Give them the facies log, under the name that the discrete field reads"
_STRANGE = "of a facies that the discrete field does not have"
_NAME_ALIKE = "Give the facies the same names or codes in both"
_OUTSIDE = "samples outside the grid do not inform the field, not even those just outside its edge"


def is_undefined(values: Array) -> Array:
    return np.asarray(
        ~(np.abs(values) < 1e20)
        | np.isin(values.clip(-1e20, 1e20).astype(np.float32), np.array(_MISSING, np.float32))
    )


def with_values(group: Iterable[Samples], source: DataSource, field: str) -> list[Samples]:
    """The wells that have the log, with a warning for the others."""
    group, log = list(group), source.log or field
    if lacking := [samples for samples in group if samples.values is None]:
        if len(lacking) == len(group):
            raise GrfError(unknown("log", log, dict.fromkeys(name for well in group for name in well.logs)))
        warn(f"left out for lack of the log {log}: {', '.join(well.label for well in lacking)}", field)
    return [samples for samples in group if samples.values is not None]


def unusable(samples: Samples, source: DataSource) -> dict[str, Array]:
    """The samples that are of no use on any grid, by reason."""
    values, place = samples.values, samples.cells if samples.points is None else samples.points
    assert values is not None and place is not None
    undefined = is_undefined(values) | np.isin(values, source.missing) | ~(np.abs(place) < 1e20).all(axis=1)
    if samples.weights is not None:
        undefined |= is_undefined(samples.weights)
    low, high = source.trim or (-np.inf, np.inf)
    return {"undefined": undefined, "trimmed": (values < low) | (values > high)}


def tally(reasons: dict[str, Array]) -> tuple[Array, str]:
    """The samples to which no reason applies, and a count of the others by the first that does."""
    used, counts = np.ones(len(reasons["undefined"]), bool), []
    for reason, applies in reasons.items():
        if count := np.count_nonzero(used & applies):
            counts.append(f", {count:,} {reason}")
        used &= ~applies
    return used, f"{used.sum():,} of {len(used):,} samples used{''.join(counts)}"


def block_data(
    name: str,
    average: str,
    readings: Iterable[tuple[DataSource, Iterable[Samples]]],
    geometry: Geometry,
    extents: Sequence[Extent],
    facies_of_cells: Callable[[Array], Array] | None = None,
) -> tuple[CellData, list[str]]:
    """The field's data by cell, and a line on each well or table.

    Within realized facies, `facies_of_cells` stands in where a well does not show its own.
    """
    parts, notes, everything = [], [], []
    for source, group in readings:
        for found in with_values(group, source, name):
            samples = _as_located(found, source)
            data, note = _account(samples, source, geometry, extents, facies_of_cells)
            parts.append(data)
            notes.append(f"{samples.label}: {note}")
            everything.append((samples, source, data, notes[-1]))
    if not any(parts):
        hint = next(
            filter(None, (_hint(samples, source, geometry) for samples, source, *_ in everything)), ""
        )
        if any(_NO_FACIES in note for note in notes):
            hint = _ADD_FACIES
        elif any(_STRANGE in note for note in notes):
            hint = _NAME_ALIKE
        raise GrfError(
            f"no sample is usable. {'. '.join(notes[:3])}. {hint or 'Check the coordinates and their unit'}"
        )
    for samples, source, data, note in everything:
        # A well's samples above the reservoir are no surprise. A table's, or a well that misses, are.
        if _NO_FACIES in note:
            warn(f"{note}. {_ADD_FACIES}", name)
        elif _STRANGE in note:
            warn(f"{note}. {_NAME_ALIKE}", name)
        elif samples.values is not None and len(data) < (1 if source.wells else len(samples.values)):
            warn(f"{note}. {'' if data else _hint(samples, source, geometry)}".strip(), name)
    joined = CellData.joined(parts)
    origins = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
    vouched = np.array([source.outliers == "keep" for _, source, *_ in everything])[origins]
    if _are_codes(name, [(samples, source, data) for samples, source, data, _ in everything if data]):
        blocked, overruled = one_per_cell(joined, "majority", geometry.dimensions)
        how = "majority, as they are discrete; a tie goes to the lowest code"
    else:
        blocked, overruled = one_per_cell(joined, average, geometry.dimensions)
        how = f"their {average} mean"
    notes.append(f"{len(joined):,} samples give {len(blocked):,} cells by {how}")
    if overruled:
        notes.append(f"{overruled:,} samples with an error_std give way to exact ones in the same cell")
    return replace(blocked, unblocked=Unblocked(joined, origins, vouched)), notes


def _as_located(samples: Samples, source: DataSource) -> Samples:
    """With only the place that `locate` asks for."""
    if source.locate == "coordinates":
        if samples.points is None:
            raise GrfError(
                f"{samples.label} is read by its cell indices. Name x, y and z in 'columns', or remove 'locate'"
            )
        return replace(samples, cells=None)
    if source.locate is None:
        return samples
    if samples.cells is None:
        mend = (
            "Give blocked wells with the logs I_INDEX, J_INDEX and K_INDEX"
            if source.wells
            else "Name i, j and k in 'columns'"
        )
        raise GrfError(f"{samples.label} gives no cell indices. {mend}, or remove 'locate'")
    indices = samples.cells + 1
    indices[is_undefined(indices)] = np.nan
    if ((indices % 1 > 0) | (indices < 1)).any():
        raise GrfError(
            f"{samples.label}: cell indices are whole numbers that count from 1. "
            "Correct them, or set locate: coordinates"
        )
    return replace(
        samples, points=None, cells=indices - 1, remarks=(*samples.remarks, "placed by its cell indices")
    )


def _are_codes(field: str, parts: list[tuple[Samples, DataSource, CellData]]) -> bool:
    """If one source is discrete, all must be able to be."""
    discrete = [samples for samples, *_ in parts if samples.codes is not None]
    if not discrete:
        return False
    for samples, source, data in parts:
        if source.discrete is False or (data.values != np.round(data.values)).any():
            raise GrfError(
                f"{discrete[0].label} is discrete, and {samples.label} is not. "
                "Check the logs, or set discrete: false on both to average them"
            )
    named: dict[int, tuple[str, str]] = {}
    for samples in discrete:
        for code, name in (samples.codes or {}).items():
            if name == str(code):  # xtgeo's stand-in for a name
                continue
            first, where = named.setdefault(code, (name, samples.label))
            if fold(first) != fold(name):
                warn(f"code {code} is {first} in {where}, but {name} in {samples.label}", field)
                return True
    return True


def _points(samples: Samples, source: DataSource) -> Array | None:
    return None if samples.points is None else samples.points * (1, 1, -1 if source.z_axis == "up" else 1)


def _locate(geometry: Geometry, points: Array, has_depth: bool) -> Array:
    if not has_depth:  # put each point at the depth of the nearest cell of the one layer
        x, y, z = geometry.centres(slice(0, 1))
        points = np.column_stack([points[:, :2], np.full(len(points), z.flat[0])])
        if z.size > 1:
            from scipy.spatial import KDTree

            points[:, 2] = z.flat[KDTree(np.column_stack([x.flat, y.flat])).query(points[:, :2])[1]]
    return geometry.locate(points)


def _account(
    samples: Samples,
    source: DataSource,
    geometry: Geometry,
    extents: Sequence[Extent],
    facies_of_cells: Callable[[Array], Array] | None,
) -> tuple[CellData, str]:
    assert samples.values is not None
    values, points = samples.values, _points(samples, source)
    weights = np.ones(len(values)) if samples.weights is None else samples.weights
    reasons = unusable(samples, source)
    undefined = reasons["undefined"]
    cells, remarks = np.full((len(values), 3), -1), list(samples.remarks)
    if points is not None and not undefined.all():
        cells[~undefined] = _locate(geometry, points[~undefined], samples.has_depth)
    if samples.cells is not None:
        given = np.nan_to_num(samples.cells, nan=-1).clip(-1, 2**40).astype(int)
        # A blocked well may belong to another grid. Its indices count only if its coordinates agree.
        agrees = (given == cells).all(axis=1)[~undefined]
        if points is None or 2 * agrees.sum() > agrees.size:
            cells = given
            remarks += ["placed by its cell indices"] * (points is not None)
        else:
            remarks.insert(0, "its cell indices do not fit this grid, so its coordinates are used")
    inside = ((cells >= 0) & (cells < geometry.dimensions)).all(axis=1)
    cells[~inside] = 0
    if (~inside & ~undefined & ~reasons["trimmed"]).any():
        remarks.append(_OUTSIDE)
    reasons |= {
        "outside the grid": np.asarray(~inside),
        "in inactive cells": np.zeros(len(values), bool)
        if geometry.active is None
        else ~geometry.active[*cells.T],
    }
    facies = None
    if facies_of_cells:
        facies = facies_of_cells(cells)
        if samples.facies is not None:
            facies = np.where(np.isnan(samples.facies), facies, samples.facies)
        is_filled = np.any([extent.holds(cells) for extent in extents], axis=0)
        reasons[_NO_FACIES] = is_filled & np.isnan(facies)
        reasons[_STRANGE] = is_filled & (facies == STRANGE_FACIES)
    reasons["in zones or facies that are not filled"] = ~np.any(
        [own.takes(cells, facies) for own in extents], axis=0
    )
    used, counts = tally(reasons)
    origins = np.array([samples.label], object).repeat(len(values))
    data = CellData(cells, values, np.full(len(values), source.error_std), weights, origins, facies=facies)
    return data[used], "; ".join([counts, *remarks])


def _hint(samples: Samples, source: DataSource, geometry: Geometry) -> str:
    """Name the usual slips, if undoing one brings samples into the grid."""
    if source.locate == "indices":
        return "Check that the cell indices are this grid's"
    points = _points(samples, source)
    if points is None or not len(points := points[(np.abs(points) < 1e20).all(axis=1)]):
        return ""
    points = points[:: len(points) // 5000 + 1]
    flipped = f"z looks flipped: set z_axis: {'down' if source.z_axis == 'up' else 'up'}"
    swapped = "x and y look swapped: exchange the two columns"
    for hint, axes, sign in (
        ("", [0, 1, 2], 1),
        (flipped, [0, 1, 2], -1),
        (swapped, [1, 0, 2], 1),
        (f"{swapped}, and {flipped}", [1, 0, 2], -1),
    ):
        if (_locate(geometry, points[:, axes] * (1, 1, sign), samples.has_depth) >= 0).any():
            return hint
    is_one_layer = isinstance(geometry, Box) and geometry.dimensions[2] == 1
    if is_one_layer and (_locate(geometry, points, has_depth=False) >= 0).any():
        return "The samples lie above or below the box's one layer. For a map, give its shape two numbers"
    return ""
