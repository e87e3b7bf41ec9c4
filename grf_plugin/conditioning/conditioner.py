"""Makes latent fields honour their data: chooses the numerical nugget, draws interval data, and kriges."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from grf_plugin.conditioning import costs
from grf_plugin.conditioning.guard import Guard
from grf_plugin.conditioning.kriging import Kriging, Solution
from grf_plugin.conditioning.observations import Intervals, Latent, Observations, Sums
from grf_plugin.errors import GrfError
from grf_plugin.numerics.arrays import Array
from grf_plugin.numerics.threads import blocks, one_blas_thread, parallel
from grf_plugin.reuse import reused

if TYPE_CHECKING:
    from grf_plugin.conditioning.intervals import IntervalSampler

AnyGuard = TypeVar("AnyGuard", bound=Guard)

# Numerical nuggets to try, least first. A fixed series gives the same choice on every machine.
_NUGGETS = (0.0, 1e-10, 1e-8, 1e-6, 1e-5, 1e-4, 1e-3, 3e-3, 1e-2, 3e-2, 0.1, 0.3, 1.0, 10.0, 1e3)
_NUGGETS_TO_ITERATE = (
    0.0,
    *(nugget for nugget in _NUGGETS if nugget >= 1e-4),
)  # less does not help it converge
_MISS_TRIALS = (20, 2)  # realizations over which the largest miss is stated, with a factor and without
_ROUNDING = 2e-3  # scores; twice what cutting off the correlation may leave in a kriged field
_NO_NUGGET_HELPS = "the data cannot be kriged with this variogram. Check their values, or add a nugget"


@dataclass(frozen=True, eq=False)
class Outcome:
    """What one realization is kriged with, and the scores that it then has at the data."""

    solution: Solution
    scores: Array


def _factored(guard: Guard, nugget: float) -> tuple[Guard, Kriging | None]:
    """The guard after it has tried a numerical nugget, and the system unless that fails whatever the scores are."""
    guard = guard.copy()
    try:
        kriging = Kriging(guard.latents, guard.data, nugget, guard.threads)
        return guard, None if guard.inflates_std(kriging) else kriging
    except np.linalg.LinAlgError:
        return guard, None


def _asked(
    guard: AnyGuard, question: Callable[[AnyGuard, float], bool], nugget: float
) -> tuple[AnyGuard, bool]:
    """The guard after a question about a numerical nugget that no score bears on, and its answer."""
    own = guard.copy()
    return reused(("verdict", guard, question, nugget), lambda: (own, question(own, nugget)))


class Conditioner:
    """Conditions latent fields on one set of data, in any number of realizations.

    The numerical nugget is the least with which the field does not swing; mostly it is 0. `misses` has the most
    by which it makes a realization miss each datum.
    """

    def __init__(self, latents: Sequence[Latent], data: Observations, threads: int) -> None:
        self.latents, self.data = latents, data
        self._intervals: IntervalSampler | None = None
        with one_blas_thread():
            guard = self._set_up_iteration(threads) if costs.iterates(latents, data) else None
            self.misses = self._misses(guard or self._factor(threads))

    def _factor(self, threads: int) -> Guard:
        costs.require_room_to_factor(len(self.data), int(self.data.is_interval.sum()))
        guard = self._guard(Guard, threads)
        for nugget in _NUGGETS:
            self.__dict__.pop("kriging", None)  # or two factors would be in memory at once
            guard, kriging = reused(("factor", guard, nugget), functools.partial(_factored, guard, nugget))
            if kriging and self._holds(guard, kriging):
                return guard
            del kriging
        raise GrfError(_NO_NUGGET_HELPS)

    def _guard(self, kind: type[AnyGuard], threads: int) -> AnyGuard:
        key = "guard", kind, self.latents, self.data.error_variance, self.data.cell_variance, threads
        return reused(key, lambda: kind(self.latents, self.data, threads))

    def _set_up_iteration(self, threads: int) -> Guard | None:
        """None if the data may need a nugget and can be factored, as the full guard then finds a smaller one."""
        from grf_plugin.conditioning.iterative import NotConvergedError
        from grf_plugin.conditioning.local_guard import LocalGuard

        costs.require_room_to_iterate(self.latents[0])
        guard, can_factor = self._guard(LocalGuard, threads), len(self.data) <= costs.MAX_DATA
        if can_factor:
            guard, magnifies = _asked(guard, LocalGuard.magnifies, 0)
            if magnifies:
                return None
        for nugget in (0.0,) if can_factor else _NUGGETS_TO_ITERATE:
            with contextlib.suppress(NotConvergedError, np.linalg.LinAlgError):
                guard, inflates = _asked(guard, LocalGuard.inflates_std_under, nugget)
                if not inflates:
                    self.kriging = Kriging(self.latents, self.data, nugget, threads, iterate=True)
                    if not guard.overshoots(self.kriging, self.data.scores):
                        return guard
        if can_factor:
            return None
        raise GrfError(_NO_NUGGET_HELPS)

    def _holds(self, guard: Guard, kriging: Kriging) -> bool:
        """Whether these data's own scores can be kriged with that system."""
        self.kriging = kriging.with_scores(self.data)
        try:
            if not self._set_up_intervals():
                return False
        except np.linalg.LinAlgError:
            return False
        return not guard.overshoots(self.kriging, self._typical_scores())

    def _set_up_intervals(self) -> bool:
        if not self.data.is_interval.any():
            return True
        from grf_plugin.conditioning.intervals import IntervalSampler, TooStiffError

        self._intervals = None
        try:
            self._intervals = IntervalSampler(self.kriging)
        except TooStiffError:
            return False
        return True

    def _typical_scores(self) -> Array:
        return self._with_intervals(self._intervals.typical) if self._intervals else self.data.scores

    def _with_intervals(self, drawn: Array) -> Array:
        scores = self.data.scores.copy()
        scores[self.data.is_interval] = drawn
        return scores

    def _misses(self, guard: Guard) -> Array:
        """For each datum, about the most by which the nugget makes a realization's score fall short of it."""
        if not self.kriging.nugget:
            return np.zeros(len(self.data))
        residuals = self._typical_scores()[:, None]
        if guard.trials is not None:
            residuals = residuals - guard.trials.at_data[:, : _MISS_TRIALS[bool(self.kriging.iteration)]]
        misses = self.kriging.nuggets[:, None] * self.kriging.solve(residuals).weights
        return np.take_along_axis(misses, np.abs(misses).argmax(axis=1)[:, None], axis=1)[:, 0]

    def realize(
        self, unconditional: Array, errors: Array, seed: int, instead: Intervals | None = None
    ) -> Outcome:
        """Solve for one realization, from its unconditional scores at the data.

        `errors` are standard normals for the measurement errors. `instead` gives it intervals of its own.
        """
        wanted = (
            self._with_intervals(self._intervals.draw(seed, instead)) if self._intervals else self.data.scores
        )
        return self._kriged_to(wanted - np.sqrt(self.data.error_variance) * errors, unconditional)

    def correct(self, present: Array, instead: Intervals | None = None) -> Outcome:
        """Solve for the least change of a field that was conditioned once, from its present scores at the data.

        There is none if it honours them. Data with an error have had their say, and bind it no more.
        """
        data = self.data
        is_exact, chosen = ~data.is_interval & (data.error_variance == 0), data.is_interval
        low, high = np.where(is_exact, data.scores, -np.inf), np.where(is_exact, data.scores, np.inf)
        low[chosen], high[chosen] = (instead or data.intervals).walls
        slack = _ROUNDING + self._most_missed + 6 * np.sqrt(data.cell_variance)
        if ((low - slack <= present) & (present <= high + slack)).all():
            is_met = is_exact & ((self.kriging.nuggets == 0) | (data.cell_variance > 0))
            return Outcome(Solution(np.zeros(len(data)), {}), np.where(is_met, data.scores, present))
        change = np.where(is_exact, data.scores - present, 0)
        if self._intervals:
            weights = self.kriging.solve(change).weights[chosen]
            change[chosen] = self._intervals.least_change(
                weights, (low - present)[chosen], (high - present)[chosen]
            )
        return self._kriged_to(present + change, present)

    @property
    def _most_missed(self) -> Array:
        """No simulated field comes near this bound, but one that another program has updated may be rough."""
        return np.asarray(2 * np.abs(self.misses).max() + 6 * np.sqrt(self.kriging.nuggets))

    def _kriged_to(self, wanted: Array, present: Array) -> Outcome:
        solution = self.kriging.solve(wanted - present)
        missed = np.clip(self.kriging.nuggets * solution.weights, -self._most_missed, self._most_missed)
        return Outcome(solution, wanted - self.data.error_variance * solution.weights - missed)

    @property
    def interval_sample(self) -> Array:
        """Many draws, as rows, of the interval data's scores."""
        return self._intervals.sample if self._intervals else np.zeros((1, 0))

    @functools.cached_property
    def mean(self) -> Solution:
        """What the mean of all realizations is kriged with."""
        return self.kriging.solve(self._with_intervals(self.interval_sample.mean(axis=0)))

    @property
    def mean_at_data(self) -> Array:
        """The mean of all realizations' scores at the data."""
        scores = self._with_intervals(self.interval_sample.mean(axis=0))
        return np.asarray(scores - (self.data.error_variance + self.kriging.nuggets) * self.mean.weights)

    @functools.cached_property
    def _interval_modes(self) -> Solution:
        """Kriged, these give independent fields whose sum has the covariance that the interval data add."""
        sample = self.interval_sample - self.interval_sample.mean(axis=0)
        with one_blas_thread():
            root = np.asarray(np.linalg.qr(sample, mode="r")).T / np.sqrt(len(sample))
        modes = np.zeros((len(self.data), root.shape[1]))
        modes[self.data.is_interval] = root
        return self.kriging.solve(modes)

    def moments(self, sums: Sums) -> tuple[Array, Array]:
        """For a few sums: their mean and covariance over all realizations."""
        with_data = self.kriging.with_data(sums)
        covariance = self.kriging.error_covariance(sums, with_data)
        if self._intervals:
            modes = self.kriging.estimate(sums, with_data, self._interval_modes)
            covariance += modes @ modes.T
        return self.kriging.estimate(sums, with_data, self.mean), covariance

    def variance(self, latent: Latent, cells: Array) -> Array:
        """One latent field's variance over all realizations: exact for a small problem, else within 1 % as a std."""
        from grf_plugin.conditioning.variance_tiles import tiled_variance

        exact = functools.partial(self.exact_variance, latent) if len(self.data) <= costs.MAX_DATA else None
        tiled = tiled_variance(self.kriging, latent, cells, self.interval_sample, exact)
        return self.exact_variance(latent, cells, self.kriging.threads) if tiled is None else tiled

    def exact_variance(self, latent: Latent, cells: Array, threads: int = 1) -> Array:
        """The same from all data in every cell, which costs cells times data squared."""
        variance, modes = np.empty(len(cells)), self._interval_modes if self._intervals else None

        def fill(run: slice) -> None:
            sums = latent.alone(cells[run])
            with_data = self.kriging.with_data(sums)
            variance[run] = self.kriging.variance(sums, with_data)
            if modes:
                variance[run] += np.square(self.kriging.estimate(sums, with_data, modes)).sum(axis=1)

        # At least 250 cells at a time, so that the factor is not read from memory for each few.
        runs = blocks(len(cells), min(len(self.data), 2000), 1 << 19)
        with one_blas_thread():
            parallel(fill, runs, threads)
        return variance
