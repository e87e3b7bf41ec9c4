"""A discrete field on a grid, and the facies that it gives to other fields' samples."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from grf_plugin.data.blocking import STRANGE_FACIES, block_data
from grf_plugin.data.cell_data import CellData
from grf_plugin.data.samples import Samples
from grf_plugin.errors import GrfError, about
from grf_plugin.facies.legend import Legend, discrete_samples
from grf_plugin.facies.proportions import count_facies, zone_proportions
from grf_plugin.facies.rule import Rule
from grf_plugin.facies.truncation import Truncation
from grf_plugin.findings import warn
from grf_plugin.grids.extent import Extent
from grf_plugin.grids.zones import Zone
from grf_plugin.numerics.arrays import Array
from grf_plugin.pipeline.division import Divider, by_code
from grf_plugin.pipeline.region import LatentField
from grf_plugin.settings.data import DataSource
from grf_plugin.settings.facies import EVERY_FACIES, FaciesConfig, FaciesSettings, FromWells
from grf_plugin.transforms.trends import Trends


class DiscreteField:
    """`truncations` has one for each zone with cells, and `absent` the latent fields of the other zones."""

    def __init__(self, config: FaciesConfig, divider: Divider, trends: Trends) -> None:
        self.config, self._trends = config, trends
        self.truncations: dict[Zone, Truncation] = {}
        self.absent: list[LatentField] = []
        self.notes: list[str] = []
        by_zone = by_code("zone", config.zones, divider.zone_names)
        settings = {
            zone: config.in_zone(by_zone.get(zone.code)) for zone in divider.chosen(config.only_zones)
        }
        extents = {zone: self._extents(zone, own, divider) for zone, own in settings.items()}
        filled = [own[0] for own in extents.values() if own[0].size]
        if not filled:
            raise GrfError("the chosen zones have no active cell. Check only_zones")
        self.legend = Legend(config, trends.sources)
        with about("data"):
            self.data = self._block(filled) if config.data else None
        for zone, own in extents.items():
            if not own[0].size:
                self.absent += [LatentField(config.name, extent) for extent in own]
                continue
            with about(f"zone {zone.name}"):
                self.truncations[zone] = self._truncation(settings[zone], own)
            shares = ", ".join(f"{name} {share:.3g}" for name, share in self.truncations[zone].shares.items())
            self.notes.append(f"zone {zone.name}: proportions {shares}")
        self.notes.append(f"codes {self.legend.listing}")

    @property
    def code_names(self) -> dict[int, str]:
        return dict(sorted((code, name) for name, code in self.legend.codes.items()))

    def commonest_codes(self) -> tuple[dict[Zone, float], float]:
        """In each zone, and in all of them."""
        cells = {
            zone: np.array([own.shares.get(name, 0) for name in self.legend.codes]) * own.extent.size
            for zone, own in self.truncations.items()
        }
        codes = np.array(list(self.legend.codes.values()), float)
        overall = np.sum(list(cells.values()), axis=0)
        return {zone: codes[own.argmax()] for zone, own in cells.items()}, codes[overall.argmax()]

    def can_have(self, zone: Zone, code: int) -> bool:
        if zone not in self.truncations and not zone.is_empty:
            raise GrfError(
                f"{self.config.name} does not fill zone {zone.name}. Fill it, or use only_zones here too"
            )
        return not zone.is_empty and self.truncations[zone].shares.get(self.legend.names[code], 0) > 0

    def _extents(self, zone: Zone, settings: FaciesSettings, divider: Divider) -> list[Extent]:
        for key in ("variograms", "proportions"):
            if not getattr(settings, key):
                raise GrfError(
                    f"zone {zone.name} has no {key}. Give them here or for the whole field, or use only_zones"
                )
        return [
            divider.extent(zone, zone.mask, own, number=n)
            for n, own in enumerate(settings.gaussian_settings, 1)
        ]

    def _block(self, filled: Sequence[Extent]) -> CellData:
        def read(source: DataSource) -> tuple[DataSource, list[Samples]]:
            found = discrete_samples(self._trends.sources, source, self.config.name)
            translated = [self.legend.translate(own, source) for own in found]
            # `missing` and `trim` speak of the log's own codes, so they are spent on translating.
            return source.model_copy(update={"missing": (), "trim": None}), translated

        readings = map(read, self.config.data)
        data, self.notes = block_data(self.config.name, "majority", readings, self._trends.geometry, filled)
        return data

    def _truncation(self, settings: FaciesSettings, extents: Sequence[Extent]) -> Truncation:
        given: dict[str, Any] = {
            self.legend.spelling(label): own
            for label, own in settings.proportions.items()
            if label != EVERY_FACIES
        }
        if EVERY_FACIES in settings.proportions:
            given = dict.fromkeys(self.legend.codes, settings.proportions[EVERY_FACIES]) | given
        if settings.rule is None and len(extents) > 1:
            raise GrfError(f"there are {len(extents)} variograms and no rule. Add one, such as [A, [B, C]]")
        rule = Rule(settings.rule or list(given), list(self.legend.codes), len(extents))
        data = self.data[extents[0].holds(self.data.cells)] if self.data else None
        proportions = zone_proportions(
            given, extents[0].zone, self._trends, self._counted(given, extents[0], data)
        )
        return Truncation(self.config.name, extents, rule, proportions, self.legend, data)

    def _counted(self, given: Mapping[str, Any], extent: Extent, data: CellData | None) -> dict[str, Array]:
        """The proportions that come from the wells, with weights so that a cluster of wells does not dominate."""
        wanted = {name: own for name, own in given.items() if isinstance(own, FromWells)}
        if not wanted:
            return {}
        from grf_plugin.data.declustering import Declustering

        assert self.data is not None and extent.settings.variogram is not None
        if data:
            covariance = extent.settings.variogram.on(extent.zone.lattice(extent.settings.cell_size))
            # It is wells that cluster, and not layers.
            weights = Declustering(covariance, data.cells * (1, 1, 0), np.zeros(len(data))).weights
        else:
            warn(
                f"{self.config.name}, zone {extent.zone.name}: no well is in it, so it gets the others' proportions"
            )
            weights = np.ones(len(self.data))
        return {
            name: count_facies(
                (data or self.data).values == self.legend.codes[name],
                weights,
                data.cells[:, 2] if data and own.by == "layer" else None,
                extent.zone,
            )
            for name, own in wanted.items()
        }

    def of_samples(self, source: DataSource, count: int) -> list[Array | None]:
        """For each of the `count` wells or tables of another field's source: the facies that it shows itself."""
        found: list[Array | None] = [None] * count
        for own in self.config.data or [DataSource(wells=source.wells, points=source.points)]:
            for number, samples in enumerate(self._facies_beside(source, own)):
                if found[number] is None and samples.values is not None:
                    is_sound = np.isnan(samples.values) | np.isin(samples.values, list(self.code_names))
                    found[number] = np.where(is_sound, samples.values, STRANGE_FACIES)
        return found

    def _facies_beside(self, source: DataSource, own: DataSource) -> list[Samples]:
        """Reads in another field's source the log or column that this field reads in its `own`."""
        name = own.log or own.columns.value or self.config.name
        if own.columns.value and name.isdecimal() and not _is_same_table(source, own):
            name = self.config.name  # a column's number means nothing in another table
        changes: dict[str, Any] = {"missing": own.missing, "trim": own.trim}
        if source.points is None:
            changes["log"] = name
        else:
            changes["columns"] = source.columns.model_copy(update={"value": name})
        twin = source.model_copy(update=changes)
        try:
            found = list(discrete_samples(self._trends.sources, twin, self.config.name))
        except GrfError as error:
            if f"unknown column '{name}'" in str(error):  # a table need not have it
                return []
            raise
        return [self.legend.translate(samples, twin) for samples in found]

    def of_cells(self, cells: Array) -> Array:
        """The facies that the field's own data give these cells; NaN where they give none."""
        if not self.data:
            return np.full(len(cells), np.nan)
        shape = self._trends.geometry.dimensions
        known, wanted = (np.ravel_multi_index(tuple(own.T), shape) for own in (self.data.cells, cells))
        rows = np.minimum(np.searchsorted(known, wanted), len(known) - 1)  # blocking sorts them
        return np.where(known[rows] == wanted, self.data.values[rows], np.nan)


def _is_same_table(one: DataSource, other: DataSource) -> bool:
    if isinstance(one.points, str) and isinstance(other.points, str):
        return (one.points, one.sheet) == (other.points, other.sheet)
    return one.points is other.points
