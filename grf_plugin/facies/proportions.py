"""The proportions of the facies in one zone, as arrays that broadcast to it and sum to 1."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from grf_plugin.data.cell_data import CellData
from grf_plugin.data.declustering import Declustering
from grf_plugin.errors import GrfError, about
from grf_plugin.facies.legend import Legend
from grf_plugin.findings import warn
from grf_plugin.grids.extent import Extent
from grf_plugin.grids.placement import BoxPlacement
from grf_plugin.grids.zones import Zone
from grf_plugin.numerics.arrays import Array, at_cells
from grf_plugin.settings.facies import Curve, FromWells
from grf_plugin.settings.field import RegionSettings
from grf_plugin.transforms.trends import Trends

_NEAR_ONE = 0.1  # a sum within this is scaled, as APS-Facies does
_ROUNDING = 1e-6  # an interpolated map can dip this far below 0
_SMOOTHING = 1.5  # layers; a few wells are too few to count each layer alone
_PRIOR_CELLS = 1.0  # that the zone's own proportions count for in each layer, so that none is left open


def zone_proportions(
    given: Mapping[str, Any], extent: Extent, trends: Trends, counted: Mapping[str, Array]
) -> dict[str, Array]:
    """The proportions in a zone. `counted` has those that are {from: data}, which share what the others leave."""
    found = {}
    for name, own in given.items():
        if not isinstance(own, FromWells):
            with about(f"the proportion of {name}"):
                found[name] = _evaluate(own, extent, trends)
    rest = np.maximum(1 - sum(found.values(), np.zeros((1, 1, 1))), 0)
    seen = sum(counted.values(), np.zeros((1, 1, 1)))
    if counted and not seen.any() and extent.where(rest > _NEAR_ONE + _ROUNDING) is not None:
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


def shares_in_wells(
    given: Mapping[str, FromWells], legend: Legend, extent: Extent, settings: RegionSettings, data: CellData
) -> dict[str, Array]:
    """Each facies' share of a zone's well cells, with weights so that a cluster of wells does not dominate."""
    zone, weights = extent.zone, np.ones(len(data))
    if has_wells := bool(own := data[extent.holds(data.cells)]):
        data, columns = (
            own,
            replace(own, cells=own.cells * (1, 1, 0)),
        )  # it is wells that cluster, and not layers
        weights = Declustering(settings.variogram, BoxPlacement(zone, settings.cell_size), columns).weights
    else:
        warn("no well is in it, so it gets the others' proportions", f"{extent.field}, zone {zone.name}")

    shares = {}
    for name, counting in given.items():
        is_facies = data.values == legend.codes[name]
        shares[name] = np.full((1, 1, 1), share := np.average(is_facies, weights=weights))
        if has_wells and counting.by == "layer":
            distances = np.arange(zone.layers.start, zone.layers.stop)[:, None] - data.cells[:, 2]
            near = np.exp(-0.5 * (distances / _SMOOTHING) ** 2) * weights / weights.mean()
            shares[name] = ((near @ is_facies + _PRIOR_CELLS * share) / (near.sum(axis=1) + _PRIOR_CELLS))[
                None, None
            ]
    return shares


def average(values: Array, zone: Zone) -> float:
    """The mean of a proportion over the zone's cells."""
    if zone.mask is None or values.size == 1:
        return float(values.mean())
    return float(np.broadcast_to(values, zone.shape).mean(where=zone.mask))
