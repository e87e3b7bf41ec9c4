"""Whether ERT has a line, and a grid of the right shape, for what a job exchanges. This takes the job's layout."""

from __future__ import annotations

from pathlib import Path
from typing import cast

import numpy as np

from grf_plugin.errors import GrfError, listing
from grf_plugin.findings import warn
from grf_plugin.grids.box import Box
from grf_plugin.hosts.ert.checks import is_for_updates, latent_lines, output_names
from grf_plugin.hosts.ert.help_grid import in_words
from grf_plugin.hosts.ert.lines import shape_follows_ranges
from grf_plugin.hosts.ert.setup import ErtField, Setup
from grf_plugin.io.maps import map_format, read_map, surface_grid
from grf_plugin.job.ensemble import Ensemble
from grf_plugin.job.latent_files import LatentFiles, box_of
from grf_plugin.numerics.arrays import Array

_NEAR = 0.25  # of the spacing
_ROUNDING = 0.5  # m; Irap holds a UTM coordinate in single precision


def check_layout(ensemble: Ensemble, setup: Setup, has_ranges: bool = True) -> None:
    """Refuse what ERT would fail on after the prior. Without `has_ranges`, the variograms are stand-ins."""
    job = ensemble.job
    if files := ensemble.latent_files:
        lines = latent_lines(job, setup)
        if is_for_updates(job, setup):
            _require_lines(ensemble, files, setup)
        for latent, name in (files.names | files.idle).items():
            if name in lines and (has_ranges or not shape_follows_ranges(ensemble)):
                _require_shape(lines[name], box_of(latent).dimensions)
    outputs, geometry = output_names(job, setup), ensemble.layout.geometry
    for field in setup.fields or ():
        if field.forward_init and setup.place(field.init_file, job.realizations[0]) in outputs:
            if field.is_surface:
                _check_base_surface(field, cast(Box, geometry))
            else:
                _require_shape(field, geometry.dimensions)


def _require_lines(ensemble: Ensemble, files: LatentFiles, setup: Setup) -> None:
    job, number = ensemble.job, ensemble.job.realizations[0]
    lines = latent_lines(job, setup)
    if missing := {name: latent for latent, name in files.names.items() if name not in lines}:
        name, latent = next(iter(missing.items()))
        path = files.path(latent, number)
        text = (
            f"no FIELD line writes the latent field {listing(missing, 3)}, as {path}. Add the lines of "
            "`grf ert-config`, or list only the fields to update in latent.fields"
        )
        is_in_run_path = setup.place(path, number).is_relative_to(setup.place(".", number))
        if is_in_run_path and not setup.shares_run_path:
            raise GrfError(text)
        warn(f"{name} will keep its prior: {text}")  # the file of iteration 0 is still there
    # With several steps, another may write a file of such a name.
    if setup.is_only_step or (setup.is_only_job and job.latent and job.latent.fields):
        for name, line in lines.items():
            if line.forward_init and name not in {*files.names.values(), *files.idle.values()}:
                raise GrfError(
                    f"{line.label} reads {line.init_file}, but the job exchanges no such latent field. "
                    "Remove the line, or use those of `grf ert-config`"
                )


def _require_shape(field: ErtField, shape: tuple[int, ...]) -> None:
    if field.shape and tuple(field.shape) != shape:
        raise GrfError(
            f"{field.label} has {in_words(shape)} cells, but its grid {Path(field.grid).name} has "
            f"{in_words(field.shape)}. Give ERT the help grid that `grf ert-config` writes"
        )


def _check_base_surface(field: ErtField, box: Box) -> None:
    """ERT reads a map in the base surface's format, and writes the update with its origin, spacing and rotation."""
    if not (path := Path(field.grid)).is_file():
        return
    line, mend = f"{field.label}: BASE_SURFACE {path.name}", "Use the one that `grf ert-config` writes"
    if map_format(path) != "irap_binary":
        raise GrfError(f"{line} is text, so ERT cannot read the job's binary maps. {mend}")
    surface = read_map(path)
    surface.values = 0.0  # it may be undefined throughout
    base = surface_grid(surface)
    if base.dimensions != box.dimensions:
        raise GrfError(
            f"{line} has {in_words(base.dimensions[:2])} nodes, and the job's maps "
            f"{in_words(box.dimensions[:2])}. {mend}"
        )
    if np.abs(_outer_corners(base) - _outer_corners(box)).max() > max(_NEAR * min(base.spacing), _ROUNDING):
        raise GrfError(f"{line} has another origin, spacing or rotation than the job's maps. {mend}")


def _outer_corners(box: Box) -> Array:
    ends = np.array([(0, 0), (1, 0), (0, 1), (1, 1)]) * box.dimensions[:2]
    return np.asarray(box.corner[:2] + ends @ box.steps()[:2, :2])
