"""Turns latent fields and their data into the kriging systems that condition them."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from grf_plugin.conditioning import costs
from grf_plugin.conditioning.conditioner import Conditioner
from grf_plugin.conditioning.kriging import Solution
from grf_plugin.conditioning.observations import Intervals, Latent, Observations
from grf_plugin.errors import about
from grf_plugin.numerics.arrays import Array
from grf_plugin.numerics.bilinear import corners
from grf_plugin.numerics.noise import derive_seed, draw_seed, noise_run
from grf_plugin.pipeline.coupling import Latents, expand, groups, partner_data
from grf_plugin.pipeline.region import LatentField
from grf_plugin.pipeline.uncertainty import Drifts
from grf_plugin.progress import shown_if_slow
from grf_plugin.reuse import reused
from grf_plugin.transforms.distributions import ScoredData

_LEAST_CELL_VARIANCE = 1e-3  # keeps two data that share a node from pulling a smooth field apart


def make_systems(latents: Latents) -> Iterator[System]:
    """One for each group of latent fields that share data. A group with too many data is conditioned in turn."""
    for group in groups(latents):
        count = sum(latent.data_count for latent in group)
        if count <= costs.MAX_DATA or len(group) == 1:
            yield System(group, latents)
        else:
            yield from (System([latent], latents, split_from=count) for latent in group if latent.scored)


class Solved(NamedTuple):
    """What one realization is kriged with, its whole scores at the data, and the coefficients of each drift."""

    solution: Solution
    scores: Array
    drifts: Mapping[LatentField, Array]


class System:
    """Some latent fields of one zone, and all their data, set up for kriging.

    Attributes:
        rows: Which of the data, and of their `cells` and `places`, are whose.
        known: The part of each datum's score that is not due to these latent fields.
        is_collocated: It is one latent field, and takes its partner's scores at the data as they have come out.
        is_exact: False if that leaves out what its data say of the partner.
        split_from: The number of data in its group, if they were too many for one system.
    """

    def __init__(self, group: Sequence[LatentField], latents: Latents, split_from: int = 0) -> None:
        self.scored = {latent: latent.scored for latent in group if latent.scored}
        ends = itertools.pairwise([0, *itertools.accumulate(latent.data_count for latent in self.scored)])
        self.rows = {latent: slice(*both) for latent, both in zip(self.scored, ends, strict=True)}
        self.cells = np.vstack([own.cells for own in self.scored.values()])
        self.places = _joined(self.scored, "places")
        self.is_collocated = len(group) == 1 and group[0].partner is not None
        self.is_exact, self.split_from = True, split_from
        loadings, self.known = self._expand(group, latents)
        self.latents = {latent: self._latent(latent, loadings[latent]) for latent in group}
        self.drifts = Drifts(loadings, self.rows, self.places, latents, self.is_collocated and self.is_exact)
        last = group[-1].extent
        task = f"{last.field}, {last.name}: setting up kriging from {len(self.cells):,} cells"
        with about(f"field {last.field}: {last.name}"), shown_if_slow(task):
            fields, data, threads = list(self.latents.values()), self._observations(), group[-1].threads
            key = "conditioner", fields, vars(data), threads
            self.conditioner = reused(key, lambda: Conditioner(fields, data, threads))

    def solve(
        self, unconditional: Array, seed: int, number: int, own_data: Mapping[LatentField, ScoredData]
    ) -> Solved:
        """For one realization, from its unconditional scores at the data.

        `own_data` has the intervals that this realization has in place of the set-up's.
        """
        scored = {latent: own_data.get(latent, usual) for latent, usual in self.scored.items()}
        seeds = {latent: draw_seed(latent.seed(seed), number) for latent in scored}
        errors = np.concatenate(
            [
                noise_run(derive_seed(own, "measurement error"), 0, latent.data_count, "float64")
                for latent, own in seeds.items()
            ]
        )
        instead = self._intervals(scored) if own_data.keys() & scored else None
        coefficients = self.drifts.coefficients(
            unconditional + np.sqrt(self.conditioner.data.error_variance) * errors
        )
        unconditional = unconditional + self.drifts.at_data @ coefficients
        outcome = self.conditioner.realize(unconditional, errors, next(iter(seeds.values())), instead)
        by_latent = {latent: coefficients[own] for latent, own in self.drifts.columns.items()}
        return Solved(outcome.solution, self._whole(outcome.scores, scored), by_latent)

    def correct(self, present: Array, own_data: Mapping[LatentField, ScoredData]) -> Solved:
        """The same for latent fields that hold a conditioned realization, drifts and all. Nothing is drawn."""
        scored = {latent: own_data.get(latent, usual) for latent, usual in self.scored.items()}
        outcome = self.conditioner.correct(
            present, self._intervals(scored) if own_data.keys() & scored else None
        )
        return Solved(outcome.solution, self._whole(outcome.scores, scored), {})

    def _whole(self, scores: Array, scored: Mapping[LatentField, ScoredData]) -> Array:
        whole = scores + self.known
        return np.concatenate([own.into_spikes(whole[self.rows[latent]]) for latent, own in scored.items()])

    def drift_modes(self, latent: LatentField) -> tuple[Array, Solution]:
        """Independent errors of an uncertain mean: their coefficients as columns, and what kriges them at the data."""
        assert latent.drift is not None
        columns = self.drifts.columns[latent]
        modes = self.drifts.factors[columns, None] * latent.drift.modes
        return modes, self.conditioner.kriging.solve(self.drifts.at_data[:, columns] @ modes)

    def _expand(
        self, group: Sequence[LatentField], latents: Latents
    ) -> tuple[dict[LatentField, Array], Array]:
        """Each datum's loadings on the latent fields, and its known part."""
        loadings, known = {latent: np.zeros(len(self.cells)) for latent in group}, np.zeros(len(self.cells))
        for latent, rows in self.rows.items():
            if self.is_collocated:
                scores = partner_data(latents, latent)
                self.is_exact = not (latent.rho and np.isnan(scores).any())
                loadings[latent][rows], known[rows] = latent.own_loading, latent.rho * np.nan_to_num(scores)
            elif len(group) == 1:
                loadings[latent][rows], known[rows] = latent.own_loading, latent.from_secondary(self.places)
            else:
                for other, loading in expand(latents, latent.field, self.cells[rows], latent)[0].items():
                    loadings[other][rows] = loading
                for cells, weights in corners(self.places[rows], latent.lattice.shape):
                    known[rows] += weights * expand(latents, latent.field, cells, latent)[1]
        return loadings, known

    def _latent(self, latent: LatentField, loadings: Array) -> Latent:
        own = np.zeros(len(self.cells), bool)
        own[self.rows.get(latent, slice(0))] = True
        made = Latent(
            latent.sampler,
            latent.extent.placement.nodes(self.cells) + (self.places - self.cells),
            loadings,
            own,
            trial_seed=derive_seed(
                0, "trial", list(self.rows).index(latent) if latent.scored else latent.field
            ),
            mask=latent.extent.placement.used(latent.extent.mask),
            ordinary=bool(latent.scored) and latent.is_ordinary,
            intrinsic=latent.variogram.is_intrinsic,
        )
        # Kriging knows it by its identity. Two fields of a system differ at least in their trial seeds.
        return reused(("latent", vars(made)), lambda: made)

    def _observations(self) -> Observations:
        """Too many intervals each get one score, which a check warns of."""
        is_interval = _joined(self.scored, "is_interval")
        is_interval &= is_interval.sum() <= costs.MAX_INTERVALS and len(is_interval) <= costs.MAX_DATA
        error_variance = np.where(is_interval, 0.0, _joined(self.scored, "errors") ** 2)
        scores = _joined(self.scored, "start") - self.known
        return Observations(
            scores, error_variance, self._cell_variance(), is_interval, self._intervals(self.scored)
        )

    def _intervals(self, scored: Mapping[LatentField, ScoredData]) -> Intervals:
        chosen, measured = _joined(scored, "is_interval"), []
        places = np.cumsum(chosen) - 1
        for latent, own in scored.items():
            if own.measurements and (has_error := own.is_interval & ~own.is_spike).any():
                measured.append((places[self.rows[latent]][has_error], own.measurements.rows(has_error)))
        start, low, high = (_joined(scored, name)[chosen] for name in ("start", "low", "high"))
        return Intervals(start - self.known[chosen], low, high, self.known[chosen], measured)

    def _cell_variance(self) -> Array:
        """Data of one region that share a node differ as its cells do: by the variogram at half a step."""
        variance = np.zeros(len(self.cells))
        for latent, rows in self.rows.items():
            covariance = latent.sampler.covariance
            flat = np.ravel_multi_index(tuple(self.latents[latent].nodes[rows].T), covariance.shape)
            _, node, counts = np.unique(flat, return_inverse=True, return_counts=True)
            within = max(float(covariance.semivariance(0.5, 0.5, 0.5)), _LEAST_CELL_VARIANCE)
            variance[rows] = np.where(counts[node] > 1, within * latent.own_loading**2, 0)
        return variance


def _joined(scored: Mapping[LatentField, ScoredData], column: str) -> Array:
    """One column of the data of all latent fields."""
    return np.concatenate([getattr(own, column) for own in scored.values()])
