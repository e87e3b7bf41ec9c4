"""The facies that wells and tables show: as a facies field's own data, and beside another field's samples."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from grf_plugin.data.blocking import STRANGE_FACIES, block_data
from grf_plugin.data.cell_data import CellData
from grf_plugin.data.samples import Samples, Sources, UnknownColumnError
from grf_plugin.facies.legend import Legend, discrete_samples
from grf_plugin.grids.extent import Extent
from grf_plugin.settings.data import DataSource
from grf_plugin.settings.facies import FaciesConfig


def block_facies(
    config: FaciesConfig, legend: Legend, sources: Sources, extents: Sequence[Extent]
) -> CellData:
    """The commonest facies in each cell with samples, by the field's codes."""
    readings = (
        # `missing` and `trim` speak of the log's own codes, so they are spent on translating.
        (
            source.model_copy(update={"missing": (), "trim": None}),
            _translated(config, legend, sources, source),
        )
        for source in config.data
    )
    return block_data(config.name, "majority", readings, extents)[0]


def _translated(config: FaciesConfig, legend: Legend, sources: Sources, source: DataSource) -> list[Samples]:
    return [legend.translate(own, source) for own in discrete_samples(sources, source, config.name)]


def with_facies(
    group: Sequence[Samples], source: DataSource, config: FaciesConfig, legend: Legend, sources: Sources
) -> list[Samples]:
    """The wells or tables of another field's `source`, with the facies that each shows beside its values."""
    group = list(group)
    for own in config.data or [DataSource(wells=source.wells, points=source.points)]:
        try:
            beside = _translated(config, legend, sources, _reading_facies(source, own, config.name))
        except UnknownColumnError:  # a table need not have it
            continue
        for number, shown in enumerate(samples.values for samples in beside):
            if group[number].facies is None and shown is not None:
                is_sound = np.isnan(shown) | np.isin(shown, list(legend.codes.values()))
                group[number] = replace(group[number], facies=np.where(is_sound, shown, STRANGE_FACIES))
    return group


def _reading_facies(source: DataSource, own: DataSource, field: str) -> DataSource:
    """Another field's source, set to read the log or column that the facies field reads in its `own`."""
    name = own.log or own.columns.value or field
    if own.columns.value and name.isdecimal() and not _is_same_table(source, own):
        name = field  # a column's number means nothing in another table
    columns = source.columns.model_copy(update={"value": name})
    reading = {"log": name} if source.points is None else {"columns": columns}
    return source.model_copy(update={"missing": own.missing, "trim": own.trim, **reading})


def _is_same_table(one: DataSource, other: DataSource) -> bool:
    if isinstance(one.points, str) and isinstance(other.points, str):
        return (one.points, one.sheet) == (other.points, other.sheet)
    return one.points is other.points
