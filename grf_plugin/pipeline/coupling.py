"""Which latent fields must be conditioned together.

A correlated field's score is ρ·(its partner's score) + √(1 - ρ²)·(its own latent field). So each score, and each
datum, is a weighted sum of independent latent fields, and a datum informs all of those.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import TypeAlias

import numpy as np

from grf_plugin.numerics.arrays import Array, rows_among
from grf_plugin.numerics.bilinear import is_on_node
from grf_plugin.pipeline.region import LatentField

Latents: TypeAlias = Mapping[str, Sequence[LatentField]]
"""The latent fields of a job by field, with each field after those it is correlated with."""


def expand(
    latents: Latents, name: str, cells: Array, like: LatentField | None = None
) -> tuple[dict[LatentField, Array], Array]:
    """A field's scores in these cells as loadings on latent fields, and a part that is known.

    Within realized facies, the cells are taken to have the facies of `like`.
    """
    loadings, known = dict[LatentField, Array](), np.zeros(len(cells))
    weights = {name: np.ones(len(cells))}
    for field in reversed(list(latents)):
        for latent in latents[field] if field in weights else ():
            inside = latent.extent.holds(cells) & (like is None or _goes_with(latent, like))
            if not (weight := weights[field] * inside).any():
                continue
            if latent.own_loading:
                loadings[latent] = weight * latent.own_loading
            if latent.partner is not None:
                weights[latent.partner] = weights.get(latent.partner, 0) + latent.rho * weight
            known[inside] += weight[inside] * latent.from_secondary(cells[inside])
    return loadings, known


def _goes_with(latent: LatentField, like: LatentField) -> bool:
    """False for another facies of the same facies field."""
    own, other = latent.extent, like.extent
    return own.realized_by is None or own.realized_by != other.realized_by or own.facies == other.facies


def partners(latents: Latents, latent: LatentField) -> list[LatentField]:
    """The latent fields of its partner that can share cells with it."""
    others = latents.get(latent.partner or "", ())
    return [
        other for other in others if other.extent.zone is latent.extent.zone and _goes_with(other, latent)
    ]


def is_determined(latents: Latents, latent: LatentField) -> bool:
    """Whether its region's scores are the same sums of latent fields in every realization.

    They are not if a field that it is correlated with lies within realized facies, and it does not.
    """
    return all(
        other.extent.realized_by in (None, latent.extent.realized_by) and is_determined(latents, other)
        for other in partners(latents, latent)
    )


def partner_data(latents: Latents, latent: LatentField) -> Array:
    """The partner's score in each of the cells with data; NaN where no exact datum fixes it.

    Under ordinary kriging none does, as the score counts from a level that is unknown.
    """
    assert latent.scored is not None
    scores = np.full(latent.data_count, np.nan)
    for other in partners(latents, latent):
        if (data := other.scored) and data.measurements and not other.is_ordinary:
            exact = (data.measurements.errors == 0) & ~data.is_interval & is_on_node(data.places)
            rows = np.where(
                is_on_node(latent.scored.places), rows_among(latent.scored.cells, data.cells[exact]), -1
            )
            scores[rows >= 0] = data.scores[exact][rows[rows >= 0]]
    return scores


def groups(latents: Latents) -> Iterator[list[LatentField]]:
    """Every latent field that data bear on, in groups that share data.

    Where the partner is known in all of a region's data cells, those data say nothing more about it, and the
    region stays alone. That is the usual case of collocated logs, from the same wells.
    """
    everything = [latent for own in latents.values() for latent in own]
    waiting = [
        latent
        for latent in everything
        if latent.scored and latent.partner and latent.rho
        if np.isnan(partner_data(latents, latent)).any() and is_determined(latents, latent)
    ]
    group_of: dict[LatentField, set[LatentField]] = {}
    expanded = set()
    while waiting:
        if (latent := waiting.pop()) in expanded or not latent.scored:
            continue
        expanded.add(latent)
        informed = list(expand(latents, latent.field, latent.scored.cells, latent)[0])
        merged = set().union(*(group_of.get(other, {other}) for other in informed))
        group_of |= dict.fromkeys(merged, merged)
        waiting += informed
    place = {latent: number for number, latent in enumerate(everything)}
    for latent in everything:
        group = sorted(group_of.get(latent, {latent}), key=place.__getitem__)
        if group[0] is latent and any(member.scored for member in group):
            yield group
