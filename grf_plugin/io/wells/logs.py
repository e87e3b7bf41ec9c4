"""Samples from the logs of wells: each at its place, and an interval log's in every cell that it passes through."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from grf_plugin.data.intervals import downward, followed, lists_changes
from grf_plugin.data.paths import LONGEST_WELL, WellPath
from grf_plugin.data.samples import Origin, Samples, is_undefined
from grf_plugin.errors import GrfError, about
from grf_plugin.findings import warn
from grf_plugin.grids.box import is_map
from grf_plugin.grids.geometry import Geometry
from grf_plugin.io.input_files import InputFiles
from grf_plugin.io.tables.columns import (
    USUAL,
    Table,
    columns_in_words,
    is_position,
    read_columns,
    require_equal_lengths,
)
from grf_plugin.io.tables.discrete import logs_of, looks_discrete, read_values
from grf_plugin.io.tables.positions import (
    conversions_in_words,
    defined_lengths,
    interval_columns,
    is_vertical,
    lacking_axes,
    md_column,
    named_axes,
)
from grf_plugin.io.tables.selection import (
    has_column,
    require_one_horizon,
    require_values,
    selected,
    selection_in_words,
)
from grf_plugin.io.wells.coordinates import coordinates, unit_of
from grf_plugin.io.wells.files import read_wells
from grf_plugin.io.wells.surveys import is_of_survey
from grf_plugin.io.wells.trajectories import Trajectories
from grf_plugin.numerics.arrays import Array
from grf_plugin.settings.data import DataSource

_ROUNDING = 0.1  # m or ft, of depths with one decimal


class _Placed(NamedTuple):
    """Where the rows of a log lie. `md` and `has_md` are as in `Samples`, and `base` is that of a row with a top."""

    points: Array
    md: Array
    has_md: bool
    base: Array | None
    path: WellPath | None  # None if the rows' own coordinates are all that is known of it
    columns: dict[str, int]
    remarks: tuple[str, ...]


class WellLogs:
    """The wells of one entry in a field's `data`."""

    def __init__(self, source: DataSource, files: InputFiles, geometry: Geometry | None) -> None:
        self._source, self._geometry = source, geometry
        self._wells = list(
            read_wells(files, source.wells or [source.points], source.columns.well, source.sheet)
        )
        self._trajectories = Trajectories(source, files, len({label.well for label, _ in self._wells}) == 1)
        self._trajectories.require_vertical_wells([label for label, _ in self._wells])

    def samples(self, field: str) -> Iterator[Samples]:
        """Each well's log of a field, but for the wells that `where` leaves out altogether."""
        source = self._source
        name = source.log or source.columns.value or field
        require_values([table for _, table in self._wells], source.where)
        for label, table in self._wells:
            with about(label):
                where = {key: own for key, own in source.where.items() if has_column(table, key)}
                if not (rows := selected(table, where)).size and where:
                    continue
                value = table.find(source.columns.value, [name, *["VALUE"] * (source.wells is None)])
                if value is not None and is_map(self._geometry):
                    require_one_horizon(table.take(rows), value, where)
                samples = Samples(label, None) if value is None else self._log(label, table, value, rows)
                unfiltered = (f"it has no {key} for 'where'" for key in source.where if key not in where)
                logs = logs_of(table, table.axes or named_axes(table) or ())
                yield replace(samples, logs=logs, remarks=(*samples.remarks, *unfiltered))
        self._trajectories.tell_of_unmatched([label for label, _ in self._wells])

    def _log(self, label: Origin, table: Table, value: int, rows: Array) -> Samples:
        source, placed = self._source, self._place(label, table)
        values, codes = read_values(table, value, source)
        require_equal_lengths(table, [*placed.columns.values(), value])
        indices = [table.find(None, USUAL[axis][:1]) for axis in "ijk"]
        weight = table.find(source.columns.weight)
        remarks = columns_in_words(table, placed.columns | {"value": value, "weight": weight})
        samples = Samples(
            label,
            values[rows],
            placed.points[rows],
            None if None in indices else read_columns(table, indices)[rows] - 1,
            None if weight is None else table.read(weight)[rows],
            md=placed.md[rows],
            has_md=placed.has_md,
            codes=codes,
            remarks=remarks + placed.remarks + selection_in_words(table, rows),
        )
        base = placed.base
        if base is None and self._holds_down(
            table, value, values, codes is not None, placed, None not in indices
        ):
            base = _next_rows(placed.md, values)
        if placed.base is not None:
            _doubt_intervals(label, placed.md[rows], placed.base[rows])
        if placed.path:
            _warn_of_unsurveyed(samples, samples.md if base is None else base[rows], placed.path)
        path = placed.path or (None if base is None else WellPath.through(placed.md, placed.points))
        if base is None or path is None or source.intervals is False:
            return samples
        told = "its rows are intervals" if placed.base is not None else "each row holds down to the next"
        pieces = followed(replace(samples, cells=None), base[rows], path, self._geometry)
        return replace(pieces, remarks=(*pieces.remarks, f"{told}, with a sample for each cell on the way"))

    def _holds_down(
        self, table: Table, value: int, values: Array, is_discrete: bool, placed: _Placed, is_blocked: bool
    ) -> bool:
        """Whether each row holds down to the next: as the user says, or else if the log lists only its changes."""
        has_ends = interval_columns(table, None, None) is not None
        if self._source.intervals is not None or not is_discrete or is_blocked or has_ends:
            return bool(self._source.intervals)
        order = downward(placed.md)
        steps = np.diff(placed.points[order], axis=0)
        if not placed.has_md and ((steps[1:] * steps[:-1]).sum(axis=1) < 0).any():
            return False  # rows that go back and forth are no path
        columns = [np.where(is_undefined(values), np.nan, values)]
        for other in range(len(table.names)):
            if other != value and looks_discrete(table, other):
                columns.append(np.unique(table.cells.texts(other), return_inverse=True)[1])
        codes = np.column_stack(columns)[order]
        if not lists_changes(placed.md[order], codes, placed.points[order], self._geometry):
            return False
        # Plugs have quantities beside their facies. So may beds, but an undefined row then ends the last.
        return bool(np.isnan(codes[-1, 0])) or not _has_quantities(table, [value, *placed.columns.values()])

    def _place(self, label: Origin, table: Table) -> _Placed:
        """By its survey if it has one, else by its own coordinates, else as a vertical well."""
        source, columns = self._source, self._source.columns
        md, axes = md_column(table, columns.md), table.axes or named_axes(table)
        ends = interval_columns(table, columns.top, columns.base)
        if ends and not columns.top and md not in (None, ends[0]) and _repeats(table, ends[0]):
            ends = None  # they are those of the zone that each sample is in
        if ends and axes is not None and not (columns.top or source.surveys or source.vertical):
            ends = None  # the rows' coordinates give no path from a top to its base
        if ends and is_vertical(table, ends[0]):
            raise GrfError(
                f"{table.caption(ends[0])} is a vertical depth. Give tops and bases as measured depths"
            )
        along = ends[0] if ends else md
        unit = unit_of(self._geometry, table, [*(axes or ()), along])
        found = None if along is None else self._trajectories.surveyed(label, table, along, unit)
        if found is None and axes is not None and not ends:
            datum = self._trajectories.datum_of_tvd(label, table, axes[2], unit)
            points, remarks = coordinates(label, table, axes, source, self._geometry, datum)
            measured = None if md is None or md in axes else defined_lengths(table, md, unit)
            has_md = measured is not None and bool(np.isfinite(measured).any())
            place = measured if measured is not None and has_md else _length_along(points)
            return _Placed(points, place, has_md, None, None, dict(zip("xyz", axes, strict=True)), remarks)
        if along is None:
            raise GrfError(
                f"it has no {lacking_axes(table)} among {table.listing()}, nor a measured depth. "
                "Name its columns X, Y and TVDSS, or MD; or name the last in columns: {md: ...}"
            )
        path, remark = found or self._trajectories.vertical(label, table, unit)
        top = defined_lengths(table, along, unit)
        base = _bases(table, ends, top, defined_lengths(table, ends[1], unit, like=along)) if ends else None
        chosen = {"top": ends[0], "base": ends[1]} if ends else {"md": along}
        points = path.at(top if base is None else (top + base) / 2)
        remarks = (remark, *conversions_in_words(table, list(chosen.values()), unit))
        return _Placed(points, top, True, base, path, chosen, remarks)


def _repeats(table: Table, column: int) -> bool:
    """Whether a column has most of its values twice or more."""
    return 2 * len(set(table.cells.texts(column))) <= table.cells.size()


def _has_quantities(table: Table, besides: Sequence[int]) -> bool:
    """Whether some other log holds fractions, and is not of the well's path."""
    for column, name in enumerate(table.names):
        is_of_path = is_position(name) or is_vertical(table, column) or column == md_column(table)
        if column not in besides and not is_of_path and not is_of_survey(table, column):
            with contextlib.suppress(GrfError):  # it may hold text
                values = table.read(column)
                if (values[~is_undefined(values)] % 1).any():
                    return True
    return False


def _bases(table: Table, ends: tuple[int, int], tops: Array, bases: Array) -> Array:
    """Refuses an interval that is upside down."""
    if (wrong := (bases < tops) | (bases - tops > LONGEST_WELL)).any():
        top, base = (f"{table.names[n]} {table.read(n)[wrong][0]:g}" for n in ends)
        raise GrfError(f"an interval has {top} and {base}. Give depths that count downward, the top first")
    return bases


def _length_along(points: Array) -> Array:
    """The length of the line through a log's rows, from whichever end is the upper."""
    placed = np.flatnonzero((np.abs(points) < 1e20).all(axis=1))
    sinking = np.diff(points[placed, 2])
    if (sinking < 0).any() and not (sinking > 0).any():
        placed = placed[::-1]
    lengths, steps = np.full(len(points), np.nan), np.diff(points[placed], axis=0, prepend=points[placed[:1]])
    lengths[placed] = np.linalg.norm(steps, axis=1).cumsum()
    return lengths


def _next_rows(md: Array, values: Array) -> Array:
    """Where each row ends. The last has no length, and if it only closes the bed above it, no place."""
    order = downward(md)
    base = np.full(len(md), np.nan)
    base[order] = np.append(md[order[1:]], md[order[-1:]])
    base[order[:-1][base[order[:-1]] == md[order[:-1]]]] = np.nan
    if len(order) > 1 and (values[order[-1]] == values[order[-2]] or is_undefined(values[order[-1]])):
        base[order[-1]] = np.nan
    return base


def _doubt_intervals(well: str, tops: Array, bases: Array) -> None:
    if count := int(np.isnan(tops + bases).sum()):
        warn(f"{count:,} of its intervals lack a top or a base, and are left out. Complete them", well)
    order = np.argsort(tops)
    overlaps = np.fmax.accumulate(bases[order])[:-1] - tops[order][1:] > _ROUNDING
    if overlaps.any():
        depth = tops[order][1:][overlaps][0]
        warn(
            f"its intervals overlap below MD {depth:,.1f}, and both count. Correct them, or choose with 'where'",
            well,
        )


def _warn_of_unsurveyed(samples: Samples, ends: Array | None, path: WellPath) -> None:
    assert samples.md is not None and samples.values is not None and ends is not None
    defined = ~is_undefined(samples.values) & np.isfinite(samples.md + ends)
    if not (path.covers(samples.md[defined]).all() and path.covers(ends[defined]).all()):
        warn(
            f"its log runs from MD {samples.md[defined].min():,.1f} to {ends[defined].max():,.1f}, and its survey "
            f"from {path.md[0]:,.1f} to {path.md[-1]:,.1f}. What lies past the survey is left out. "
            "Extend the survey, or check the units",
            samples.label,
        )
