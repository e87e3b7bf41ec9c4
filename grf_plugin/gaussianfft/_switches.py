"""Which numbers a seed gives, and which names the drop-in answers to."""

from __future__ import annotations

import os
import sys

from grf_plugin.errors import GrfError, unknown
from grf_plugin.findings import warn

_VARIABLE = "GRF_GAUSSIANFFT"
_MODES = ("default", "original")
_NAMES = ("gaussianfft", "nrlib")


class _Choice:
    """What `use_original_streams` was last told; None leaves the choice to the environment."""

    original: bool | None = None


def use_original_streams(on: bool | None = True) -> None:
    """Give gaussianfft 1.1.4's own field for a seed, with its padding errors. Call it before simulating.

    True and False override the environment variable GRF_GAUSSIANFFT; None leaves the choice to it.
    """
    if on not in (True, False, None):
        raise GrfError(f"use_original_streams takes True, False or None (got {on!r})")
    _Choice.original = on


def streams_are_original() -> bool:
    """Whether a seed is to give gaussianfft's own field, by `use_original_streams` or GRF_GAUSSIANFFT."""
    mode = os.environ.get(_VARIABLE, "").strip().lower() or "default"
    if mode not in _MODES:
        raise GrfError(f"{_VARIABLE}: " + unknown("mode", os.environ[_VARIABLE], _MODES))
    return mode == "original" if _Choice.original is None else _Choice.original


def install() -> None:
    """Make `import gaussianfft` and `import nrlib`, and their `.advanced`, give the drop-in."""
    drop_in = sys.modules["grf_plugin.gaussianfft"]
    for name in _NAMES:
        if sys.modules.get(name) not in (None, drop_in):
            warn(f"{name} is already imported, and code that holds it goes on using it. Call install() first")
        sys.modules[name] = drop_in
        sys.modules[f"{name}.advanced"] = drop_in.advanced
