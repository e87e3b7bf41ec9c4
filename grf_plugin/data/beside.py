"""A discrete log beside a field's samples, such as facies or zones: from the same rows, or from another file."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from grf_plugin.data.blocking import STRANGER, unknown_log
from grf_plugin.data.intervals import POINT, downward
from grf_plugin.data.paths import WellPath
from grf_plugin.data.samples import ByWell, Samples, Sources, UnknownColumnError, is_undefined
from grf_plugin.errors import GrfError, about
from grf_plugin.findings import note
from grf_plugin.model.base import fold
from grf_plugin.numerics.arrays import Array
from grf_plugin.settings.data import DataSource

_SAME_HOLE = 10.0  # m or ft; a sample farther from another file's path is not of that well, whatever its name
_ZONE_LOGS = ("zone", "zones", "zonelog", "zone_log", "zone log", "zonation")


def reading(source: DataSource, log: str, **keys: object) -> DataSource:
    """A source, set to read the codes of another of its logs or columns."""
    named = {"log": log} if source.wells else {"columns": source.columns.model_copy(update={"value": log})}
    return source.model_copy(update={"discrete": True, "trim": None, **named, **keys})


def codes_beside(
    group: Sequence[Samples],
    read: Callable[[DataSource], Sequence[Samples]],
    own: Sequence[DataSource],
    elsewhere: Sequence[DataSource] = (),
) -> list[Array | None]:
    """For each well or table, the codes at its samples; None if it has no such log.

    `own` reads the group's own files, once for each name that the log may have. A well that lacks it there is
    looked for by its name, in those files and `elsewhere`.
    """

    def found(source: DataSource, intervals: bool | None) -> Sequence[Samples]:
        try:
            return read(source.model_copy(update={"intervals": intervals}))
        except UnknownColumnError:  # a table need not have it
            return ()

    shown: list[Array | None] = [None] * len(group)
    for source in own:
        for number, (samples, log) in enumerate(zip(group, found(source, False), strict=False)):
            if shown[number] is None and samples.values is not None and log.values is not None:
                shown[number] = log.values if samples.rows is None else log.values[samples.rows]
    lacking = [n for n, samples in enumerate(group) if shown[n] is None and samples.md is not None]
    if lacking:
        logs = [log for source in own for log in found(source, None)]
        logs += [log for source in elsewhere for log in found(source, source.intervals)]
        by_well = ByWell((log.label.well, log) for log in logs if log.md is not None)
        for number in lacking:
            for log in by_well[group[number].label.well]:
                so_far, codes = shown[number], _along(log, group[number])
                shown[number] = codes if so_far is None else np.where(np.isnan(so_far), codes, so_far)
    return shown


def _along(log: Samples, samples: Samples) -> Array:
    """The values of one log at the samples of another of the same well; NaN where it has none."""
    assert log.md is not None and log.values is not None and log.points is not None
    assert samples.md is not None and samples.points is not None
    md = samples.md
    if not (log.has_md and samples.has_md):
        md, placed = np.full(len(md), np.nan), np.isfinite(samples.points).all(axis=1)
        if path := WellPath.through(log.md, log.points):
            nearest, distance = path.nearest_md(samples.points[placed])
            md[placed] = np.where(distance <= _SAME_HOLE, nearest, np.nan)
    order = downward(log.md)
    if not order.size:
        return np.full(len(md), np.nan)
    depths = log.md[order]
    if log.lengths is None:  # a sample holds half way to the next, but not across a gap
        reach = np.median(np.diff(depths)) if len(depths) > 1 else 0.0
        tops, bases = (
            np.maximum(np.append(-np.inf, (depths[1:] + depths[:-1]) / 2), depths - reach),
            depths + reach,
        )
    else:
        tops, bases = depths - log.lengths[order] / 2, depths + log.lengths[order] / 2
        if log.lengths[order[-1]] <= POINT:  # the last of a well's tops holds to its end
            bases[-1] = np.inf
    nudged = md + 1e-6  # a sample at the top of a bed is in it, whatever the rounding
    row = np.searchsorted(tops, nudged, "right") - 1
    return np.where((row >= 0) & (md <= bases[row] + 1e-6), log.values[order[row]], np.nan)


def with_zones(
    group: Sequence[Samples], source: DataSource, sources: Sources, zones: Mapping[int, str], field: str
) -> list[Samples]:
    """The wells of a source, with the grid's code for the zone that `zone_log` gives each sample."""
    if source.zone_log is None:
        unused = next((name for well in group for name in well.logs if fold(name) in _ZONE_LOGS), None)
        if unused and len(zones) > 1 and fold(unused) != fold(source.log or field):
            note(
                f"the log {unused} is not used. With zone_log: {unused}, samples that lie in another zone "
                "than it says are left out",
                field,
            )
        return list(group)

    def read(own: DataSource) -> list[Samples]:
        return [_as_zones(log, source, zones) for log in sources.samples(own, field)]

    with about("zone_log"):
        if len(zones) < 2:
            raise GrfError("the grid has only one zone. Give a zonation, or remove zone_log")
        shown = codes_beside(group, read, [reading(source, source.zone_log)])
        if all(codes is None for codes in shown):
            raise unknown_log(source.zone_log, group)
    return [
        replace(
            samples, zones=codes, remarks=samples.remarks + (f"no log {source.zone_log}",) * (codes is None)
        )
        for samples, codes in zip(group, shown, strict=True)
    ]


def _as_zones(log: Samples, source: DataSource, zones: Mapping[int, str]) -> Samples:
    """A zone log in the grid's codes. It goes by name; and by code, unless the names show that the codes differ."""
    if log.values is None:
        return log
    known = {fold(name): code for code, name in zones.items() if name != str(code)}
    by_name = {code: known[fold(name)] for code, name in (log.codes or {}).items() if fold(name) in known}
    by_code = {code: code for code in zones} if all(own == code for code, own in by_name.items()) else {}
    values = np.where(is_undefined(log.values) | np.isin(log.values, source.missing), np.nan, STRANGER)
    for code, own in (by_code | by_name).items():
        values[log.values == code] = own
    return replace(log, values=values)
