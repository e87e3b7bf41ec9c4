"""Each cell takes the node at its real position, in a regular lattice on the map."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence

import numpy as np

from grf_plugin.errors import GrfError
from grf_plugin.grids.lattice_search import (
    AIMED_ERROR,
    PROMISED_ERROR,
    Misfit,
    Plan,
    coarsest,
    coarsest_along_grid,
    grid_frame,
    nearest_node,
    plan_for_shape,
)
from grf_plugin.grids.placement import BoxPlacement, Conform, Placement
from grf_plugin.grids.survey import Survey
from grf_plugin.model.lattice import Lattice
from grf_plugin.model.variogram import Variogram
from grf_plugin.numerics.arrays import Array
from grf_plugin.numerics.memory import require_memory

_MOST_TRIES = 25  # of more nodes, to name in a refusal; the last has 200 times as many along an axis
_BYTES_PER_NODE = 16  # the field, and a padded spectrum and noise beside it


class MapPlacement:
    """Gives each cell of a zone the nearest node of a regular lattice on the map, for `distances: map`.

    `origin` is the position of the first node, as `map_positions` counts them.
    """

    is_direct = False

    def __init__(self, plan: Plan, shape: tuple[int, ...]) -> None:
        self._plan, self._survey, self.error = plan, plan.frame.survey, plan.error
        self.lattice = Lattice(shape=shape, steps=(plan.frame.directions * plan.steps[:, None]).tolist())
        self.cell_count = math.prod(self._survey.zone.shape)
        self.origin: Array = plan.frame.low @ plan.frame.directions

    @functools.cached_property
    def _flat_nodes(self) -> Array:
        """The flat index of each cell's node. An inactive cell may lie anywhere, and takes the nearest there is."""
        frame, shape = self._plan.frame, self.lattice.shape
        east, north = self._survey.on_map
        flat = np.empty(self._survey.zone.shape, np.int32 if self.lattice.size < 2**31 else np.int64)
        for row, depths in enumerate(self._survey.depths):
            places = [east[row] * frame.inverse[0, a] + north[row] * frame.inverse[1, a] for a in (0, 1)]
            places.append(depths * frame.inverse[2, 2])
            i, j, k = (
                nearest_node(np.nan_to_num((place - low) / step)).clip(0, count - 1).astype(flat.dtype)
                for place, low, step, count in zip(places, frame.low, self._plan.steps, shape, strict=True)
            )
            flat[row] = (i * shape[1] + j) * shape[2] + k
        return flat

    def nodes(self, cells: Array) -> Array:
        """The node that each cell (i, j, k) of the grid takes."""
        flat = self._flat_nodes[cells[:, 0], cells[:, 1], cells[:, 2] - self._survey.zone.layers.start]
        return np.column_stack(np.unravel_index(flat, self.lattice.shape))

    def take(self, values: Array) -> Array:
        """The values in the zone's cells, from values on the lattice."""
        return np.asarray(values.reshape(-1)[self._flat_nodes])

    def add(self, values: Array, in_cells: Array, first: Array) -> None:
        """Add what broadcasts to the zone's cells to the nodes of the active ones. One number goes to all nodes."""
        if in_cells.size == 1:
            values += in_cells
            return
        zone = self._survey.zone
        active = np.ones(zone.shape, bool) if zone.mask is None else zone.mask
        in_cells, own = np.broadcast_to(in_cells, zone.shape), tuple((first - (0, 0, zone.layers.start)).T)
        nodes = np.append(self._flat_nodes[active], self._flat_nodes[own])
        values.flat[nodes] += np.append(in_cells[active], in_cells[own])  # of several, the last one counts

    def used(self, mask: Array | None) -> Array | None:
        """The mask of the nodes that the cells in `mask` take. A `mask` of None means all cells."""
        used = np.zeros(self.lattice.size, bool)
        used[self._flat_nodes if mask is None else self._flat_nodes[mask]] = True
        return used.reshape(self.lattice.shape)


def place_on_map(
    survey: Survey,
    variograms: Sequence[Variogram],
    shape: tuple[int, int, int] | None = None,
    conform: Conform = "top",
) -> Placement:
    """A placement that is good for each of the `variograms`. `shape` fixes the number of nodes.

    In an even zone, the cells lie at the nodes of its box already.
    """
    zone = survey.zone
    if survey.is_even and (shape is None or shape[:2] == zone.shape[:2]):
        box = BoxPlacement(zone, None, shape[2] if shape else None, conform)
        box.error = _error_of_box(survey, variograms, box.lattice)
        if box.error <= AIMED_ERROR:
            return box
    plan = plan_for_shape(survey, variograms, shape, conform) if shape else coarsest(survey, variograms)
    if shape and plan.error > AIMED_ERROR and not zone.is_empty:
        raise GrfError(
            f"latent.layers fixes the lattice at {_count(shape)} nodes, on which distances: map adds an error of "
            f"{plan.error:.2g}, where {AIMED_ERROR} is the most. {_more_nodes(survey, variograms, shape)}"
        )
    nodes = shape or plan.shape
    what = f"distances: map, on the {_count(nodes)} nodes that keep the error within {PROMISED_ERROR},"
    mend = "Use distances: box or more zones; or a smoother type, longer ranges or no nugget"
    require_memory(_BYTES_PER_NODE * math.prod(nodes), what, mend)
    if not shape and plan.error > AIMED_ERROR:
        raise GrfError(f"distances: map finds no lattice with an error within {PROMISED_ERROR}. {mend}")
    return MapPlacement(plan, nodes)


def _error_of_box(survey: Survey, variograms: Sequence[Variogram], box: Lattice) -> float:
    frame, (first, second) = grid_frame(survey), survey.pairs[0]
    lags = (second - first) @ box.step_vectors @ frame.inverse
    return float(Misfit(frame, variograms)(list(lags.T)).max(initial=0))


def _more_nodes(survey: Survey, variograms: Sequence[Variogram], shape: tuple[int, int, int]) -> str:
    """The mend: more layers if those suffice, and else more columns too."""
    growths = 1.25 ** np.arange(_MOST_TRIES)
    for layers in (math.ceil(shape[2] * growth) for growth in growths[1:]):
        if plan_for_shape(survey, variograms, (*shape[:2], layers), "top").error <= AIMED_ERROR:
            return f"Set latent.layers to {layers}"
    least = coarsest_along_grid(survey, variograms).shape
    for growth in np.sqrt(growths):
        ni, nj, nk = (max(math.ceil(n * growth), given) for n, given in zip(least, shape, strict=True))
        for layers in (shape[2], nk):
            if plan_for_shape(survey, variograms, (ni, nj, layers), "top").error <= AIMED_ERROR:
                return f"Set latent.columns to [{ni}, {nj}] and latent.layers to {layers}"
    return "Remove latent.layers, so that each region gets the lattice it needs, or use distances: box"


def _count(shape: Sequence[int]) -> str:
    return " x ".join(f"{count:,}" for count in shape)
