"""What `limits` leave of a region's distribution."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator

import numpy as np

from grf_plugin.errors import GrfError
from grf_plugin.findings import Finding
from grf_plugin.numerics.arrays import Array
from grf_plugin.pipeline.region import Region

_CONSTANT = 0.999  # the share of the cells at one limit from which nothing is left of a field
_MOVED = 0.05  # of the std; and of the mean, or of the std where the mean is nearer to 0
_CELLS = 200  # that stand for a trend, which gives its mean to a few hundredths of its own std
_CANDIDATES = 4000  # cells of the box, among which those of the region are picked
_NODES = np.linspace(-6, 8, 281)  # scores; farther up than down, for lognormal tails
_WEIGHTS = np.exp(-(_NODES**2) / 2) / np.exp(-(_NODES**2) / 2).sum()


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
    cells = _some_cells(region) if has_trend else np.zeros((1, 3), int)
    free = dataclasses.replace(transform, limits=(-np.inf, np.inf))
    return free.to_values(np.tile(_NODES + level, (len(cells), 1)), tuple(cells.T[..., None]))


def _some_cells(region: Region) -> Array:
    """Cells from all over the region, by an additive recurrence, at a cost that does not grow with the box."""
    extent = region.extent
    shares = np.outer(np.arange(1, _CANDIDATES + 1), [0.8191725134, 0.6710436067, 0.5497004779]) % 1
    cells = (shares * extent.zone.shape).astype(int)
    if extent.mask is not None:
        cells = cells[extent.mask[*cells.T]]
        if len(cells) < _CELLS:  # a rare facies
            cells = np.column_stack(np.unravel_index(np.flatnonzero(extent.mask), extent.mask.shape))
            cells = cells[:: len(cells) // _CELLS + 1]
    return np.asarray(np.add(cells[:_CELLS], (0, 0, extent.zone.layers.start)))


def _moments(values: Array) -> tuple[float, float]:
    first = float(values[0, len(_NODES) // 2])  # taken off, so that a constant has std 0 exactly
    mean = first + float(((values - first) @ _WEIGHTS).mean())
    return mean, float(np.sqrt((np.square(values - mean) @ _WEIGHTS).mean()))
