"""Stands in for an xtgeo.Grid, so that a job that needs only its arrays does not import xtgeo."""

from __future__ import annotations

from typing import Any

from grf_plugin.numerics.arrays import Array


class PlainGrid:
    """The names and the layout of the arrays are xtgeo's. `subgrids` counts layers from 1."""

    _xtgformat = 2
    dualporo = dualperm = False

    def __init__(
        self, pillars: Array, depths: Array, actnum: Array, subgrids: dict[str, range] | None
    ) -> None:
        self._coordsv, self._zcornsv, self._actnumsv, self.subgrids = pillars, depths, actnum, subgrids
        self.ncol, self.nrow, self.nlay = actnum.shape

    def get_xyz(self, asmasked: bool) -> Any:
        import xtgeo

        return xtgeo.Grid(self._coordsv, self._zcornsv, self._actnumsv).get_xyz(asmasked=asmasked)
