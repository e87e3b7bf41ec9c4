"""What `correlate` delivers. It ties the scores, which are what is left of the values when trends are taken out.

The figures are those of the model in a sample of cells, without data. A lognormal field counts by its logarithm.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from grf_plugin.findings import Finding
from grf_plugin.numerics.arrays import Array
from grf_plugin.numerics.noise import noise_run
from grf_plugin.pipeline.coupling import expand, is_determined, partners
from grf_plugin.pipeline.layout import Layout
from grf_plugin.pipeline.region import Region

_CELLS = 4000  # with these, a correlation is good to about 0.01
_DRAWS = 4  # of the scores in each cell, and their mirror images
_DIFFERS = 0.05  # from the coefficient; less does not show in a cross-plot
_WITH_DEPTH = 0.1  # the std of the depth trend that a secondary gives the scores; a rough cube's stays below


def check_correlation(region: Region, layout: Layout) -> Iterator[Finding]:
    """Notes the correlation of the values where trends move it, and the gradient that a secondary adds."""
    if not region.rho or region.transform.is_constant or region.variogram.is_intrinsic:
        return
    others = [own for own in partners(layout.latents, region) if isinstance(own, Region)]
    has_trend = len(others) > 1 or any(_has_trend(own) for own in (region, *others))
    upstream = (own for name in layout.ancestors([region.field]) for own in layout.latents[name])
    has_secondary = any(own.secondary is not None for own in (region, *upstream))
    if not (has_trend or has_secondary):
        return
    cells = region.extent.some_cells(_CELLS)
    if not (presence := layout.presence(region, cells)).any():
        return
    texts = []
    if has_trend:
        found = (
            _with_partner(region, others, layout, cells)
            if others
            else _with_secondary(region, cells, presence)
        )
        if abs(found - region.rho) > _DIFFERS:
            other = _name(others[0], region.partner) if others else "the secondary's normal scores"
            texts.append(
                f"the coefficient {region.rho:g} holds about the means, which vary. With them, "
                f"{_name(region, region.field)} and {other} have a correlation of {found:.2f}"
            )
    if has_secondary and is_determined(layout.latents, region):
        texts += _gradient(region, layout, cells, presence)
    yield from (Finding("note", region.extent.place, text) for text in texts)


def _has_trend(region: Region) -> bool:
    return bool(np.ndim(region.transform.mean) or np.ndim(region.transform.std))


def _name(region: Region, field: str | None) -> str:
    return f"ln {field}" if region.transform.is_lognormal else str(field)


def _normals(cells: Array, block: int = 0) -> Array:
    """As [cell, draw]. Fixed nodes would not do for a histogram with two humps, which has a step."""
    half = noise_run(0, block, len(cells) * _DRAWS, "float64").reshape(-1, _DRAWS)
    return np.hstack([half, -half])


def _values(region: Region, scores: Array, cells: Array) -> Array:
    """For scores as [cell, draw]."""
    values = region.transform.to_values(np.array(scores, float), tuple(cells.T[..., None]))
    return np.log(values) if region.transform.is_lognormal else values


def _covariance(first: Array, second: Array, weights: Array) -> Array:
    """The 2 × 2 matrix of two arrays, which broadcast with each other and their weights."""
    *pairs, weights = (own.ravel() for own in np.broadcast_arrays(first, second, weights))
    return np.asarray(np.cov(pairs, aweights=weights, ddof=0))


def _pearson(first: Array, second: Array, weights: Array) -> float:
    """NaN if either is constant."""
    covariance = _covariance(first, second, weights)
    scale = np.sqrt(covariance[0, 0] * covariance[1, 1])
    return float(covariance[0, 1] / scale) if scale > 0 else np.nan


def _random_part(region: Region, layout: Layout, cells: Array) -> tuple[Array, Array]:
    """The part of each score that secondaries give, and the std of the rest; as columns."""
    loadings, known = expand(layout.latents, region.field, cells, region)
    variance = sum((own**2 for own in loadings.values()), np.zeros(len(cells)))
    return known[:, None], np.sqrt(variance.clip(max=1))[:, None]


def _with_secondary(region: Region, cells: Array, presence: Array) -> float:
    known = region.from_secondary(cells)[:, None]
    values = _values(region, known + region.own_loading * _normals(cells), cells)
    return _pearson(values, known / region.rho, presence[:, None])


def _with_partner(region: Region, others: Sequence[Region], layout: Layout, cells: Array) -> float:
    """Over all the partner's regions that share cells with this one."""
    parts = []
    for other in others:
        presence = layout.presence(other, cells)
        if other.extent.realized_by != region.extent.realized_by:
            presence *= layout.presence(region, cells)
        if (inside := cells[presence > 0]).size:
            known, std = _random_part(other, layout, inside)
            scores = known + std * _normals(inside)
            values = _values(region, region.rho * scores + region.own_loading * _normals(inside, 1), inside)
            shares = presence[presence > 0, None]
            parts.append((values, _values(other, scores, inside), shares))
    return _pearson(*map(np.vstack, zip(*parts, strict=True))) if parts else np.nan


def _gradient(region: Region, layout: Layout, cells: Array, presence: Array) -> Iterator[str]:
    """Words for the slope of the values against depth, if secondaries change it."""
    geometry, normals = layout.geometry, _normals(cells)
    depths = geometry.corners(*cells.T)[..., 2].mean(axis=(0, 1, 2))
    known, std = _random_part(region, layout, cells)
    (variance, with_depth), _ = _covariance(depths, known[:, 0], presence)
    if not np.ptp(depths) or abs(with_depth) <= _WITH_DEPTH * np.sqrt(variance):
        return
    alone, found = (
        _covariance(depths, _values(region, scores, cells).mean(axis=1), presence)[0, 1] / variance
        for scores in (normals, known + std * normals)
    )
    secondary = "the secondary" if region.partner is None else f"the secondary behind {region.partner}"
    yield (
        f"{secondary} trends with depth, so {_name(region, region.field)} changes by {found:.2g} for each "
        f"{geometry.unit} of depth, where its mean alone gives {alone if _has_trend(region) else 0:.2g}"
    )
