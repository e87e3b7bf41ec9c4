"""The facies that wells and tables show: as a facies field's own data, and beside another field's samples."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from grf_plugin.data.beside import codes_beside, reading, with_zones
from grf_plugin.data.blocking import STRANGER, block_data, unknown_log
from grf_plugin.data.cell_data import CellData, Unblocked
from grf_plugin.data.samples import Samples, Sources
from grf_plugin.facies.legend import Legend, discrete_samples
from grf_plugin.findings import warn
from grf_plugin.grids.extent import Extent
from grf_plugin.model.base import fold
from grf_plugin.settings.data import DataSource
from grf_plugin.settings.facies import FaciesConfig


def block_facies(
    config: FaciesConfig,
    legend: Legend,
    sources: Sources,
    extents: Sequence[Extent],
    zones: Mapping[int, str],
) -> tuple[CellData, Unblocked]:
    """Each well cell's commonest facies, by the field's codes, and the samples. `zones` names the grid's."""

    def read(source: DataSource) -> tuple[DataSource, list[Samples]]:
        group = with_zones(
            _translated(legend, sources, source, config.name), source, sources, zones, config.name
        )
        # `missing` and `trim` speak of the log's own codes, so they are spent on translating.
        return source.model_copy(update={"missing": (), "trim": None}), group

    return block_data(config.name, "majority", map(read, config.data), extents)


def _translated(legend: Legend, sources: Sources, source: DataSource, field: str) -> list[Samples]:
    return [legend.translate(own, source) for own in discrete_samples(sources, source, field)]


def with_realized_facies(
    group: Sequence[Samples], source: DataSource, config: FaciesConfig, legend: Legend, sources: Sources
) -> list[Samples]:
    """The wells or tables of another field's `source`, with the facies that a facies field reads beside its values."""
    own = [_reading_as(source, other, config.name) for other in config.data] or [
        reading(source, config.name, missing=())
    ]
    return _with_facies(group, own, config.data, legend, sources, config.name)


def with_logged_facies(
    group: Sequence[Samples], source: DataSource, log: str, legend: Legend, sources: Sources
) -> list[Samples]:
    """The same for facies from a file, which the wells have in `log`. Some well or table must have it."""
    found = _with_facies(group, [reading(source, log)], (), legend, sources, log)
    if all(samples.facies is None for samples in found):
        raise unknown_log(log, group)
    return found


def _with_facies(
    group: Sequence[Samples],
    own: Sequence[DataSource],
    elsewhere: Sequence[DataSource],
    legend: Legend,
    sources: Sources,
    field: str,
) -> list[Samples]:
    shown = codes_beside(group, lambda source: _translated(legend, sources, source, field), own, elsewhere)
    known = list(legend.codes.values())
    return [
        samples
        if codes is None
        else replace(samples, facies=np.where(np.isnan(codes) | np.isin(codes, known), codes, STRANGER))
        for samples, codes in zip(group, shown, strict=True)
    ]


def _reading_as(source: DataSource, own: DataSource, field: str) -> DataSource:
    """Another field's source, set to read the log or column that the facies field reads in its `own`."""
    name = own.log or own.columns.value or field
    if own.columns.value and name.isdecimal() and not _is_same_table(source, own):
        name = field  # a column's number means nothing in another table
    return reading(source, name, missing=own.missing, trim=own.trim)


def _is_same_table(one: DataSource, other: DataSource) -> bool:
    if isinstance(one.points, str) and isinstance(other.points, str):
        return (one.points, one.sheet) == (other.points, other.sheet)
    return one.points is other.points


def warn_of_unused_log(group: Sequence[Samples], names: Mapping[int, str], field: str) -> None:
    """Warn if the wells have a log of the facies with these `names`: it shares a name, or is called facies."""
    real = {fold(name) for code, name in names.items() if name != str(code)}
    for log, codes in (item for samples in group for item in samples.logs.items()):
        own = {fold(name) for code, name in codes.items() if name != str(code)}
        if own & real if own and real else "facies" in fold(log):
            warn(
                f"the data have the log {log}, and it is not used, so a cell's average mixes samples of several "
                f"facies. Add log: {log} to 'facies'; or log: null if it is not theirs",
                field,
            )
            return
