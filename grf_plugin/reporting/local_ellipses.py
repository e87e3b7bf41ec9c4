"""The outlines that show a local azimuth on the report's map."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from grf_plugin.model.variogram import leading_structure
from grf_plugin.numerics.arrays import Array
from grf_plugin.pipeline.region import LatentField
from grf_plugin.reporting.placed_pairs import turned

_ALONG_SIDE = 9  # ellipses along the longer side of the map
_FILLED = 0.85  # of the distance between ellipses, by the longest


def local_ellipses(regions: Sequence[LatentField], cells: Array) -> tuple[Array, float]:
    """Outlines as [ellipse, point, east or north], spread over the layer `cells`; and the scale of their ranges."""
    structures = {
        own: leading_structure(own.variogram) for own in regions if own.extent.local_azimuth is not None
    }
    ranges = {own: structure.ranges[:2] for own, structure in structures.items() if structure}
    cells = cells[np.any([own.extent.holds(cells) for own in regions], axis=0)]
    if not ranges or not len(cells):
        return np.zeros((0, 0, 2)), 1.0
    centres = regions[0].extent.zone.geometry.corners(*cells.T).mean(axis=(0, 1, 2))[:, :2]
    longest = max(map(max, ranges.values()))
    apart = np.ptp(centres, axis=0).max() / _ALONG_SIDE or longest
    scale = min(1.0, float(f"{_FILLED * apart / longest:.2g}"))
    places = (centres - centres.min(axis=0)) / apart - 0.5
    off_centre = np.linalg.norm(places - np.rint(places), axis=1)
    order = np.argsort(off_centre)
    picked = order[np.unique(np.rint(places[order]).astype(int), axis=0, return_index=True)[1]]
    picked = picked[off_centre[picked] < 0.4]
    angle, outlines = np.linspace(0, 2 * np.pi, 41), []
    for region, (main, perp) in ranges.items():
        assert region.extent.local_azimuth is not None
        pointing_north = scale / 2 * np.column_stack([perp * np.sin(angle), main * np.cos(angle), 0 * angle])
        for row in picked[region.extent.holds(cells[picked])]:
            azimuth = region.extent.local_azimuth[*region.extent.in_zone(cells[row])]
            outlines.append(centres[row] + turned(pointing_north, azimuth)[:, :2])
    return np.array(outlines), scale
