"""A deck's cell arrays, as they stand after its boxes and edits."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from grf_plugin.findings import warn
from grf_plugin.grids.cornerpoint import CornerPoint
from grf_plugin.grids.geometry import Geometry
from grf_plugin.io.eclipse.deck_numbers import array_values, number, whole_number
from grf_plugin.io.eclipse.deck_text import EDITS, LOCAL_GRIDS, OTHER_EDITS, SECTIONS, Deck, Keyword, Record
from grf_plugin.io.eclipse.grid import is_usual_order
from grf_plugin.io.property_values import PropertyValues, choose, in_active_cells
from grf_plugin.numerics.arrays import Array, Window, whole_window
from grf_plugin.numerics.memory import require_memory

Shape = tuple[int, int, int]

# Keywords with numbers that exporters put beside a property.
_NOT_PROPERTIES = frozenset(
    {
        "COORD",
        "ZCORN",
        "COORDSYS",
        "PINCH",
        "MINPV",
        "MINPORV",
        "GRIDFILE",
        "NUMRES",
        "DXV",
        "DYV",
        "DZV",
        "DEPTHZ",
    }
)
_DEFAULTS = {"ACTNUM": 1.0, "NTG": 1.0}
_ARITHMETIC = {"ADD": np.add, "MULTIPLY": np.multiply, "MINVALUE": np.maximum, "MAXVALUE": np.minimum}
_BYTES_PER_CELL = 32  # the array, and a keyword's values while they are parsed
_POROSITY_MODELS = ("DUALPORO", "DUALPERM")


@dataclass(frozen=True)
class Cells:
    """The cells that a deck counts. With dual porosity it has the layers twice: matrix, then fractures."""

    shape: Shape
    is_dual: bool = False

    @property
    def matrix(self) -> Shape:
        """The shape of the grid itself."""
        ni, nj, nk = self.shape
        return ni, nj, nk // 2 if self.is_dual else nk


def read_deck_property(path: Path, name: str | None, geometry: Geometry) -> PropertyValues:
    """One property in a GRDECL file or deck, after its boxes and edits."""
    deck = Deck(path, before="SUMMARY")
    keywords = global_keywords(deck)
    cells = _cells_on(geometry, keywords)
    for keyword in keywords:
        _refuse_unread(keyword)
    values = cell_array(keywords, choose(path, name, property_names(keywords)), cells)
    assert values is not None  # a name is listed only where something gives it values, or is refused
    return PropertyValues(in_active_cells(values[:, :, : cells.matrix[2]], geometry), files=deck.files)


def _cells_on(geometry: Geometry, keywords: Sequence[Keyword]) -> Cells:
    """The cells that a deck counts, if it fits this grid."""
    ni, nj, nk = geometry.dimensions
    choices = [Cells(geometry.dimensions)]
    if dual_porosity(keywords) or (isinstance(geometry, CornerPoint) and geometry.is_dual):
        choices.insert(0, Cells((ni, nj, 2 * nk), is_dual=True))
    for keyword, shape in stated_dimensions(keywords):
        if not (choices := [cells for cells in choices if cells.shape == shape]):
            raise keyword.error(
                f"is {shape}, and the grid {geometry.dimensions}. Use a property of this grid"
            )
    return choices[0]


def dual_porosity(keywords: Sequence[Keyword]) -> Keyword | None:
    """The keyword that asks for dual porosity, if any."""
    return next((own for own in keywords if own.name in _POROSITY_MODELS and not own.is_array), None)


def global_keywords(deck: Deck) -> list[Keyword]:
    """The deck's keywords, without those that describe a local grid."""
    kept, local = [], None
    for keyword in deck.keywords:
        if keyword.name in LOCAL_GRIDS:
            local = keyword
        elif keyword.name == "ENDFIN":
            local = None
        elif local is None:
            kept.append(keyword)
        elif keyword.name in SECTIONS:
            break
    if local is not None:
        raise local.error("has no ENDFIN, so it is unclear which grid the rest is for. Add it")
    return kept


def stated_dimensions(keywords: Sequence[Keyword]) -> Iterator[tuple[Keyword, Shape]]:
    """Yield each DIMENS or SPECGRID keyword, with the grid size that it states."""
    for keyword in keywords:
        if keyword.name in ("DIMENS", "SPECGRID"):
            (record,) = keyword.records
            i, j, k = (whole_number(keyword, record, item) for item in record.items(3)[:3])
            yield keyword, (i, j, k)


def property_names(keywords: Sequence[Keyword]) -> list[str]:
    """The names of the cell arrays that the keywords give or edit."""
    names: dict[str, str] = {}
    for keyword in keywords:
        if keyword.is_array:
            names.setdefault(keyword.name, keyword.spelling)
        names |= {name: name for name in edited_names(keyword)}
    return [spelling for name, spelling in names.items() if name not in _NOT_PROPERTIES]


def edited_names(keyword: Keyword) -> list[str]:
    """The arrays that a keyword such as EQUALS or COPY changes."""
    is_edit = keyword.name in EDITS | OTHER_EDITS
    return [_target(keyword, record) for record in keyword.records] if is_edit else []


def cell_array(
    keywords: Sequence[Keyword], name: str, cells: Cells, from_above: bool = False
) -> Array | None:
    """One array after all boxes and edits, with NaN in cells that get no value. None if no cell gets one.

    With `from_above`, the caller fills those from the layer above, so the values may stop after the top layer.
    """
    require_memory(_BYTES_PER_CELL * math.prod(cells.shape), f"reading {name}", "Use a smaller grid")
    arrays = _Arrays(cells, from_above)
    for keyword, needed in zip(keywords, _needed_arrays(keywords, name.upper()), strict=True):
        arrays.follow(keyword, needed)
    return arrays.values.get(name.upper())


def refuse_other_edits(keyword: Keyword, names: frozenset[str]) -> None:
    """Refuse a keyword that is not followed, if it may change one of these arrays."""
    _refuse_unread(keyword)
    if keyword.name.startswith("RPT"):  # these list arrays to print
        return
    for record in keyword.records:
        is_edit = keyword.name in EDITS | OTHER_EDITS
        for name in names.intersection([_target(keyword, record)] if is_edit else record.names()):
            raise keyword.error(
                f"would change {name}, and is not followed. Use the simulator's EGRID or INIT file instead",
                record.line,
            )


def _refuse_unread(keyword: Keyword) -> None:
    if keyword.name == "IMPORT":
        raise keyword.error("is not followed. Name the binary file itself, or INCLUDE it as text")
    if keyword.name == "GDORIENT" and not is_usual_order([i or "" for i in keyword.records[0].items(4)]):
        raise keyword.error("should start INC INC INC DOWN. Export the file in that order")


def _target(keyword: Keyword, record: Record) -> str:
    return record.names()[keyword.name in ("COPY", "COPYREG")]


def _needed_arrays(keywords: Sequence[Keyword], name: str) -> list[frozenset[str]]:
    """The arrays to follow at each keyword: `name`, and those that are later copied into it."""
    needed, at_each = frozenset({name}), []
    for keyword in reversed(keywords):
        copies = [record.names() for record in keyword.records] if keyword.name == "COPY" else []
        while sources := {source for source, target in copies if target in needed} - needed:
            needed |= sources
        at_each.append(needed)
    return at_each[::-1]


class _Arrays:
    """The cell arrays and the current BOX, as they stand partway through a deck."""

    def __init__(self, cells: Cells, from_above: bool) -> None:
        self.shape = cells.shape
        self.matrix_layers = cells.matrix[2]
        self.from_above = from_above
        self.whole = whole_window(cells.shape)
        self.box = self.whole
        self.values: dict[str, Array] = {}

    def follow(self, keyword: Keyword, needed: frozenset[str]) -> None:
        """Apply one keyword to the box, or to the arrays that are `needed`."""
        if keyword.name == "BOX":
            (record,) = keyword.records
            self.box = self._window(keyword, record, record.items(6), self.whole)
        elif keyword.name in EDITS:
            self._edit(keyword, needed)
        elif keyword.name in needed:
            self._assign(keyword)
        else:
            refuse_other_edits(keyword, needed)
            if keyword.name in ("ENDBOX", *SECTIONS):
                self.box = self.whole

    def _array(self, name: str) -> Array:
        if name not in self.values:
            self.values[name] = np.full(self.shape, _DEFAULTS.get(name, np.nan), order="F")
        return self.values[name]

    def _assign(self, keyword: Keyword) -> None:
        cells = self._array(keyword.name)[self.box]
        holder = "the grid" if self.box == self.whole else "the BOX"
        layer = cells[:, :, 0].size
        if self.from_above and self.box == self.whole:
            fewer: Sequence[int] = range(layer, cells.size)
        else:  # a field has no use for the fractures' values, but a grid needs their ACTNUM
            fewer = [] if keyword.name == "ACTNUM" else [layer * (self.matrix_layers - self.box[2].start)]
        values, is_default = array_values(keyword, cells.size, holder, fewer)
        if values.size % layer:
            warn(
                f"{keyword.place()}: {keyword.spelling} stops within a layer, after {values.size:,} values. "
                "The other cells follow the layer above. Check that no value is missing"
            )
        if missing := cells.size - values.size:
            values = np.append(values, np.full(missing, np.nan))
            is_default = np.append(is_default, np.zeros(missing, bool))
        is_given = ~is_default.reshape(cells.shape, order="F")
        np.copyto(cells, values.reshape(cells.shape, order="F"), where=is_given)

    def _edit(self, keyword: Keyword, needed: frozenset[str]) -> None:
        """Apply EQUALS, COPY or arithmetic. A record without a box has that of the record before it."""
        window, touches_needed = self.box, any(_target(keyword, r) in needed for r in keyword.records)
        for record in keyword.records:
            _check_layout(keyword, record)
            if not touches_needed:
                continue
            items, target = record.items(8), _target(keyword, record)
            window = self._window(keyword, record, items[2:], window)
            if target not in needed:
                continue
            if keyword.name == "EQUALS":
                self._array(target)[window] = number(keyword, record, items[1])
                continue
            source = self._existing(keyword, record)[window]
            if self.from_above and self._lacks_values(source, window):
                raise keyword.error(
                    f"uses {record.names()[0]} in layers that have no values yet. Give it for all layers first",
                    record.line,
                )
            if keyword.name == "COPY":
                self._array(target)[window] = source
            else:
                with np.errstate(over="ignore", invalid="ignore"):  # what is not finite is undefined
                    _ARITHMETIC[keyword.name](source, number(keyword, record, items[1]), out=source)

    def _lacks_values(self, source: Array, window: Window) -> bool:
        """Whether an edit meets matrix cells without a value, other than in columns that it covers whole."""
        layers = window[2]
        if layers.start == 0 and layers.stop >= self.matrix_layers:
            return False
        return bool(np.isnan(source[:, :, : max(self.matrix_layers - layers.start, 0)]).any())

    def _existing(self, keyword: Keyword, record: Record) -> Array:
        name = record.names()[0]
        if name not in self.values and name not in _DEFAULTS:
            raise keyword.error(f"uses {name} before it has values. Give or INCLUDE it first", record.line)
        return self._array(name)

    def _window(
        self, keyword: Keyword, record: Record, items: Sequence[str | None], current: Window
    ) -> Window:
        if not any(items):
            return current
        if any(items[6:]):
            raise keyword.error("has more than six numbers for its box. Add a missing /", record.line)
        window = self._filled(keyword, record, items, current)
        if window != self._filled(keyword, record, items, self.whole):
            raise keyword.error(
                "leaves out part of its box, which may mean the grid's limits or the last box's. Give all six",
                record.line,
            )
        return window

    def _filled(
        self, keyword: Keyword, record: Record, items: Sequence[str | None], default: Window
    ) -> Window:
        sides = []
        for axis, count in enumerate(self.shape):
            first, last = items[2 * axis : 2 * axis + 2]
            start = whole_number(keyword, record, first) - 1 if first else default[axis].start
            stop = whole_number(keyword, record, last) if last else default[axis].stop
            if not start < stop <= count:
                raise keyword.error(
                    f"has {'IJK'[axis]} from {start + 1} to {stop}, and the grid from 1 to {count}. Correct the box",
                    record.line,
                )
            sides.append(slice(start, stop))
        return sides[0], sides[1], sides[2]


def _check_layout(keyword: Keyword, record: Record) -> None:
    """Refuse a malformed record. An edit that lacks its last slash would take the next keyword for one."""
    first_line, _, rest = record.text.strip().partition("\n")
    is_keyword = bool(rest) and first_line.strip().isidentifier()
    items = record.items(8)
    has_text_for_numbers = any(item and item[0].isalpha() for item in items[1 + (keyword.name == "COPY") :])
    if is_keyword or has_text_for_numbers or len(items) > 8:
        raise keyword.error(
            f"has a record, {record.names()[0][:40]} ..., that is not a name, a value and a box. "
            "End each record with /, and the keyword with another",
            record.line,
        )
