"""A job laid out on a grid model of an RMS project."""

from __future__ import annotations

import math
from dataclasses import replace

from grf_plugin.checks.set_up import checked_layout
from grf_plugin.data.samples import Sources, read_zones
from grf_plugin.errors import about
from grf_plugin.findings import collected
from grf_plugin.grids.geometry import Geometry
from grf_plugin.hosts.rms.model import GridModel
from grf_plugin.hosts.rms.simbox import Simbox, SimboxSources
from grf_plugin.hosts.rms.sources import ProjectSources
from grf_plugin.io.read import read_grid
from grf_plugin.job.config import Job
from grf_plugin.job.load import Draft, LoadedJob
from grf_plugin.numerics.noise import fresh_seed
from grf_plugin.pipeline.division import Divider
from grf_plugin.pipeline.field import Field, Filling
from grf_plugin.pipeline.layout import Layout
from grf_plugin.settings.field import FieldConfig
from grf_plugin.transforms.trends import Trends


def load_for(model: GridModel, draft: Draft, number: int) -> LoadedJob:
    """The job of one realization on the model's grid. It gets a new seed if it has none."""
    seed = None if draft.gives("seed") else fresh_seed()
    return draft.copy().set_top(grid=model.grid, realizations=[number], output="{name}.npy", seed=seed).load()


class SetUp:
    """A job with its inputs read from the project.

    Attributes:
        grid: The grid, in its own indices.
        simbox: The simulation box, if the grid has a dual index system. The layout is then on that.
        absent: The fields whose facies have no cell in this realisation. The layout leaves them out.
    """

    def __init__(self, model: GridModel, loaded: LoadedJob) -> None:
        job = loaded.job
        self.grid = read_grid(model.grid, length_unit=job.length_unit)
        self.simbox = Simbox(self.grid, model.grid.roxgrid) if model.has_dual_index_system else None
        geometry: Geometry = self.simbox or self.grid
        sources: Sources = ProjectSources(self.grid, loaded.folder, model)
        if self.simbox:
            sources = SimboxSources(self.simbox, sources)
        self.absent = _without_cells(job, geometry, sources)
        fields = [field for field in job.fields if field.name not in self.absent]
        self.layout = checked_layout(geometry, fields, sources, job.zonation, job.latent)

    @property
    def with_absent(self) -> Layout:
        """The layout that names the latent files, as ERT wants the same ones of every realization."""
        return replace(self.layout, fields={**self.layout.fields, **self.absent})


def _without_cells(job: Job, geometry: Geometry, sources: Sources) -> dict[str, Field]:
    """The fields that are `only` for facies which this realisation lacks, and that no other field needs."""
    limited = [
        field
        for field in job.fields
        if isinstance(field, FieldConfig) and field.facies and field.facies.only and not field.facies.field
    ]
    if not limited:
        return {}
    with collected():  # the layout gives the same findings
        divider, absent = Divider(read_zones(geometry, sources, job.zonation), job.latent), {}
        for field in limited:
            with about(f"field {field.name}"):
                latents = list(divider.divide(field, Trends(geometry, sources), None))
            if not any(latent.extent.size for latent in latents):
                filling = Filling.of(field.fill, lambda: (math.nan, {}))
                absent[field.name] = Field(field, [], latents, filling, {})
    needed = {partner for field in job.fields if field.name not in absent for partner in field.partners}
    return {name: field for name, field in absent.items() if name not in needed}
