"""The proportions of the facies in one zone, as arrays that broadcast to it and sum to 1."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from grf_plugin.errors import GrfError, about
from grf_plugin.grids.extent import Extent
from grf_plugin.grids.zones import Zone
from grf_plugin.numerics.arrays import GOLDEN, Array, at_cells
from grf_plugin.settings.facies import REST, Curve, FromWells, RescaledMap, RescaledProperty
from grf_plugin.transforms.trends import Trends

_NEAR_ONE = 0.1  # a sum within this is scaled, as APS-Facies does
_ROUNDING = 1e-6  # an interpolated map can dip this far below 0
_MOST_CELLS = 200_000  # from which a rescaling is found; their mean is the zone's to a thousandth
_ROUNDS, _CLOSE = 60, 1e-6  # of the search for a rescaling, and the miss at which it stops
_REACHED = 1e-3  # a mean that is missed by more cannot be had


def zone_proportions(
    given: Mapping[str, Any], extent: Extent, trends: Trends, counted: Mapping[str, Array]
) -> dict[str, Array]:
    """The proportions in a zone. `counted` has the wells' shares of those that are {from: data}.

    What the others leave goes to the facies that takes the `rest`; without one, the counted facies share it.
    """
    found = {}
    for name, own in given.items():
        if not (isinstance(own, FromWells) or own == REST):
            with about(f"the proportion of {name}"):
                found[name] = _evaluate(own, extent, trends)
    if means := {
        name: own.mean for name, own in given.items() if isinstance(own, RescaledProperty | RescaledMap)
    }:
        room = 1 - sum((own for name, own in found.items() if name not in means), np.zeros((1, 1, 1)))
        found |= _at_means({name: found[name] for name in means}, means, np.maximum(room, 0), extent)
    rest = np.maximum(1 - sum(found.values(), np.zeros((1, 1, 1))), 0)
    seen = sum(counted.values(), np.zeros((1, 1, 1)))
    if taker := next((name for name, own in given.items() if own == REST), None):
        seen = np.maximum(seen, rest)
        left = rest - sum(counted.values(), np.zeros((1, 1, 1)))
        found[taker] = np.where(left > _ROUNDING, left, 0)
    elif counted and not seen.any() and extent.where(rest > _NEAR_ONE + _ROUNDING) is not None:
        raise GrfError(
            f"the wells show no {' or '.join(counted)} to take what the other proportions leave. "
            "Give numbers for this zone"
        )
    found |= {name: rest * share / np.maximum(seen, 1e-300) for name, share in counted.items()}
    total = sum(found.values(), np.zeros((1, 1, 1), np.float32))
    is_sound = np.abs(total - 1) <= _NEAR_ONE + _ROUNDING
    if (where := extent.where(~is_sound)) is not None:
        bad = ~is_sound if extent.mask is None else ~is_sound & extent.mask
        value = float(np.broadcast_to(total, bad.shape)[bad][0])
        mend = "Give them as fractions, not in percent" if abs(value - 100) < 10 else "Make them sum to 1"
        mend += ", or let one facies take the rest, as in SHALE: rest" * (value < 1)
        raise GrfError(f"the proportions sum to {value:.3g}{where}. {mend}")
    with np.errstate(all="ignore"):
        scaled = {name: found[name] / total for name in given}
    if is_sound.all():
        return scaled
    # Cells outside the zone may still be filled, and then get its average.
    return {
        name: np.where(is_sound, own, np.broadcast_to(own, total.shape)[is_sound].mean())
        for name, own in scaled.items()
    }


def _at_means(
    cubes: Mapping[str, Array], means: Mapping[str, float], room: Array, extent: Extent
) -> dict[str, Array]:
    """Probability cubes or maps with these means over the zone. They stay within the `room` that others leave."""
    for name, values in cubes.items():
        if (where := extent.where(values > 1 + _ROUNDING)) is not None:
            raise GrfError(
                f"the proportion of {name} is above 1{where}. Give a value from 0 to 1 in every cell"
            )
    total, whole = sum(means.values()), average(np.nan_to_num(room), extent.zone)
    if total > whole + _NEAR_ONE or not whole:
        raise GrfError(
            f"the proportions sum to {total + 1 - whole:.3g} on average. Lower the mean of {' or '.join(means)}"
        )
    # Cubes that do not fit in the room are taken as shares of it.
    taken = sum(cubes.values(), np.zeros((1, 1, 1)))
    left = (room if extent.where(taken > room + _ROUNDING) is None else 1) - taken
    # Cubes of all the facies leave only their rounding, which must not be scaled up.
    is_whole = total > whole - _REACHED
    parts = [*cubes.values(), np.where(left > _ROUNDING, left, 0) * (not is_whole)]
    targets = np.array([*means.values(), 0 if is_whole else whole - total]) / (total if is_whole else whole)
    scaled = [room * own for own in rescaled(parts, targets, extent.zone, room)]
    for name, values, target in zip(cubes, scaled, whole * targets, strict=False):
        if abs((reached := average(values, extent.zone)) - target) > 3 * _REACHED:
            raise GrfError(
                f"the proportion of {name} cannot have the mean {means[name]:g}: with its zeros and ones kept, "
                f"it comes to {reached:.3g}. Change the mean, or the cube or map"
            )
    return dict(zip(cubes, scaled, strict=False))


def rescaled(parts: Sequence[Array], targets: Array, zone: Zone, room: Array | float = 1.0) -> list[Array]:
    """The parts of each cell as shares of 1, with their odds changed alike in all cells to average `targets`.

    In that average a cell counts by the `room` that the parts have in it.
    """
    shape = np.broadcast_shapes(np.shape(room), *(part.shape for part in parts))
    cells = np.ones(shape) if zone.mask is None else zone.mask
    cells = cells.sum(axis=tuple(axis for axis in range(3) if shape[axis] == 1), keepdims=True)
    chosen = np.flatnonzero(cells)
    if len(chosen) > _MOST_CELLS:
        chosen = chosen[(np.arange(_MOST_CELLS) * GOLDEN % 1 * len(chosen)).astype(int)]
    at = np.unravel_index(chosen, shape)
    sample = np.array([np.broadcast_to(part, shape)[at] for part in parts], float)
    factors = odds_factors(sample, targets, cells[at] * np.broadcast_to(room, shape)[at])
    scaled = [factor * part for factor, part in zip(factors, parts, strict=True)]
    total = np.maximum(sum(scaled, np.zeros((1, 1, 1))), 1e-300)
    return [own / total for own in scaled]


def odds_factors(parts: Array, targets: Array, weights: Array) -> Array:
    """The factors on [part, cell] under which the parts' shares of a cell average `targets`, or come nearest.

    It is Newton's method on their logarithms, in steps of at most a factor e.
    """
    logs, weights = np.zeros(len(parts)), weights / weights.sum()
    is_wanted = np.where(targets > 0, 1.0, 1e-30)  # not 0: a cell that has nothing else keeps it
    for _ in range(_ROUNDS):
        shares = (np.exp(logs) * is_wanted)[:, None] * parts
        shares /= np.maximum(shares.sum(axis=0), 1e-300)
        means = shares @ weights
        if np.abs(means - targets).max() < _CLOSE:
            break
        slopes = np.diag(means + 1e-9) - (shares * weights) @ shares.T
        step = np.linalg.solve(slopes, targets - means)
        logs += (step - step @ means).clip(-1, 1)
    return np.where(targets > 0, np.exp(logs), 0)


def _evaluate(given: Any, extent: Extent, trends: Trends) -> Array:
    if isinstance(given, Curve):
        return _curve(np.array(given.layers), extent.zone)
    values = trends[given]
    if not isinstance(values, np.ndarray):
        return np.full((1, 1, 1), values)
    values = at_cells(values, extent.window)
    for bad, problem in ((np.isnan(values), "it is undefined"), (values < -_ROUNDING, "it is negative")):
        if (where := extent.where(bad)) is not None:
            raise GrfError(f"{problem}{where}. Give a value from 0 to 1 in every cell")
    return np.asarray(np.maximum(values, 0))


def _curve(values: Array, zone: Zone) -> Array:
    count = zone.shape[2]
    if values.size == zone.geometry.dimensions[2]:
        return values[None, None, zone.layers]
    layers, given = ((np.arange(size) + 0.5) / size for size in (count, values.size))
    return np.interp(layers, given, values)[None, None]


def average(values: Array, zone: Zone) -> float:
    """The mean of a proportion over the zone's cells."""
    if zone.mask is None or values.size == 1:
        return float(values.mean())
    return float(np.broadcast_to(values, zone.shape).mean(where=zone.mask))
