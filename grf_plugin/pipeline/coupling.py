"""Which regions must be conditioned together.

A correlated field's score is ρ·(its partner's score) + √(1 - ρ²)·(its own latent field). So each score, and each
datum, is a weighted sum of independent latent fields, and a datum informs all of those.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import TypeAlias

import numpy as np

from grf_plugin.numerics.arrays import Array
from grf_plugin.pipeline.region import Region

Regions: TypeAlias = Mapping[str, Sequence[Region]]
"""By field, with each field after those it is correlated with."""


def expand(
    regions: Regions, name: str, cells: Array, like: Region | None = None
) -> tuple[dict[Region, Array], Array]:
    """A field's scores in these cells as loadings on the regions' latent fields, and a part that is known.

    Within realized facies, the cells are taken to have the facies of the region `like`.
    """
    loadings, known = dict[Region, Array](), np.zeros(len(cells))
    weights = {name: np.ones(len(cells))}
    for field in reversed(list(regions)):
        for region in regions[field] if field in weights else ():
            inside = region.extent.holds(cells) & _goes_with(region, like)
            if not (weight := weights[field] * inside).any():
                continue
            if region.own_loading:
                loadings[region] = weight * region.own_loading
            if region.partner is not None:
                weights[region.partner] = weights.get(region.partner, 0) + region.rho * weight
            known[inside] += weight[inside] * region.from_secondary(cells[inside])
    return loadings, known


def _goes_with(region: Region, like: Region | None) -> bool:
    """False for another facies of the same discrete field."""
    own = region.extent
    return (
        like is None
        or own.realized_by is None
        or own.realized_by != like.extent.realized_by
        or own.facies == like.extent.facies
    )


def is_determined(regions: Regions, region: Region) -> bool:
    """Whether its scores are the same sums of latent fields in every realization.

    They are not if a field that it is correlated with lies within realized facies, and it does not.
    """
    others = [
        other for other in regions.get(region.partner or "", ()) if other.extent.zone is region.extent.zone
    ]
    return all(
        other.extent.realized_by in (None, region.extent.realized_by) and is_determined(regions, other)
        for other in others
        if _goes_with(other, region)
    )


def partner_data(regions: Regions, region: Region) -> Array:
    """The partner's score in each of a region's data cells; NaN where no exact datum fixes it.

    Under ordinary kriging none does, as the score counts from a level that is unknown.
    """
    assert region.partner is not None and region.data is not None
    dimensions = region.extent.zone.geometry.dimensions
    wanted, scores = (
        np.ravel_multi_index(tuple(region.data.cells.T), dimensions),
        np.full(len(region.data), np.nan),
    )
    for other in regions[region.partner]:
        if (
            other.data
            and other.scored
            and other.extent.zone is region.extent.zone
            and not other.is_ordinary
            and _goes_with(other, region)
        ):
            exact = (other.data.errors == 0) & ~other.scored.is_interval
            fixed = np.ravel_multi_index(tuple(other.data.cells[exact].T), dimensions)
            _, here, there = np.intersect1d(wanted, fixed, return_indices=True)
            scores[here] = other.scored.scores[exact][there]
    return scores


def groups(regions: Regions) -> Iterator[list[Region]]:
    """Every region that data bear on, in groups that share data.

    Where the partner is known in all of a region's data cells, those data say nothing more about it, and the
    region stays alone. That is the usual case of logs from the same wells.
    """
    everything = [region for own in regions.values() for region in own]
    waiting = [
        region
        for region in everything
        if region.data and region.partner and region.rho
        if np.isnan(partner_data(regions, region)).any() and is_determined(regions, region)
    ]
    group_of: dict[Region, set[Region]] = {}
    expanded = set()
    while waiting:
        if (region := waiting.pop()) in expanded or not region.data:
            continue
        expanded.add(region)
        informed = list(expand(regions, region.field, region.data.cells, region)[0])
        merged = set().union(*(group_of.get(other, {other}) for other in informed))
        group_of |= dict.fromkeys(merged, merged)
        waiting += informed
    place = {region: number for number, region in enumerate(everything)}
    for region in everything:
        group = sorted(group_of.get(region, {region}), key=place.__getitem__)
        if group[0] is region and any(member.data for member in group):
            yield group
