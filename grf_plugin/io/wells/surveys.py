"""Deviation surveys: Petrel's well traces, and tables of measured depth against positions or angles."""

from __future__ import annotations

import math
import re
from dataclasses import replace

import numpy as np

from grf_plugin.data.intervals import downward
from grf_plugin.data.paths import LONGEST_WELL, WellPath, doglegs, tangents_of
from grf_plugin.data.samples import is_undefined
from grf_plugin.errors import GrfError
from grf_plugin.findings import warn
from grf_plugin.grids.geometry import LengthUnit
from grf_plugin.io.tables.cells import parse_number
from grf_plugin.io.tables.columns import USUAL, Table, bare
from grf_plugin.io.tables.delimited import parse_delimited
from grf_plugin.io.tables.positions import (
    defined_lengths,
    depth_columns,
    is_below_rig,
    is_subsea_already,
    is_vertical,
    md_column,
    usual_column,
)
from grf_plugin.io.tables.rows import Line, comment_lines, numbered_lines
from grf_plugin.io.wells.heads import Head, header_table
from grf_plugin.model.base import fold
from grf_plugin.numerics.arrays import Array

_TRACE_NAME = re.compile(r"\s*#\s*WELL NAME\s*:\s*(.*?)[\s,;]*", re.IGNORECASE)
_NUMBER_AND_UNIT = r"[^:]*:\s*([-+0-9.,eE]*[0-9])\s*(?:\((\w+)\))?"
_TRACE_HEAD = {
    "X": re.compile(rf"WELL HEAD X{_NUMBER_AND_UNIT}", re.IGNORECASE),
    "Y": re.compile(rf"WELL HEAD Y{_NUMBER_AND_UNIT}", re.IGNORECASE),
    "KB": re.compile(rf"WELL (?:DATUM|KB){_NUMBER_AND_UNIT}", re.IGNORECASE),
}
_TRACE_DEPTH_UNIT = re.compile(r"DEPTH .*GIVEN IN (\w+)-UNITS", re.IGNORECASE)

_INCLINATION = ("INCLINATION", "INCL", "INC", "DEVIATION", "DEVI", "DEV")
_NORTH = r"(grid|gn|true|tn|mag|magnetic)?"
_AZIMUTH = re.compile(rf"{_NORTH}h?az(i|m|im|imuth)?{_NORTH}(deg)?")
_GRID_NORTH, _OTHER_NORTH = re.compile(r"grid|gn\b"), re.compile(r"true|tn\b|mag")
_EAST_OFFSET = ("DX", "X_OFFSET", "EAST_OFFSET", "EW", "E/W", "+E/-W")
_NORTH_OFFSET = ("DY", "Y_OFFSET", "NORTH_OFFSET", "NS", "N/S", "+N/-S")

_SHARPEST = math.radians(120)  # between two stations; an arc that turns farther is a slip of the pen
# The straight distance between stations, against their measured depths. The sharpest arc has 0.83, and feet
# against metres give 0.3 or 3.3.
_CHORDS = (0.6, 1.1)
_STEEP = 0.2  # depth for each unit of measured depth; no lateral climbs that fast, at 102°
_SURE_START = (
    1.0  # m or ft; a well that is nearer than this to vertical above its first station is taken to be
)


def parse_traces(text: str) -> list[Table]:
    """The wells in a file of Petrel's well traces, one or several in a row. Empty if it is another format."""
    comments = comment_lines(text)
    starts = [(number, match[1]) for number, line in comments if (match := _TRACE_NAME.fullmatch(line))]
    if not starts and not any(_TRACE_HEAD["X"].search(line) for _, line in comments):
        return []
    lines, names = numbered_lines(text), [name for _, name in starts] or [""]
    edges = [0, *(number for number, _ in starts[1:]), math.inf]
    return [
        _trace(name, *([line for line in own if first <= line[0] < last] for own in (lines, comments)))
        for name, first, last in zip(names, edges, edges[1:], strict=False)
    ]


def _trace(name: str, lines: list[Line], comments: list[Line]) -> Table:
    header, items = "\n".join(line for _, line in comments), {}
    for key, pattern in _TRACE_HEAD.items():
        if (match := pattern.search(header)) and (
            value := parse_number(match[1].replace(",", "."))
        ) is not None:
            items[key] = value, match[2] or ""
    if not lines:
        raise GrfError(f"the trace of well {name} has no rows. Export it again")
    table = parse_delimited(lines, [])
    stated = _TRACE_DEPTH_UNIT.search(header)
    of_depths = stated[1] if stated else items.get("KB", (0, ""))[1]
    units = dict.fromkeys(("md", "z", "tvd"), of_depths) | dict.fromkeys("xy", items.get("X", (0, ""))[1])
    captions = [units.get(fold(own), "") for own in table.names]
    return replace(table, units=captions, well=name, head=header_table(items))


def is_of_survey(table: Table, column: int) -> bool:
    """Whether a column has one of the angles or offsets of a survey."""
    usual = (usual_column(table, names) for names in (_INCLINATION, _EAST_OFFSET, _NORTH_OFFSET))
    return column in usual or bool(_AZIMUTH.fullmatch(bare(table.names[column])))


def _azimuth_column(table: Table) -> int | None:
    """That from grid north goes first, and one from another north last."""
    captions = {
        n: fold(table.caption(n)) for n, name in enumerate(table.names) if _AZIMUTH.fullmatch(bare(name))
    }
    return min(
        captions,
        key=lambda n: (not _GRID_NORTH.search(captions[n]), bool(_OTHER_NORTH.search(captions[n]))),
        default=None,
    )


def survey_path(table: Table, head: Head, unit: LengthUnit, label: str, z_is_up: bool) -> WellPath:
    """One well's path, in `unit`. It goes by the positions if the survey has them, and else by its angles."""
    if (along := md_column(table)) is None:
        raise GrfError(f"it has no measured depth among {table.listing()}. Call that column MD")
    md = defined_lengths(table, along, unit)
    positions, tangents = _positions(table, along, md, head, unit, z_is_up), _tangents(table)
    if positions is None and tangents is None:
        raise GrfError(
            f"it has neither X, Y and a vertical depth, nor inclination and azimuth, among {table.listing()}. "
            "Give the columns those names"
        )
    rows = _stations(md, np.hstack([own for own in (positions, tangents) if own is not None]))
    md, tangents = md[rows], None if tangents is None else tangents[rows]
    if tangents is not None and (sharp := doglegs(tangents[:-1], tangents[1:]) > _SHARPEST).any():
        raise GrfError(f"it turns back below MD {md[sharp.argmax()]:g}. Check the angles there")
    if positions is None:
        assert tangents is not None
        _doubt_angles(table, label)
        return _from_angles(md, tangents, head.start, label)
    _require_one_unit(md, positions[rows])
    return WellPath(md, positions[rows], tangents)


def _tangents(table: Table) -> Array | None:
    def radians(column: int) -> Array:
        angles = np.where(is_undefined(table.read(column)), np.nan, table.read(column))
        return angles if re.search(r"\brad", fold(table.caption(column))) else np.radians(angles)

    columns = usual_column(table, _INCLINATION), _azimuth_column(table)
    if columns[0] is None or columns[1] is None:
        return None
    inclination, azimuth = radians(columns[0]), radians(columns[1])
    if (wrong := (inclination < 0) | (inclination > np.pi)).any():
        raise GrfError(
            f"{table.read(columns[0])[wrong][0]:g} is no inclination. Give degrees from the vertical, from 0 to 180"
        )
    return tangents_of(inclination, np.where(inclination == 0, 0, azimuth))  # a vertical hole has no azimuth


def _doubt_angles(table: Table, label: str) -> None:
    inclination, azimuth = usual_column(table, _INCLINATION), _azimuth_column(table)
    assert inclination is not None and azimuth is not None
    if _OTHER_NORTH.search(fold(caption := table.caption(azimuth))):
        warn(f"{caption} is taken to count from grid north. Give X and Y, or the grid azimuth", label)
    steepest, farthest = (np.nan_to_num(table.read(n)).max() for n in (inclination, azimuth))
    is_marked = re.search("rad|deg", fold(table.caption(inclination)))
    if not is_marked and 0 < steepest <= np.pi and 0 < farthest <= 2 * np.pi and steepest % 0.5:
        warn("its angles are all small, and are taken as degrees. Mark them (deg) or (rad)", label)


def _positions(
    table: Table, along: int, md: Array, head: Head, unit: LengthUnit, z_is_up: bool
) -> Array | None:
    depths = depth_columns(table, besides=along)
    on_map = _map_positions(table, along, md, head, unit) if depths else None
    if on_map is None:
        return None
    column = table.only(depths, "z")
    z = defined_lengths(table, column, unit, like=along)
    # A well goes down, so where it is steep it shows whether these are elevations.
    rows = downward(np.where(np.isnan(z), np.nan, md))
    top, middle = rows[[0, len(rows) // 2]] if rows.size else (0, 0)
    slope = (z[middle] - z[top]) / max(md[middle] - md[top], 1e-9) if rows.size else 0
    if slope < -_STEEP or (z_is_up and slope <= _STEEP):
        z = -z
    if is_below_rig(table, column) and not is_subsea_already(z, md, head.elevation):
        z = z - head.datum
    elif not is_vertical(table, column) and ((md == 0) & (z == 0)).any():
        z = z - np.nan_to_num(head.datum)  # a plain Z that is 0 at the head counts from there
    return np.column_stack([on_map, z])


def _map_positions(table: Table, along: int, md: Array, head: Head, unit: LengthUnit) -> Array | None:
    for names, are_offsets in (((USUAL["x"], USUAL["y"]), False), ((_EAST_OFFSET, _NORTH_OFFSET), True)):
        x, y = (usual_column(table, own) for own in names)
        if x is None or y is None:
            continue
        points = np.column_stack(
            [defined_lengths(table, n, unit, along if are_offsets else None) for n in (x, y)]
        )
        placed = np.flatnonzero(np.isfinite(md + points.sum(axis=1)))
        if not placed.size or (
            len(placed) > 1 and not np.ptp(points[placed], axis=0).any() and _leans(table)
        ):
            continue  # they are the head's, repeated in each row
        first = placed[md[placed].argmin()]
        # No station is farther from the head than its measured depth. "North" and "East" are often offsets.
        reach = md[first] + _SURE_START
        if np.hypot(*points[first]) <= reach < np.hypot(*(points[first] - head[:2])):
            points, are_offsets = (
                np.column_stack([defined_lengths(table, n, unit, along) for n in (x, y)]),
                True,
            )
        return np.asarray(points + head.on_map) if are_offsets else points
    return None


def _leans(table: Table) -> bool:
    tangents = _tangents(table)
    return tangents is not None and bool(np.nan_to_num(tangents[:, :2]).any())


def _stations(md: Array, values: Array) -> Array:
    """The rows by rising measured depth, with a station that is repeated taken once."""
    if (lacking := np.isnan(md + values.sum(axis=1))).any():
        raise GrfError(
            f"station {lacking.argmax() + 1} has an undefined value. Complete it, or remove its row"
        )
    depths, rows, station = np.unique(md, return_index=True, return_inverse=True)
    if (differs := (np.abs(values - values[rows[station]]) > 0.01).any(axis=1)).any():
        raise GrfError(
            f"it has two different stations at MD {md[differs][0]:g}. Give one survey for each well, under its name"
        )
    if len(depths) < 2:
        raise GrfError("a survey needs two stations or more. For a vertical well, set vertical: true")
    if np.abs(depths).max() > LONGEST_WELL:
        raise GrfError(
            f"it reaches MD {np.abs(depths).max():g}, and the limit is {LONGEST_WELL:,.0f}. Check its unit"
        )
    return rows


def _from_angles(md: Array, tangents: Array, start: Array, label: str) -> WellPath:
    if md[0] <= 0:
        return WellPath.from_angles(md, tangents, np.add(start, (0, 0, md[0])))
    path = WellPath.from_angles(np.append(0, md), np.vstack([(0, 0, 1), tangents]), start)
    if abs(path.positions[1, 2] - start[2] - md[0]) > _SURE_START:
        warn(
            f"its survey starts at MD {md[0]:g}, where it is not vertical, so it is taken to bend evenly from its "
            "head to there. Add the stations above, or give X, Y and TVDSS",
            label,
        )
    return path


def _require_one_unit(md: Array, positions: Array) -> None:
    straight, measured = np.linalg.norm(np.diff(positions, axis=0), axis=1).sum(), md[-1] - md[0]
    if not _CHORDS[0] < straight / measured < _CHORDS[1]:
        raise GrfError(
            f"its stations lie {straight:,.0f} apart in all, over {measured:,.0f} of measured depth. "
            "State each column's unit, as in MD (ft)"
        )
