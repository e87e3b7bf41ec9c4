"""Which cells of a region count, where each realization has facies of its own.

The facies are independent of the property's scores. So a statistic that is pooled over the facies' cells has the
expectation of cells that are picked as often as they have that facies. A cell's covariances with the facies' other
cells sum to no more than those with all cells, so the variance is at most the whole zone's over the facies' share.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from grf_plugin.io.stored import StoredField
from grf_plugin.numerics.arrays import Array
from grf_plugin.reporting.expectation import Expected
from grf_plugin.reporting.finished_run import FinishedRun
from grf_plugin.reporting.sample import Sample


def frequencies(run: FinishedRun, sample: Sample) -> tuple[Array | None, list[Array | None]]:
    """How often each cell of the sample, and each of its pairs, has the facies. None if it always does."""
    region = sample.main
    if (source := region.extent.realized_by) is None:
        return None, [None] * len(sample.pairs)
    numbers = run.paths(region.field).keys() & run.paths(source).keys()
    cells = np.zeros(sample.owner.shape)
    pairs = [np.zeros(len(own.differences(cells)), np.float32) for own in sample.pairs]
    for number in numbers:
        stored = StoredField(run.path(source, number), source, run.ensemble.layout.geometry)
        inside = stored.block(sample.block) == region.extent.facies
        cells += inside
        marked = np.where(inside, np.float32(0), np.float32(np.nan))
        for counts, own in zip(pairs, sample.pairs, strict=True):
            counts += own.differences(marked) == 0
    count = max(len(numbers), 1)
    return cells[sample.owner >= 0] / count, [counts / count for counts in pairs]


def thinned(expected: Expected, frequency: Array | None) -> Expected:
    """The same, for a statistic of only those terms that lie in the facies."""
    return expected if frequency is None else replace(expected, variance=expected.variance / frequency.mean())


class Pool:
    """A mean over all realizations, in which each counts by its number of defined terms."""

    def __init__(self) -> None:
        self._sum, self._count = 0.0, 0

    def add(self, terms: Array) -> float:
        """Count in one realization's terms, and return their own mean."""
        terms = terms[~np.isnan(terms)]
        self._sum += float(terms.sum())
        self._count += terms.size
        return float(terms.mean()) if terms.size else np.nan

    @property
    def mean(self) -> float:
        """The mean of all terms so far."""
        return self._sum / self._count if self._count else np.nan
