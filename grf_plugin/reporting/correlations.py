"""The correlation between a field's stored scores and those of its partner or secondary."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from grf_plugin.numerics.arrays import Array
from grf_plugin.pipeline.coupling import is_determined
from grf_plugin.pipeline.layout import Layout
from grf_plugin.pipeline.region import Region
from grf_plugin.reporting.expectation import (
    Expected,
    as_stored,
    can_predict,
    draw_pairs,
    expected_gap,
    in_batches,
    moments,
    pooled,
    to_scores,
)
from grf_plugin.reporting.presence import Pool, thinned

_BATCHES = 8  # with data the cells differ, and this many give the expected gap to about 3 %
_POINTS = 2500  # in a cross-plot
_PLOTTED = 5  # realizations that share them
_LEAST_GAP = 1e-3  # stands in for the 0 of a coefficient of ±1


class _Pearson:
    """A coefficient from running sums."""

    def __init__(self) -> None:
        self._sums = np.zeros((3, 3))

    def add(self, first: Array, second: Array) -> None:
        """Count in pairs of values."""
        rows = np.array([np.ones(first.size), first.ravel(), second.ravel()])
        rows = rows[:, np.isfinite(rows).all(axis=0)]
        self._sums += rows @ rows.T

    @property
    def value(self) -> float:
        """The coefficient so far."""
        with np.errstate(all="ignore"):
            centred = self._sums[1:, 1:] - np.outer(self._sums[0, 1:], self._sums[0, 1:]) / self._sums[0, 0]
            return float(centred[0, 1] / np.sqrt(centred[0, 0] * centred[1, 1]))


class Correlation:
    """The correlation of one region with its partner or secondary, as it is found and as it is expected.

    Data, limits and ties move the `expected` coefficient from the one that is asked for.
    The test is on the gap, half the mean square of (score ∓ other score), whose sampling error is known.
    """

    def __init__(self, layout: Layout, region: Region, cells: Array, frequency: Array | None) -> None:
        self.region, self.other = region, region.partner or "the secondary"
        self._rows = np.flatnonzero(region.extent.holds(cells))
        self._cells, self._sign = cells[self._rows], np.sign(region.rho) or 1.0
        self._frequency = None if frequency is None else frequency[self._rows]
        self._partners = [
            other
            for other in layout.regions.get(region.partner or "", ())
            if other.extent.realized_by is None or other.extent.facies == region.extent.facies
        ]
        self._found, self._points = _Pearson(), list[Array]()
        self.gap = Pool()
        self.expected, self.expected_gap = np.nan, Expected(np.nan, np.nan, np.nan)
        if can_predict(layout, region.field):
            self._predict(layout)

    def _secondary(self, cells: Array) -> Array:
        assert self.region.secondary is not None
        return np.asarray(self.region.secondary[*self.region.extent.in_zone(cells).T], float)

    def _predict(self, layout: Layout) -> None:
        region, coefficient, gaps = self.region, _Pearson(), []
        for number, cells in enumerate(in_batches(self._cells, _BATCHES, self._frequency)):
            if region.partner:
                mean, covariance = moments(
                    layout, (region.field, cells), (region.partner, cells), like=region
                )
            else:
                mean, covariance = moments(layout, (region.field, cells), like=region)
                mean, covariance = (
                    np.append(mean, self._secondary(cells)),
                    np.pad(covariance, (0, len(cells))),
                )
            own, other = np.hsplit(mean + draw_pairs(covariance, number), 2)
            own = as_stored([region], own, cells)
            if region.partner:
                other = as_stored(self._partners, other, cells)
            coefficient.add(own, other)
            signs = np.repeat([1.0, self._sign], len(cells))
            signed = mean * signs, covariance * np.outer(signs, signs), np.hstack([own, other]) * signs
            gaps.append(expected_gap(*signed, len(self._cells)))
        gap = thinned(pooled(gaps), self._frequency)
        self.expected, self.expected_gap = coefficient.value, replace(gap, value=max(gap.value, _LEAST_GAP))

    def add(self, scores: Array, partner_values: Array | None) -> None:
        """Count one realization in, from all the cells that this was made with."""
        own = scores[self._rows]
        if partner_values is None:
            other = self._secondary(self._cells)
        else:
            other = to_scores(self._partners, partner_values[self._rows], self._cells)
        pairs = np.array([other, own])[:, np.isfinite(own + other)]
        if not pairs.size:
            return
        self._found.add(*pairs)
        self.gap.add((pairs[1] - self._sign * pairs[0]) ** 2 / 2)
        if len(self._points) < _PLOTTED:
            count = pairs.shape[1]
            self._points.append(pairs[:, np.random.default_rng(0).choice(count, min(count, _POINTS), False)])

    @property
    def found(self) -> float:
        """The coefficient in the stored fields."""
        return self._found.value

    @property
    def points(self) -> Array:
        """The other's scores and its own, as two rows, from the first few realizations."""
        each = [part[:, : _POINTS // len(self._points)] for part in self._points]
        return np.hstack([np.zeros((2, 0)), *each])


def correlations(
    layout: Layout, regions: list[Region], cells: Array, frequency: Array | None
) -> list[Correlation]:
    """One for each of a zone's regions that is correlated with something, and holds some of `cells`."""
    return [
        Correlation(layout, region, cells, frequency)
        for region in regions
        if (region.partner or region.secondary is not None) and region.extent.holds(cells).any()
        if is_determined(layout.latents, region) and (frequency is None or frequency.any())
    ]
