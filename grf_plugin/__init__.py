"""Gaussian random fields for reservoir grids.

Names are imported when first used, so that hosts and `grf --help` start fast.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from grf_plugin._version import __version__ as __version__

if TYPE_CHECKING:
    from grf_plugin.errors import AccuracyWarning, GrfError, GrfWarning, RunError
    from grf_plugin.grids.box import Box
    from grf_plugin.hosts.rms.ert_config import ert_config_in_rms
    from grf_plugin.hosts.rms.run import run_in_rms
    from grf_plugin.job.api import Simulation, krige, simulate
    from grf_plugin.job.config import Job
    from grf_plugin.job.runner import run
    from grf_plugin.model.lattice import Lattice
    from grf_plugin.model.variogram import Structure, Variogram
    from grf_plugin.reporting.page import assess, report
    from grf_plugin.settings.facies import FaciesConfig
    from grf_plugin.settings.field import FieldConfig
    from grf_plugin.simulators.conformance import check_simulator
    from grf_plugin.simulators.hook import Sampler, Simulator, hookimpl
    from grf_plugin.simulators.registry import prepare
    from grf_plugin.variography.empirical import EmpiricalVariogram, estimate_variogram, variogram_map
    from grf_plugin.variography.fitting import VariogramFit, fit_point_variogram, fit_variogram
    from grf_plugin.variography.points import estimate_point_variogram

_HOMES = {
    "errors": ("AccuracyWarning", "GrfError", "GrfWarning", "RunError"),
    "settings.facies": ("FaciesConfig",),
    "settings.field": ("FieldConfig",),
    "grids.box": ("Box",),
    "hosts.rms.ert_config": ("ert_config_in_rms",),
    "hosts.rms.run": ("run_in_rms",),
    "job.api": ("Simulation", "krige", "simulate"),
    "job.config": ("Job",),
    "job.runner": ("run",),
    "model.lattice": ("Lattice",),
    "model.variogram": ("Structure", "Variogram"),
    "variography.fitting": ("VariogramFit", "fit_point_variogram", "fit_variogram"),
    "variography.points": ("estimate_point_variogram",),
    "reporting.page": ("assess", "report"),
    "variography.empirical": ("EmpiricalVariogram", "estimate_variogram", "variogram_map"),
    "simulators.conformance": ("check_simulator",),
    "simulators.hook": ("Sampler", "Simulator", "hookimpl"),
    "simulators.registry": ("prepare",),
}
__all__ = [
    "AccuracyWarning",
    "Box",
    "EmpiricalVariogram",
    "FaciesConfig",
    "FieldConfig",
    "GrfError",
    "GrfWarning",
    "Job",
    "Lattice",
    "RunError",
    "Sampler",
    "Simulation",
    "Simulator",
    "Structure",
    "Variogram",
    "VariogramFit",
    "assess",
    "check_simulator",
    "ert_config_in_rms",
    "estimate_point_variogram",
    "estimate_variogram",
    "fit_point_variogram",
    "fit_variogram",
    "hookimpl",
    "krige",
    "prepare",
    "report",
    "run",
    "run_in_rms",
    "simulate",
    "variogram_map",
]


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
