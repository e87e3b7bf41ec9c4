"""A job inside RMS: inputs from the project, properties back into it."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from grf_plugin.errors import GrfError, about
from grf_plugin.fields.data_settings import DataSource
from grf_plugin.fields.inputs import PropertyRef
from grf_plugin.fields.layout import Layout
from grf_plugin.fields.pipeline import Pipeline
from grf_plugin.fields.sources import Samples
from grf_plugin.grids.geometry import Geometry
from grf_plugin.grids.properties import GridValues
from grf_plugin.io.file_sources import FileSources
from grf_plugin.io.read import read_grid
from grf_plugin.job.api import as_property
from grf_plugin.job.arguments import JOB
from grf_plugin.job.load import JobLike, load_job
from grf_plugin.numerics.noise import fresh_seed
from grf_plugin.signatures import TEXT, checked

if TYPE_CHECKING:
    import xtgeo


@checked(grid_model=TEXT, job=JOB)
def run_in_rms(project: Any, grid_model: str, job: JobLike) -> dict[str, xtgeo.GridProperty]:
    """Simulate a job for the project's current realisation, and store the properties in `grid_model`.

    In the job, a name without a file suffix is looked up in the project: a property of the grid model,
    blocked wells as "SET" or "SET/WELL", a map as "horizons/NAME/CATEGORY". Its grid, output and
    realizations are ignored.

    Args:
        project: The `project` that RMS gives a Python job.
        grid_model: The grid model's name.
        job: A job file, a Job, or a mapping with its keys.

    Returns:
        The stored properties by name.
    """
    import xtgeo

    number = int(project.current_realisation)
    with _from_project(f"grid model '{grid_model}'"):
        grid = xtgeo.grid_from_rms(project, grid_model, realisation=number)
    loaded = load_job(job, grid=grid, realizations=[number], output="{name}.npy")
    with about(loaded.label):
        geometry = read_grid(grid, length_unit=loaded.job.length_unit)
        sources = _ProjectSources(geometry, loaded.folder, project, grid_model, number)
        pipeline = Pipeline(Layout(geometry, loaded.job.fields, sources, loaded.job.zonation))
    seed = fresh_seed() if loaded.job.seed is None else loaded.job.seed
    print(f"grf: realisation {number}, seed {seed}")
    for note in pipeline.layout.all_notes:
        print(f"grf: {note}")
    properties = {}
    for name, values in pipeline.realize(seed, number):
        old = None
        if name in project.grid_models[grid_model].properties:
            with contextlib.suppress(RuntimeError, ValueError):  # empty in this realisation
                old = xtgeo.gridproperty_from_rms(project, grid_model, name, realisation=number)
        if old is not None and old.isdiscrete:
            raise GrfError(f"{name} is a discrete property of {grid_model}. Give the field another name")
        properties[name] = as_property(name, values, old)
    for name, prop in properties.items():  # only now, so that a failure leaves the project as it was
        prop.to_rms(project, grid_model, name, realisation=number)
    return properties


@contextlib.contextmanager
def _from_project(what: str) -> Iterator[None]:
    try:
        yield
    except (KeyError, ValueError, RuntimeError) as error:
        raise GrfError(f"{what} cannot be read from the RMS project ({error}). Check its name") from None


def _is_in_project(source: Any) -> bool:
    return isinstance(source, str) and not Path(source).suffix[1:2].isalpha()


class _ProjectSources(FileSources):
    def __init__(self, geometry: Geometry, folder: Path, project: Any, grid_model: str, number: int) -> None:
        import xtgeo

        super().__init__(geometry, folder)
        self._xtgeo, self._project, self._grid_model, self._number = xtgeo, project, grid_model, number

    def grid_values(self, reference: PropertyRef) -> GridValues:
        if _is_in_project(name := reference.property):
            with _from_project(f"property '{name}'"):
                prop = self._xtgeo.gridproperty_from_rms(
                    self._project, self._grid_model, name, realisation=self._number
                )
            reference = PropertyRef(property=prop)
        return super().grid_values(reference)

    def surface(self, source: Any) -> Any:
        if _is_in_project(source):
            with _from_project(
                f"map '{source}' (as horizons/NAME/CATEGORY, zones/NAME/CATEGORY or clipboard/FOLDER/NAME)"
            ):
                kind, *parts = source.split("/")
                name, category = parts if kind in ("horizons", "zones") else (parts.pop(), parts or "")
                source = self._xtgeo.surface_from_rms(
                    self._project, name, category, stype=kind, realisation=self._number
                )
        return super().surface(source)

    def samples(self, source: DataSource, field: str) -> Iterator[Samples]:
        if source.wells is not None:
            wells = tuple(well for given in source.wells for well in self._wells(given))
            source = source.model_copy(update={"wells": wells})
        return super().samples(source, field)

    def _wells(self, source: Any) -> list[Any]:
        if not _is_in_project(source):
            return [source]
        group, _, one = source.partition("/")
        with _from_project(f"blocked wells '{source}'"):
            # One at a time, because xtgeo's blockedwells_from_rms always reads realisation 0.
            blocked = self._project.grid_models[self._grid_model].blocked_wells_set[group]
            return [
                self._xtgeo.blockedwell_from_rms(
                    self._project,
                    self._grid_model,
                    group,
                    name,
                    lognames="all",
                    ijk=False,
                    realisation=self._number,
                )
                for name in ([one] if one else blocked.get_well_names(realisation=self._number))
            ]
