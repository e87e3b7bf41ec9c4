"""The normal-score transform: between the scores of a unit Gaussian field and a field's own values."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from pydantic import model_validator

from grf_plugin.errors import GrfError
from grf_plugin.model.base import StrictSettings, key
from grf_plugin.numerics.arrays import Array, at_cells
from grf_plugin.numerics.bilinear import at_places

_AT_LIMIT = 2e-7  # relative; a value that has been through float32 still lies at its limit
_FARTHEST = 7.0  # the score of a value at the very end of a tail
# Scores and weights to integrate over. The trapezoid rule copes with the kinks of limits and tables better than
# Gauss-Hermite does. It reaches farther up than down, for lognormal tails.
NODES = np.linspace(-7, 9, 161)
WEIGHTS = np.exp(-(NODES**2) / 2) / np.exp(-(NODES**2) / 2).sum()
_FINE_NODES = np.linspace(-_FARTHEST, _FARTHEST, 14_001)  # a table with two humps has a step between them


class Tail(StrictSettings):
    """How an empirical distribution goes on beyond its last value, as in GSLIB."""

    to: float | None = key("Where the tail ends.", "the field's", default=None)
    power: float = key("Exponent of the cumulative distribution; 1 is linear.", default=1.0, gt=0)
    hyperbolic: float | None = key("For the upper tail: exponent of a hyperbolic tail.", default=None, gt=0)

    @model_validator(mode="after")
    def _has_a_form(self) -> Self:
        if self.to is None and self.hyperbolic is None:
            raise ValueError("give 'to' or 'hyperbolic'")
        return self


class ScoreTable:
    """GSLIB's normal-score transform: linear in the score between values, with tails in probability."""

    def __init__(self, values: Array, weights: Array, lower: Tail | None, upper: Tail | None) -> None:
        from scipy.special import ndtri

        if (weights < 0).any():
            raise GrfError("a declustering weight is negative. Correct it, or leave the weights out")
        values, weights = values[weights > 0], weights[weights > 0]
        order = np.lexsort((weights, values))
        self.values, weights = values[order].astype(float), weights[order]
        if self.values.size < 2 or self.values[0] == self.values[-1]:
            raise GrfError(
                "an empirical distribution needs at least two different values. Add data, or give a table"
            )
        self.shares = (np.cumsum(weights) - weights / 2) / weights.sum()
        self.scores: Array = ndtri(self.shares)
        self.lower, self.upper = lower, upper
        first, last = self.values[[0, -1]]
        self.lowest = lower.to if lower and lower.to is not None else first
        self.highest = last if upper is None else np.inf if upper.to is None else upper.to
        if self.lowest > first or self.highest < last:
            raise GrfError(
                f"a tail ends inside the values, which run from {first:g} to {last:g}. Move its 'to' outward"
            )
        if upper and upper.hyperbolic and last <= 0:
            raise GrfError("a hyperbolic tail needs a positive largest value. Use a tail with 'to'")

    @property
    def moments(self) -> tuple[float, float]:
        """The mean and std of the values that it gives, without a hyperbolic tail, which may have neither."""
        values = self.to_values(_FINE_NODES)
        if self.upper and self.upper.hyperbolic:
            values = np.minimum(values, self.values[-1])
        weights = np.exp(-(_FINE_NODES**2) / 2)
        mean = float(np.average(values, weights=weights))
        return mean, float(np.sqrt(np.average((values - mean) ** 2, weights=weights)))

    def reach(self, values: Array) -> None:
        """Go on to these values on a side without a tail. Like a normal tail, that takes one score for each std."""
        from scipy.special import ndtr

        values, std = values[np.isfinite(values)], self.moments[1]
        if not self.lower and (least := values.min(initial=np.inf)) < self.lowest:
            score = max(self.scores[0] - (self.lowest - least) / std, -_FARTHEST)
            self.values, self.scores, self.lowest = (
                np.append(least, self.values),
                np.append(score, self.scores),
                least,
            )
            self.shares = np.append(ndtr(score), self.shares)
        if not self.upper and (most := values.max(initial=-np.inf)) > self.highest:
            score = min(self.scores[-1] + (most - self.highest) / std, _FARTHEST)
            self.values, self.scores, self.highest = (
                np.append(self.values, most),
                np.append(self.scores, score),
                most,
            )
            self.shares = np.append(self.shares, ndtr(score))

    def to_values(self, scores: Array) -> Array:
        """The values of these scores, as a new array."""
        from scipy.special import ndtr

        values = np.interp(scores, self.scores, self.values)
        first, last = self.values[[0, -1]]
        if self.lower:
            tail = scores < self.scores[0]
            share = ndtr(scores[tail].astype(float)) / self.shares[0]
            values[tail] = self.lowest + (first - self.lowest) * share ** (1 / self.lower.power)
        if self.upper:
            tail = scores > self.scores[-1]
            beyond = ndtr(-np.minimum(scores[tail], _FARTHEST).astype(float)) / (1 - self.shares[-1])
            if self.upper.hyperbolic:
                values[tail] = np.minimum(last * beyond ** (-1 / self.upper.hyperbolic), self.highest)
            else:
                values[tail] = last + (self.highest - last) * np.maximum(1 - beyond, 0) ** (
                    1 / self.upper.power
                )
        return np.asarray(values)

    def stretch(self, values: Array) -> tuple[Array, Array]:
        """The first and last score in the table that lead to each value. They differ where values are tied."""
        first = -np.interp(-values, -self.values[::-1], -self.scores[::-1])
        return first, np.interp(values, self.values, self.scores)

    def to_scores(self, values: Array) -> Array:
        """The scores of these values. Tied values share the middle of the stretch that leads back to them."""
        from scipy.special import ndtri

        values = np.clip(values, self.lowest, self.highest)
        scores = np.add(*self.stretch(values)) / 2
        first, last = self.values[[0, -1]]
        if self.lower:
            tail = values < first
            share = ((values[tail] - self.lowest) / (first - self.lowest)) ** self.lower.power
            scores[tail] = ndtri(share * self.shares[0])
        if self.upper:
            tail = values > last
            if self.upper.hyperbolic:
                beyond = (last / values[tail]) ** self.upper.hyperbolic
            else:
                beyond = 1 - ((values[tail] - last) / (self.highest - last)) ** self.upper.power
            scores[tail] = -ndtri(beyond * (1 - self.shares[-1]))
        return np.asarray(np.clip(scores, -_FARTHEST, _FARTHEST))


@dataclass(frozen=True, eq=False)
class Transform:
    """One region's distribution: normal, lognormal, or empirical by a `table`; then clipped to its limits.

    `mean` and `std` are numbers, or arrays that broadcast to the grid. `where` picks cells from the grid: it is
    a window, or three arrays of indices, which for picks are fractions.
    A table's values are moved and stretched so that `table_moments` become `mean` and `std`; by default they stay.
    """

    mean: float | Array = 0.0
    std: float | Array = 1.0
    is_lognormal: bool = False
    table: ScoreTable | None = None
    limits: tuple[float, float] = (-np.inf, np.inf)
    table_moments: tuple[float, float] = (0.0, 1.0)

    @property
    def is_linear(self) -> bool:
        """Whether the value is a straight line in the score, between the limits."""
        return not (self.is_lognormal or self.table)

    @property
    def is_constant(self) -> bool:
        """Whether the value is the mean, whatever the score."""
        return not (self.table or np.ndim(self.std) or self.std)

    def moments(self, where: Any) -> tuple[Any, Any]:
        """The mean and the std in these cells."""
        if len(where) and isinstance(where[0], np.ndarray) and where[0].dtype.kind == "f":
            return at_places(self.mean, np.column_stack(where)), at_places(self.std, np.column_stack(where))
        return at_cells(self.mean, where), at_cells(self.std, where)

    def line(self, where: Any) -> tuple[Any, Any]:
        """Level and scale: of the value or its logarithm in the score, or of the value in the table's value."""
        mean, std = self.moments(where)
        if self.table:
            scale = std / self.table_moments[1]
            return mean - std * (self.table_moments[0] / self.table_moments[1]), scale
        if self.is_linear:
            return mean, std
        with np.errstate(all="ignore"):  # a trend may be anything outside its region
            variance = np.log1p(np.square(np.divide(std, mean)))
            return np.log(mean) - variance / 2, np.sqrt(variance)

    def to_values(self, scores: Array, where: Any) -> Array:
        """Turn scores into values within the limits, in place."""
        if self.table:
            level, scale = self.line(where)
            scores[...] = level + scale * self.table.to_values(scores)
        else:
            level, scale = (np.asarray(part, scores.dtype) for part in self.line(where))
            scores *= scale
            scores += level
            if self.is_lognormal:
                with np.errstate(over="ignore"):
                    np.exp(scores, out=scores)
        if self.limits != (-np.inf, np.inf):
            np.clip(scores, *self.limits, out=scores)
        return scores

    def in_table(self, values: Array, where: Any) -> Array:
        """The values as the table has them, without the level and scale of their cells."""
        level, scale = self.line(where)
        with np.errstate(all="ignore"):
            return np.asarray((values - level) / scale)

    def to_scores(self, values: Array, where: Any) -> Array:
        """The scores of these values. They are not finite where the distribution cannot give the value."""
        if self.table:
            own = self.in_table(values, where)
            return np.where(np.isfinite(own) | np.isinf(values), self.table.to_scores(own), np.nan)
        level, scale = self.line(where)
        with np.errstate(all="ignore"):
            return np.asarray(((values if self.is_linear else np.log(values)) - level) / scale)

    def value_moments(self, mean: Array, std: Array, where: Any) -> tuple[Array, Array]:
        """The mean and standard deviation of the values whose scores are normal with this mean and std."""
        centre = self.to_values(mean.copy(), where)
        if self.is_linear and np.isinf(self.limits).all():
            return centre, std * self.moments(where)[1]
        if self.is_lognormal and self.limits[0] <= 0 and self.limits[1] == np.inf:
            with np.errstate(all="ignore"):  # a trend may be anything outside its region
                log_variance = np.square(std * self.line(where)[1])
                expected = centre * np.exp(log_variance / 2)
                return expected, expected * np.sqrt(np.expm1(log_variance))
        first, second = np.zeros(mean.shape), np.zeros(mean.shape)
        for node, weight in zip(NODES, WEIGHTS, strict=True):
            offset = self.to_values(mean + node * std, where) - centre
            first += weight * offset
            second += weight * offset**2
        return centre + first, np.sqrt(np.maximum(second - first**2, 0))

    def score_bounds(self, low: Array, high: Array, where: Any) -> tuple[Array, Array]:
        """The interval of the scores whose values lie from `low` to `high`."""
        (floor, ceiling), least, most = self.limits, self.to_scores(low, where), self.to_scores(high, where)
        if self.table:
            own_low, own_high = self.in_table(low, where), self.in_table(high, where)
            least += np.subtract(*self.table.stretch(own_low)) / 2  # from the middle of ties to their ends
            most -= np.subtract(*self.table.stretch(own_high)) / 2
            least[own_low <= self.table.lowest], most[own_high >= self.table.highest] = -np.inf, np.inf
        elif self.is_lognormal:
            floor = max(floor, 0)
        return np.where(low <= floor, -np.inf, least), np.where(high >= ceiling, np.inf, most)

    def error_scores(self, values: Array, errors: Array, where: Any) -> Array:
        """Measurement errors, in the field's unit, as standard deviations of the score."""
        if self.table:
            return np.asarray(
                (self.to_scores(values + errors, where) - self.to_scores(values - errors, where)) / 2
            )
        if self.is_lognormal:
            errors = np.sqrt(np.log1p((errors / values) ** 2))
        return np.asarray(errors / self.line(where)[1])


def at_limits(values: Array, limits: tuple[float, float]) -> Array:
    """The values, with those that only rounding keeps from a limit set to it."""
    for limit in limits:
        values = np.where(np.isclose(values, limit, rtol=_AT_LIMIT, atol=0), limit, values)
    return values
