"""Turns regions and their data into the kriging systems that condition them."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from grf_plugin.conditioning.conditioner import Conditioner
from grf_plugin.conditioning.costs import MAX_DATA, MAX_INTERVALS
from grf_plugin.conditioning.latent import Latent, Observations
from grf_plugin.errors import AccuracyWarning, about
from grf_plugin.numerics.arrays import Array
from grf_plugin.numerics.noise import derive_seed
from grf_plugin.numerics.waiting import shown_if_slow
from grf_plugin.pipeline.coupling import Regions, expand, groups, partner_data
from grf_plugin.pipeline.region import Region
from grf_plugin.pipeline.samplers import Samplers

_LEAST_CELL_VARIANCE = 1e-3  # keeps two such data from pulling a smooth field apart
_HONOURED = 1e-4  # scores; the manual promises a match this close


def make_systems(regions: Regions, samplers: Samplers) -> Iterator[System]:
    for group in groups(regions):
        with_data = [region for region in group if region.data]
        count = sum(len(region.data or ()) for region in with_data)
        if count <= MAX_DATA or len(group) == 1:
            system = System(group, regions, samplers)
            if not system.is_exact:
                group[0].caution(
                    f"{group[0].partner} lies within realized facies and this field does not, so its data do not "
                    f"inform {group[0].partner}, and the two are less correlated near them. Give both the same facies",
                    AccuracyWarning,
                )
            yield system
            continue
        for region in with_data:
            system = System([region], regions, samplers)
            if not system.is_exact:
                region.caution(
                    f"it and the fields it is correlated with have {count:,} data cells, and at most {MAX_DATA:,} "
                    f"can be kriged together. Its data do not inform {region.partner}, so the two are less "
                    "correlated near them. Thin the data, or use more zones",
                    AccuracyWarning,
                )
            yield system


class System:
    """The latent fields of some regions in one zone, and all their data. `rows` says which are whose.

    A region that is alone `leans` on its partner: it takes the partner's scores as they have come out. `known` is
    the part of each datum's score that is not due to these latent fields.
    """

    def __init__(self, group: Sequence[Region], regions: Regions, samplers: Samplers) -> None:
        self._scored = {region: region.scored for region in group if region.scored}
        cells = {region: region.data.cells for region in group if region.data}
        ends = itertools.pairwise([0, *itertools.accumulate(map(len, cells.values()))])
        self.rows = {region: slice(*both) for region, both in zip(cells, ends, strict=True)}
        self.cells = np.vstack(list(cells.values()))
        self.leans, self.is_exact = len(group) == 1 and group[0].partner is not None, True
        loadings, self.known = self._expand(group, regions)
        self.latents = {region: self._latent(region, loadings[region], samplers) for region in group}
        last = group[-1]
        task = f"{last.field}, {last.extent.label}: setting up kriging from {len(self.cells):,} cells"
        with about(f"field {last.field}: {last.extent.label}"), shown_if_slow(task):
            observations = self._observations(last)
            self.conditioner = Conditioner(list(self.latents.values()), observations, last.threads)
        for region in self.rows:
            self._state_misses(region)

    def _expand(self, group: Sequence[Region], regions: Regions) -> tuple[dict[Region, Array], Array]:
        loadings, known = {region: np.zeros(len(self.cells)) for region in group}, np.zeros(len(self.cells))
        for region, rows in self.rows.items():
            if self.leans:
                scores = partner_data(regions, region)
                self.is_exact = not (region.rho and np.isnan(scores).any())
                loadings[region][rows], known[rows] = region.own_loading, region.rho * np.nan_to_num(scores)
            elif len(group) == 1:
                loadings[region][rows], known[rows] = region.own_loading, region.from_secondary(self.cells)
            else:
                found, known[rows] = expand(regions, region.field, self.cells[rows], region)
                for other, loading in found.items():
                    loadings[other][rows] = loading
        return loadings, known

    def _latent(self, region: Region, loadings: Array, samplers: Samplers) -> Latent:
        own = np.zeros(len(self.cells), bool)
        own[self.rows.get(region, slice(0))] = True
        seed = derive_seed(0, "trial", list(self.rows).index(region) if region.data else region.field)
        return Latent(
            region.variogram.on(region.lattice),
            region.extent.placement.nodes(self.cells),
            loadings,
            own,
            lambda number: samplers[region].draw(seed, number),
            region.extent.placement.used(region.extent.mask),
            ordinary=bool(region.data) and region.is_ordinary,
            intrinsic=region.variogram.is_intrinsic,
            nonstationary=samplers.turning(region),
        )

    def _observations(self, region: Region) -> Observations:
        parts = self._scored.values()
        is_interval = np.concatenate([part.is_interval for part in parts])
        if (count := int(is_interval.sum())) > (MAX_INTERVALS if len(is_interval) <= MAX_DATA else 0):
            region.caution(
                f"{count:,} data are tied, at a limit or have a skewed error, and at most {MAX_INTERVALS:,} can be "
                f"drawn as intervals, among at most {MAX_DATA:,} data. Each gets one score, which biases the field. "
                "Thin the data, or use more zones",
                AccuracyWarning,
            )
            is_interval[:] = False
        errors = np.concatenate([part.errors for part in parts])
        return Observations(
            np.concatenate([part.start for part in parts]) - self.known,
            np.where(is_interval, 0.0, errors**2),
            self._cell_variance(),
            is_interval,
            self._bounds,
        )

    def _cell_variance(self) -> Array:
        """Data of one region that share a node differ as its cells do: by the variogram at half a step."""
        variance = np.zeros(len(self.cells))
        for region, rows in self.rows.items():
            latent = self.latents[region]
            flat = np.ravel_multi_index(tuple(latent.nodes[rows].T), latent.covariance.shape)
            _, node, counts = np.unique(flat, return_inverse=True, return_counts=True)
            within = max(float(latent.covariance.semivariance(0.5, 0.5, 0.5)), _LEAST_CELL_VARIANCE)
            variance[rows] = np.where(counts[node] > 1, within * region.own_loading**2, 0)
        return variance

    def _bounds(self, scores: Array, chi_squares: Array) -> tuple[Array, Array]:
        parts = self._scored.values()
        known = self.known[np.concatenate([part.is_interval for part in parts])]
        cuts = np.cumsum([part.is_interval.sum() for part in parts])[:-1]
        each = zip(parts, np.split(scores + known, cuts), np.split(chi_squares, cuts), strict=True)
        low, high = np.hstack([part.bounds(own, chi_square) for part, own, chi_square in each]) - known
        return low, high

    def _state_misses(self, region: Region) -> None:
        assert region.data is not None
        scored, misses = self._scored[region], self.conditioner.misses[self.rows[region]]
        misses = np.where(scored.is_interval & (region.data.errors == 0), 0.0, misses)  # spikes are put right
        if (np.abs(misses) > _HONOURED + scored.errors / 2).any():
            where = tuple(region.data.cells.T)
            missed = region.transform.to_values(scored.scores - misses, where) - region.data.values
            region.caution(
                "the data are too close for so smooth a variogram. To keep the field from swinging, they are missed "
                f"by up to {np.abs(missed[misses != 0]).max():.2g} ({np.abs(misses).max():.2g} std). "
                "A nugget or a rougher type honours them exactly",
                AccuracyWarning,
            )
