"""The proportions of the facies in one zone, as arrays that broadcast to it and sum to 1."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from grf_plugin.errors import GrfError, about
from grf_plugin.grids.zones import Zone
from grf_plugin.numerics.arrays import Array
from grf_plugin.settings.facies import Curve, FromWells
from grf_plugin.transforms.trends import Trends, in_window

_NEAR_ONE = 0.1  # a sum within this is scaled, as APS-Facies does
_ROUNDING = 1e-6  # an interpolated map can dip this far below 0
_SMOOTHING = 1.5  # layers; a few wells are too few to count each layer alone
_PRIOR_CELLS = 1.0  # that the zone's own proportions count for in each layer, so that none is left open


def zone_proportions(
    given: Mapping[str, Any], zone: Zone, trends: Trends, counted: Mapping[str, Array]
) -> dict[str, Array]:
    """`counted` has those that are {from: data}, which share what the others leave."""
    found = {}
    for name, own in given.items():
        if not isinstance(own, FromWells):
            with about(f"the proportion of {name}"):
                found[name] = _evaluate(own, zone, trends)
    rest = np.maximum(1 - sum(found.values(), np.zeros((1, 1, 1))), 0)
    seen = sum(counted.values(), np.zeros((1, 1, 1)))
    if counted and not seen.any() and _first_in_zone(rest > _NEAR_ONE + _ROUNDING, zone):
        raise GrfError(
            f"the wells show no {' or '.join(counted)} to take what the other proportions leave. "
            "Give numbers for this zone"
        )
    found |= {name: rest * share / np.maximum(seen, 1e-300) for name, share in counted.items()}
    total = sum(found.values(), np.zeros((1, 1, 1), np.float32))
    is_sound = np.abs(total - 1) <= _NEAR_ONE + _ROUNDING
    if cell := _first_in_zone(~is_sound, zone):
        value = float(np.broadcast_to(total, zone.shape)[cell])
        mend = "Give them as fractions, not in percent" if abs(value - 100) < 10 else "Make them sum to 1"
        raise GrfError(f"the proportions sum to {value:.3g}{_named(cell, zone, total)}. {mend}")
    with np.errstate(all="ignore"):
        scaled = {name: found[name] / total for name in given}
    if is_sound.all():
        return scaled
    # Cells outside the zone may still be filled, and then get its average.
    return {
        name: np.where(is_sound, own, np.broadcast_to(own, total.shape)[is_sound].mean())
        for name, own in scaled.items()
    }


def _evaluate(given: Any, zone: Zone, trends: Trends) -> Array:
    if isinstance(given, Curve):
        return _curve(np.array(given.layers), zone)
    values = trends[given]
    if not isinstance(values, np.ndarray):
        return np.full((1, 1, 1), values)
    values = in_window(values, (slice(None), slice(None), zone.layers))
    for bad, problem in ((np.isnan(values), "it is undefined"), (values < -_ROUNDING, "it is negative")):
        if cell := _first_in_zone(bad, zone):
            raise GrfError(f"{problem}{_named(cell, zone, values)}. Give a value from 0 to 1 in every cell")
    return np.asarray(np.maximum(values, 0))


def _curve(values: Array, zone: Zone) -> Array:
    count = zone.shape[2]
    if values.size == zone.geometry.dimensions[2]:
        return values[None, None, zone.layers]
    layers, given = ((np.arange(size) + 0.5) / size for size in (count, values.size))
    return np.interp(layers, given, values)[None, None]


def _first_in_zone(bad: Array, zone: Zone) -> tuple[int, ...] | None:
    if not bad.any():
        return None
    bad = bad if zone.mask is None else bad & zone.mask
    return tuple(map(int, np.unravel_index(bad.argmax(), bad.shape))) if bad.any() else None


def _named(cell: tuple[int, ...], zone: Zone, values: Array) -> str:
    if values.size == 1:
        return ""
    return f" in cell ({cell[0] + 1}, {cell[1] + 1}, {cell[2] + zone.layers.start + 1})"


def count_facies(is_facies: Array, weights: Array, layers: Array | None, zone: Zone) -> Array:
    """A facies' share of the weighted data; by layer, if the data's `layers` in the grid are given."""
    share = np.average(is_facies, weights=weights)
    if layers is None:
        return np.full((1, 1, 1), share)
    distances = np.arange(zone.layers.start, zone.layers.stop)[:, None] - layers
    near = np.exp(-0.5 * (distances / _SMOOTHING) ** 2) * weights / weights.mean()
    curve = (near @ is_facies + _PRIOR_CELLS * share) / (near.sum(axis=1) + _PRIOR_CELLS)
    return np.asarray(curve)[None, None]


def average(values: Array, zone: Zone) -> float:
    """Over the zone's cells."""
    if zone.mask is None or values.size == 1:
        return float(values.mean())
    return float(np.broadcast_to(values, zone.shape).mean(where=zone.mask))
