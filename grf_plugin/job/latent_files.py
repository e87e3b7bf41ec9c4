"""Latent fields as files: their paths, and reading back those that another program has updated."""

from __future__ import annotations

import os
from collections.abc import Callable, Collection, Iterable, Mapping
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from grf_plugin.errors import GrfError, about
from grf_plugin.grids.box import Box
from grf_plugin.io.atomic import staging
from grf_plugin.io.file_sources import FileSources
from grf_plugin.io.read import read_property
from grf_plugin.io.write import Output, format_of
from grf_plugin.job.config import Job
from grf_plugin.job.latent_set import LatentSet, require_unit_gaussian
from grf_plugin.job.output_paths import check_outputs, output_path
from grf_plugin.job.records import commit_with_record
from grf_plugin.numerics.arrays import Array
from grf_plugin.pipeline.drawing import Exchange
from grf_plugin.pipeline.layout import Layout
from grf_plugin.pipeline.region import LatentField

_SUFFIXES = (".roff", ".roffasc", ".grdecl", ".bgrdecl", ".npy", ".gslib")


def box_of(latent: LatentField) -> Box:
    """What the file formats need to know of a latent field's lattice."""
    return Box(shape=latent.lattice.shape, spacing=(1, 1, 1))


class LatentFiles(LatentSet):
    """The files of a job's latent fields. The `idle` ones named in `also` are written too; with None, all."""

    def __init__(self, job: Job, layout: Layout, base: Path, also: Collection[str] | None = ()) -> None:
        assert job.latent is not None
        super().__init__(job.latent, layout)
        self.template, self._base = latent_template(job), base
        wanted = {latent: name for latent, name in self.idle.items() if also is None or name in also}
        self._written = self.names | wanted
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

    def written_with(self, field: str) -> list[LatentField]:
        """The latent fields that are written with a field."""
        return [latent for latent in self._written if latent.field == field]

    def read_for(self, field: str) -> list[LatentField]:
        """Those of a field's own that are read to build it."""
        return [latent for latent in self._layout.latents[field] if latent in self.names]

    def exchange(
        self,
        realization: int,
        from_latent: bool,
        record: Callable[[str], Mapping[str, Any]],
        fields: Iterable[str] | None = None,
    ) -> Exchange:
        """Reads a realization's files, or writes those of `fields`, each with the `record` of its field."""
        if from_latent:
            return Exchange(self.names, self.conditioned, read=lambda latent: self.read(latent, realization))

        def write(latent: LatentField, values: Array) -> None:
            assert self.format.write is not None
            path, name = self.path(latent, realization), self._written[latent]
            with staging(path) as temporary:
                with temporary.open("r+b") as file:
                    self.format.write(file, Output(name, box_of(latent), [values]))
                commit_with_record(temporary, path, {**record(latent.field), "latent_field": name})

        latents = [
            latent
            for name in (self.fields if fields is None else fields)
            for latent in self.written_with(name)
        ]
        return Exchange(latents, self.conditioned, write=write)

    def path(self, latent: LatentField, realization: int) -> Path:
        """Where one latent field of one realization lies."""
        return self._base / output_path(self.template, self._written[latent], realization)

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
        mend = "update it on a help grid without inactive cells, and with no transform"
        require_unit_gaussian(latent, values, path, mend)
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
