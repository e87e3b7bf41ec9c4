"""Fields for an xtgeo script: a grid in, grid properties out."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from grf_plugin.errors import GrfError
from grf_plugin.fields.estimate import kriged_moments
from grf_plugin.fields.inputs import as_reference
from grf_plugin.fields.pipeline import FieldModel
from grf_plugin.fields.settings import FieldConfig
from grf_plugin.io.file_sources import FileSources
from grf_plugin.io.read import read_grid
from grf_plugin.job.describe import log_notes
from grf_plugin.numerics.arrays import Array
from grf_plugin.numerics.noise import fresh_seed

FieldLike: TypeAlias = FieldConfig | Mapping[str, Any]


class Simulation:
    """The set-up that `simulate` does, kept for many realizations."""

    def __init__(self, grid: Any, field: FieldLike | Sequence[FieldLike], *, zonation: Any = None) -> None:
        self._single = not isinstance(field, Sequence)
        self._model = _model(grid, field if isinstance(field, Sequence) else [field], zonation).prepare()

    @property
    def notes(self) -> list[str]:
        """How many samples of each well and table were used, and why the others were not."""
        return [f"{name}: {note}" for name, notes in self._model.notes.items() for note in notes]

    @property
    def error(self) -> float:
        """The largest correlation error that any of the simulators reports."""
        return max(self._model.error(field.name) for field in self._model.fields)

    def draw(self, seed: int, realization: int = 0, into: Any = None) -> Any:
        """An xtgeo.GridProperty; for a list of fields, a dictionary of them by name."""
        names = [field.name for field in self._model.fields]
        targets = {names[0]: into} if self._single else into or {}
        if not isinstance(targets, Mapping) or not set(targets) <= set(names):
            raise GrfError(
                f"with a list of fields, `into` is a dictionary with keys among: {', '.join(names)}"
            )
        for target in targets.values():
            _check_target(target, self._model.geometry.dimensions)
        made = {
            field.name: as_property(field.name, values, targets.get(field.name))
            for field, values in self._model.realize(seed, realization)
        }
        return made[names[0]] if self._single else {name: made[name] for name in names}


def simulate(
    grid: Any,
    field: FieldLike | Sequence[FieldLike],
    seed: int | None = None,
    realization: int = 0,
    *,
    into: Any = None,
    zonation: Any = None,
) -> Any:
    """Simulate a field on an xtgeo.Grid, a grid file or a box, and return an xtgeo.GridProperty.

    With `into`, that property is filled and returned; cells that the field does not cover keep
    their values. A list of fields gives a dictionary of properties by name.
    """
    return Simulation(grid, field, zonation=zonation).draw(
        fresh_seed() if seed is None else seed, realization, into
    )


def krige(grid: Any, field: FieldLike, *, std: bool = False, zonation: Any = None) -> Any:
    """The mean of all realizations as an xtgeo.GridProperty; with `std`, (mean, standard deviation)."""
    field = FieldConfig.model_validate(field)
    if field.partners:
        raise GrfError(f"krige uses a field's own data only. Remove 'correlate' from {field.name}")
    model, means, spreads = _model(grid, [field], zonation), None, None
    for region in model.regions[field.name]:
        mean, spread = kriged_moments(region, std)
        means = model.place(region, mean, means)
        if std and spread is not None:
            spreads = model.place(region, spread, spreads)
    assert means is not None
    if spreads is None:
        return as_property(field.name, means)
    return as_property(field.name, means), as_property(f"{field.name}_STD", spreads)


def _model(grid: Any, fields: Sequence[FieldLike], zonation: Any) -> FieldModel:
    configs, geometry = [FieldConfig.model_validate(field) for field in fields], read_grid(grid)
    zones = None if zonation is None else as_reference(zonation)
    model = FieldModel(geometry, configs, FileSources(geometry), zones)
    log_notes(model)
    return model


def _check_target(into: Any, dimensions: tuple[int, int, int]) -> None:
    if into is None:
        return
    if not hasattr(into, "isdiscrete") or into.isdiscrete:
        raise GrfError("`into` must be a continuous xtgeo.GridProperty")
    if into.values.shape != dimensions:
        raise GrfError(
            f"`into` has {into.values.shape} cells and the grid {dimensions}. Use a property of this grid"
        )


def as_property(name: str, values: Array, into: Any = None) -> Any:
    """NaN is masked in a new property, and leaves the cell as it was in `into`."""
    import xtgeo

    missing = np.isnan(values)
    if into is None:
        into = xtgeo.GridProperty(ncol=values.shape[0], nrow=values.shape[1], nlay=values.shape[2], name=name)
        into.values = np.ma.MaskedArray(np.where(missing, 0, values).astype(values.dtype), missing)
    else:
        old = into.values
        merged = np.where(missing, np.ma.getdata(old), values).astype(old.dtype)
        into.values = np.ma.MaskedArray(merged, missing & np.ma.getmaskarray(old))
    return into
