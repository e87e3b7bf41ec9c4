"""Regions that have one value in all their cells, as coal has porosity 0."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from grf_plugin.data.cell_data import CellData
from grf_plugin.findings import note, warn
from grf_plugin.grids.extent import Extent
from grf_plugin.model.distribution import Transform
from grf_plugin.numerics.arrays import Array
from grf_plugin.settings.field import RegionSettings

# Equal cells that are no coincidence, though logs have few decimals: where they are all that a facies shows, and
# where it varies in other zones. A value of 0 is set and not measured, so there it takes fewer.
_OF_FACIES, _OF_REGION = 3, 8
_ZEROS_OF_FACIES, _ZEROS_OF_REGION = 1, 3
_ROUNDING = 1e-6  # relative; of a value that has been through float32


def shown_constant(
    extent: Extent, settings: RegionSettings, data: Mapping[Extent, CellData | None]
) -> float | None:
    """The one value that the data show for a region whose distribution is left to them; None if they vary."""
    if settings.distribution.type == "empirical":
        has_std = "std" in settings.stated_keys and "std" not in settings.fitted_keys and settings.std != 0
        is_open = settings.distribution.table is None and not has_std
    else:
        is_open = "std" in settings.fitted_keys or (settings.std == 0 and "mean" in settings.fitted_keys)
    if not is_open:
        return None
    kin = [other for other in data if extent.facies is not None and other.facies == extent.facies]
    for extents, whose, fewest, zeros in (
        (kin, "of this facies", _OF_FACIES, _ZEROS_OF_FACIES),
        ([extent], "here", _OF_REGION, _ZEROS_OF_REGION),
    ):
        values = np.concatenate([[], *(own.values for other in extents if (own := data[other]))])
        if not values.size or not _equal(values, value := float(values[0])).all():
            continue
        takes_mean = "mean" in settings.fitted_keys or (
            settings.distribution.type == "empirical" and "mean" not in settings.stated_keys
        )
        if values.size >= (fewest if value else zeros) and (takes_mean or settings.mean == value):
            text = f"all {values.size:,} cells with data {whose} have {value:g}, so it is that constant"
            if extent.facies is None and value:  # as a net-to-gross of 1 in a few wells, which says little
                warn(f"{text}. Give mean and std as numbers; std: 0 if it is meant", extent.place)
            else:
                note(text, extent.place)
            return value
    return None


def still_to_honour(data: CellData, transform: Transform) -> CellData:
    """Without the data that hold by themselves: where std is 0, those at the mean and those with an error."""
    mean, std = transform.moments(tuple(data.at.T))
    return data[
        ~(np.equal(std, 0) & (_equal(data.values, np.clip(mean, *transform.limits)) | (data.errors > 0)))
    ]


def _equal(values: Array, others: Array | float) -> Array:
    return np.asarray(np.isclose(values, others, rtol=_ROUNDING, atol=0))
