"""Compiles loops with numba, which takes half a second to import."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numba


def compiled(signature: str, fastmath: bool = False) -> Callable[[Any], Any]:
    """Compile for both precisions now, in a fixed order, so that processes which race write equal caches."""
    signatures = list(dict.fromkeys(signature.replace("real", real) for real in ("f4", "f8")))

    def decorate(function: Any) -> Any:
        options = {"nogil": True, "error_model": "numpy", "fastmath": fastmath}
        try:
            return numba.njit(signatures, cache=True, **options)(function)
        except Exception:  # no folder is writable, or the cache is damaged
            return numba.njit(signatures, **options)(function)

    return decorate
