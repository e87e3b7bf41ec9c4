"""A job's inputs inside RMS: from the project, or from files."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from grf_plugin.data.samples import Samples
from grf_plugin.errors import GrfError
from grf_plugin.findings import warn
from grf_plugin.grids.geometry import Geometry
from grf_plugin.grids.zones import GridValues
from grf_plugin.hosts.rms.model import GridModel, from_project
from grf_plugin.io.file_sources import FileSources
from grf_plugin.settings.data import DataSource
from grf_plugin.settings.inputs import PropertyRef

_MAP_FOLDERS = ("horizons", "zones", "clipboard", "general2d_data", "trends")
_MAP_NAMES = "horizons/NAME/CATEGORY, zones/NAME/CATEGORY or clipboard/FOLDER/NAME"
_INDEX_LOGS = ["I_INDEX", "J_INDEX", "K_INDEX"]


class ProjectSources(FileSources):
    """The `Sources` of a job in RMS. A name that is no file is looked up in the project."""

    def __init__(self, geometry: Geometry, folder: Path, model: GridModel) -> None:
        super().__init__(geometry, folder)
        self._model = model

    def _is_in_project(self, source: Any, project_has: Callable[[str], bool]) -> bool:
        """A name with a suffix is a file's, unless only the project has it."""
        if not isinstance(source, str):
            return False
        if not Path(source).suffix[1:2].isalpha():
            return True
        return project_has(source) and not (self.files.folder / source).exists()

    def grid_values(self, reference: PropertyRef) -> GridValues:
        """A property of the grid model, or of a file."""
        name, properties = reference.property, self._model.native.properties
        if self._is_in_project(name, lambda name: name in properties):
            if reference.name is not None or reference.date is not None:
                raise GrfError(f"'{name}' is a property of the RMS project. Remove 'name' and 'date'")
            reference = PropertyRef(property=self._model.read(name))
        elif isinstance(name, str) and name in properties:
            warn(f"'{name}' is both a file and a property of the RMS project. The file is used; rename one")
        return super().grid_values(reference)

    def surface(self, source: Any) -> Any:
        """A map of the project, or of a file."""
        import xtgeo

        if self._is_in_project(source, lambda name: name.partition("/")[0] in _MAP_FOLDERS):
            with from_project(f"map '{source}' (as {_MAP_NAMES})"):
                kind, *parts = source.split("/")
                if kind in ("horizons", "zones"):
                    name, category = parts
                else:
                    *folders, name = parts
                    category = "/".join(folders)
                source = xtgeo.surface_from_rms(
                    self._model.project, name, category, stype=kind, realisation=self._model.realisation
                )
        return super().surface(source)

    def samples(self, source: DataSource, field: str) -> Iterator[Samples]:
        """Blocked wells of the project, or wells and tables in files."""
        if source.wells is not None:
            by_index = source.locate == "indices"
            wells = tuple(well for given in source.wells for well in self._wells(given, by_index))
            source = source.model_copy(update={"wells": wells})
        return super().samples(source, field)

    def _wells(self, source: Any, by_index: bool) -> list[Any]:
        sets = self._model.native.blocked_wells_set
        if not self._is_in_project(source, lambda name: name.partition("/")[0] in sets):
            return [source]
        group, _, one = source.partition("/")
        with from_project(f"blocked wells '{source}'"):
            # One at a time, because xtgeo's blockedwells_from_rms always reads realisation 0.
            names = [one] if one else sets[group].get_well_names(realisation=self._model.realisation)
            return [self._blocked_well(group, name, by_index) for name in names]

    def _blocked_well(self, group: str, name: str, by_index: bool) -> Any:
        import xtgeo

        model = self._model
        if name not in model.project.wells:  # xtgeo fails on a blocked well that has lost its well
            raise GrfError(f"the RMS project has no well '{name}'. Check the name, or block the wells again")
        well = xtgeo.blockedwell_from_rms(
            model.project,
            model.name,
            group,
            name,
            lognames="all",
            ijk=by_index,
            realisation=model.realisation,
        )
        if (
            by_index
        ):  # xtgeo passes on rmsapi's indices, which count from 0; those of a well's file count from 1
            table = well.get_dataframe()
            table[_INDEX_LOGS] += 1
            well.set_dataframe(table)
        return well
