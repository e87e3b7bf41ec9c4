"""What a run must know of its output folder: whether there is room, and whether another seed's files are in it."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from pathlib import Path

from grf_plugin.errors import GrfError
from grf_plugin.findings import warn
from grf_plugin.io.atomic import free_space, require_space
from grf_plugin.job.ensemble import Ensemble
from grf_plugin.job.output_paths import existing_outputs
from grf_plugin.job.records import read_record

_BLOCK = 4096  # bytes; the least that a file takes on most file systems
_MOST_RECORDS = 200  # of other runs to read, or each task of a job array would read them all


def require_room(ensemble: Ensemble) -> None:
    """Refuse outputs that will not fit on the disk. The time this takes does not grow with their number."""
    job = ensemble.job
    cells, first = math.prod(ensemble.layout.geometry.dimensions), ensemble.path(job.fields[0].name, 0)
    each = max(ensemble.format.bytes_per_cell * cells, 2 * _BLOCK)  # a small output and its record
    latent = [own for field in job.fields for own in ensemble.latent_outputs(field.name, 0)]
    if ensemble.latent_files:  # shared out among the fields
        each += (
            ensemble.latent_files.format.bytes_per_cell
            * sum(own.lattice.size for own in latent)
            / len(job.fields)
        )
    count = len(job.fields) * len(job.realizations)
    if each * count > free_space(first):
        selected = set(job.realizations)
        count -= sum(number in selected for number, _ in _existing(ensemble))
        require_space(first, each * count)


def _existing(ensemble: Ensemble) -> Iterator[tuple[int, Path]]:
    for field in ensemble.job.fields:
        if "{realization" in ensemble.job.output:
            yield from existing_outputs(ensemble.job.output, field.name)
        elif (path := ensemble.path(field.name, 0)).exists():
            yield ensemble.job.realizations[0], path


def _other_seed(ensemble: Ensemble, paths: Iterator[Path]) -> str:
    for path in paths:
        if (seed := read_record(path).get("seed", ensemble.seed)) != ensemble.seed:
            return f"{path} has seed {seed} and this run {ensemble.seed}"
    return ""


def require_one_seed(ensemble: Ensemble, force: bool) -> None:
    """Refuse to add to an ensemble of another seed."""
    selected = set(ensemble.job.realizations)
    others = (path for number, path in _existing(ensemble) if number not in selected)
    if not (clash := _other_seed(ensemble, itertools.islice(others, _MOST_RECORDS))):
        return
    if not force:
        raise GrfError(
            f"{clash}, so the ensemble would be mixed. Choose another output, redo all its realizations, "
            "or use --force if you mean to mix them"
        )
    warn(f"{clash}, so the ensemble is mixed")


def require_undisturbed(ensemble: Ensemble, paths: list[Path]) -> None:
    """At the end of a run: no run with another seed has written over its outputs meanwhile."""
    if clash := _other_seed(ensemble, iter(paths)):
        raise GrfError(
            f"{clash}: another run has written there meanwhile. Give each seed an output of its own"
        )
