"""A job with its inputs read: knows what each output should be, and makes it."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, Protocol, TypeAlias

from grf_plugin._version import __version__
from grf_plugin.checks.ranges import delivered
from grf_plugin.checks.set_up import checked_layout, prepared
from grf_plugin.errors import GrfError, about, require_extra
from grf_plugin.findings import Finding, collected, emit
from grf_plugin.io.array_files import create_store, tidy_store, write_piece
from grf_plugin.io.atomic import staging
from grf_plugin.io.file_sources import FileSources
from grf_plugin.io.property_values import as_json
from grf_plugin.io.read import read_grid
from grf_plugin.io.text import find_file
from grf_plugin.io.write import Output, check_grid, format_of, stored_shape
from grf_plugin.job.config import Job
from grf_plugin.job.latent_files import LatentFiles
from grf_plugin.job.load import LoadedJob
from grf_plugin.job.output_paths import output_path
from grf_plugin.job.records import State, commit_with_record, recorded_settings, sha256, state
from grf_plugin.job.seeds import kept_seed
from grf_plugin.numerics.arrays import Array, Window
from grf_plugin.pipeline.layout import Layout
from grf_plugin.pipeline.realization import Realization
from grf_plugin.pipeline.region import LatentField
from grf_plugin.progress import Progress
from grf_plugin.reuse import Reuse, reused
from grf_plugin.settings.field import Fill

PieceWriter: TypeAlias = Callable[[str, int, Path, list[Window]], None]
"""Fills the windows of a store with (field, realization)."""


class LaidOut(Protocol):
    """A job on its grid, with its latent files if it has any: an Ensemble, or the like in a host's own project."""

    job: Job
    layout: Layout
    latent_files: LatentFiles | None


class Series:
    """What the realizations of a job with `parameters` hand on, by stage, as each may leave the later ones out."""

    def __init__(self) -> None:
        self.layouts, self.hashes, self.systems = Reuse(), Reuse(), Reuse()


class Ensemble:
    """All the outputs of one job, and their records.

    `base` is the folder that relative paths start from, for workers that run elsewhere. If the job's `parameters`
    vary its settings, the layout, recipes and latent files are the first realization's; `of` gives another's.
    That one is part of a `series`, and leaves its `findings` for the caller to show.
    """

    def __init__(
        self, loaded: LoadedJob, seed: int | None = None, base: Path = Path(), series: Series | None = None
    ) -> None:
        self.loaded, self.job, self.base = loaded, loaded.job, base
        self.format, folder = format_of(Path(self.job.output)), base / loaded.folder
        self._seed = next((own for own in (seed, self.job.seed, loaded.known_seed) if own is not None), None)
        if seed is not None:
            self._draw_values_with(seed)
        self.findings: list[Finding] = []
        self._shows_findings, self._latest = series is None, dict[int, Ensemble]()
        self._series = series or (Series() if loaded.template else None)
        with self._setting_up(self._series.layouts if self._series else None):
            with about("grid"):
                grid = self.job.grid, folder, self.job.length_unit
                geometry = reused(("grid", *grid), lambda: read_grid(*grid))
            with about("output"):
                check_grid(Path(self.job.output), geometry)
                if self.format.write is None:
                    require_extra("zarr", "dask")
            if loaded.from_latent and self.job.latent is None:
                raise GrfError("--from-latent needs the key `latent`, which says where the latent fields are")
            sources = FileSources(geometry, folder)
            self.layout = checked_layout(
                geometry,
                self.job.fields,
                sources,
                self.job.zonation,
                self.job.latent,
                loaded.default_fill,
                may_stream=self.format.streams and self.job.latent is None,
            )
            self.latent_files = (
                LatentFiles(self.job, self.layout, base, loaded.idle_latents) if self.job.latent else None
            )
        shared = {"grid": find_file(self.job.grid, folder)} if isinstance(self.job.grid, str) else {}
        shared |= geometry.files
        self.inputs = {name: shared | dict(files) for name, files in self.layout.inputs.items()}
        if self._series and _limits_memory(self.layout):
            self._series = None  # what is handed on would come on top of that limit

    @contextlib.contextmanager
    def _setting_up(self, reuse: Reuse | None) -> Iterator[None]:
        found: list[Finding] = []
        reusing = reuse.next_set_up() if reuse else contextlib.nullcontext()
        try:
            with about(self.loaded.subject), collected() as found, reusing:
                yield
        finally:
            self.findings += found
            emit(*found if self._shows_findings else ())

    @functools.cached_property
    def prepared(self) -> Layout:
        """The layout with its samplers and systems, set up on first use."""
        with self._setting_up(self._series.systems if self._series else None):
            return prepared(self.layout)

    @functools.cached_property
    def seed(self) -> int:
        """The job's seed. One that is drawn is kept beside the outputs, for resumed and simultaneous runs."""
        if self._seed is not None:
            return self._seed
        if self.loaded.has_no_seed:  # one that was kept would pass for the prior's
            return 0
        template = self.loaded.template
        self._draw_values_with(seed := kept_seed(self.job, self.base, template.seed if template else None))
        return seed

    def _draw_values_with(self, seed: int) -> None:
        if template := self.loaded.template:
            self.loaded = replace(self.loaded, template=replace(template, seed=seed))

    def of(self, realization: int) -> Ensemble:
        """The ensemble that has this realization's <NAME> values. Only the latest is kept."""
        if (template := self.loaded.template) is None:
            return self
        if realization not in self._latest:
            self._latest.clear()
            if (own := self.loaded.of(realization)).filled == self.loaded.filled:
                return self
            self._latest[realization] = Ensemble(own, template.seed, self.base, self._series or Series())
        return self._latest[realization]

    def path(self, name: str, realization: int) -> Path:
        """Where one field of one realization is written."""
        return self.base / output_path(self.job.output, name, realization)

    def paths(self) -> Iterator[Path]:
        """All the job's outputs."""
        return (
            self.path(field.name, number) for number in self.job.realizations for field in self.job.fields
        )

    @functools.cached_property
    def input_paths(self) -> set[Path]:
        """All the files that are read, in one spelling."""
        return {path.resolve() for files in self.inputs.values() for path in files.values()}

    @functools.cached_property
    def _hashes(self) -> dict[Path, str]:
        paths = {path for files in self.inputs.values() for path in files.values()}
        with self._series.hashes.next_set_up() if self._series else contextlib.nullcontext():
            return {path: reused(("hash", path), functools.partial(sha256, path)) for path in paths}

    @functools.cached_property
    def _recipes(self) -> dict[str, dict[str, Any]]:
        """For each field, all that its values depend on but the seed and the realization."""
        shared = recorded_settings(self.job, self.layout.names)
        fields = shared.pop("fields")
        recipes = {}
        for name in fields:
            influences = self.layout.influences[name]
            recipes[name] = {
                "settings": shared | {"fields": {other: fields[other] for other in influences}},
                "inputs": {
                    file: self._hashes[path]
                    for other in influences
                    for file, path in self.inputs[other].items()
                },
            }
        return recipes

    def settings(self, name: str) -> dict[str, Any]:
        """The entries of a record that the job decides. Unlike `recipe`, this never draws a seed."""
        return self._recipes[name] | ({} if self._seed is None else {"seed": self._seed})

    def recipe(self, name: str, realization: int) -> dict[str, Any]:
        """What the record of a current output holds."""
        identity = {
            "package_version": __version__,
            "field": name,
            "realization": realization,
            "drawn_as": self.loaded.drawn_as,
            "seed": self.seed,
            "default_fill": self.default_fill(name),
            "from_latent": self._latent_hashes(name, realization),
        }
        return identity | self._recipes[name]

    def default_fill(self, name: str) -> Fill | None:
        """The run's fill, if the field has none of its own."""
        return self.loaded.default_fill if self.layout.fields[name].config.fill is None else None

    def _latent_hashes(self, name: str, realization: int) -> dict[str, str] | None:
        """The hashes of the latent files that a field is built from, if it is."""
        if not (self.loaded.from_latent and (files := self.latent_files)):
            return None
        used = (latent for other in self.layout.influences[name] for latent in files.read_for(other))
        return {files.names[own]: sha256(files.existing(own, realization)) for own in used}

    def latent_outputs(self, name: str, realization: int) -> dict[LatentField, Path]:
        """The latent files that this run writes with a field."""
        if self.loaded.from_latent or not (files := self.latent_files):
            return {}
        return {latent: files.path(latent, realization) for latent in files.written_with(name)}

    def state(self, name: str, realization: int, path: Path) -> State:
        """What a rerun finds at a field's output, or at one of its latent files."""
        return state(path, self.recipe(name, realization))

    def make(
        self,
        realization: int,
        names: Collection[str],
        progress: Progress | None = None,
        distribute: PieceWriter | None = None,
    ) -> None:
        """Write these fields of one realization. `distribute` has the pieces of a Zarr store made elsewhere."""
        exchange, record = None, functools.partial(self.recipe, realization=realization)
        if self.latent_files:
            exchange = self.latent_files.exchange(realization, self.loaded.from_latent, record, names)
        number = realization if self.loaded.drawn_as is None else self.loaded.drawn_as
        made = Realization(self.prepared, self.seed, number, exchange)
        for name in made.in_order(names):
            # Only a field that is too large to hold is made while it is written.
            streams, whole = self.layout.streams, self.layout.whole
            piece = functools.partial(made.values, name) if streams else made.values(name, whole).__getitem__
            self._write(name, realization, piece, progress, distribute)
            del piece  # or a whole field would be held while the next is made
        made.finish()

    def _write(
        self,
        name: str,
        realization: int,
        piece: Callable[[Window], Array],
        progress: Progress | None,
        distribute: PieceWriter | None,
    ) -> None:
        path, codes = self.path(name, realization), self.layout.fields[name].code_names
        windows = self.layout.pieces(name, self.format.upward)
        with staging(path, is_folder=self.format.write is None) as temporary:
            if self.format.write:
                pieces = (
                    progress.through(map(piece, windows), len(windows)) if progress else map(piece, windows)
                )
                with temporary.open("r+b") as file:
                    self.format.write(file, Output(name, self.layout.geometry, pieces, codes))
            else:
                options = [latent.settings.simulator.resolve()[1] for latent in self.layout.latents[name]]
                dtype = max(getattr(chosen, "dtype", "float32") for chosen in options)
                chunks = create_store(
                    temporary, name, stored_shape(self.layout.geometry), dtype, windows, codes
                )
                if distribute:
                    distribute(name, realization, temporary, chunks)
                else:
                    for window in chunks:
                        write_piece(temporary, window, piece(window))
                tidy_store(temporary)
            commit_with_record(temporary, path, self.recipe(name, realization) | self._facts(name))

    def _facts(self, name: str) -> dict[str, Any]:
        """What a record says of a field besides its recipe."""
        field = self.layout.fields[name]
        facts: dict[str, Any] = {
            "seed_was_drawn": self.job.seed is None and not self.loaded.has_no_seed,
            **({"seed_is_unused": True} if self.loaded.has_no_seed else {}),
            "length_unit": self.layout.geometry.unit,
            "error": self.layout.error(name),
            "delivered": {
                str(own.extent.name): found.as_record() for own in field.latents if (found := delivered(own))
            },
        }
        if values := self.loaded.values_in(self.layout.influences[name]):
            facts["parameters"] = values
        return facts | ({"codes": as_json(field.code_names)} if field.code_names else {})


def _limits_memory(layout: Layout) -> bool:
    choices = (latent.settings.simulator for own in layout.latents.values() for latent in own)
    return any(getattr(choice.resolve()[1], "max_memory", None) for choice in choices)
