"""The few directions in which noise is filtered, and the weights that blend them to any azimuth between."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from grf_plugin.errors import GrfError
from grf_plugin.model.variogram import Variogram
from grf_plugin.numerics.arrays import Array

STEPS = 3600  # to which azimuths are rounded in half a turn; 0.025° changes no correlation by 0.001 at 5:1
_STEP = 180 / STEPS


def to_steps(degrees: Array) -> Array:
    """Azimuths rounded to whole steps, of which there are `STEPS` in 180°."""
    return np.asarray(np.rint(degrees / _STEP).astype(np.int16) % np.int16(STEPS))


@dataclass(frozen=True)
class Arc:
    """The azimuths within `half_width` degrees of `centre`."""

    centre: float
    half_width: float

    @classmethod
    def covering(cls, steps: Array) -> Arc:
        """The shortest arc that holds these steps of azimuth: all of the 180° but the widest gap."""
        occurs = np.zeros(STEPS, bool)
        occurs[steps] = True
        found = np.flatnonzero(occurs)
        gaps = (found - np.roll(found, 1) - 1) % STEPS + 1
        half_width = (STEPS - gaps.max()) / 2
        return cls(float(found[gaps.argmax()] + half_width) * _STEP, float(half_width) * _STEP)

    def directions(self, count: int) -> Array:
        """The azimuths in which to filter.

        Chebyshev's nodes for an arc (Bos and Vianello, 2012). Over all 180° they are evenly spaced.
        """
        return self._at_phases((np.arange(count) + 0.5) / count)

    def worst_azimuths(self, count: int) -> Array:
        """Where a blend of `count` directions errs most: at the arc's ends, and halfway between them."""
        return self._at_phases(np.arange(count + 1) / count)

    def _at_phases(self, phases: Array) -> Array:
        sines = math.sin(math.radians(self.half_width)) * np.cos(np.pi * phases)
        return np.asarray(self.centre + np.degrees(np.arcsin(sines)))

    def convergence(self, anisotropy: float) -> float:
        """The factor by which two more directions lower the error, from how fast a filter's harmonics decay."""
        if anisotropy == 1 or not self.half_width:
            return 0.0
        pole = 1 / math.sqrt(anisotropy**2 - 1) / math.sin(math.radians(self.half_width))
        return 1 / (pole + math.hypot(pole, 1)) ** 2


def blend_weights(directions: Array, azimuths: Array) -> Array:
    """Trigonometric interpolation between an odd number of directions: a row for each, a column for each azimuth."""
    weights = np.ones((directions.size, azimuths.size))
    for row, own in zip(weights, directions, strict=True):
        for other in directions[directions != own]:
            row *= np.sin(np.radians(azimuths - other)) / math.sin(math.radians(own - other))
    return weights


def unit_weights(directions: Array, gram: Array) -> Array:
    """The weights, [direction, step of azimuth], of the blends with variance 1.

    `gram` is the covariance matrix of the filtered fields in one node.
    """
    weights = blend_weights(directions, np.arange(STEPS) * _STEP)
    variance = (gram @ weights * weights).sum(axis=0)
    return np.asarray(weights / np.sqrt(np.maximum(variance, 1e-30)))  # far off the arc it is all rounding


def require_local_azimuth_fits(variogram: Variogram) -> None:
    """Refuse a variogram that cannot follow a local azimuth: no sill, a dip or rake, or several azimuths."""
    if variogram.is_intrinsic:
        raise GrfError(
            "the power variogram has no sill, so it cannot follow a local_azimuth. Use another type"
        )
    if any(structure.dip or structure.rake for structure in variogram.components):
        raise GrfError(
            "a local_azimuth is an axis that points both ways, so dip and rake have no side to go down on. "
            "Remove them, or local_azimuth"
        )
    if len({(structure.azimuth or 0) % 180 for structure in variogram.components}) > 1:
        raise GrfError("local_azimuth turns all structures to one direction. Remove their own azimuths")


def anisotropy(variogram: Variogram) -> float:
    """The largest ratio of a structure's two ranges on the map."""
    return max((max(own.ranges[:2]) / min(own.ranges[:2]) for own in variogram.components), default=1.0)
