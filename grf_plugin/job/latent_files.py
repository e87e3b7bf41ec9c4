"""Latent fields as files: their paths, and reading back those that another program has updated."""

from __future__ import annotations

import os
from pathlib import Path, PurePosixPath

import numpy as np

from grf_plugin.errors import GrfError, about
from grf_plugin.grids.box import Box
from grf_plugin.grids.zones import first_cell
from grf_plugin.io.file_sources import FileSources
from grf_plugin.io.read import read_property
from grf_plugin.io.write import format_of
from grf_plugin.job.config import Job
from grf_plugin.job.latent_names import latent_names
from grf_plugin.job.output_paths import check_outputs, output_path
from grf_plugin.numerics.arrays import Array
from grf_plugin.pipeline.layout import Layout
from grf_plugin.pipeline.region import LatentField

_SUFFIXES = (".roff", ".roffasc", ".grdecl", ".bgrdecl", ".npy", ".gslib")
_FARTHEST = 100  # standard deviations; no update moves a unit Gaussian field so far


def box_of(latent: LatentField) -> Box:
    """What the file formats need to know of a latent field's lattice."""
    return Box(shape=latent.lattice.shape, spacing=(1, 1, 1))


class LatentFiles:
    """The files of a job's latent fields. `by_field` also has those of zones and facies that this grid lacks."""

    def __init__(self, job: Job, layout: Layout, base: Path) -> None:
        self.template, self._base = latent_template(job), base
        self.by_field = {name: [*field.latents, *field.absent] for name, field in layout.fields.items()}
        self.names = latent_names([latent for own in self.by_field.values() for latent in own])
        with about("latent.output"):
            self.format = format_of(Path(self.template))
            if Path(self.template).suffix.lower() not in _SUFFIXES:
                raise GrfError(f"latent fields are written as {', '.join(_SUFFIXES)}. Choose one of those")
            self._refuse_clashes(job)
            check_outputs(self.template, list(self.names.values()), job.realizations)

    def _refuse_clashes(self, job: Job) -> None:
        owners: dict[str, LatentField] = {}
        for latent, name in self.names.items():
            if (other := owners.setdefault(name.casefold(), latent)) is not latent:
                raise GrfError(
                    f"{other.field}, {other.extent.name} and {latent.field}, {latent.extent.name} "
                    f"would both be named {name}. Rename a field, zone or facies"
                )
        for number in job.realizations[:2]:
            outputs = {_spelling(output_path(job.output, field.name, number)) for field in job.fields}
            for name in self.names.values():
                if _spelling(path := output_path(self.template, name, number)) in outputs:
                    raise GrfError(
                        f"{path} would hold both a property and a latent field. "
                        "Give the latent fields a name of their own, such as latent_{name}.roff"
                    )

    def path(self, latent: LatentField, realization: int) -> Path:
        """Where one latent field of one realization lies."""
        return self._base / output_path(self.template, self.names[latent], realization)

    def existing(self, latent: LatentField, realization: int) -> Path:
        """The same, or GrfError if there is no such file."""
        if not (path := self.path(latent, realization)).is_file():
            raise GrfError(
                f"the latent field {path} does not exist. Under ERT, give it a FIELD line, as `grf ert-config` "
                "prints them; otherwise run once without --from-latent"
            )
        return path

    def read(self, latent: LatentField, realization: int) -> Array:
        """A latent field as another program has left it, if it can be one."""
        path, box = self.existing(latent, realization), box_of(latent)
        stored = read_property(path, None, box).values
        if (*stored.shape, 1, 1)[:3] != box.dimensions:
            raise GrfError(
                f"{path} has {_cells(stored.shape)} cells, and the box of {latent.extent.name} "
                f"{_cells(box.dimensions)}. Keep latent.layers as it was when the file was made, "
                "and give ERT the help grid of `grf ert-config`"
            )
        values = FileSources(box).checked_values(stored, {}, str(path)).values
        bad = ~(np.abs(values) < (np.inf if latent.variogram.is_intrinsic else _FARTHEST))
        if (where := first_cell(bad)) is not None:
            raise GrfError(
                f"{path} has {values.flat[bad.argmax()]:g}{where}, which is undefined or too far out. A latent field "
                "is a unit Gaussian field in every cell of its box: update it on a help grid without inactive cells, "
                "and with no transform"
            )
        return np.array(values, np.float64 if stored.dtype == float and path.suffix == ".npy" else np.float32)


def latent_template(job: Job) -> str:
    """The template of the latent files' paths. By default they lie beside the outputs."""
    if job.latent and job.latent.output:
        return job.latent.output
    path = PurePosixPath(job.output.replace("\\", "/"))
    stem = (
        path.stem.replace("{name}", "latent_{name}")
        if "{name}" in path.stem
        else path.stem + "_latent_{name}"
    )
    return str(path.with_name(f"{stem}.roff"))


def _spelling(path: Path) -> str:
    return os.path.abspath(path).casefold()


def _cells(shape: tuple[int, ...]) -> str:
    return " x ".join(map(str, shape))
