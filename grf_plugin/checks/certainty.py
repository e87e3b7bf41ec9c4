"""Whether a fit that is taken as certain leaves the range of volumes too narrow, or an uncertain one too wild."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from grf_plugin.findings import Finding, Place
from grf_plugin.numerics.arrays import Array
from grf_plugin.pipeline.field import Field
from grf_plugin.pipeline.region import FaciesRegion, LatentField, Region

_P90 = 1.2816  # as a score
_TOO_NARROW = 0.72  # of the truths that P10 to P90 covers, where it should cover 0.8
_PAIRS = 50_000  # of cells; their mean correlation is then good to a tenth, down to 0.001
_CELLS = 200  # that stand for a region's trends
_WILD_LOG = 1.0  # the same for a lognormal field, in its logarithm; the ensemble's mean is then 65 % too high
_WILD = 3.0  # std; a mean that is more uncertain than this in some cells swamps the field there


def check_certainty(field: Field) -> Iterator[Finding]:
    """Finds the fits that say nothing of `uncertain` though it matters, and the trends that the data leave open."""
    variances, regions = [], []
    for region in field.regions:
        if isinstance(region, FaciesRegion) and region.declustering and region.uncertain is None:
            variances.append((_variance_of_mean(region.latents[0]), 1 / region.declustering.effective_size))
            regions.append(region.latents[0])
        elif isinstance(region, Region) and (error := region.fit_error):
            terms = error.at(region.extent.some_cells(_CELLS))
            if region.settings.mean.uncertain is None:
                left = error.covariance[0, 0] if region.is_ordinary else _variance_of_mean(region)
                variances.append((left, terms.mean(axis=0) @ error.covariance @ terms.mean(axis=0)))
                regions.append(region)
            elif region.drift and len(error) > 1:
                yield from _too_wild(region, math.sqrt((terms @ error.covariance * terms).sum(axis=1).max()))
    if variances:
        yield from _too_narrow(regions, np.array(variances))


def _too_wild(region: Region, std: float) -> Iterator[Finding]:
    """`std` is the largest of the mean's error in any cell, in scores."""
    assert region.data is not None
    transform = region.transform
    in_log = std * np.mean(transform.line(tuple(region.data.cells.T))[1]) * transform.is_lognormal
    if std > _WILD or in_log > _WILD_LOG:
        size = f"a factor of {math.exp(min(in_log, 20)):.2g}" if in_log else f"{std:.2g} std"
        yield Finding(
            "warning",
            region.extent.place,
            f"the data leave the trend so open that, far from them, the mean is uncertain by {size}. "
            "Give the gradient as a number, or leave the trend out",
        )
    elif (
        transform.limits[0] < 0 <= region.data.values.min()
        and region.extent.values_of(transform.mean).min() < 0
    ):
        yield Finding(
            "warning",
            region.extent.place,
            "no datum is negative, but far from them the trend takes the mean below 0. "
            "Add limits: [0, null], or give the gradient as a number",
        )


def _too_narrow(regions: Sequence[LatentField], variances: Array) -> Iterator[Finding]:
    """n independent data leave the mean of N independent volumes open by 1/n - 1/N.

    Simple kriging about their own average leaves n/N of that, which is the ratio of the two `variances`.
    """
    kept, whole = np.square([float(own.extent.size) for own in regions]) @ variances
    if (coverage := math.erf(_P90 * math.sqrt(kept / whole / 2))) < _TOO_NARROW:
        what, where = (
            ("mean is", "the mean") if isinstance(regions[0], Region) else ("proportions are", "them")
        )
        yield Finding(
            "warning",
            Place(regions[0].field),
            f"the fitted {what} taken as certain, so P10 to P90 of the volume covers only about {coverage:.0%} of "
            f"truths, and not 80 %. Add uncertain: true to {where}; or uncertain: false, to keep it so",
        )


def _variance_of_mean(latent: LatentField) -> float:
    """The variance of its average over the region's cells, without data: their mean correlation."""
    extent, random = latent.extent, np.random.default_rng(0)
    cells = random.integers(extent.zone.shape, size=(2 * _PAIRS, 3))
    if extent.mask is not None:
        cells = cells[extent.mask[*cells.T]]
    if len(cells) < 2:
        return 1.0
    nodes = extent.placement.nodes(cells + np.array([0, 0, extent.zone.layers.start]))
    heads, tails = random.integers(len(nodes), size=(2, _PAIRS))
    lags = (nodes[heads] - nodes[tails])[heads != tails]
    return max(float(latent.sampler.covariance.correlation(*lags.T).mean()), 1 / extent.size)
