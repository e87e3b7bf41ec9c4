"""The columns that place a sample: which they are, their unit, and the level that a depth counts from."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from grf_plugin.data.samples import is_undefined
from grf_plugin.grids.geometry import LengthUnit, conversion
from grf_plugin.io.tables.columns import USUAL, Table, bare
from grf_plugin.model.base import fold
from grf_plugin.numerics.arrays import Array

# These are matched against a caption's words, with a space between them.
_MEASURED = re.compile(r"\b((m|ft)?md(r?kb|rt|df)?|measured|ahd)\b")
_VERTICAL = re.compile(r"tvd|true vertical")
FROM_SEA = re.compile(r"(\b|tvd)(ss|msl|sub ?sea|sea level)(\b|tvd)")
_SEA = r"(m |ft )?(below )?(ss|msl|sub ?sea|sea level)"
_DEPTH_BELOW_SEA = re.compile(rf"(depth ?{_SEA}|{_SEA} ?depth|sub ?sea)( m| ft)?")
FROM_RIG = re.compile(r"(\b|tvd)(r?kb|b?rt|df|kelly|rotary|drill floor)(\b|tvd)")
_OF_SOMETHING_ELSE = re.compile(r"\b(top|base|bottom|owc|goc|gwc|fwl|contact|thickness|error)\b")
_UNIT = re.compile(
    r"[(\[]\s*((?P<m>m|metres?|meters?)|f|ftus|(us ?)?(ft|feet|foot))(r?kb|b?rt|md|tvd|ss|msl)*\b"
)

# These are matched against a name, since "md" among a caption's words may be millidarcy.
_UNIT_SUFFIX = r"(m|ft|feet)?"
_MD = re.compile(rf"(m?md(epth)?|measureddepth|depthmd|ahd)(r?kb|b?rt|df)?{_UNIT_SUFFIX}")
_DEPTH = re.compile(rf"depth?{_UNIT_SUFFIX}")
_END = r"(md|depth|tvdss|sstvd|tvd)?"
_TOP = re.compile(rf"{_END}(top|from){_END}{_UNIT_SUFFIX}")
_BASE = re.compile(rf"{_END}(base|bottom|bot|btm|to){_END}{_UNIT_SUFFIX}")
_UNIT_IN_NAME = re.compile(r"(.+[\s_]|md|depth?|tvd|tvdss)(?P<unit>m|ft|feet)")
_SUFFIXES = ("", "_M", "_FT", "_FEET", "_DEG")
_RIG = ("KB", "RKB", "KELLY_BUSHING", "RT", "DF")
DATUM = (
    *_RIG[:3],  # RT alone is a resistivity
    *(name for own in _RIG for name in (f"{own}_ELEVATION", f"{own}_ELEV", f"ELEV_{own}")),
    *("EKB", "KBE", "EDF", "WELL_DATUM_VALUE", "DATUM_ELEVATION"),
)

_SAME_DEPTH = 0.05  # m or ft; depths are written with one or two decimals


def _words(table: Table, column: int) -> str:
    return " ".join(re.findall(r"[^\W\d_]+", fold(table.caption(column))))


def depth_columns(table: Table, besides: int | None = None) -> list[int]:
    """The columns with the best claim to be z, which are several if the names cannot settle it.

    A depth below sea level goes before a plain TVD, which usually counts from the rig. That goes before a plain
    DEPTH, which is often measured along the hole.
    """
    words = {n: _words(table, n) for n in range(len(table.names)) if n != besides}
    measured = {n for n in words if is_measured(table, n)}
    vertical = [
        n for n, text in words.items() if _VERTICAL.search(text) and not _OF_SOMETHING_ELSE.search(text)
    ]

    def named(*names: str) -> list[list[int]]:
        return [[n for n in table.matches(name) if n in words] for name in names]

    claims = [
        *named("Z", "Z_TVDSS", "TVDSS", "TVD_MSL"),
        [n for n in vertical if FROM_SEA.search(words[n])],
        [n for n, text in words.items() if _DEPTH_BELOW_SEA.fullmatch(text)],
        *named("TVD", "ZLOCATION", "ZCOORD"),
        vertical,
        *named("DEPTH"),
    ]
    for claim in claims:
        if found := [n for n in claim if n not in measured]:
            return found
    # A well's measured depth is never its z. A table's may be all that its author has.
    return next(filter(None, claims), []) if table.well is None else []


def named_axes(table: Table) -> list[int] | None:
    """The columns of x, y and z in a well's logs, if it has all three."""
    if list(table.names[:3]) == ["X", "Y", "Z"]:
        return [0, 1, 2]
    x, y, depths = table.find(None, USUAL["x"]), table.find(None, USUAL["y"]), depth_columns(table)
    return None if x is None or y is None or not depths else [x, y, table.only(depths, "z")]


def lacking_axes(table: Table) -> str:
    """Words for what a well's logs lack of x, y and z."""
    return (
        "coordinates" if None in (table.find(None, USUAL[axis]) for axis in "xy") else "true vertical depth"
    )


def is_measured(table: Table, column: int) -> bool:
    """Whether a column's caption says that it is measured along the hole."""
    words = _words(table, column)
    return bool(_MEASURED.search(words) and not _VERTICAL.search(words))


def is_vertical(table: Table, column: int) -> bool:
    """Whether a column's caption says that it is a true vertical depth, or one below sea level."""
    words = _words(table, column)
    return bool(_VERTICAL.search(words) or FROM_SEA.search(words))


def _named_like(table: Table, pattern: re.Pattern[str]) -> list[int]:
    return [n for n, name in enumerate(table.names) if pattern.fullmatch(bare(name))]


def usual_column(table: Table, names: Sequence[str]) -> int | None:
    """The column with the first of these names that one has, also with a unit after it, as in KB_FT."""
    return table.find(None, [name + suffix for name in names for suffix in _SUFFIXES])


def depth_unit(table: Table) -> LengthUnit | None:
    """The unit that a table states for its depths, if it does."""
    columns = (md_column(table), *(interval_columns(table, None, None) or ()), *depth_columns(table))
    return next((unit for n in columns if n is not None and (unit := stated_unit(table, n))), None)


def md_column(table: Table, given: str | None = None) -> int | None:
    """The column of measured depth: the `given` one, one that is called so, or else a plain depth."""
    if given is not None:
        return table.find(given)
    plain = [n for n in _named_like(table, _DEPTH) if not is_vertical(table, n)]
    return next(iter(_named_like(table, _MD) or plain), None)


def interval_columns(table: Table, top: str | None, base: str | None) -> tuple[int, int] | None:
    """The columns of each row's top and base, if the table has both. Measured depths go first."""

    def end(given: str | None, pattern: re.Pattern[str]) -> int | None:
        found = sorted(_named_like(table, pattern), key=lambda n: is_vertical(table, n))
        return next(iter(found), None) if given is None else table.find(given)

    upper, lower = end(top, _TOP), end(base, _BASE)
    upper = md_column(table) if upper is None else upper
    return None if upper is None or lower is None else (upper, lower)


def stated_unit(table: Table, column: int) -> LengthUnit | None:
    """m or ft, if the column's name or the row of units says so."""
    if match := _UNIT.search(fold(table.caption(column))):
        return "m" if match["m"] else "ft"
    if match := _UNIT_IN_NAME.fullmatch(fold(table.names[column])):
        return "m" if match["unit"] == "m" else "ft"
    return None


def read_lengths(table: Table, column: int, unit: LengthUnit, like: int | None = None) -> Array:
    """A column in `unit`. If it states no unit, it has that of the column `like`, or else is in `unit` already."""
    own = stated_unit(table, column) or (None if like is None else stated_unit(table, like))
    return table.read(column) * conversion(own or unit, unit)


def defined_lengths(table: Table, column: int, unit: LengthUnit, like: int | None = None) -> Array:
    """The same with NaN for -999 and the like, which no depth along a hole or elevation can be."""
    return np.where(is_undefined(table.read(column)), np.nan, read_lengths(table, column, unit, like))


def conversions_in_words(table: Table, columns: Sequence[int | None], unit: LengthUnit) -> tuple[str, ...]:
    """A remark on the columns that state another unit than `unit`, if any does."""
    odd = [table.caption(n) for n in columns if n is not None and stated_unit(table, n) not in (None, unit)]
    return (f"{', '.join(odd)} converted to {unit}",) if odd else ()


def is_below_rig(table: Table, column: int, is_named: bool = False) -> bool:
    """Whether a vertical depth counts from the rig. A plain TVD does, unless the user `is_named` it as z."""
    words = _words(table, column)
    if is_measured(table, column) or FROM_SEA.search(words):
        return False
    return bool(FROM_RIG.search(words) or (_VERTICAL.search(words) and not is_named))


def is_subsea_already(tvd: Array, md: Array, datum: Array | float) -> bool:
    """Whether a plain TVD is the measured depth less the datum in every row, as a vertical well's subsea depth is."""
    gaps = np.abs(md - datum - tvd)
    return bool(np.isfinite(gaps).any() and np.nanmax(gaps) < _SAME_DEPTH)


def doubt_about_depth(table: Table, column: int) -> str:
    """Why this column may not be the grid's z, if its name gives a reason."""
    if is_measured(table, column):
        return "is a measured depth, which is right only in a vertical well that starts at the grid's datum"
    if is_below_rig(table, column, is_named=True):
        return "counts from the rig, whose elevation is not given, and a grid's depths usually count from sea level"
    return ""
