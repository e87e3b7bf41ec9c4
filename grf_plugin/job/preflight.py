"""What a run must know of its output folder: whether there is room, and which seed goes with its files."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from pathlib import Path

from grf_plugin.errors import GrfError, about, listing
from grf_plugin.findings import warn
from grf_plugin.io.atomic import free_space, require_space
from grf_plugin.job.ensemble import Ensemble
from grf_plugin.job.latent_set import LatentSet
from grf_plugin.job.load import LoadedJob
from grf_plugin.job.output_paths import existing_outputs
from grf_plugin.job.records import read_record

_BLOCK = 4096  # bytes; the least that a file takes on most file systems
MOST_RECORDS = 200  # of other runs to read, or each task of a job array would read them all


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
        count -= sum(number in selected for _, number, _ in outputs_present(ensemble))
        require_space(first, each * count)


def outputs_present(ensemble: Ensemble) -> Iterator[tuple[str, int, Path]]:
    """The outputs of the job's fields that exist, in any realization, each with its field and realization."""
    for field in ensemble.job.fields:
        if "{realization" in ensemble.job.output:
            yield from ((field.name, *found) for found in existing_outputs(ensemble.job.output, field.name))
        elif (path := ensemble.path(field.name, 0)).exists():
            yield field.name, ensemble.job.realizations[0], path


def _other_seed(ensemble: Ensemble, paths: Iterator[Path]) -> str:
    for path in paths:
        if (seed := read_record(path).get("seed", ensemble.seed)) != ensemble.seed:
            return f"{path} has seed {seed} and this run {ensemble.seed}"
    return ""


def require_known_seed(ensemble: Ensemble) -> None:
    """Refuse to build from latent files with a new seed, if a draw enters the result."""
    loaded, job = ensemble.loaded, ensemble.job
    if not loaded.has_no_seed:
        return
    for number in job.realizations if loaded.template else job.realizations[:1]:
        files = ensemble.of(number).latent_files
        assert files is not None
        with about(loaded.label):
            for latent in (own for name in files.fields for own in files.read_for(name)):
                files.existing(latent, number)  # a missing file is the greater fault
            refuse_draws(
                loaded,
                files,
                "--from-latent needs the seed of the prior, and finds none",
                "Give it in the job or with --seed",
            )


def check_prior(ensemble: Ensemble) -> None:
    """Warn if the records of the latent files to build from show that they were made in another way."""
    loaded, files, number = ensemble.loaded, ensemble.latent_files, ensemble.job.realizations[0]
    if not (loaded.from_latent and files and files.names):
        return
    path = files.path(next(iter(files.names)), number)
    if not isinstance(settings := (record := read_record(path)).get("settings"), dict):
        return
    if (was := "conditioned" in (settings.get("latent") or ())) != files.conditioned:
        warn(
            f"{path} was made {'with' if was else 'without'} conditioned: true, so this job gives other properties "
            "from it. Set latent.conditioned as it was, or make the prior again",
            loaded.label,
        )
    is_drawn = files.seeded or loaded.draws_parameters
    if is_drawn and record.get("seed", ensemble.seed) != ensemble.seed:
        warn(
            f"{path} was made with seed {record['seed']}, and this run has {ensemble.seed}, which changes what the "
            "latent files do not hold. Give the prior's seed",
            loaded.label,
        )


def refuse_draws(loaded: LoadedJob, exchanged: LatentSet, fault: str, mend: str) -> None:
    """For a job without a seed: refuse it if its latent fields alone do not determine the result."""
    if loaded.draws_parameters:
        raise GrfError(f"{fault}: the seed draws the job's `parameters`. {mend}")
    if left_out := [name for name in exchanged.seeded if name not in exchanged.fields]:
        raise GrfError(f"{fault}: the seed draws {listing(left_out)}, which latent.fields leaves out. {mend}")
    if exchanged.seeded:
        raise GrfError(
            f"{fault}: the seed draws values at the data of {listing(exchanged.seeded)}. {mend}; or make the "
            "prior with latent: {conditioned: true}, whose files need no seed"
        )


def require_one_seed(ensemble: Ensemble, force: bool) -> None:
    """Refuse to add to an ensemble of another seed."""
    selected = set(ensemble.job.realizations)
    others = (path for _, number, path in outputs_present(ensemble) if number not in selected)
    if not (clash := _other_seed(ensemble, itertools.islice(others, MOST_RECORDS))):
        return
    if not force:
        raise GrfError(
            f"{clash}, so the ensemble would be mixed. Choose another output, redo all its realizations, "
            "or use --force if you mean to mix them"
        )
    warn(f"{clash}, so the ensemble is mixed")
