"""A region's data as normal scores: points, or intervals where a value does not fix its score."""

from __future__ import annotations

import numpy as np

from grf_plugin.data.cell_data import CellData
from grf_plugin.numerics.arrays import Array
from grf_plugin.transforms.distributions import Transform

_WIDE_TIE = 0.1  # scores; the middle of a narrower stretch of ties is off by a std of 0.03 at most
_ERROR_REACH = 3  # standard deviations of a measurement error
_STRAIGHT = 0.3  # scores; over a shorter reach, any transform is as good as a straight line
_AT_LIMIT = 2e-7  # relative; a value that has been through float32 still lies at its limit
_INSIDE = 1e-4  # scores; this far inside an interval, float32 rounding does not carry a value out of it


class ScoredData:
    """`scores` stands for each datum, and `errors` is the std of its error as a score.

    An interval is a datum in a spike or at a limit; or one whose error is skewed or cut off as a score.
    """

    def __init__(self, data: CellData, transform: Transform) -> None:
        self._data, self._transform, where = data, transform, tuple(data.cells.T)
        self._is_exact = data.errors == 0
        self._values = self._at_limits(data.values)
        self._refuse_impossible()
        possible = self._values
        if transform.settings.distribution.type == "lognormal":  # an error can carry a measurement below 0
            possible = np.where(possible > 0, possible, data.errors / 2)
        self.scores = transform.to_scores(possible, where)
        data.refuse(~np.isfinite(self.scores), "cannot be honoured where std is 0. Raise std there")
        self.errors = transform.error_scores(possible, data.errors, where)
        self.low, self.high = self.within_errors(_ERROR_REACH)
        self.is_interval: Array = np.where(self._is_exact, self._in_spike(), self._error_is_bent())

    def _at_limits(self, values: Array) -> Array:
        for limit in self._transform.limits:
            values = np.where(np.isclose(values, limit, rtol=_AT_LIMIT, atol=0), limit, values)
        return values

    def _refuse_impossible(self) -> None:
        transform, values = self._transform, self._values

        def refuse(bad: Array, problem: str) -> None:
            self._data.refuse(bad & self._is_exact, problem)

        (low, high), limits = transform.limits, list(transform.settings.limits or ())
        refuse(
            (values < low) | (values > high), f"is outside the limits {limits}. Widen them, or trim the data"
        )
        if transform.settings.distribution.type == "lognormal":
            refuse(values <= 0, "a lognormal field cannot have. Trim the data to positive values")
        if table := transform.table:
            beyond = (values < table.lowest) | (values > table.highest)
            refuse(
                beyond, f"is beyond the distribution's {table.lowest:g} to {table.highest:g}. Give it a tail"
            )

    def within_errors(self, count: float) -> tuple[Array, Array]:
        """The scores whose values lie within so many standard deviations of each measurement."""
        reach = count * self._data.errors
        return self._transform.score_bounds(
            self._values - reach, self._values + reach, tuple(self._data.cells.T)
        )

    def _in_spike(self) -> Array:
        """The least and largest values of a table are no spike unless they are tied: they have a datum's share."""
        at_limit = np.isin(self._values, self._transform.limits)
        if self._transform.table is None:
            return at_limit
        first, last = self._transform.table.stretch(self._values)
        return np.asarray(at_limit | (last - first > _WIDE_TIE))

    def _error_is_bent(self) -> Array:
        if self._transform.settings.distribution.type == "normal":
            return np.asarray(np.isinf(self.low) | np.isinf(self.high))
        return np.asarray(~(self.high - self.low <= _STRAIGHT))

    @property
    def fixes_level(self) -> bool:
        """Whether the data hold an unknown level from both sides. If not, it could run off without bound."""
        return bool(
            not self.is_interval.all() or (np.isfinite(self.low).any() and np.isfinite(self.high).any())
        )

    @property
    def start(self) -> Array:
        """The scores, with those of spikes well inside their intervals."""
        return self.into_spikes(self.scores, _WIDE_TIE / 2)

    def into_spikes(self, scores: Array, margin: float = _INSIDE) -> Array:
        spike = self.is_interval & self._is_exact
        inset = np.minimum(margin, (self.high - self.low) / 4)
        return np.where(spike, np.minimum(np.maximum(scores, self.low + inset), self.high - inset), scores)

    def bounds(self, scores: Array, chi_squares: Array) -> tuple[Array, Array]:
        """For the interval data alone; see `conditioning.latent.Bounds`."""
        low, high = self.low[self.is_interval], self.high[self.is_interval]
        if (measured := ~self._is_exact[self.is_interval]).any():
            rows, present = self.is_interval & ~self._is_exact, scores[measured]
            where, values = tuple(self._data.cells[rows].T), self._values[rows]
            misfit = self._transform.to_values(present.copy(), where) - values
            reach = np.sqrt(misfit**2 + self._data.errors[rows] ** 2 * chi_squares[measured])
            least, most = self._transform.score_bounds(values - reach, values + reach, where)
            low[measured], high[measured] = np.minimum(least, present), np.maximum(most, present)
        return low, high
