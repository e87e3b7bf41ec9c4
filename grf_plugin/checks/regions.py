"""Whether a region can honour its data, and be correlated as it is told."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from grf_plugin.errors import GrfError
from grf_plugin.findings import Finding
from grf_plugin.numerics.arrays import Array
from grf_plugin.pipeline.field import FaciesField
from grf_plugin.pipeline.layout import Layout
from grf_plugin.pipeline.region import Region


def check_region(region: Region) -> Iterator[Finding]:
    """Refuses data that the region cannot have, and finds settings that it cannot use."""
    place = region.extent.place
    if region.secondary is not None and not region.secondary.any():
        yield Finding(
            "warning",
            place,
            "the secondary is the same in all cells, so it is not used. Set correlate: null here",
        )
    if region.data and not region.own_loading:
        raise GrfError("a correlation of ±1 leaves no freedom to honour data. Lower the coefficient")
    _refuse_impossible(region)
    if region.settings.kriging == "ordinary" and not region.is_ordinary:
        yield Finding(
            "warning",
            place,
            "every datum is at a limit or within its error of one, so they bound the level on one side "
            "only. The given mean is used, as in simple kriging. Check it, and set kriging: simple here",
        )


def _refuse_impossible(region: Region) -> None:
    if not (region.data and region.scored and region.scored.measurements):
        return
    data, transform, values = region.data, region.transform, region.scored.measurements.values
    is_exact, (low, high) = data.errors == 0, transform.limits
    problem = f"is outside the limits {list(region.settings.limits or ())}. Widen them, or trim the data"
    data.refuse(is_exact & ((values < low) | (values > high)), problem)
    if transform.is_lognormal:
        data.refuse(
            is_exact & (values <= 0), "a lognormal field cannot have. Trim the data to positive values"
        )
    if table := transform.table:
        problem = f"is beyond the distribution's {table.lowest:g} to {table.highest:g}. Give it a tail"
        data.refuse(is_exact & ((values < table.lowest) | (values > table.highest)), problem)
    data.refuse(~np.isfinite(region.scored.scores), "cannot be honoured where std is 0. Raise std there")


def check_partner(region: Region, layout: Layout) -> None:
    """Refuses a partner that has no variance, or no value in some of the region's cells."""
    if region.partner is None:
        return
    extent = region.extent
    others = [other for other in layout.regions[region.partner] if other.extent.zone is extent.zone]
    if any(other.variogram.is_intrinsic for other in others):
        raise GrfError("a power variogram has no variance to correlate. Remove 'correlate'")
    if others and isinstance(facies := layout.fields.get(others[0].extent.realized_by or ""), FaciesField):
        needed = {code for code in facies.code_names if facies.can_have(extent.zone, code)}
        if extent.realized_by == facies.config.name:
            needed &= {extent.facies}
        others = others if needed <= {other.extent.facies for other in others} else []
    uncovered: Array = np.array(True) if extent.mask is None else extent.mask
    for other in others:
        uncovered = uncovered & (False if other.extent.mask is None else ~other.extent.mask)
    if uncovered.any():
        raise GrfError(f"{region.partner} is not filled in all these cells. Fill it, or set correlate: null")
