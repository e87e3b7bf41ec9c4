"""Chooses how to make a field: by padding alone, or with its long ranges taken out first."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from grf_plugin.model.correlation import Profile
from grf_plugin.model.covariance import Covariance, Term
from grf_plugin.model.mixture import Mixture, fit_mixture
from grf_plugin.numerics.arrays import Array
from grf_plugin.simulators.fft.embedding import Embedding
from grf_plugin.simulators.fft.waves import Frame, WaveDesign

# All these numbers take part in picking the plan, so a change here changes the field of a seed.

# Looking for a split takes time itself, so padding is accepted as it is if the work is any of these:
_TINY_WORK = 3e5  # cells or lags, whatever the lattice
_CHEAP_GROWTH = 2  # times the lattice's cells, whatever their number
_CHEAP_GROWTH_IF_SMALL = 8  # times the lattice's cells, up to _SMALL_WORK
_SMALL_WORK = 3e6

# A split has several sources of error, so none gets the whole tolerance. The shares add up to more
# than 1; the sampler measures the joint error.
_MISFIT_SHARE = 0.6  # for the mixture's departure from the variogram
_PADDING_SHARE = 0.6  # for the periodic copies of the narrow Gaussians

_HUGE_PADDING = 2e8  # cells, which take gigabytes; from here even a mixture that fits badly is tried
_MISFIT_DISTANCES = 200  # several for each Gaussian of a mixture
_SPLIT_STEP = 2  # neighbouring splits cost much the same, so every other one is tried
_NEGLIGIBLE_DIP = 1e-4  # cells of offset across the whole lattice; above rounding, far below one cell


@dataclass(frozen=True)
class Plan:
    """Independent parts whose sum is the field. `constant` is the variance of a common level.

    A part's place in `parts` gives it its seed.
    """

    parts: tuple[Embedding | WaveDesign, ...] = ()
    constant: float = 0.0

    @property
    def cost(self) -> float:
        """Roughly the nanoseconds of set-up and one draw, over all parts."""
        return sum(part.cost for part in self.parts)

    def __add__(self, other: Plan) -> Plan:
        return Plan(self.parts + other.parts, self.constant + other.constant)


def make_plan(covariance: Covariance, tolerance: float, padding: Sequence[int | None]) -> Plan:
    """The cheapest plan expected to meet `tolerance`. It depends on nothing but its arguments."""
    if math.prod(covariance.shape) == 1:
        return Plan(constant=1.0)
    padded_by_hand = any(pad is not None for pad in padding)
    if padded_by_hand or covariance.damping:
        return Plan((Embedding.design(covariance, covariance.one_cell, tolerance, padding),))

    plan = Plan()
    unsplit_terms = []
    for term in covariance.terms:
        split = _split_if_cheaper(covariance, term, tolerance)
        if split is None:
            unsplit_terms.append(term)
        else:
            plan += split
    if unsplit_terms or covariance.nugget:  # these share one periodic lattice
        rest = replace(covariance, terms=tuple(unsplit_terms))
        plan = Plan((Embedding.design(rest, covariance.one_cell, tolerance * rest.sill),)) + plan
    return plan


def _split_if_cheaper(covariance: Covariance, term: Term, tolerance: float) -> Plan | None:
    """The cheapest split of one structure, or None if plain padding serves it as well."""
    alone = Covariance(covariance.shape, (replace(term, weight=1.0),))
    plain = Embedding.design(alone, alone.one_cell, tolerance)
    if _padding_is_cheap(plain, math.prod(covariance.shape)):
        return None
    splits = _splits_into_waves(covariance, term, tolerance, plain)
    cheapest = min(splits, key=lambda split: split.cost, default=None)
    return cheapest if cheapest is not None and cheapest.cost < plain.cost else None


def _padding_is_cheap(plain: Embedding, cells: int) -> bool:
    work = max(plain.cells, plain.evaluations)
    if work <= _TINY_WORK or work <= _CHEAP_GROWTH * cells:
        return True
    return work <= _SMALL_WORK and work <= _CHEAP_GROWTH_IF_SMALL * cells


def _splits_into_waves(
    covariance: Covariance, term: Term, tolerance: float, plain: Embedding
) -> Iterator[Plan]:
    """Plans that give ever more of a term's widest Gaussians to plane waves, and pad for the rest only."""
    frame = Frame.of(term.metric)
    longest_lags = np.array(covariance.shape) - 1
    mixture, misfit = _fit_over_lattice(term, frame, longest_lags)
    if misfit > _MISFIT_SHARE * tolerance and plain.cells < _HUGE_PADDING:
        return
    common_level = Plan(constant=term.weight * max(0.0, 1 - mixture.variance))
    layered_axes = [None, *_axes_without_dip(term.metric, longest_lags)]

    padding_tolerance = _PADDING_SHARE * term.weight * tolerance
    for wide_count in _wide_counts(mixture):
        wide, narrow = mixture.split(wide_count)
        waves = Plan()
        if wide_count:
            waves = Plan((WaveDesign.design(covariance.shape, frame, wide, term.weight, tolerance),))
        if waves.cost > plain.cost:
            return  # more Gaussians need still more waves
        if not narrow.rates.size:
            yield waves + common_level
            return
        rest = Covariance(covariance.shape, (_narrow_term(term, narrow),))
        one_cell = term.weight * covariance.one_cell
        for axis in layered_axes:
            periodic = Embedding.design(rest, one_cell, padding_tolerance, layered_axis=axis)
            yield Plan((periodic,)) + waves + common_level


def _fit_over_lattice(term: Term, frame: Frame, longest_lags: Array) -> tuple[Mixture, float]:
    """A mixture for the distances that occur in the lattice, and its largest error there."""
    assert isinstance(term.profile, Profile)
    nearest = frame.scale[frame.scale > 0].min()
    farthest = float(np.linalg.norm(np.abs(term.metric) @ longest_lags))
    mixture = fit_mixture(term.profile, nearest, farthest)
    distances = np.geomspace(nearest, farthest, _MISFIT_DISTANCES)
    misfit = np.abs(mixture.semivariance(distances) - term.profile.semivariance(distances)).max()
    return mixture, float(misfit)


def _axes_without_dip(metric: Array, longest_lags: Array) -> list[int]:
    """The axes that can be layered: a Gaussian factors into one along the axis and one across it."""
    if np.count_nonzero(longest_lags) < 2:
        return []
    gram = metric.T @ metric
    cross_terms = np.abs(gram - np.diag(np.diag(gram)))
    offset = cross_terms @ longest_lags / np.maximum(np.diag(gram), 1e-300)
    return [axis for axis in range(3) if longest_lags[axis] and offset[axis] < _NEGLIGIBLE_DIP]


def _wide_counts(mixture: Mixture) -> list[int]:
    """How many Gaussians to try as waves: none, all, and numbers between that keep the core whole."""
    total = mixture.rates.size
    return sorted({0, total, *range(max(1, mixture.core), total, _SPLIT_STEP)})


def _narrow_term(term: Term, narrow: Mixture) -> Term:
    """What is left of `term` for padding, as a structure whose profile has unit sill."""
    profile = replace(narrow, weights=narrow.weights / narrow.variance)
    return Term(term.weight * narrow.variance, profile, term.metric)
