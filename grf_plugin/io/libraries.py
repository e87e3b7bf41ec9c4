"""Puts the errors and warnings of the libraries that read files into our own terms."""

from __future__ import annotations

import contextlib
import logging
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from grf_plugin.errors import GrfError, warn

_HARMLESS = "nonstandard but harmless"  # xtgeo, of ROFF files from its own old versions


@contextlib.contextmanager
def reading(path: Path, kind: str) -> Iterator[None]:
    """Turn whatever a library raises on a bad file into one message."""
    try:
        yield
    except (GrfError, MemoryError):
        raise
    except Exception as error:
        reason = (str(error).strip().splitlines() or [type(error).__name__])[0][:200]
        raise GrfError(
            f"{path} cannot be read as {kind} ({reason}). Check the file, or export it again"
        ) from None


@contextlib.contextmanager
def xtgeo_reading(path: Path, kind: str) -> Iterator[Any]:
    """Give xtgeo. What it says of the file is passed on; what it says to programmers is not."""
    import xtgeo

    logger = logging.getLogger("xtgeo")
    level = logger.level
    logger.setLevel(logging.CRITICAL + 1)
    try:
        with reading(path, kind), warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            yield xtgeo
    finally:
        logger.setLevel(level)
    for message in dict.fromkeys(str(w.message) for w in caught if w.category is UserWarning):
        if _HARMLESS not in message:
            warn(f"{path}: {message}")
