"""The variogram types, as functions of the distance d in ranges.

Table A.1 of Kvernelv, Barker and Abrahamsen (2018), plus `constant` and `power`.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from grf_plugin.numerics.arrays import Array

TypeName = Literal[
    "spherical",
    "exponential",
    "gaussian",
    "general_exponential",
    "matern32",
    "matern52",
    "matern72",
    "constant",
    "power",
]
TYPES: tuple[str, ...] = get_args(TypeName)

# correlation = exp(-s)·polynomial(s), with s = scale·d
_MATERN = {
    "matern32": (4.744, (1.0, 1.0)),
    "matern52": (5.918, (1.0, 1.0, 1 / 3)),
    "matern72": (6.877, (1.0, 1.0, 2 / 5, 1 / 15)),
}


@dataclass(frozen=True)
class Profile:
    """One variogram type with unit sill. `exponent` is p in exp(-3·d^p) and in the power model d^p."""

    type: str
    exponent: float = 1.0

    @property
    def is_smooth(self) -> bool:
        """True if fields are differentiable, or nearly so."""
        return self.type in _MATERN or self.exponent > 1.9

    def correlation(self, d: Array) -> Array:
        """The correlation at distances `d`, in ranges.

        For `power`, which has no sill, this is the generalized covariance 1 - d^p.
        """
        if self.type == "spherical":
            inside = np.minimum(d, 1.0)
            return np.asarray(1 - inside * (1.5 - 0.5 * inside * inside))
        if self.type in _MATERN:
            scale, coefficients = _MATERN[self.type]
            s = scale * d
            return np.asarray(np.exp(-s) * np.polyval(coefficients[::-1], s))
        if self.type in ("constant", "power"):
            return 1 - self.semivariance(d)
        return np.asarray(np.exp(-3 * self._raised(d)))

    def semivariance(self, d: Array) -> Array:
        """1 - correlation, to full relative precision also where d is tiny."""
        if self.type == "spherical":
            inside = np.minimum(d, 1.0)
            return np.asarray(inside * (1.5 - 0.5 * inside * inside))
        if self.type in _MATERN:
            scale, coefficients = _MATERN[self.type]
            s = np.minimum(scale * d, 0.25)
            series = np.array([1 / math.factorial(n) for n in range(14)])
            series[: len(coefficients)] -= coefficients
            return np.where(s < 0.25, np.exp(-s) * np.polyval(series[::-1], s), 1 - self.correlation(d))
        if self.type == "constant":
            return np.zeros_like(d)
        if self.type == "power":
            return self._raised(d)
        return np.asarray(-np.expm1(-3 * self._raised(d)))

    def _raised(self, d: Array) -> Array:
        if self.exponent == 1.5:
            return np.asarray(d * np.sqrt(d))
        return d if self.exponent == 1 else d**self.exponent
