"""A table of named columns, whatever it was read from, and how a name or a coordinate finds its column."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from grf_plugin.data.samples import UnknownColumnError
from grf_plugin.errors import GrfError, listing, unknown
from grf_plugin.model.base import fold
from grf_plugin.numerics.arrays import Array

PETREL_SUFFIX = re.compile(r"\s+unit1\s+scale1$", re.IGNORECASE)
_LAST_BRACKET = re.compile(r"\s*[(\[][^(\[]*[)\]]$")
USUAL = {
    "x": ("X", "X_UTME", "EAST", "EASTING", "XLOCATION", "XCOORD", "UTMX"),
    "y": ("Y", "Y_UTMN", "NORTH", "NORTHING", "YLOCATION", "YCOORD", "UTMY"),
    "z": ("Z", "Z_TVDSS", "TVDSS", "TVD_MSL", "TVD", "ZLOCATION", "ZCOORD", "DEPTH"),
    "i": ("I_INDEX", "I", "IX"),
    "j": ("J_INDEX", "J", "JY"),
    "k": ("K_INDEX", "K", "KZ"),
}


# These are matched against a caption's words, with a space between them.
_MEASURED = re.compile(r"\b((m|ft)?md(r?kb|rt|df)?|measured|ahd)\b")
_VERTICAL = re.compile(r"tvd|true vertical")
_FROM_SEA = re.compile(r"(\b|tvd)(ss|msl|sub ?sea)\b")
_SEA = r"(m |ft )?(below )?(ss|msl|sub ?sea|sea level)"
_DEPTH_BELOW_SEA = re.compile(rf"(depth ?{_SEA}|{_SEA} ?depth)( m| ft)?")
_FROM_RIG = re.compile(r"(\b|tvd)(r?kb|b?rt|df)\b")
_OF_SOMETHING_ELSE = re.compile(r"\b(top|base|bottom|owc|goc|gwc|fwl|contact|thickness|error)\b")
_UNIT = re.compile(r"[(\[]\s*((?P<m>m|metres?|meters?)|(?P<ft>f|ft|ftus|feet|foot))\b")


@dataclass(frozen=True, eq=False)
class Table:
    """Named columns. `read(n)` converts column n only when it is needed, so others may hold any text."""

    names: Sequence[str]
    read: Callable[[int], Array]
    units: Sequence[str] = ()  # what a row under the names says of each column
    remarks: tuple[str, ...] = ()  # on the lines that were skipped, or could have been
    codes: Mapping[int, Mapping[int, str]] = field(default_factory=dict)  # of columns declared discrete
    integers: frozenset[int] = frozenset()  # columns declared to hold whole numbers, which may be codes
    well: str | None = None  # the name, if this is a well's logs
    has_foreign_indices: bool = False  # its program does not count cells as the grid file does
    read_labels: Callable[[int], Sequence[float | str]] | None = None  # as `read`, but words stay words

    def caption(self, column: int) -> str:
        """A column's name, with its unit in brackets if a row of units gives one."""
        unit = self.units[column].strip("()[]") if column < len(self.units) else ""
        return f"{self.names[column]} ({unit})" if unit else self.names[column]

    def listing(self) -> str:
        """The columns' names, for a message."""
        return listing(self.names)

    def with_missing(self, code: float, columns: Sequence[int]) -> Table:
        """A table in which `code` is undefined in these columns."""

        def read(column: int) -> Array:
            values = self.read(column)
            return np.where(values == code, np.nan, values) if column in columns else values

        def read_labels(column: int) -> Sequence[float | str]:
            cells = self.read_labels(column) if self.read_labels else self.read(column).tolist()
            return [np.nan if cell == code and column in columns else cell for cell in cells]

        return replace(self, read=read, read_labels=read_labels)

    def find(self, wanted: str | None, usual: Sequence[str] = ()) -> int | None:
        """The column named or numbered `wanted`; if that is None, one with a usual name, if any."""
        for name in usual if wanted is None else [wanted]:
            if found := self.matches(name):
                return self.only(found, name)
        if wanted is None:
            return None
        if re.fullmatch("[0-9]{1,6}", wanted) and 1 <= int(wanted) <= len(self.names):
            return int(wanted) - 1
        raise UnknownColumnError(unknown("column", wanted, self.names))

    def matches(self, name: str) -> list[int]:
        """The columns that fit a name best. One side may leave out a bracket, but two must agree."""
        for same in (str, fold, _letters):
            if found := [n for n, own in enumerate(self.names) if same(own) == same(name)]:
                return found
        if found := [n for n, own in enumerate(self.names) if bare(own) == _letters(name)]:
            return found
        alike = [n for n, own in enumerate(self.names) if bare(own) == bare(name)]
        if found := [n for n in range(len(self.units)) if _letters(self.caption(n)) == _letters(name)]:
            return found
        return alike if all(_letters(self.caption(n)) == bare(name) for n in alike) else []

    def only(self, found: Sequence[int], meaning: str) -> int:
        """The one column in `found`. Several are refused, as each could be `meaning`."""
        if len(found) == 1:
            return found[0]
        first, second = found[:2]
        if self.caption(first) == self.caption(second):
            raise GrfError(
                f"columns {first + 1} and {second + 1} are both named '{self.names[first]}'. Give a number"
            )
        raise GrfError(
            f"both '{self.caption(first)}' and '{self.caption(second)}' could be {meaning}. Name one in full"
        )


def _letters(name: str) -> str:
    """A name without the signs between words, and with one kind of bracket."""
    return re.sub(r"[\s_*:-]", "", PETREL_SUFFIX.sub("", fold(name))).replace("[", "(").replace("]", ")")


def bare(name: str) -> str:
    """A column's name for loose matching: without case, signs between words, or a last unit in brackets."""
    return _letters(_LAST_BRACKET.sub("", fold(name)))


def is_position(name: str) -> bool:
    """Whether a column's name is a usual one for a coordinate or a cell index."""
    return bare(name) in {bare(own) for names in USUAL.values() for own in names}


def _words(table: Table, column: int) -> str:
    return " ".join(re.findall(r"[^\W\d_]+", fold(table.caption(column))))


def depth_columns(table: Table, besides: int | None = None) -> list[int]:
    """The columns with the best claim to be z, which are several if the names cannot settle it.

    A plain DEPTH is often measured along the hole, so every true vertical depth goes before it.
    """
    words = {n: _words(table, n) for n in range(len(table.names)) if n != besides}
    measured = {n for n, text in words.items() if _MEASURED.search(text) and not _VERTICAL.search(text)}
    vertical = [
        n for n, text in words.items() if _VERTICAL.search(text) and not _OF_SOMETHING_ELSE.search(text)
    ]

    def named(*names: str) -> list[list[int]]:
        return [[n for n in table.matches(name) if n in words] for name in names]

    claims = [
        *named("Z", "Z_TVDSS", "TVDSS", "TVD_MSL"),
        [n for n in vertical if _FROM_SEA.search(words[n])],
        *named("TVD", "ZLOCATION", "ZCOORD"),
        vertical,
        [n for n, text in words.items() if _DEPTH_BELOW_SEA.fullmatch(text)],
        *named("DEPTH"),
    ]
    for claim in claims:
        if found := [n for n in claim if n not in measured]:
            return found
    # A well's measured depth is never its z. A table's may be all that its author has.
    return next(filter(None, claims), []) if table.well is None else []


def stated_unit(table: Table, column: int) -> str | None:
    """m or ft, if the column's name or the row of units says so."""
    match = _UNIT.search(fold(table.caption(column)))
    if match is None:
        return None
    return "m" if match["m"] else "ft"


def doubt_about_depth(table: Table, column: int) -> str:
    """Why this column may not be the grid's z, if its name gives a reason."""
    words = _words(table, column)
    if _MEASURED.search(words) and not _VERTICAL.search(words):
        return "is a measured depth, which is right only in a vertical well that starts at the grid's datum"
    if _FROM_RIG.search(words):
        return "counts from the rig, and a grid's depths usually count from sea level"
    return ""
