"""Ordinary kriging, as simple kriging about unknown levels that generalized least squares estimates."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from grf_plugin.numerics.arrays import Array


class Drift(NamedTuple):
    """The unknown levels of a kriging system. With none, its arrays have no columns.

    `solved` is the inverse kriging matrix times the data's loadings on the levels, with a column for each level.
    `covariance` is that of the estimated levels.
    """

    solved: Array
    covariance: Array

    def left_over(self, wanted: Array | float, with_data: Array) -> Array:
        """The weights that simple kriging leaves for the levels, from each target's covariance with the data."""
        return np.asarray(wanted - with_data @ self.solved)

    def variance(self, left_over: Array) -> Array:
        """What the unknown levels add to each target's kriging variance."""
        return np.asarray((left_over @ self.covariance * left_over).sum(axis=1))
