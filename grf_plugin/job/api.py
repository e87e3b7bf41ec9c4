"""Fields for an xtgeo script: a grid in, grid properties out."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Generic, Literal, TypeVar, cast, overload

import numpy as np

from grf_plugin.checks.accuracy import check_systems
from grf_plugin.checks.set_up import checked_layout, prepared
from grf_plugin.errors import GrfError
from grf_plugin.findings import emit
from grf_plugin.grids.xtgeo_adapter import is_xtgeo
from grf_plugin.io.file_sources import FileSources
from grf_plugin.io.read import read_grid
from grf_plugin.job.arguments import (
    FIELD,
    FIELDS,
    GRID,
    PROPERTY,
    UNIT,
    FieldLike,
    GridLike,
    LatentLike,
    PropertyLike,
    Unit,
)
from grf_plugin.job.describe import log_notes
from grf_plugin.job.latent_set import LatentSet
from grf_plugin.job.xtgeo_output import as_xtgeo
from grf_plugin.numerics.arrays import Array
from grf_plugin.numerics.noise import fresh_seed
from grf_plugin.pipeline.drawing import Exchange
from grf_plugin.pipeline.estimate import kriged_moments
from grf_plugin.pipeline.layout import Layout
from grf_plugin.pipeline.realization import Mosaic, Realization
from grf_plugin.pipeline.region import LatentField
from grf_plugin.settings.facies import FaciesConfig
from grf_plugin.settings.inputs import as_reference
from grf_plugin.settings.latent import LatentSettings, as_latent_keys
from grf_plugin.settings.ordering import parse_field
from grf_plugin.signatures import MAPPING, WHOLE_NUMBER, checked

if TYPE_CHECKING:
    import xtgeo

Drawn = TypeVar("Drawn")


class Simulation(Generic[Drawn]):
    """The set-up that `simulate` does, kept for many realizations.

    Args:
        grid: An xtgeo.Grid, a grid file, or a Box. A surface or its file serves too, and gives surfaces.
        field: A FieldConfig or a mapping with its keys; or a list of them.
        zonation: A discrete property of zones, or its file. Default: the grid's subgrids, else one zone.
        length_unit: "m" or "ft": converts the grid, and is that of ranges and data. Default: the grid's own.
        latent: The keys of a job's `latent`, for the method of that name.
    """

    @overload
    def __init__(
        self: Simulation[xtgeo.GridProperty],
        grid: GridLike,
        field: FieldLike,
        *,
        zonation: PropertyLike | None = None,
        length_unit: Unit | None = None,
        latent: LatentLike | None = None,
    ) -> None: ...
    @overload
    def __init__(
        self: Simulation[dict[str, xtgeo.GridProperty]],
        grid: GridLike,
        field: Sequence[FieldLike],
        *,
        zonation: PropertyLike | None = None,
        length_unit: Unit | None = None,
        latent: LatentLike | None = None,
    ) -> None: ...
    @checked(grid=GRID, field=FIELDS, zonation=PROPERTY, length_unit=UNIT)
    def __init__(
        self,
        grid: GridLike,
        field: FieldLike | Sequence[FieldLike],
        *,
        zonation: PropertyLike | None = None,
        length_unit: Unit | None = None,
        latent: LatentLike | None = None,
    ) -> None:
        self._single = not isinstance(field, Sequence)
        fields = field if isinstance(field, Sequence) else [field]
        keys = as_latent_keys(latent)
        settings = None if keys is None else LatentSettings.model_validate(keys)
        if settings and settings.output:
            raise GrfError(
                "a Simulation keeps its latent fields in memory. Remove latent.output, or use grf.run"
            )
        self._layout = _layout(grid, fields, zonation, length_unit, settings)
        self._exchanged = LatentSet(settings or LatentSettings(), self._layout)
        prepared(self._layout)

    @property
    def notes(self) -> list[str]:
        """How many samples of each well and table were used, and why the others were not."""
        return self._layout.notes

    @property
    def error(self) -> float:
        """The largest correlation error that any of the simulators reports."""
        return max(map(self._layout.error, self._layout.names))

    @checked(seed=WHOLE_NUMBER, realization=WHOLE_NUMBER)
    def latent(self, seed: int, realization: int = 0) -> dict[str, Array]:
        """The latent fields of one realization, by name, for a script to update and give to `draw`.

        Args:
            seed: A whole number, 0 or more, for the whole ensemble.
            realization: The number of the realization, from 0.
        """
        names, found = self._exchanged.names, dict[LatentField, Array]()

        def keep(latent: LatentField, values: Array) -> None:
            found[latent] = np.array(values, order="C")

        made = Realization(
            self._layout, seed, realization, Exchange(names, self._exchanged.conditioned, write=keep)
        )
        for name in made.in_order(self._exchanged.fields if self._exchanged.conditioned else ()):
            made.values(name, self._layout.whole)
        made.finish()
        return {name: found[latent] for latent, name in names.items()}

    @checked(seed=WHOLE_NUMBER, realization=WHOLE_NUMBER, latent=MAPPING)
    def draw(
        self,
        seed: int,
        realization: int = 0,
        into: Drawn | None = None,
        *,
        latent: Mapping[str, Array] | None = None,
    ) -> Drawn:
        """Make one realization.

        Args:
            seed: A whole number, 0 or more, for the whole ensemble.
            realization: The number of the realization, from 0.
            into: A property to fill, in which cells that the field does not cover keep their values.
                For a list of fields, a dictionary of such properties by name.
            latent: The latent fields to build it from, as the method `latent` gives them. If they are
                `conditioned`, the seed counts only in fields that `latent.fields` leaves out.

        Returns:
            An xtgeo.GridProperty; for a list of fields, a dictionary of them by name.
        """
        names = self._layout.names
        targets = {names[0]: into} if self._single else into or {}
        if not isinstance(targets, Mapping) or not set(targets) <= set(names):
            raise GrfError(
                f"with a list of fields, `into` is a dictionary with keys among: {', '.join(names)}"
            )
        for name, target in targets.items():
            _check_target(name, target, self._layout)
        exchange = None if latent is None else self._exchanged.from_arrays(latent)
        made = {
            name: as_xtgeo(
                self._layout.geometry, name, values, targets.get(name), self._layout.fields[name].code_names
            )
            for name, values in Realization(self._layout, seed, realization, exchange).fields()
        }
        return cast(Drawn, made[names[0]] if self._single else {name: made[name] for name in names})


@overload
def simulate(
    grid: GridLike,
    field: FieldLike,
    seed: int | None = None,
    realization: int = 0,
    *,
    into: xtgeo.GridProperty | None = None,
    zonation: PropertyLike | None = None,
    length_unit: Unit | None = None,
) -> xtgeo.GridProperty: ...
@overload
def simulate(
    grid: GridLike,
    field: Sequence[FieldLike],
    seed: int | None = None,
    realization: int = 0,
    *,
    into: dict[str, xtgeo.GridProperty] | None = None,
    zonation: PropertyLike | None = None,
    length_unit: Unit | None = None,
) -> dict[str, xtgeo.GridProperty]: ...
@checked(
    grid=GRID, field=FIELDS, seed=WHOLE_NUMBER, realization=WHOLE_NUMBER, zonation=PROPERTY, length_unit=UNIT
)
def simulate(
    grid: GridLike,
    field: FieldLike | Sequence[FieldLike],
    seed: int | None = None,
    realization: int = 0,
    *,
    into: xtgeo.GridProperty | dict[str, xtgeo.GridProperty] | None = None,
    zonation: PropertyLike | None = None,
    length_unit: Unit | None = None,
) -> xtgeo.GridProperty | dict[str, xtgeo.GridProperty]:
    """Simulate one realization of a field on a grid. For many, `Simulation` sets up only once.

    Args:
        grid: An xtgeo.Grid, a grid file, or a Box. A surface or its file serves too, and gives surfaces.
        field: A FieldConfig or a mapping with its keys; or a list of them, which `correlate` needs.
        seed: A whole number, 0 or more, for the whole ensemble. Default: a new one at each call.
        realization: The number of the realization, from 0.
        into: A property to fill, in which cells that the field does not cover keep their values.
            For a list of fields, a dictionary of such properties by name.
        zonation: A discrete property of zones, or its file. Default: the grid's subgrids, else one zone.
        length_unit: "m" or "ft": converts the grid, and is that of ranges and data. Default: the grid's own.

    Returns:
        An xtgeo.GridProperty with inactive cells masked; for a list of fields, a dictionary of them by name.
    """
    simulation = Simulation(grid, field, zonation=zonation, length_unit=length_unit)
    return simulation.draw(fresh_seed() if seed is None else seed, realization, into)


@overload
def krige(
    grid: GridLike,
    field: FieldLike,
    *,
    std: Literal[False] = False,
    zonation: PropertyLike | None = None,
    length_unit: Unit | None = None,
) -> xtgeo.GridProperty: ...
@overload
def krige(
    grid: GridLike,
    field: FieldLike,
    *,
    std: Literal[True],
    zonation: PropertyLike | None = None,
    length_unit: Unit | None = None,
) -> tuple[xtgeo.GridProperty, xtgeo.GridProperty]: ...
@checked(grid=GRID, field=FIELD, zonation=PROPERTY, length_unit=UNIT)
def krige(
    grid: GridLike,
    field: FieldLike,
    *,
    std: bool = False,
    zonation: PropertyLike | None = None,
    length_unit: Unit | None = None,
) -> xtgeo.GridProperty | tuple[xtgeo.GridProperty, xtgeo.GridProperty]:
    """The mean of all realizations of a field, without simulating them.

    Args:
        grid: An xtgeo.Grid, a grid file, or a Box. A surface or its file serves too, and gives surfaces.
        field: A FieldConfig, or a mapping with its keys.
        std: Give the standard deviation too. On a large grid it is within 1 % of the exact one.
        zonation: A discrete property of zones, or its file. Default: the grid's subgrids, else one zone.
        length_unit: "m" or "ft": converts the grid, and is that of ranges and data. Default: the grid's own.

    Returns:
        An xtgeo.GridProperty; with `std`, the pair (mean, standard deviation).
    """
    field = parse_field(field)
    if isinstance(field, FaciesConfig) or (field.facies and field.facies.field):
        raise GrfError(
            "krige is for continuous fields in facies that are given. Run an ensemble, and use `grf stats`"
        )
    if field.partners:
        raise GrfError(f"krige uses a field's own data only. Remove 'correlate' from {field.name}")
    layout = _layout(grid, [field], zonation, length_unit)
    emit(*check_systems(layout))
    means, stds = Mosaic(layout.whole), Mosaic(layout.whole)
    for region in layout.regions[field.name]:
        mean, own_std = kriged_moments(layout, region, std)
        means.add(region.extent, mean)
        if std and own_std is not None:
            stds.add(region.extent, own_std)
    kriged = as_xtgeo(layout.geometry, field.name, means.values)
    return (kriged, as_xtgeo(layout.geometry, f"{field.name}_STD", stds.values)) if std else kriged


def _layout(
    grid: GridLike,
    fields: Sequence[FieldLike],
    zonation: PropertyLike | None,
    length_unit: Unit | None,
    latent: LatentSettings | None = None,
) -> Layout:
    configs = [parse_field(field) for field in fields]
    geometry = read_grid(grid, length_unit=length_unit)
    zones = None if zonation is None else as_reference(zonation)
    layout = checked_layout(geometry, configs, FileSources(geometry), zones, latent)
    log_notes(layout)
    return layout


def _check_target(name: str, into: xtgeo.GridProperty | None, layout: Layout) -> None:
    if into is None:
        return
    codes, dimensions = layout.fields[name].code_names, layout.geometry.dimensions
    if not is_xtgeo(into, "GridProperty") or into.isdiscrete != bool(codes):
        kind = "discrete" if codes else "continuous"
        raise GrfError(f"`into` must be a {kind} xtgeo.GridProperty, as {name} is {kind}")
    if into.values.shape != dimensions:
        raise GrfError(
            f"`into` has {into.values.shape} cells and the grid {dimensions}. Use a property of this grid"
        )
