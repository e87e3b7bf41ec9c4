"""A region is a part of a field that has one set of settings. Its values come from latent Gaussian fields."""

from __future__ import annotations

import functools
import hashlib
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from grf_plugin.data.cell_data import CellData
from grf_plugin.data.declustering import Declustering
from grf_plugin.facies.count_error import CountError
from grf_plugin.facies.truncation import Truncation
from grf_plugin.findings import Place
from grf_plugin.grids.extent import Extent
from grf_plugin.model.distribution import Transform
from grf_plugin.model.lattice import Lattice
from grf_plugin.model.variogram import Variogram
from grf_plugin.numerics.arrays import Array, Window, slabs
from grf_plugin.numerics.bilinear import at_places
from grf_plugin.numerics.noise import derive_seed
from grf_plugin.numerics.threads import parallel, thread_count
from grf_plugin.pipeline.azimuths import azimuth_at_nodes
from grf_plugin.reuse import reused
from grf_plugin.settings.field import RegionSettings
from grf_plugin.simulators.deferred import DeferredSampler
from grf_plugin.transforms.distributions import ScoredData
from grf_plugin.transforms.fit_error import FitError

if TYPE_CHECKING:
    from grf_plugin.conditioning.alternatives import Alternatives


@dataclass(frozen=True, eq=False)
class LatentField:
    """A unit Gaussian field that a simulator draws for one region, and the data that it must honour.

    The region's score is `rho` times that of its `partner` field or its `secondary`, plus `own_loading` times this.
    `samplers` is one dictionary for the whole job, by which latent fields with equal settings share a sampler.
    `fit_error` is there if its own data decide the mean.
    """

    extent: Extent
    settings: RegionSettings
    samplers: dict[object, DeferredSampler]
    scored: ScoredData | None = None
    secondary: Array | None = None
    fit_error: FitError | None = None

    @property
    def field(self) -> str:
        """The name of its field."""
        return self.extent.field

    @property
    def variogram(self) -> Variogram:
        """Its variogram."""
        return self.settings.variogram

    @property
    def lattice(self) -> Lattice:
        """The lattice that it is drawn on."""
        return self.extent.placement.lattice

    @functools.cached_property
    def sampler(self) -> DeferredSampler:
        """What draws it."""
        azimuth = None if self.extent.local_azimuth is None else azimuth_at_nodes(self.extent)
        digest = azimuth is not None and (azimuth.shape, hashlib.blake2b(azimuth.tobytes()).digest())
        choice = self.settings.simulator
        own = DeferredSampler(self.lattice, self.variogram, choice, azimuth, self.extent.place)
        key = self.lattice, self.variogram, repr(choice), digest
        return self.samplers.setdefault(key, reused(("sampler", *key), lambda: own))

    @functools.cached_property
    def threads(self) -> int:
        """The threads that work on it."""
        return thread_count(getattr(self.settings.simulator.resolve()[1], "threads", None))

    @property
    def partner(self) -> str | None:
        """The field that it is correlated with."""
        return self.settings.correlate.partner if self.settings.correlate else None

    @functools.cached_property
    def rho(self) -> float:
        """Its correlation with the partner or the secondary. A secondary that is constant is not used."""
        is_used = self.secondary is None or self.secondary.any()
        return self.settings.correlate.coefficient if self.settings.correlate and is_used else 0.0

    @property
    def own_loading(self) -> float:
        """Its own share of the region's score, as a standard deviation."""
        return math.sqrt(1 - self.rho**2)

    @property
    def is_ordinary(self) -> bool:
        """Whether data, if there are any, set the level."""
        is_loose = self.scored is not None and not self.scored.fixes_level
        return (self.settings.kriging == "ordinary" and not is_loose) or self.variogram.is_intrinsic

    @property
    def drift(self) -> FitError | None:
        """The error of its fitted mean, if each realization is to have its own."""
        return self.fit_error if self.scored and self.fit_error and self.settings.mean.uncertain else None

    @property
    def data_count(self) -> int:
        """The number of its cells with data."""
        return len(self.scored.cells) if self.scored else 0

    @property
    def error(self) -> float:
        """The error in correlation that its simulator reports, and what its placement adds."""
        return float(self.sampler.prepared().error) + self.extent.placement.error

    def seed(self, ensemble_seed: int) -> int:
        """Its own seed. No other field, zone or facies bears on it."""
        extent = self.extent
        return derive_seed(ensemble_seed, extent.field, extent.zone.code, extent.name.number or extent.facies)

    def correlation(self, cells: Array) -> Array:
        """The matrix between rows (i, j, k) of the grid, without data."""
        nodes = self.extent.placement.nodes(cells)
        return self.sampler.correlation(nodes, nodes)

    def from_secondary(self, cells: Array) -> Array:
        """The part of the score that the secondary gives in these cells, or at the places of picks."""
        if self.secondary is None:
            return np.zeros(len(cells))
        return np.asarray(self.rho * np.asarray(at_places(self.secondary, self.extent.in_zone(cells)), float))


@dataclass(frozen=True, eq=False, kw_only=True)
class Region(LatentField):
    """One zone of a continuous field, or one facies in that zone: a latent field with a distribution.

    `spare` marks the inactive cells of the zone that it fills, if the field has a `fill`.
    """

    data: CellData | None
    transform: Transform
    spare: Array | None

    @property
    def latents(self) -> tuple[LatentField, ...]:
        """Its one latent field."""
        return (self,)

    @property
    def has_std(self) -> bool:
        """Whether there is a std, given or fitted, that data can be held against."""
        return not (self.transform.table or self.variogram.is_intrinsic)

    def own_data(self, seed: int) -> dict[LatentField, ScoredData]:
        """The data that differ between realizations: none."""
        return {}

    def combine(self, scores: Sequence[Array], window: Window) -> Array:
        """What other fields take from it: its scores."""
        return scores[0]

    def to_values(self, scores: Array, window: Window) -> Array:
        """Turn its scores in a window of the grid into values, in place."""

        def transform(slab: Window) -> None:
            where = [slice(a.start + b.start, a.start + b.stop) for a, b in zip(window, slab, strict=True)]
            self.transform.to_values(scores[slab], where)

        parallel(transform, slabs(scores), self.threads)
        return scores


@dataclass(frozen=True, eq=False)
class FaciesRegion:
    """One zone of a facies field: one to three latent fields, and the truncation that cuts them into facies.

    `alternatives` is there if a well's facies stands in several places of the rule. `spare` is as for a `Region`.
    `declustering` is there if the wells decide proportions, and `count_error` if those are `uncertain`.
    """

    latents: tuple[LatentField, ...]
    truncation: Truncation
    alternatives: Alternatives | None
    spare: Array | None
    declustering: Declustering | None
    count_error: CountError | None
    uncertain: bool | None

    @property
    def extent(self) -> Extent:
        """Its cells."""
        return self.truncation.extent

    def own_data(self, seed: int) -> dict[LatentField, ScoredData]:
        """The wells' intervals in one realization, where they are not the same in all."""
        if not (self.alternatives or self.count_error):
            return {}
        places = self.alternatives.draw(seed) if self.alternatives else self.truncation.is_open.argmax(axis=1)
        return self.data_in(places)

    def data_in(self, places: Array) -> dict[LatentField, ScoredData]:
        """The wells' intervals, if each datum lies in this one of its places in the rule."""
        intervals = self.truncation.intervals(places)
        return {latent: own for latent, own in zip(self.latents, intervals, strict=True) if own}

    def with_proportions(self, proportions: Mapping[str, Array]) -> FaciesRegion:
        """The same under one realization's own proportions, which have the same zeros."""
        usual = self.truncation
        own = Truncation(usual.extent, usual.rule, proportions, usual.legend, usual.data)
        alternatives = self.alternatives and self.alternatives.with_boxes(own.low, own.high)
        return replace(self, truncation=own, alternatives=alternatives)

    def combine(self, scores: Sequence[Array], window: Window) -> Array:
        """What other fields take from it: the codes of its facies."""
        return self.truncation.to_codes(scores, window, self.latents[0].threads)

    def to_values(self, codes: Array, window: Window) -> Array:
        """Its values are the codes."""
        return codes


def place_of(latents: Sequence[LatentField]) -> Place:
    """The place of a finding that these regions of one field share."""
    return Place(latents[0].field, tuple(latent.extent.name for latent in latents))
