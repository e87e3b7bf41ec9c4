"""Whether a field's mean, std and limits agree with its data and with each other."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Sequence

import numpy as np

from grf_plugin.checks.outliers import standardized
from grf_plugin.errors import GrfError
from grf_plugin.findings import Finding
from grf_plugin.numerics.arrays import Array
from grf_plugin.pipeline.field import ContinuousField
from grf_plugin.pipeline.region import Region, place_of
from grf_plugin.settings.field import FieldConfig

_OFF_LEVEL = 4.0  # std; even data so close that they count as one get there in 1 of 16,000 cases
_PLAINLY = 3.0  # the factor by which a std must differ from 1
_BY_CHANCE = 1e-3  # how often the variogram may explain a std that is called too small
_MOST_CELLS = 100  # of a region, whose pairs say what std to expect
_MEDIAN_DEVIATION = 0.6745  # of a unit normal value
_FROM_DATA = "Give them in the data's unit, or write mean: {from: data} and std: {from: data}"
_CONSTANT = 0.999  # the share of the cells at one limit from which nothing is left of a field
_MOVED = 0.05  # of the std; and of the mean, or of the std where the mean is nearer to 0
_CELLS = 200  # that stand for a trend, which gives its mean to a few hundredths of its own std
_NODES = np.linspace(-6, 8, 281)  # scores; farther up than down, for lognormal tails
_WEIGHTS = np.exp(-(_NODES**2) / 2) / np.exp(-(_NODES**2) / 2).sum()


def _is_left(field: ContinuousField, region: Region, name: str) -> bool:
    """Whether a key has its default, which the job nowhere spells out."""
    default = FieldConfig.model_fields[name].default

    def has_default(value: object) -> bool:
        return isinstance(value, float) and value == default

    stated = (
        getattr(settings, name) for settings in field.config.all_settings if name in settings.model_fields_set
    )
    return has_default(getattr(region.settings, name)) and not any(map(has_default, stated))


def check_moments(field: ContinuousField) -> Iterator[Finding]:
    """Finds the regions whose mean and std do not fit the bulk of their data."""
    scores = {own: standardized(own, own.data)[0] for own in field.regions if own.data and own.has_std}
    off = [region for region in scores if np.median(np.abs(scores[region])) > _OFF_LEVEL]
    left = {region: scores[region] for region in scores if _is_left(field, region, "std")}
    unset = list(left) if left and _std_is_not_one(left) else []
    unset += [own for own in off if own not in unset and _is_left(field, own, "mean") and not own.is_ordinary]
    if unset:
        keys = [
            f"{name} is left at {default}"
            for name, default in (("mean", 0), ("std", 1))
            if _is_left(field, unset[0], name)
        ]
        yield Finding("warning", place_of(unset), f"{' and '.join(keys)}, but {_bulk(unset)}. {_FROM_DATA}")
    if off := [region for region in off if region not in unset]:
        level = "their own level" if off[0].is_ordinary else "the mean"
        yield Finding(
            "warning",
            place_of(off),
            f"most data lie over {_OFF_LEVEL:g} std from {level}: {_bulk(off)}. If they are in percent, "
            f"divide them by 100. Else check mean and std. {_FROM_DATA}",
        )


def _bulk(regions: Sequence[Region]) -> str:
    values = np.concatenate([region.data.values for region in regions if region.data])
    return f"the data are {values.mean():.3g} ± {values.std():.2g}"


def _std_is_not_one(scores: dict[Region, Array]) -> bool:
    """Close data vary little, so a small std is held against the variogram.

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
        rows = np.flatnonzero(~region.scored.is_interval)  # ties at a limit hide their std
        rows = rows[:: len(rows) // _MOST_CELLS + 1]
        if len(rows) < 2:
            continue
        nodes = region.extent.placement.nodes(region.data.cells[rows])
        covariance = region.sampler.covariance.correlation(*(nodes[:, None] - nodes).T)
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


def check_empty_ordinary(field: ContinuousField, values: Array) -> Iterator[Finding]:
    """Finds ordinary kriging without data. It falls back on the mean, which its users seldom give."""
    empty = [own for own in field.regions if own.is_ordinary and not own.data]
    empty = [own for own in empty if not (own.transform.table or own.transform.is_constant)]
    is_about_zero = abs(values.mean()) < values.std() and values.min() < 0
    unset = [region for region in empty if _is_left(field, region, "mean") and not is_about_zero]
    if unset:
        yield Finding(
            "warning",
            place_of(unset),
            "ordinary kriging has no data here, so the field gets the default mean 0, while the data elsewhere "
            f"average {values.mean():.3g}. Give a mean, or leave these cells out with only_zones or the facies' only",
        )
    for region in empty:
        if region not in unset:
            yield Finding(
                "note", region.extent.place, "ordinary kriging has no data here, so the mean sets the level"
            )


def check_limits(region: Region) -> Iterator[Finding]:
    """Refuses limits that leave a constant, and finds those that move the mean or std."""
    transform = region.transform
    if np.isinf(transform.limits).all() or region.variogram.is_intrinsic:  # the second has no distribution
        return
    free = _unclipped(region)
    clipped, limits = free.clip(*transform.limits), list(region.settings.limits or ())
    (mean, std), (new_mean, new_std) = _moments(free), _moments(clipped)
    shares = [float(((clipped == limit) @ _WEIGHTS).mean()) for limit in transform.limits]
    share, limit = max(zip(shares, transform.limits, strict=True))
    is_random = bool((free[:, 0] != free[:, -1]).any())
    if is_random and share > _CONSTANT:
        raise GrfError(
            f"the limits {limits} leave the constant {limit:g} of a field with mean {mean:.3g} and std {std:.3g}. "
            "Give mean, std and limits in one unit; for a constant, set std: 0"
        )
    if abs(new_mean - mean) <= _MOVED * max(abs(mean), std) and abs(new_std - std) <= _MOVED * std:
        return
    noise = 1e-6 * std  # of the quadrature
    mean, new_mean = (0.0 if abs(level) < noise else level for level in (mean, new_mean))
    remark = (
        f"the limits {limits} turn mean {mean:.3g} and std {std:.3g} into {new_mean:.3g} and {new_std:.3g}"
        f"{', away from the data' * bool(region.data)}, with about {share:.0%} of the cells at {limit:g}"
    )
    is_meant = region.data and np.isclose(region.data.values, limit, rtol=1e-6, atol=0).any()
    yield Finding("note" if is_meant else "doubt", region.extent.place, remark)


def _unclipped(region: Region) -> Array:
    """Values without the limits, indexed [cell, node]. Under ordinary kriging the data set their level."""
    transform, level = region.transform, 0.0
    if region.is_ordinary and region.scored:
        level = float(region.scored.scores.mean())
    has_trend = np.ndim(transform.mean) or np.ndim(transform.std)
    cells = region.extent.some_cells(_CELLS) if has_trend else np.zeros((1, 3), int)
    free = dataclasses.replace(transform, limits=(-np.inf, np.inf))
    return free.to_values(np.tile(_NODES + level, (len(cells), 1)), tuple(cells.T[..., None]))


def _moments(values: Array) -> tuple[float, float]:
    first = float(values[0, len(_NODES) // 2])  # taken off, so that a constant has std 0 exactly
    mean = first + float(((values - first) @ _WEIGHTS).mean())
    return mean, float(np.sqrt((np.square(values - mean) @ _WEIGHTS).mean()))
