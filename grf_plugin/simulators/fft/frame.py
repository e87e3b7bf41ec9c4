"""Sheared coordinates in which a Gaussian of any azimuth and dip factors into one for each axis."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from grf_plugin.numerics.arrays import Array

_TIE = 1e-3  # lengths this close, in relative terms, count as equal: the order must not hang on rounding


@dataclass(frozen=True, eq=False)
class Frame:
    """Coordinates v = shear @ lag[order] in which the distance, in ranges, is |scale·v|.

    The shear is triangular, so a sum over a grid of frequencies is still three matrix products.
    """

    order: tuple[int, ...]
    scale: Array
    shear: Array

    @classmethod
    def of(cls, metric: Array) -> Frame:
        """The frame of a structure in which a lag of h cells lies |metric @ h| ranges away."""
        order, triangle = _pivoted_gram_schmidt(metric)
        scale = np.diag(triangle)
        divisors = np.where(scale > 0, scale, 1)  # an axis of one cell has no scale
        shear = np.triu(triangle / divisors[:, None], 1) + np.eye(3)
        return cls(tuple(order), scale, shear)


def _pivoted_gram_schmidt(metric: Array) -> tuple[list[int], Array]:
    """The order and the R of metric[:, order] = QR. Longest column first keeps every shear within ±1."""
    remainder = metric.copy()
    order: list[int] = []
    rows = np.zeros((3, 3))
    for row in rows:
        lengths = np.linalg.norm(remainder, axis=0)
        lengths[order] = -1  # already taken
        longest = int(np.argmax(lengths >= lengths.max() * (1 - _TIE)))
        order.append(longest)
        if lengths[longest] > 0:
            direction = remainder[:, longest] / lengths[longest]
            row[:] = direction @ remainder
            remainder -= np.outer(direction, row)
    return order, np.triu(rows[:, order])
