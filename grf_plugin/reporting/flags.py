"""Flags what lies beyond both sampling error and the simulator's stated error."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri, owens_t

from grf_plugin.errors import cell_name
from grf_plugin.findings import merged
from grf_plugin.reporting.assessment import Assessment
from grf_plugin.reporting.expectation import Expected
from grf_plugin.reporting.facies_assessment import FaciesAssessment, Part
from grf_plugin.reporting.sample import ZoneView
from grf_plugin.reporting.zone_assessment import ZoneAssessment

_LEAST_CORRELATION_GAP = 0.05  # a wrong variance alone does not move the coefficient that far
_COLLAPSED = 0.2  # of the prior's spread: only 4 % of its variance is left
_NEAR_WELLS = 0.1  # of the wells' pull; there the scores are taken for normal, and are not quite
_STEEPEST = 1 / (2 * np.pi)  # the most that an indicator's covariance moves with a small correlation
SIGMAS = 4.5  # a sound report has hundreds of tests, and is to raise a false flag once in some hundred
SHARE_ALLOWANCE = 0.015  # next to data in a spike, scores are not quite the normal ones that are expected


def all_flags(assessment: Assessment) -> list[str]:
    """Every flag of a run and of its prior, each with its field and zone."""
    found = [
        f"{zone.field.name}, {zone.label}: {flag}"
        for zone in assessment.every_zone
        for flag in zone_flags(zone)
    ]
    before = all_flags(assessment.prior) if assessment.prior else []
    return [*assessment.problems, *found, *(f"In the prior: {flag}" for flag in before)]


def all_remarks(assessment: Assessment) -> list[str]:
    """What is worth knowing of a run, and no fault."""
    found = [
        f"{zone.field.name}, {zone.label}: {remark}"
        for zone in assessment.zones
        if zone.is_updated
        for remark in _collapse(zone) + ([] if zone.prior else findings(zone))
    ]
    return [*assessment.remarks, *found]


def zone_flags(zone: ZoneAssessment | FaciesAssessment) -> list[str]:
    """The flags of one field in one zone."""
    measured = facies_flags(zone) if isinstance(zone, FaciesAssessment) else flags(zone)
    return measured if zone.is_updated else findings(zone) + measured


def spread_left(zone: ZoneAssessment) -> float:
    """The spread as a share of the prior's, or else of what the job gives; NaN if there is nothing to compare."""
    before = zone.prior.spread if zone.prior else zone.expected_spread
    return zone.spread / before if zone.layer.count > 1 and before > 1e-6 else np.nan


def _collapse(zone: ZoneAssessment) -> list[str]:
    if not spread_left(zone) < _COLLAPSED:
        return []
    return [
        f"the spread has collapsed to {spread_left(zone):.0%} of the prior's, so it may understate the "
        "uncertainty. Use more realizations, localization or larger observation errors."
    ]


def findings(zone: ZoneView) -> list[str]:
    """What setting the job up has warned of, or doubts."""
    found = []
    for own in merged(zone.findings):
        parts = [", ".join(name.parts[1:]) for name in dict.fromkeys(own.place.regions) if name != zone.name]
        found.append(f"{', '.join(parts)}: " * bool(parts) + f"{own.text.rstrip('.')}.")
    return found


def flags(zone: ZoneAssessment) -> list[str]:
    """The flags of a continuous field that are measured on its files."""
    found = [f"{zone.undefined:,} values are undefined or infinite."] if zone.undefined else []
    if not zone.shares_data:
        return found
    if zone.beyond_limits:
        found.append(f"{zone.beyond_limits:,} values are outside the field's limits.")
    of_model = (_extremes, _variogram, _histogram, _spikes, _correlations) if zone.follows_model else ()
    return found + [flag for test in (*of_model, _data) for flag in test(zone)]


def _excess(found: float, expected: Expected, count: int, allowance: float) -> float:
    """How far a mean of squares lies outside its bounds, as a signed share of its expectation; 0 inside them."""
    if not expected.value > 1e-9 or np.isnan(found):
        return 0.0
    # Wilson and Hilferty: the cube root of a chi-square is nearly normal, also with few degrees of freedom.
    variance = min(expected.variance / count, 2 * expected.value**2)  # that of a single term
    std = np.sqrt(variance + expected.standard_error**2) / expected.value / 3
    low, high = expected.value * np.maximum(1 - std**2 + SIGMAS * std * np.array([-1, 1]), 0) ** 3
    return (
        0.0
        if low - allowance <= found <= max(high, expected.value) + allowance
        else found / expected.value - 1
    )


def _variogram(zone: ZoneAssessment) -> list[str]:
    means, count = [pool.mean for pool in zone.pooled], len(zone.semivariances)
    places = [
        (direction.name, np.linalg.norm(vector))
        for direction in zone.sample.directions
        for vector in direction.vectors
    ]
    worst: dict[str, tuple[float, float]] = {}
    for (name, distance), found, expected in zip(places, means, zone.expected, strict=True):
        stated = zone.stated_error * (expected.value if zone.sample.main.variogram.is_intrinsic else 2)
        excess = _excess(found, expected, count, 0.02 * expected.value + min(stated, 0.15 * expected.value))
        if abs(excess) > abs(worst.get(name, (0, 0))[0]):
            worst[name] = excess, float(distance)
    if not worst:
        return []
    signs = {excess > 0 for name, (excess, _) in worst.items() if name != "vertical"} or {
        worst["vertical"][0] > 0
    }
    verdict = (
        "the field looks mirrored or rotated"
        if len(signs) == 2
        else (
            "the ranges look too short, or the spread too large"
            if True in signs
            else "the ranges look too long, or the spread too small"
        )
    )
    rougher = {name for name, (excess, _) in worst.items() if excess > 0}
    is_turned = len(signs) == 2 or ("main" in rougher and "perpendicular" not in rougher)
    if is_turned and any(region.extent.local_azimuth is not None for region in zone.regions):
        verdict = "the field does not follow local_azimuth"
    details = "; ".join(
        f"{name} {excess:+.0%} at {distance:.3g} {zone.length_unit}"
        for name, (excess, distance) in worst.items()
    )
    return [f"the variogram is off ({details}): {verdict}."]


def _histogram(zone: ZoneAssessment) -> list[str]:
    (level, square), (mean, mean_square), count = (
        zone.expected_levels,
        (zone.level.mean, zone.square.mean),
        zone.layer.count,
    )
    bound = SIGMAS * np.sqrt((level.variance + zone.stated_error) / count + level.standard_error**2) + 0.01
    if abs(shift := mean - level.value) > bound:
        return [f"the values are {abs(shift):.2g} std too {'high' if shift > 0 else 'low'} on average."]
    if excess := _excess(mean_square, square, count, 0.02 + zone.stated_error):
        return [f"the variance is off by {excess:+.0%}."]
    return []


def _extremes(zone: ZoneAssessment) -> list[str]:
    if (worst := zone.extremes.worst()) is None:
        return []
    return [
        f"the field swings to {worst.value:.3g} in {cell_name(worst.cell)} of realization "
        f"{worst.realization}, which is {abs(worst.score):.1f} std from its mean and more than the data explain. "
        "Run the job again."
    ]


def _spikes(zone: ZoneAssessment) -> list[str]:
    found = []
    for value, expected in zone.spikes.expected.items():
        share = zone.spikes.shares[value].mean
        low, high = share_bounds(
            expected.value, expected.variance / zone.layer.count + expected.standard_error**2
        )
        allowance = SHARE_ALLOWANCE + min(zone.stated_error, 0.1) / 4
        if share < low - allowance or share > high + allowance:
            found.append(f"{share:.1%} of the values are {value:g}, where {expected.value:.1%} are expected.")
    return found


def _correlations(zone: ZoneAssessment) -> list[str]:
    found = []
    for one in zone.correlations:
        if not abs(one.found - one.expected) > _LEAST_CORRELATION_GAP:
            continue
        allowance = 0.01 + (0.02 + min(zone.stated_error, 0.15)) * one.expected_gap.value
        if _excess(one.gap.mean, one.expected_gap, zone.layer.count, allowance):
            place = f" in {one.region.extent.name}" if len(zone.regions) > 1 else ""
            found.append(
                f"the correlation with {one.other}{place} is {one.found:+.2f}. The job asks for "
                f"{one.region.rho:+.2f}, from which {one.expected:+.2f} is expected here."
            )
    return found


def _data(zone: ZoneAssessment) -> list[str]:
    missed = zone.worst_misfit > zone.allowed_misfit
    if not missed.any():
        return []
    worst = int(np.argmax(np.where(missed, zone.worst_misfit, 0)))
    return [
        f"{missed.sum():,} of {missed.size:,} data cells are not honoured. The worst is "
        f"{zone.data_origins[worst]} in {cell_name(zone.data_cells[worst])}, by {zone.worst_misfit[worst]:.2g} std."
    ]


def facies_flags(zone: FaciesAssessment) -> list[str]:
    """The flags of a facies field that are measured on its files."""
    found = [f"{zone.undefined:,} values are undefined, or the code of no facies."] if zone.undefined else []
    found += [
        f"{count:,} values are {name} where its proportion is 0."
        for name, count in zip(zone.names, zone.forbidden, strict=True)
        if count and not any("proportions" in key for key in zone.varying)
    ]
    return (
        found
        + (_proportions(zone) if zone.follows_model else [])
        + (_wells(zone) if zone.shares_data else [])
    )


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


def share_bounds(share: float, variance: float) -> tuple[float, float]:
    """The least and the most, as if all scores had one common part that gives this variance (Vasicek)."""
    share = float(np.clip(share, 1e-6, 1 - 1e-6))
    threshold = ndtri(share)

    def surplus(common: float) -> float:
        return float(
            share * (1 - share) - 2 * owens_t(threshold, np.sqrt((1 - common) / (1 + common))) - variance
        )

    if surplus(0) >= 0:
        return share, share
    if surplus(0.999) <= 0:
        return 0.0, 1.0
    common = brentq(surplus, 0, 0.999)
    low, high = ndtr((threshold + SIGMAS * np.sqrt(common) * np.array([-1, 1])) / np.sqrt(1 - common))
    return float(low), float(high)
