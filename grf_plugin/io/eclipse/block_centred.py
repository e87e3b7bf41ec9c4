"""Pillars and corners from the cell sizes of a block-centred deck, as OPM builds them.

The first cell's corner is at x = y = 0, x grows with I and y with J. The cells of a column rest on each other.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from grf_plugin.errors import GrfError, cell_name
from grf_plugin.grids.geometry import LengthUnit
from grf_plugin.io.eclipse.deck_arrays import Cells, cell_array, edited_names, refuse_other_edits
from grf_plugin.io.eclipse.deck_numbers import array_values
from grf_plugin.io.eclipse.deck_text import Keyword
from grf_plugin.io.eclipse.grid import LARGEST_COORDINATE, depth_rounding
from grf_plugin.numerics.arrays import Array

_BY_CELL = ("DX", "DY", "DZ", "TOPS")
_VECTORS = ("DXV", "DYV", "DZV", "DEPTHZ")
BLOCK_KEYWORDS = _BY_CELL + _VECTORS
_SAME_SIZE = 1e-4  # the share by which sizes may differ; exporters round them to five or six digits


def first_mentions(keywords: Sequence[Keyword]) -> dict[str, Keyword]:
    """For each of the `BLOCK_KEYWORDS` that a deck has, the first keyword that gives or edits it."""
    return {
        name: keyword
        for keyword in reversed(keywords)
        for name in (keyword.name, *edited_names(keyword))
        if name in BLOCK_KEYWORDS
    }


class Blocks:
    """The cells of a block-centred deck. Arrays are indexed [i, j, k]."""

    def __init__(self, keywords: Sequence[Keyword], cells: Cells) -> None:
        self._keywords = keywords
        self._cells = cells
        self._given = first_mentions(keywords)
        self._check_keywords()
        self._sizes = [self._size(axis) for axis in range(3)]
        self._tops = None if "DEPTHZ" in self._given else self._by_cell("TOPS")
        self._corner_tops = self._top_surface()
        self._below_top = np.insert(self._sizes[2].cumsum(axis=2), 0, 0.0, axis=2)

    def coord(self) -> Array:
        """The values of COORD.

        A pillar runs from its place in the top layer to that in the bottom layer. It takes both from the cell
        that starts at it, or at the grid's far rim from the cell that ends at it.
        """
        dx, dy = (size[:, :, [0, -1]] for size in self._sizes[:2])
        after, before, none = (0, 1), (1, 0), (0, 0)
        x = np.pad(np.pad(dx.cumsum(axis=0), (before, none, none)), (none, after, none), "edge")
        y = np.pad(np.pad(dy.cumsum(axis=1), (none, before, none)), (after, none, none), "edge")
        top = np.pad(self._corner_tops[0, :, 0], after, "edge")
        base = top + np.pad(self._below_top[:, :, -1], before, "edge")
        return np.stack([x, y, np.stack([top, base], axis=2)], axis=3).swapaxes(0, 1).ravel()

    def zcorn(self) -> Array:
        """The values of ZCORN."""
        ni, nj, nk = self._cells.matrix
        zcorn = np.empty((nk, 2, nj, 2, ni, 2), np.float32)
        for di, dj, dk in np.ndindex(2, 2, 2):
            top = self._corner_tops[di, :, dj, :, None]
            zcorn[:, dk, :, dj, :, di] = (top + self._below_top[:, :, dk : nk + dk]).T
        return zcorn.ravel()

    def losses(self, active: Array, unit: LengthUnit) -> list[str]:
        """Warnings of what the deck says and the pillars and corners do not hold."""
        losses = []
        for name, size, across in (("DX", self._sizes[0], "J"), ("DY", self._sizes[1], "I")):
            first = size[:, :1, :1] if name == "DX" else size[:1, :, :1]
            if (differs := ~np.isclose(size, first, rtol=_SAME_SIZE, atol=0)).any():
                losses.append(
                    f"{self._given[name].cited(name)} changes along {across} or K, first in "
                    f"{cell_name(np.argwhere(differs)[0])}, so the cells do not fit together. As in OPM, they "
                    "are skewed until they do, and lose the sizes that are given. Use COORD and ZCORN to avoid it"
                )
        if self._tops is not None:
            shift = np.abs(self._tops - self._tops[:, :, :1] - self._below_top[:, :, :-1])
            roundings = 1 + np.arange(shift.shape[2])  # each layer's DZ adds its own
            if (is_moved := active & (shift > roundings * depth_rounding(self._tops, unit))).any():
                losses.append(
                    f"{self._given['TOPS'].cited('TOPS')} leaves gaps or overlaps between layers. As in OPM, each "
                    f"cell is put right below the one above, which moves {is_moved.sum():,} active cells by up to "
                    f"{shift[is_moved].max():.3g} {unit}. To keep a gap, make it an inactive layer"
                )
        return losses

    def notes(self) -> list[str]:
        """A note if the deck builds its sizes in steps, of which OPM would read only the last array."""
        names = [keyword.name for keyword in self._keywords]
        edited = {name for keyword in self._keywords for name in edited_names(keyword)}
        stepwise = [name for name in _BY_CELL if name in edited or ("BOX" in names and names.count(name) > 1)]
        if not stepwise:
            return []
        return [f"the boxes and edits of {', '.join(stepwise)} are followed, which OPM Flow does not do"]

    def _check_keywords(self) -> None:
        for keyword in self._keywords:
            refuse_other_edits(keyword, frozenset(_VECTORS))
        for pair in zip(_BY_CELL, _VECTORS, strict=True):
            name, vector = pair
            if self._given.keys().isdisjoint(pair):
                other, keyword = next(iter(self._given.items()))
                raise GrfError(
                    f"{keyword.place()}: {other} belongs to a block-centred grid, which also needs {name} or "
                    f"{vector}. Add it, or INCLUDE it"
                )
            if name in self._given and vector in self._given:
                raise self._given[vector].error(f"is given beside {self._given[name].cited(name)}. Keep one")
            if name in self._given and "DEPTHZ" in self._given and name != "TOPS":
                raise self._given["DEPTHZ"].error(f"goes with {vector}, not {name}. Give that, or use TOPS")

    def _size(self, axis: int) -> Array:
        """Each cell's size along an axis. A cell that is given none has that of the cell above."""
        name, vector = _BY_CELL[axis], _VECTORS[axis]
        if vector in self._given:
            name, count = vector, self._cells.matrix[axis]
            values = self._vector(name, self._cells.shape[axis], count)[:count]
            size = np.broadcast_to(values.reshape(-1, *[1] * (2 - axis)), self._cells.matrix)
        else:
            size = self._by_cell(name)
            for k in range(1, size.shape[2]):
                np.copyto(size[:, :, k], size[:, :, k - 1], where=np.isnan(size[:, :, k]))
        self._require(
            name, size, (size >= 0) & (size < LARGEST_COORDINATE / size.size), "a size of 0 or more"
        )
        return size

    def _top_surface(self) -> Array:
        """The depths of the top layer's upper corners, as [di, i, dj, j]."""
        ni, nj, _ = self._cells.shape
        if self._tops is not None:
            top = self._tops[:, :, :1]
            self._require("TOPS", top, np.abs(top) < LARGEST_COORDINATE / 2, "a depth")
            return np.broadcast_to(top.reshape(1, ni, 1, nj), (2, ni, 2, nj))
        count = (ni + 1) * (nj + 1)
        nodes = self._vector("DEPTHZ", count, count).reshape(nj + 1, ni + 1).T
        return np.lib.stride_tricks.sliding_window_view(nodes, (ni, nj)).swapaxes(1, 2)

    def _by_cell(self, name: str) -> Array:
        values = cell_array(self._keywords, name, self._cells, from_above=True)
        assert values is not None  # what names it either gives it values or is refused
        return values[:, :, : self._cells.matrix[2]]

    def _vector(self, name: str, count: int, of_matrix: int) -> Array:
        keyword = next(keyword for keyword in reversed(self._keywords) if keyword.name == name)
        values, _ = array_values(keyword, count, "the grid", fewer=[of_matrix])
        if not (np.abs(values) < LARGEST_COORDINATE / 2).all():
            raise keyword.error("has values that are left out or not finite. Give a number for each")
        return values

    def _require(self, name: str, values: Array, is_sound: Array, wanted: str) -> None:
        if not is_sound.all():
            value, cell = values[~is_sound][0], cell_name(np.argwhere(~is_sound)[0])
            found = "has no value" if np.isnan(value) else f"is {value:g}"
            raise GrfError(f"{self._given[name].place()}: {name} {found} in {cell}. Give it {wanted}")
