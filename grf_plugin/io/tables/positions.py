"""Which columns of a table say where its samples are."""

from __future__ import annotations

import re

from grf_plugin.io.tables.columns import Table, bare
from grf_plugin.model.base import fold

USUAL = {
    "x": ("X", "X_UTME", "EAST", "EASTING", "XLOCATION", "XCOORD", "UTMX"),
    "y": ("Y", "Y_UTMN", "NORTH", "NORTHING", "YLOCATION", "YCOORD", "UTMY"),
    "z": ("Z", "Z_TVDSS", "TVDSS", "TVD_MSL", "TVD", "ZLOCATION", "ZCOORD", "DEPTH"),
    "i": ("I_INDEX", "I", "IX"),
    "j": ("J_INDEX", "J", "JY"),
    "k": ("K_INDEX", "K", "KZ"),
}
_POSITIONS = {bare(name) for names in USUAL.values() for name in names}

# These are matched against a caption's words, with a space between them.
_MEASURED = re.compile(r"\b((m|ft)?md(r?kb|rt|df)?|measured|ahd)\b")
_VERTICAL = re.compile(r"tvd|true vertical")
_FROM_SEA = re.compile(r"(\b|tvd)(ss|msl|sub ?sea)\b")
_SEA = r"(m |ft )?(below )?(ss|msl|sub ?sea|sea level)"
_DEPTH_BELOW_SEA = re.compile(rf"(depth ?{_SEA}|{_SEA} ?depth)( m| ft)?")
_FROM_RIG = re.compile(r"(\b|tvd)(r?kb|b?rt|df)\b")
_OF_SOMETHING_ELSE = re.compile(r"\b(top|base|bottom|owc|goc|gwc|fwl|contact|thickness|error)\b")
_UNIT = re.compile(r"[(\[]\s*((?P<m>m|metres?|meters?)|(?P<ft>f|ft|ftus|feet|foot))\b")


def is_position(name: str) -> bool:
    """Whether a column's name is a usual one for a coordinate or a cell index."""
    return bare(name) in _POSITIONS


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
