"""One realisation of an RMS grid model: its grid, and reading and storing its properties."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from grf_plugin.errors import GrfError
from grf_plugin.findings import library_warnings_ignored


@contextlib.contextmanager
def from_project(what: str) -> Iterator[None]:
    """Turn what RMS raises for a bad name into one message."""
    try:
        yield
    except (KeyError, ValueError, RuntimeError) as error:
        raise GrfError(f"{what} cannot be read from the RMS project ({error}). Check its name") from None


class GridModel:
    """One realisation of a grid model. `grid` and the properties are xtgeo's; `native` is rmsapi's grid model."""

    def __init__(self, project: Any, name: str) -> None:
        import xtgeo

        self.project, self.name, self.realisation = project, name, int(project.current_realisation)
        # xtgeo warns that it leaves out the simulation box, which Simbox then takes care of.
        with from_project(f"grid model '{name}'"), library_warnings_ignored(message=".*dual index system"):
            self.grid = xtgeo.grid_from_rms(project, name, realisation=self.realisation)
        self.native = project.grid_models[name]

    @property
    def has_dual_index_system(self) -> bool:
        """Whether the simulation box has other indices than the grid's."""
        return self.grid.roxgrid is not None and bool(self.grid.roxgrid.has_dual_index_system)

    def read(self, name: str) -> Any:
        """A property of this realisation, with all its code names."""
        import xtgeo

        with from_project(f"property '{name}'"):
            if name in self.native.properties and self.native.properties[name].is_empty(self.realisation):
                raise GrfError(
                    f"property '{name}' is empty in realisation {self.realisation + 1}. "
                    "Run the job that makes it first"
                )
            # Without faciescodes, the result of object modelling comes as the numbers of its bodies.
            prop = xtgeo.gridproperty_from_rms(
                self.project, self.name, name, realisation=self.realisation, faciescodes=True
            )
        if prop.isdiscrete:  # xtgeo drops the names of the codes that this realisation lacks
            defined = self.native.properties[name].code_names
            prop.codes = {int(code): label or str(code) for code, label in defined.items()}
        return prop

    def to_replace(self, name: str, is_discrete: bool) -> Any | None:
        """The property that a field of this name would replace, if it has values. Refuses one that it must not."""
        if name not in self.native.properties:
            return None
        existing = self.native.properties[name]
        if (kind := str(existing.type)) != ("discrete" if is_discrete else "continuous"):
            shown = "discrete" if kind != "continuous" and not is_discrete else kind
            raise GrfError(f"{name} is a {shown} property of {self.name}. Give the field another name")
        if existing.shared and self.realisation > 0:
            raise GrfError(
                f"{name} is shared between realisations, so realisation {self.realisation + 1} would replace "
                "all the others. Make it non-shared in RMS, or give the field another name"
            )
        return None if existing.is_empty(self.realisation) else self.read(name)

    def largest_code(self, name: str) -> int:
        """The largest code that a discrete property of this name can hold."""
        properties = self.native.properties
        return int(np.iinfo(properties[name].data_type if name in properties else np.uint16).max)

    def store(self, name: str, prop: Any) -> None:
        """Put a property in the project. A new one is not shared, as each realisation has a field of its own."""
        is_new = name not in self.native.properties
        if prop.isdiscrete and not is_new:
            prop.roxar_dtype = np.dtype(self.native.properties[name].data_type).type
        prop.to_rms(self.project, self.name, name, realisation=self.realisation)
        if is_new and (created := self.native.properties[name]).shared:
            created.set_shared(False, self.realisation)
            prop.to_rms(self.project, self.name, name, realisation=self.realisation)  # as this one's own
