"""How checks weigh and write the figures that they compare."""

from __future__ import annotations

from grf_plugin.numerics.arrays import Array


def typical_size(mean: float, values: Array) -> float:
    """What a change in a mean is a share of: the mean itself, or the std where values have both signs."""
    return max(abs(mean), float(values.std()) if values.min() < 0 < values.max() else 0.0)


def figure(value: float) -> str:
    """Three digits, and thousands written out."""
    return f"{float(f'{value:.3g}'):,.0f}" if 1e3 <= abs(value) < 1e12 else f"{value:.3g}"


def percent(share: float) -> str:
    """In whole percent, with a decimal for a share that would look like none."""
    return f"{share:.1%}" if 5e-4 <= share < 0.01 else f"{share:.0%}"
