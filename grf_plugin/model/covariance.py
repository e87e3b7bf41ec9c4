"""A variogram expressed in cell lags. This is all that a simulator needs to know of geometry."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
import numpy.typing as npt

from grf_plugin.numerics.arrays import Array

_RIGHT_ANGLE = 1e-14  # a cosine this small is rounding


class Radial(Protocol):
    """A correlation as a function of the distance in ranges."""

    def correlation(self, d: Array) -> Array:
        """The correlation at these distances."""

    def semivariance(self, d: Array) -> Array:
        """The semivariance at these distances."""

    def __hash__(self) -> int: ...


@dataclass(frozen=True, eq=False)
class Term:
    """One structure. A lag of h cells lies |metric @ h| ranges away."""

    weight: float
    profile: Radial
    metric: Array

    @functools.cached_property
    def _triangle(self) -> Array:
        """A metric with the same distances in which row r involves only the axes up to r."""
        return np.asarray(np.linalg.qr(self.metric[:, ::-1], mode="r"))[::-1, ::-1]

    def distance(self, *lags: npt.ArrayLike) -> Array:
        """The distance in ranges. The lags broadcast. On an open mesh only the last row costs a pass over all lags."""
        cells = [np.asarray(lag, dtype=float) for lag in lags]
        squared = np.zeros(())
        for axis, row in enumerate(self._triangle):
            along = row[0] * cells[0]
            for other in range(1, axis + 1):
                along = along + row[other] * cells[other]
            squared = squared + along * along
        return np.asarray(np.sqrt(squared))

    @functools.cached_property
    def half_widths(self) -> Array:
        """Cells that the ellipsoid of one range extends along each axis; 0 for an unused axis."""
        return np.asarray(np.linalg.norm(np.linalg.pinv(self.metric, rcond=1e-15), axis=1))

    def reach(self, level: float) -> Array:
        """Cells along each axis beyond which this term stays below `level`."""
        d, correlation = _correlation_table(self.profile)
        above = np.flatnonzero(self.weight * correlation > level)
        return np.asarray(self.half_widths * (d[min(above[-1] + 1, d.size - 1)] if above.size else 0.0))


@dataclass(frozen=True, eq=False)
class Covariance:
    """A variogram on a lattice, as `Variogram.on` gives it. Methods take one array of cell lags for each axis."""

    shape: tuple[int, ...]
    terms: tuple[Term, ...]
    nugget: float = 0.0
    damping: tuple[float, ...] | None = None
    """Multiplies the correlation by exp(-Σ damping·lag²)."""

    def correlation(self, *lags: npt.ArrayLike) -> Array:
        """The correlation at these lags."""
        parts = [term.weight * term.profile.correlation(term.distance(*lags)) for term in self.terms]
        if self.nugget or not parts:
            parts.append(self.nugget * _at_origin(lags))
        total = functools.reduce(np.add, parts)
        for rate, lag in zip(self.damping or (), lags, strict=False):
            total = total * np.exp(-rate * np.square(lag, dtype=float))
        return np.asarray(total)

    def semivariance(self, *lags: npt.ArrayLike) -> Array:
        """The semivariance at these lags."""
        if self.damping:
            return self.sill - self.correlation(*lags)
        total = self.nugget * ~_at_origin(lags)
        for term in self.terms:
            total = total + term.weight * term.profile.semivariance(term.distance(*lags))
        return np.asarray(total)

    @property
    def sill(self) -> float:
        """The variance: the nugget and the weights of all structures."""
        return self.nugget + math.fsum(term.weight for term in self.terms)

    @functools.cached_property
    def metric(self) -> Array:
        """Turns a lag into a vector whose length tells how unlike two nodes are, with each structure by its weight.

        The small last rows order the nodes along an endless range.
        """
        return np.vstack(
            [*(np.sqrt(term.weight) * term.metric for term in self.terms), 1e-9 * np.eye(len(self.shape))]
        )

    @functools.cached_property
    def one_cell(self) -> Array:
        """The semivariance at a lag of one cell along each axis."""
        return self.semivariance(*np.eye(len(self.shape)))

    def reach(self, level: float) -> Array:
        """Cells along each axis beyond which the correlation stays below `level`."""
        reach = np.zeros(len(self.shape))
        for term in self.terms:
            reach = np.maximum(reach, term.reach(level / len(self.terms)))
        if self.damping:
            reach = np.minimum(reach, np.sqrt(-np.log(level) / np.maximum(self.damping, 1e-300)))
        return reach

    def is_even_along(self, axis: int) -> bool:
        """True if the sign of the lag along this axis alone does not matter, as across layers with no dip."""
        for term in self.terms:
            lengths = np.linalg.norm(term.metric, axis=0)
            skew = np.abs(term.metric[:, axis] @ term.metric) > _RIGHT_ANGLE * lengths[axis] * lengths
            if np.delete(skew, axis).any():
                return False
        return True

    def arranged(self, axes: Sequence[int | None]) -> Covariance:
        """The same model with its axes in another order. None inserts an axis of one cell."""
        pick = np.array([[axis == old for axis in axes] for old in range(len(self.shape))], dtype=float)
        pick[np.array(self.shape) == 1] = 0  # no lag along such an axis lies inside the lattice
        return Covariance(
            tuple(1 if axis is None else self.shape[axis] for axis in axes),
            tuple(replace(term, metric=term.metric @ pick) for term in self.terms),
            self.nugget,
            self.damping and tuple(np.array(self.damping) @ pick),
        )


@functools.lru_cache(maxsize=8)  # a plan asks about one profile many times in a row
def _correlation_table(profile: Radial) -> tuple[Array, Array]:
    """Distances of every size, and the absolute correlation there."""
    d = np.geomspace(1e-10, 1e10, 2000)
    return d, np.abs(profile.correlation(d))


def _at_origin(lags: Sequence[npt.ArrayLike]) -> Array:
    return np.asarray(functools.reduce(np.logical_and, [np.asarray(lag) == 0 for lag in lags]))


def three_axes(shape: Sequence[int]) -> list[int | None]:
    """Arrange any lattice as three axes, so that one algorithm serves 1, 2 and 3 dimensions.

    Axes of one cell are dropped and then put back in the middle or in front: the last axis,
    along which arrays are contiguous, always has cells.
    """
    axes: list[int | None] = [axis for axis, count in enumerate(shape) if count > 1]
    if len(axes) == 2:
        return [axes[0], None, axes[1]]
    return [None] * (3 - len(axes)) + axes
