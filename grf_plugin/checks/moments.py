"""Checks a field for data and settings that cannot be meant."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from grf_plugin.checks.limits import check_limits
from grf_plugin.checks.outliers import Outliers, standardized
from grf_plugin.checks.ranges import check_distances
from grf_plugin.errors import about
from grf_plugin.grids.map_placement import MapPlacement
from grf_plugin.numerics.arrays import Array
from grf_plugin.pipeline.region import Region, caution_once, labels
from grf_plugin.settings.field import FieldConfig

_OFF_LEVEL = 4.0  # std; even data so close that they count as one get there in 1 of 16,000 cases
_PLAINLY = 3.0  # the factor by which a spread must differ from 1
_BY_CHANCE = 1e-3  # how often the variogram may explain a spread that is called too small
_MOST_CELLS = 100  # of a region, whose pairs say what spread to expect
_MEDIAN_DEVIATION = 0.6745  # of a unit normal value
_FAR_BEYOND = 4.0  # grid lengths; a range of a tenth of a grid of 50 m cells is 5, if they are taken for 1 m
_RESERVOIR_RANGE = 100.0  # a shorter one may well be counted in cells, however small the grid
_UNIT_TOLERANCE = 0.01  # of a cell's length; coordinates are rounded in files
_FROM_DATA = "Give them in the data's unit, or write mean: {from: data} and std: {from: data}"


def check_field(field: FieldConfig, regions: Sequence[Region]) -> list[str]:
    """Refuses, then warns. Returns the regions' remarks, each once.

    A stray sample is named before its cell is scored, which could only name the cell's average.
    """
    samples = next((region.data.unblocked for region in regions if region.data), None)
    outliers = Outliers(regions, samples) if samples else None
    if outliers:
        outliers.refuse()
    for region in regions:
        with about(region.extent.label):
            region.score_data()
            check_limits(region)
    if samples and outliers:
        outliers.warn(explained=[] if samples.vouched.all() else _check_moments(field, regions))
        _check_empty_ordinary(field, regions, samples.data.values)
    check_ranges(regions)
    remarks = dict.fromkeys(remark for region in regions for remark in region.remarks)
    return [f"{labels([own for own in regions if text in own.remarks])}: {text}" for text in remarks]


def check_ranges(regions: Sequence[Region]) -> None:
    """Warns where the grid does not give the ranges that were asked for."""
    _check_unit_cells(regions)
    check_distances(regions)


def _check_unit_cells(regions: Sequence[Region]) -> None:
    """A help grid often has cells of 1 by 1, while the ranges are those of the reservoir."""
    if flat := [region for region in regions if _dwarfs_unit_cells(region)]:
        ni, nj, _ = flat[0].lattice.shape
        longest = max(structure.ranges[0] for structure in flat[0].variogram.components)
        caution_once(
            flat,
            f"the grid is {ni} x {nj} cells of size 1, and the range {longest:g} lies far beyond it, so each layer "
            "is nearly constant. Give the real size of the cells in cell_size, or use the help grid that "
            "`grf ert-config` writes. If the cells are that small, say so with cell_size",
        )


def _dwarfs_unit_cells(region: Region) -> bool:
    """One long range beside a short one is zonal anisotropy, and is meant."""
    lattice, variogram = region.lattice, region.variogram
    side = max(lattice.shape[:2])
    if region.extent.settings.cell_size is not None or variogram.is_intrinsic or side == 1:
        return False
    if isinstance(region.extent.placement, MapPlacement):  # its nodes are not the grid's cells
        return False
    if not np.allclose(lattice.cell_size[:2], 1, atol=_UNIT_TOLERANCE):
        return False
    ranges = [structure.ranges[:2] for structure in variogram.components if structure.type != "constant"]
    far = max(_FAR_BEYOND * side, _RESERVOIR_RANGE)
    return bool(ranges) and all(min(pair) > side and max(pair) > far for pair in ranges)


def _is_left(field: FieldConfig, region: Region, name: str) -> bool:
    """Whether a key has its default, which the job nowhere spells out."""
    default = FieldConfig.model_fields[name].default

    def has_default(value: object) -> bool:
        return isinstance(value, float) and value == default

    stated = (getattr(settings, name) for settings in field.all_settings if name in settings.model_fields_set)
    return has_default(getattr(region.extent.settings, name)) and not any(map(has_default, stated))


def _check_moments(field: FieldConfig, regions: Sequence[Region]) -> list[Region]:
    """Warns if mean and std do not fit the bulk of the data, and returns the regions where."""
    scores = {own: standardized(own, own.data)[0] for own in regions if own.data and own.states_spread}
    off = [region for region in scores if np.median(np.abs(scores[region])) > _OFF_LEVEL]
    left = {region: scores[region] for region in scores if _is_left(field, region, "std")}
    unset = list(left) if left and _spread_is_not_one(left) else []
    unset += [own for own in off if own not in unset and _is_left(field, own, "mean") and not own.is_ordinary]
    if unset:
        keys = [
            f"{name} is left at {default}"
            for name, default in (("mean", 0), ("std", 1))
            if _is_left(field, unset[0], name)
        ]
        caution_once(unset, f"{' and '.join(keys)}, but {_bulk(unset)}. {_FROM_DATA}")
    if off := [region for region in off if region not in unset]:
        level = "their own level" if off[0].is_ordinary else "the mean"
        caution_once(
            off,
            f"most data lie over {_OFF_LEVEL:g} std from {level}: {_bulk(off)}. If they are in percent, "
            f"divide them by 100. Else check mean and std. {_FROM_DATA}",
        )
    return unset + off


def _bulk(regions: Sequence[Region]) -> str:
    values = np.concatenate([region.data.values for region in regions if region.data])
    return f"the data are {values.mean():.3g} ± {values.std():.2g}"


def _spread_is_not_one(scores: dict[Region, Array]) -> bool:
    """Close data vary little, so a small spread is held against the variogram.

    Their sum of squares is about a scaled chi-square, with Satterthwaite's degrees of freedom.
    """
    deviations = np.concatenate([np.abs(own - np.median(own)) for own in scores.values()])
    if np.median(deviations) > _PLAINLY * _MEDIAN_DEVIATION:
        return True
    squares = sum(len(own) * own.var() for own in scores.values())
    if squares * _PLAINLY**2 >= len(deviations):  # not too small even for independent data
        return False
    from scipy.special import chdtr

    found = expected = half_variance = 0.0
    for region, own in scores.items():
        assert region.data is not None and region.scored is not None
        rows = np.flatnonzero(~region.scored.is_interval)  # ties at a limit hide their spread
        rows = rows[:: len(rows) // _MOST_CELLS + 1]
        if len(rows) < 2:
            continue
        nodes = region.extent.placement.nodes(region.data.cells[rows])
        covariance = region.variogram.on(region.lattice).correlation(*(nodes[:, None] - nodes).T)
        covariance = covariance - covariance.mean(axis=0)
        covariance -= covariance.mean(axis=1, keepdims=True)
        covariance *= region.own_loading**2  # what it is correlated with may be smoother
        found += len(rows) * own[rows].var()
        expected += np.trace(covariance)
        half_variance += np.square(covariance).sum()
    if not half_variance or found * _PLAINLY**2 >= expected:
        return False
    freedom = expected**2 / half_variance
    return bool(chdtr(freedom, freedom * found / expected) < _BY_CHANCE)


def _check_empty_ordinary(field: FieldConfig, regions: Sequence[Region], values: Array) -> None:
    """Without data, ordinary kriging falls back on the mean, which its users seldom give."""
    empty = [own for own in regions if own.is_ordinary and not own.data and not own.transform.table]
    is_about_zero = abs(values.mean()) < values.std() and values.min() < 0
    unset = [region for region in empty if _is_left(field, region, "mean") and not is_about_zero]
    if unset:
        caution_once(
            unset,
            "ordinary kriging has no data here, so the field gets the default mean 0, while the data elsewhere "
            f"average {values.mean():.3g}. Give a mean, or leave these cells out with only_zones or the facies' only",
        )
    for region in empty:
        if region not in unset:
            region.remarks.append("ordinary kriging has no data here, so the mean sets the level")
