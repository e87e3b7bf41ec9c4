"""Fields for an xtgeo script: a grid in, grid properties out."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from grf_plugin.errors import GrfError
from grf_plugin.fields.config import FieldConfig
from grf_plugin.fields.model import FieldModel
from grf_plugin.io.read import read_grid
from grf_plugin.model.base import Array
from grf_plugin.simulators.noise import fresh_seed

FieldLike: TypeAlias = FieldConfig | Mapping[str, Any]


class Simulation:
    """The set-up that `simulate` does, kept for many realizations."""

    def __init__(self, grid: Any, field: FieldLike | Sequence[FieldLike]) -> None:
        self._single = not isinstance(field, Sequence)
        fields = [
            FieldConfig.model_validate(one) for one in (field if isinstance(field, Sequence) else [field])
        ]
        self._model = FieldModel(read_grid(grid), fields)

    @property
    def error(self) -> float:
        """The largest correlation error that any of the simulators reports."""
        return max(
            (r.sampler.error for regions in self._model.regions.values() for r in regions), default=0.0
        )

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
) -> Any:
    """Simulate a field on an xtgeo.Grid, a grid file or a box, and return an xtgeo.GridProperty.

    With `into`, that property is filled and returned; cells that the field does not cover keep
    their values. A list of fields gives a dictionary of properties by name.
    """
    return Simulation(grid, field).draw(fresh_seed() if seed is None else seed, realization, into)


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
