"""Chooses how to make a field: by padding alone, or with its long ranges taken out first."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from grf_plugin.model.correlation import Profile
from grf_plugin.model.covariance import Covariance, Term
from grf_plugin.model.mixture import fit_mixture
from grf_plugin.simulators.fft.circulant import Embedding
from grf_plugin.simulators.fft.waves import Frame, WaveDesign


@dataclass(frozen=True)
class Plan:
    """Independent parts whose sum is the field. `constant` is the variance of a common level."""

    parts: tuple[Embedding | WaveDesign, ...]
    constant: float = 0.0

    @property
    def cost(self) -> float:
        return sum(part.cost for part in self.parts)

    def __add__(self, other: Plan) -> Plan:
        return Plan(self.parts + other.parts, self.constant + other.constant)


def make_plan(model: Covariance, tolerance: float, padding: Sequence[int | None]) -> Plan:
    """The cheapest plan expected to meet `tolerance`. It depends on nothing but its arguments."""
    cells = math.prod(model.shape)
    if cells == 1:
        return Plan((), 1.0)
    if any(pad is not None for pad in padding) or model.damping:
        return Plan((Embedding.design(model, model.one_cell, tolerance, padding),))
    plan, padded = Plan(()), []
    for term in model.terms:
        alone = Covariance(model.shape, (replace(term, weight=1.0),))
        plain = Embedding.design(alone, alone.one_cell, tolerance)
        modest = max(plain.cells, plain.evaluations) <= max(2 * cells, min(8 * cells, 3e6), 3e5)
        best = (
            None
            if modest
            else min(_splits(model, term, tolerance, plain), key=lambda p: p.cost, default=None)
        )
        if best is not None and best.cost < plain.cost:
            plan += best
        else:
            padded.append(term)
    if padded or model.nugget:
        rest = replace(model, terms=tuple(padded))
        plan = Plan((Embedding.design(rest, model.one_cell, tolerance * rest.sill),)) + plan
    return plan


def _splits(model: Covariance, term: Term, tolerance: float, plain: Embedding) -> Iterator[Plan]:
    """Plans that give the widest Gaussians of a term to plane waves, and pad for the rest only."""
    assert isinstance(term.profile, Profile)
    frame, spans = Frame.of(term.metric), np.array(model.shape) - 1
    nearest, farthest = frame.scale[frame.scale > 0].min(), np.linalg.norm(np.abs(term.metric) @ spans)
    mixture = fit_mixture(term.profile, nearest, float(farthest))
    level = Plan((), term.weight * max(0.0, 1 - mixture.variance))
    d = np.geomspace(nearest, farthest, 200)
    misfit = np.abs(mixture.semivariance(d) - term.profile.semivariance(d)).max()
    if misfit > 0.6 * tolerance and plain.cells < 2e8:
        return
    gram = term.metric.T @ term.metric
    skew = np.abs(gram - np.diag(np.diag(gram))) @ spans / np.maximum(np.diag(gram), 1e-300)
    layerable = [a for a in range(3) if spans[a] and skew[a] < 1e-4 and np.count_nonzero(spans) > 1]
    total = mixture.rates.size
    for count in sorted({0, total, *range(max(1, mixture.core), total, 2)}):
        wide, narrow = mixture.split(count)
        waves = Plan((WaveDesign.design(model.shape, frame, wide, term.weight, tolerance),) if count else ())
        if waves.cost > plain.cost:
            return
        if count == total:
            yield level + waves
            return
        unit = replace(narrow, weights=narrow.weights / narrow.variance)
        rest = Covariance(model.shape, (Term(term.weight * narrow.variance, unit, term.metric),))
        for axis in (None, *layerable):
            periodic = Embedding.design(
                rest, term.weight * model.one_cell, 0.6 * term.weight * tolerance, layered=axis
            )
            yield Plan((periodic,)) + waves + level
