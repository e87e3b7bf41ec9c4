"""A stand-in for RMS's proprietary `rmsapi`, with what xtgeo and fmu-tools call. xtgeo's own code runs on it.

Values are flat arrays over the active cells, by cell number. Only a project's current realisation has any, so
reading another one fails.
"""

import enum
import sys
from types import SimpleNamespace

import numpy as np
import xtgeo  # noqa: F401  (so that `install` finds its modules)

__version__ = "1.10"  # RMS 14.2


def install(monkeypatch):
    """xtgeo has looked for rmsapi on import, and its modules hold None for it."""
    for name, module in list(sys.modules.items()):
        if name.partition(".")[0] == "xtgeo" and "rmsapi" in vars(module):
            monkeypatch.setattr(module, "rmsapi", sys.modules[__name__])


class GridPropertyType(enum.Enum):
    continuous, discrete, body_facies = range(3)

    def __str__(self):
        return self.name


class Indexer:
    ijk_handedness = "right"

    def __init__(self, dimensions, cells, zonation):
        self.dimensions, self.cells, self.zonation = dimensions, cells, zonation

    def get_cell_numbers_in_range(self, start, end):
        return np.flatnonzero(((self.cells >= start) & (self.cells < end)).all(axis=1))

    def get_indices(self, numbers):
        return self.cells[numbers]


class Grid3D:
    """From an xtgeo grid. Cells are numbered in an order that is neither xtgeo's nor Eclipse's."""

    def __init__(self, grid):
        grid = self._grid = grid.copy()
        grid._set_xtgformat2()
        cells = np.argwhere(grid._actnumsv > 0)[::-1]
        self.zone_names = ["all"]
        self.grid_indexer = Indexer(tuple(grid.dimensions), cells, {0: [range(grid.nlay)]})
        self.simbox_indexer = self.grid_indexer

    @property
    def has_dual_index_system(self):
        return self.simbox_indexer is not self.grid_indexer

    def get_geometry(self):
        grid = self._grid
        return SimpleNamespace(
            get_defined_cells=lambda: grid._actnumsv > 0,
            get_pillar_data=lambda i, j: (
                *np.split(grid._coordsv[i, j], 2),
                np.ma.array(grid._zcornsv[i, j].T),
            ),
        )

    def get_cell_centers(self, numbers):
        return np.column_stack([self.flat(prop.values.data) for prop in self._grid.copy().get_xyz()])[numbers]

    def generate_values(self, data_type=np.float32):
        return np.zeros(len(self.grid_indexer.cells), data_type)

    def flat(self, values):
        return np.broadcast_to(values, self.grid_indexer.dimensions)[*self.grid_indexer.cells.T]


class Property:
    def __init__(self, name, property_type, data_type, shared=False):
        self.name, self.type, self.data_type, self.shared = name, property_type, data_type, shared
        self.code_names, self.facies_map, self._values = {}, None, {}

    def _slot(self, realisation):
        return 0 if self.shared else realisation

    def set_shared(self, shared=True, realisation=0):
        self.shared, self._values = shared, {}

    def is_empty(self, realisation=0):
        return self._slot(realisation) not in self._values

    def get_values(self, realisation=0):
        if self.is_empty(realisation):
            raise RuntimeError(f"{self.name} is empty")
        return self._values[self._slot(realisation)].copy()

    def set_values(self, values, realisation=0):
        assert values.dtype == self.data_type and values.ndim == 1
        self._values[self._slot(realisation)] = values.copy()

    def get_facies_map(self, realisation=0):
        return self.facies_map


class Properties(dict):
    def create(self, name, property_type, data_type):
        """Shared, which is the worse of the two cases for us."""
        self[name] = Property(name, property_type, data_type, shared=True)
        return self[name]


class BlockedWells:
    """`wells` has the cell numbers of each well, and `logs` the values in them all."""

    def __init__(self, realisation, wells, logs):
        self._wells, self.properties = {realisation: wells}, []
        for name, values in logs.items():
            self.properties.append(Property(name, GridPropertyType.continuous, np.float32))
            self.properties[-1].set_values(np.ma.array(values, np.float32), realisation)

    def get_well_names(self, realisation=0):
        return list(self._wells.get(realisation, ()))

    def get_cell_numbers(self, realisation=0):
        return np.concatenate(list(self._wells[realisation].values()))

    def get_data_indices(self, names, realisation=0):
        owners = [name for name, numbers in self._wells[realisation].items() for _ in numbers]
        return np.flatnonzero(np.isin(owners, names))


class GridModel:
    def __init__(self, grid, realisation):
        self._grids, self.properties, self.blocked_wells_set = {realisation: Grid3D(grid)}, Properties(), {}

    def get_grid(self, realisation=0):
        return self._grids[realisation]


class Surface:
    def __init__(self, surface, realisation):
        self._grids = {
            realisation: SimpleNamespace(
                origin=(surface.xori, surface.yori),
                dimensions=(surface.ncol, surface.nrow),
                increment=(surface.xinc, surface.yinc),
                rotation=surface.rotation,
                get_values=lambda: surface.values,
            )
        }

    def get_grid(self, realisation=0):
        return self._grids[realisation]


class Horizons(dict):
    @property
    def representations(self):
        return {category for horizon in self.values() for category in horizon}


class Folders(dict):
    """By the list of names that leads to a folder."""

    def __getitem__(self, path):
        return super().__getitem__(tuple(path))


class Clipboard(dict):
    def __init__(self):
        self.folders = Folders()


class Project:
    def __init__(self, current_realisation):
        self.current_realisation, self.grid_models, self.wells = current_realisation, {}, {}
        self.horizons, self.zones, self.clipboard = Horizons(), Horizons(), Clipboard()
