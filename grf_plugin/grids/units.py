"""Units of length. A grid has one, on all three axes."""

from __future__ import annotations

from typing import Literal

LengthUnit = Literal["m", "ft", "cm"]

_METRES: dict[LengthUnit, float] = {"m": 1.0, "ft": 0.3048, "cm": 0.01}


def conversion(old: LengthUnit, new: LengthUnit) -> float:
    """The factor that turns a length in `old` into one in `new`."""
    return _METRES[old] / _METRES[new]
