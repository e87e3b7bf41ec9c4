"""The two kinds of field on a grid, continuous and facies, as they stand when they are set up."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from grf_plugin.data.cell_data import CellData, Unblocked
from grf_plugin.errors import GrfError
from grf_plugin.facies.legend import Legend
from grf_plugin.grids.zones import Zone
from grf_plugin.pipeline.filling import Filling
from grf_plugin.pipeline.region import FaciesRegion, LatentField, Region
from grf_plugin.settings.facies import FaciesConfig
from grf_plugin.settings.field import FieldConfig


@dataclass(frozen=True, eq=False)
class Field:
    """One property to simulate, cut into regions.

    `absent` has the latent fields of the zones and facies that have no cell, if latent fields are exchanged.
    `code_names` is empty unless the values are the codes of facies.
    """

    config: FieldConfig | FaciesConfig
    regions: Sequence[Region | FaciesRegion]
    absent: Sequence[LatentField]
    filling: Filling
    code_names: dict[int, str]

    @property
    def latents(self) -> list[LatentField]:
        """The latent fields of all its regions."""
        return [latent for region in self.regions for latent in region.latents]


@dataclass(frozen=True, eq=False)
class ContinuousField(Field):
    """A field with a distribution in each region. `samples` are its data before they were averaged into cells."""

    config: FieldConfig
    regions: Sequence[Region]
    samples: Unblocked | None


@dataclass(frozen=True, eq=False)
class FaciesField(Field):
    """A field of facies, with a region for each zone. `data` has the facies of its well cells."""

    config: FaciesConfig
    regions: Sequence[FaciesRegion]
    legend: Legend
    data: CellData | None

    def can_have(self, zone: Zone, code: int) -> bool:
        """Whether the facies has a proportion above 0 in the zone."""
        region = next((own for own in self.regions if own.extent.zone is zone), None)
        if region is None and not zone.is_empty:
            raise GrfError(
                f"{self.config.name} does not fill zone {zone.name}. Fill it, or use only_zones here too"
            )
        return region is not None and region.truncation.shares.get(self.code_names[code], 0) > 0
