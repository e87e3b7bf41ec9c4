"""Flags facies that miss their wells, or whose proportions are beyond sampling error."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from grf_plugin.errors import cell_name
from grf_plugin.reporting.facies_assessment import FaciesAssessment, Part
from grf_plugin.reporting.share_bounds import SHARE_ALLOWANCE, share_bounds

_NEAR_WELLS = 0.1  # of the wells' pull; there the scores are taken for normal, and are not quite
_STEEPEST = 1 / (2 * np.pi)  # the most that an indicator's covariance moves with a small correlation


def facies_flags(zone: FaciesAssessment) -> list[str]:
    """The flags of a facies field that are measured on its files."""
    found = [f"{zone.undefined:,} values are undefined, or the code of no facies."] if zone.undefined else []
    found += [
        f"{count:,} values are {name} where its proportion is 0."
        for name, count in zip(zone.names, zone.forbidden, strict=True)
        if count
    ]
    return found + (_proportions(zone) if zone.follows_model else []) + _wells(zone)


def _departures(zone: FaciesAssessment, part: Part) -> Iterator[tuple[float, str]]:
    """Each facies that is off, with the size of the gap."""
    expected = part.expected
    variances = (expected.variance + _STEEPEST * zone.stated_error) / zone.count + expected.standard_error**2
    allowances = SHARE_ALLOWANCE + min(zone.stated_error, 0.1) / 4 + _NEAR_WELLS * expected.pull
    for n, share in enumerate(np.mean(part.found, axis=0)):
        low, high = share_bounds(expected.value[n], variances[n])
        if not low - allowances[n] <= share <= high + allowances[n]:
            words = (
                f"{zone.names[n]} has {share:.1%} of {part.label}, where {expected.value[n]:.1%} is expected"
            )
            yield abs(share - expected.value[n]), words


def _proportions(zone: FaciesAssessment) -> list[str]:
    """A zone that is off has layers that are too, so only the widest finding is given."""
    if found := [words for _, words in _departures(zone, zone.whole)]:
        return [f"the proportions are off: {'; '.join(found)}. Check the codes, and run the job again."]
    for parts, how in ((zone.layers.values(), "by layer"), (zone.favoured, "across the map")):
        if gaps := [gap for part in parts for gap in _departures(zone, part)]:
            return [f"the proportions {how} are off: at worst, {max(gaps)[1]}."]
    return []


def _wells(zone: FaciesAssessment) -> list[str]:
    if not zone.misses.any():
        return []
    worst = int(zone.misses.argmax())
    name = zone.names[int(np.argmax(zone.codes == zone.data_values[worst]))]
    return [
        f"{np.count_nonzero(zone.misses):,} of {zone.misses.size:,} data cells are not honoured. The worst is "
        f"{zone.data_origins[worst]} in {cell_name(zone.data_cells[worst])}, which is not {name} "
        f"in {zone.misses[worst]} of {zone.count} realizations."
    ]
