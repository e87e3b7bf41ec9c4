"""How much of a seed's pattern is kept when the variogram's azimuth is rotated."""

from __future__ import annotations

import math

import numpy as np

from grf_plugin.model.correlation import Profile
from grf_plugin.model.covariance import Term
from grf_plugin.model.lattice import Lattice
from grf_plugin.model.variogram import Variogram
from grf_plugin.numerics.arrays import Array

_ROTATION = 10  # degrees
_LEAST_CORRELATION = 0.97

# What a type loses in a rotation, beside what the Gaussian type does; measured at anisotropies of 2 to 6.
# For exp(-3·d^p) it is p/2.
_LOSS_FACTORS = {"spherical": 1.05, "matern32": 0.75, "matern52": 0.8, "matern72": 0.85, "constant": 0.0}


def rotation_caution(lattice: Lattice, variogram: Variogram) -> str | None:
    """A note for the user if the variogram is so narrow that a small rotation changes the pattern, or None."""
    rotated = [s.model_copy(update={"azimuth": (s.azimuth or 0) + _ROTATION}) for s in variogram.components]
    before = variogram.on(lattice).terms
    after = variogram.model_copy(update={"structures": tuple(rotated)}).on(lattice).terms
    axes = np.array(lattice.shape) > 1
    kept = 1 - sum(_loss(one, other, axes) for one, other in zip(before, after, strict=True))
    if kept >= _LEAST_CORRELATION:
        return None
    return (
        f"the variogram is so narrow that a seed's pattern is partly lost if the azimuth changes: "
        f"{_ROTATION}° leaves a correlation of about {max(kept, 0):.2f}. The field itself is right. "
        "Turn in smaller steps, or use simulator: fft if the pattern need not be kept"
    )


def _loss(before: Term, after: Term, axes: Array) -> float:
    """The correlation that one structure loses in the rotation.

    It comes from the overlap of two Gaussian kernels, which is the Bhattacharyya coefficient.
    """
    assert isinstance(before.profile, Profile)
    first, second = _second_moments(before, axes), _second_moments(after, axes)
    of_first, of_second, of_mean = (np.linalg.slogdet(m)[1] for m in (first, second, (first + second) / 2))
    overlap = math.exp(min(0.0, (of_first + of_second) / 4 - of_mean / 2))
    factor = _LOSS_FACTORS.get(before.profile.type, before.profile.exponent / 2)
    return before.weight * factor * (1 - overlap)


def _second_moments(term: Term, axes: Array) -> Array:
    """The second moments of the kernel of exp(-3·d²) plus those of one cell, in twelfths of a squared cell."""
    semi_axes = np.linalg.pinv(term.metric[:, axes])
    return np.asarray(semi_axes @ semi_axes.T + np.eye(len(semi_axes)))
