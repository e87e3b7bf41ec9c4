"""A local azimuth, from the grid's cells to a zone's, and from those to the nodes of its lattice."""

from __future__ import annotations

import numpy as np

from grf_plugin.errors import GrfError
from grf_plugin.findings import Place, warn
from grf_plugin.grids.extent import Extent
from grf_plugin.grids.zones import Zone
from grf_plugin.numerics.arrays import Array, at_cells

_SAME_DIRECTION = 0.25  # degrees; at an anisotropy of 5:1, such a turn changes a correlation by under 0.01


def azimuth_in_zone(degrees: Array, zone: Zone, mask: Array | None, place: Place) -> Array:
    """The degrees in each of a zone's cells. Only those in `mask` need a value; the others take the nearest."""
    own = at_cells(degrees, zone.window)
    undefined = np.isnan(own)
    if undefined.any():
        lacking = np.broadcast_to(undefined, zone.shape)
        lacking = lacking if mask is None else lacking[mask]
        share = lacking.sum() / max(lacking.size, 1)
        if share > 0.5:
            raise GrfError(
                f"local_azimuth is undefined in {share:.0%} of the cells. "
                "Give them a value, or set local_azimuth: null here"
            )
        if share > 0:
            warn(f"local_azimuth is undefined in {lacking.sum():,} cells; they take the nearest value", place)
    if own.shape == zone.shape and zone.mask is not None:
        undefined |= ~zone.mask  # an inactive cell's value means nothing
    return np.broadcast_to(_from_nearest(np.where(undefined, np.nan, own)), zone.shape)


def azimuth_at_nodes(extent: Extent) -> Array:
    """The degrees, in an array that broadcasts to the lattice. Layers that are alike become one, which is faster."""
    assert extent.local_azimuth is not None
    degrees, zone, placement = extent.local_azimuth, extent.zone, extent.placement
    is_map = _layers_are_alike(degrees)
    if placement.is_direct:
        return degrees[:, :, :1] if is_map else degrees
    ni, nj, nk = placement.lattice.shape
    at_nodes = np.full((ni, nj, nk), np.nan, np.float32)
    for layer in range(zone.shape[2]):
        i, j = np.nonzero(np.ones(zone.shape[:2], bool) if zone.mask is None else zone.mask[:, :, layer])
        cells = np.column_stack([i, j, np.full(i.size, zone.layers.start + layer)])
        at_nodes[*placement.nodes(cells).T] = degrees[i, j, layer]
    if _layers_are_alike(at_nodes):
        at_nodes = np.fmax.reduce(at_nodes, axis=2, keepdims=True)
    return _from_nearest(at_nodes)


def _layers_are_alike(degrees: Array) -> bool:
    """Whether all layers have the same azimuth, where they have one."""
    if degrees.strides[2] == 0:
        return True
    turn = np.abs(degrees - np.fmax.reduce(degrees, axis=2, keepdims=True))
    return not (np.minimum(turn, 180 - turn) > _SAME_DIRECTION).any()


def _from_nearest(degrees: Array) -> Array:
    """Replaces NaN by the nearest value, sought in the column first, as layers are far thinner than cells are wide."""
    undefined = np.isnan(degrees)
    if undefined.all() or not undefined.any():
        return np.asarray(np.nan_to_num(degrees))
    from scipy import ndimage

    steps = (degrees.shape[2], degrees.shape[2], 1)
    nearest = ndimage.distance_transform_edt(undefined, steps, return_distances=False, return_indices=True)
    return np.asarray(degrees[*nearest])
