"""Which values of a fitted variogram the data decide."""

from __future__ import annotations

import numpy as np

from grf_plugin.numerics.arrays import Array
from grf_plugin.variography.fit_model import (
    FREE_POWER,
    NUGGET,
    POWER,
    SILL,
    Candidate,
    metric,
    ranges_and_azimuth,
)
from grf_plugin.variography.fit_search import Search, loss_when_rotated

RANGES = ("main_range", "perp_range", "vertical_range")

# What the manual calls near the truth.
_RANGE_FACTOR, _STD_FACTOR, _DEGREES, _NUGGET_GAP, _POWER_GAP = 1.5, 1.25, 20.0, 0.1, 0.25
# Above the nine in ten that are promised, since the likelihood is not quite a parabola.
_SURE = 0.93
_SURE_OF_AZIMUTH = 0.98  # higher still, as chance gives a round field some direction
# Between a few wells the likelihood of the azimuth is far from a parabola, so it is also measured where "near"
# ends. This loss there bounds a confidence interval of 98.5 %.
_ROTATION_LOSS = 3.0
_DRAWS = 4000  # which gives a probability to within 0.004
_ROUND = 1.1  # an ellipse with a smaller ratio has no direction to speak of
_LEVEL = 5.0  # a pair must be this many times wider than high: those along a deviated well are not horizontal
_MOSTLY_NOISE = 0.7  # a larger nugget may as well be a structure that is shorter than the samples' spacing

_REASONS = {
    "type": "another type fits about as well",
    "azimuth": "no direction stands out",
    **dict.fromkeys((*RANGES, "nugget", "power", "std"), "very different values fit as well"),
}


def undecided(search: Search) -> dict[str, str]:
    """The keys of the variogram that the data leave open, each with the reason."""
    best = search.candidates[0]
    needed = dict.fromkeys(_REASONS, _SURE) | {"azimuth": _SURE_OF_AZIMUTH}
    reasons = {key: _REASONS[key] for key, chance in chances(search).items() if chance < needed[key]}
    if search.has_two_scales:
        two_scales = "they show a short and a long structure, and only one is fitted"
        reasons |= dict.fromkeys(("type", *RANGES, "power", "std"), two_scales)
    if best.x[NUGGET] > _MOSTLY_NOISE and reasons.keys() >= set(RANGES):
        reasons["nugget"] = "a range below the samples' spacing fits as well"
    unseen = _beyond_the_lags(search)
    (main, perp, _), _ = ranges_and_azimuth(best.x)
    if main < _ROUND * perp or unseen.keys() >= set(RANGES[:2]):
        reasons["azimuth"] = _REASONS["azimuth"]
    if "azimuth" not in reasons and loss_when_rotated(search, _DEGREES) < _ROTATION_LOSS:
        reasons["azimuth"] = "other directions fit about as well"
    if best.kind != FREE_POWER:
        reasons.pop("power", None)
    return reasons | unseen


def chances(search: Search) -> dict[str, float]:
    """The probability that the best candidate's value is near the truth, for each key."""
    normal = np.random.default_rng(0).standard_normal((len(search.candidates[0].x), _DRAWS))
    total = dict.fromkeys(_REASONS, 0.0)
    for candidate, weight in zip(search.candidates, search.weights, strict=True):
        root = np.linalg.cholesky(candidate.covariance(search.dispersion))
        draws = search.model.clip(candidate.x[:, None] + root @ normal)
        for key, is_near in _near(search.candidates[0], candidate.kind, draws).items():
            total[key] += weight * float(np.mean(is_near))
    return total


def _near(best: Candidate, kind: str, draws: Array) -> dict[str, Array]:
    (ranges, azimuth), (other_ranges, other_azimuth) = ranges_and_azimuth(best.x), ranges_and_azimuth(draws)
    near_ranges = np.abs(np.log(other_ranges / ranges[:, None])) < np.log(_RANGE_FACTOR)
    near_power = np.abs(_power(kind, draws) - _power(best.kind, best.x)) < _POWER_GAP
    return dict(zip(RANGES, near_ranges, strict=True)) | {
        "type": near_power | (kind == best.kind),
        "azimuth": np.abs((other_azimuth - azimuth + 90) % 180 - 90) < _DEGREES,
        "nugget": np.abs(draws[NUGGET] - best.x[NUGGET]) < _NUGGET_GAP,
        "power": near_power,
        "std": np.abs(draws[SILL] - best.x[SILL]) / 2 < np.log(_STD_FACTOR),
    }


def _power(kind: str, x: Array) -> Array:
    """The exponent of a type as a general exponential; NaN for a type that is none."""
    return np.asarray({"exponential": 1.0, "gaussian": 2.0, FREE_POWER: x[POWER]}.get(kind, np.nan))


def _beyond_the_lags(search: Search) -> dict[str, str]:
    """Ranges that no lag spans or resolves. They follow from the type's formula alone, however sharply."""
    x, likelihood, reasons = search.candidates[0].x, search.model.likelihood, {}
    lags = likelihood.lags[likelihood.is_pair]
    is_level = np.hypot(lags[:, 0], lags[:, 1]) > _LEVEL * np.abs(lags[:, 2])
    in_ranges = np.abs(lags @ metric(x).T)
    for axis, (name, length) in enumerate(zip(RANGES, ranges_and_azimuth(x)[0], strict=True)):
        along, aside = in_ranges[:, axis], np.linalg.norm(np.delete(in_ranges, axis, axis=1), axis=1)
        usable = (aside < 0.5) & (along > 0)
        if name != "vertical_range":
            usable &= is_level
        telling = length * along[usable & (along > aside)]
        if not telling.size:
            reasons[name] = "no pair of samples lies along it"
        elif length > _RANGE_FACTOR * telling.max():
            reasons[name] = f"it is beyond the longest lag, {telling.max():.3g}"
        elif length < _RANGE_FACTOR * telling.min():
            reasons[name] = f"it is hardly above the shortest lag, {telling.min():.3g}"
    return reasons
