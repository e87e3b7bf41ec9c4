"""The error of a fitted mean and its trends, as a drift in the scores."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from grf_plugin.data.declustering import Declustering
from grf_plugin.grids.extent import Extent
from grf_plugin.model.distribution import Transform
from grf_plugin.numerics.arrays import Array, at_cells, rows_among
from grf_plugin.numerics.bilinear import at_places


class FitError:
    """How the true mean of a region may differ from the fitted one: by Σ coefficient·term, in scores.

    The first term is the level, and the others are the `covariates` of the trends. A realization takes the error
    that the same fit makes on its own unconditional field; see Uncertain fits in docs/methods.md.
    `covariance` is that of the coefficients.
    """

    def __init__(
        self, declustering: Declustering, covariates: Sequence[Array], transform: Transform, extent: Extent
    ) -> None:
        self._data, self._weights, self._transform = declustering.data, declustering.weights, transform
        self._covariates = []  # each with its mean at the data, and its least and largest value in the region
        for values in covariates:
            own, at_data = extent.values_of(values), at_places(values, self._data.at)
            self._covariates.append((values, float(self._weights @ at_data), own.min(), own.max()))
        self._scale = float(
            self._weights @ np.broadcast_to(self._scales(tuple(self._data.cells.T)), len(self._data))
        )
        terms = self.at(self._data.at)
        weighted = terms * self._weights[:, None]
        inverse = np.linalg.pinv(weighted.T @ terms)
        of_sums = declustering.covariance(weighted) + (weighted.T * declustering.noise) @ weighted
        self.covariance: Array = inverse @ of_sums @ inverse.T

    def __len__(self) -> int:
        return 1 + len(self._covariates)

    def _scales(self, where: Any) -> Any:
        """What a score is worth in the fitted value. Under a histogram it is the scores themselves that move."""
        return 1.0 if self._transform.table else self._transform.line(where)[1]

    def _terms(self, covariates: Sequence[Any], where: Any) -> list[Array]:
        """Outside the region a trend can be anything, so there it is held to the region's own values."""
        terms = [np.ones(())]
        for values, (_, centre, least, most) in zip(covariates, self._covariates, strict=True):
            terms.append(np.nan_to_num((np.clip(values, least, most) - centre) / (most - least)))
        with np.errstate(all="ignore"):  # where std is 0 no score matters
            in_scores = np.nan_to_num(np.divide(self._scale, self._scales(where)), posinf=0, neginf=0)
        return [term * in_scores for term in terms]

    def at(self, cells: Array) -> Array:
        """The terms, as columns, in the cells or at the places of picks that are the rows (i, j, k)."""
        terms = self._terms([at_places(own[0], cells) for own in self._covariates], tuple(cells.T))
        return np.column_stack([np.broadcast_to(term, len(cells)) for term in terms])

    def in_window(self, coefficients: Array, window: Any) -> Array:
        """The error with these coefficients, in an array that broadcasts to a window of the grid."""
        terms = self._terms([at_cells(own[0], window) for own in self._covariates], window)
        return sum((factor * term for factor, term in zip(coefficients, terms, strict=True)), np.zeros(()))

    def weights(self, cells: Array) -> Array:
        """What the data in these cells count for in the fit."""
        rows = rows_among(cells, self._data.cells)
        return np.where(rows >= 0, self._weights[rows], 0)

    @property
    def modes(self) -> Array:
        """Coefficients, as columns, of independent errors whose sum has its covariance."""
        sizes, modes = np.linalg.eigh(self.covariance)
        return np.asarray(modes * np.sqrt(sizes.clip(0)))
