"""Recognises xtgeo's objects without importing xtgeo, which takes a second: whoever has one has imported it."""

from __future__ import annotations

import sys
from typing import Literal

XtgeoClass = Literal[
    "Grid",
    "GridProperties",
    "GridProperty",
    "RegularSurface",
    "Points",
    "Polygons",
    "Well",
    "Wells",
    "BlockedWells",
]


def is_xtgeo(given: object, *classes: XtgeoClass) -> bool:
    xtgeo = sys.modules.get("xtgeo")
    return xtgeo is not None and isinstance(given, tuple(getattr(xtgeo, name) for name in classes))
