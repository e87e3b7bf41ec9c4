"""Which of a job's latent fields are exchanged with a host, under which names, and what they leave to the seed."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from grf_plugin.errors import GrfError, unknown
from grf_plugin.grids.zones import first_cell
from grf_plugin.job.latent_names import latent_names
from grf_plugin.numerics.arrays import Array
from grf_plugin.pipeline.coupling import groups, partners
from grf_plugin.pipeline.drawing import Exchange
from grf_plugin.pipeline.layout import Layout
from grf_plugin.pipeline.region import FaciesRegion, LatentField
from grf_plugin.settings.latent import LatentSettings

_FARTHEST = 100  # standard deviations; no update moves a unit Gaussian field so far


class LatentSet:
    """The latent fields that a job exchanges.

    Attributes:
        names: Those that can be of use. They include the zones and facies that only this grid lacks.
        idle: Those of facies that cannot occur in their zone, which earlier releases exchanged too.
        fields: The names of the fields that are exchanged.
    """

    def __init__(self, settings: LatentSettings, layout: Layout) -> None:
        self.conditioned, self._layout = settings.conditioned, layout
        self.fields = list(settings.fields or layout.fields)
        for name in self.fields:
            if name not in layout.fields:
                raise GrfError(f"latent.fields: {unknown('field', name, layout.names)}")
        every = latent_names(
            [own for field in layout.fields.values() for own in (*field.latents, *field.absent)]
        )
        chosen = {latent: name for latent, name in every.items() if latent.field in self.fields}
        self.idle = {latent: name for latent, name in chosen.items() if _cannot_occur(latent)}
        self.names = {latent: name for latent, name in chosen.items() if latent not in self.idle}
        if self.conditioned:
            self._require_whole_state()

    def _require_whole_state(self) -> None:
        for group in groups(self._layout.latents):
            inside = [own.field for own in group if own.field in self.fields]
            if inside and (outside := [own.field for own in group if own.field not in self.fields]):
                raise GrfError(
                    f"latent.fields: {inside[0]} and {outside[0]} are conditioned together, as the data of one inform "
                    "the other. With conditioned: true, name both or neither"
                )
        for latent in (own for fields in self._layout.latents.values() for own in fields if own.rho):
            for other in partners(self._layout.latents, latent):
                if other.scored and other.is_ordinary and other.field in self.fields:
                    raise GrfError(
                        f"latent.conditioned: {latent.field} follows {other.field} without the level that ordinary "
                        f"kriging gives it, which a conditioned field does not tell. Give {other.field} "
                        "kriging: simple and mean: {from: data, uncertain: true}"
                    )
        for region in (own for name in self.fields for own in self._layout.fields[name].regions):
            if isinstance(region, FaciesRegion) and region.count_error and _varies_within_nodes(region):
                raise GrfError(
                    f"latent.conditioned: {region.extent.field} has uncertain proportions that differ between cells, "
                    "and under distances: map such cells share nodes. Set distances: box, or uncertain: false"
                )

    @property
    def drawn_at_data(self) -> list[str]:
        """The exchanged fields whose scores at interval data come from the seed, where no update reaches them."""
        drawn = (own.field for own in self.names if own.scored and own.scored.is_interval.any())
        return [] if self.conditioned else list(dict.fromkeys(drawn))

    @property
    def seeded(self) -> list[str]:
        """The fields in which the seed still counts when they are built from the latent fields."""
        noisy = {
            own.field for own in self.names if own.scored and own.scored.errors.any() and not self.conditioned
        }
        return [
            name
            for name in self._layout.names
            if name not in self.fields or name in {*noisy, *self.drawn_at_data}
        ]

    def from_arrays(self, given: Mapping[str, Any]) -> Exchange:
        """Reads the latent fields from arrays by name, which it checks at once, and leaves as they are."""
        for name in given.keys() - {*self.names.values(), *self.idle.values()}:
            raise GrfError(f"latent: {unknown('latent field', name, self.names.values())}")
        arrays = {}
        for latent, name in self.names.items():
            if name not in given:
                raise GrfError(
                    f"latent: {name} is missing. Give all that `latent` gives, or choose with latent.fields"
                )
            dtype = getattr(latent.settings.simulator.resolve()[1], "dtype", "float32")
            try:
                values: Array = np.ma.filled(np.ma.asarray(given[name], float), np.nan)
            except (TypeError, ValueError):
                raise GrfError(
                    f"latent: {name} is no array of numbers. Of an xtgeo property, give .values"
                ) from None
            shape = latent.lattice.shape
            if values.shape != shape:
                raise GrfError(f"latent: {name} has the shape {values.shape}. Reshape it to {shape}")
            require_unit_gaussian(latent, values, f"latent: {name}", "update it with no transform")
            arrays[latent] = values.astype(dtype)
        return Exchange(self.names, self.conditioned, read=lambda latent: arrays[latent].copy())


def _varies_within_nodes(region: FaciesRegion) -> bool:
    varies = any(own.size > 1 for own in region.truncation.proportions.values())
    return varies and any(latent.extent.is_on_map for latent in region.latents)


def _cannot_occur(latent: LatentField) -> bool:
    extent = latent.extent
    return extent.realized_by is not None and not extent.size and not extent.zone.is_empty


def require_unit_gaussian(latent: LatentField, values: Array, label: object, mend: str) -> None:
    """Refuse values that no update of a latent field gives."""
    bad = ~(np.abs(values) < (np.inf if latent.variogram.is_intrinsic else _FARTHEST))
    if (where := first_cell(bad)) is not None:
        raise GrfError(
            f"{label} has {values.flat[bad.argmax()]:g}{where}, which is undefined or too far out. A latent field "
            f"is a unit Gaussian field in every cell of its box: {mend}"
        )
