"""The seed of a job that gives none: drawn once, and kept beside the outputs for later and simultaneous runs."""

from __future__ import annotations

import glob
import itertools
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from grf_plugin.io.atomic import locked, staging
from grf_plugin.job.config import Job
from grf_plugin.job.latent_files import latent_template
from grf_plugin.job.output_paths import output_folder, output_path
from grf_plugin.job.records import read_record
from grf_plugin.numerics.noise import fresh_seed

_MOST_SEARCHED = 20  # realizations; each search may list a folder that holds them all


def proposed_seed(job: Job, base: Path = Path()) -> int:
    """The seed that is kept, else one that the outputs' records say was drawn, else a new one. Nothing is written."""
    if (kept := _read(_path(job, base))) is not None:
        return kept
    drawn = (record for record in _output_records(job, base) if record.get("seed_was_drawn"))
    return next(_seeds(drawn), fresh_seed())


def known_seed(job: Job) -> int | None:
    """The seed to build from latent files with: the one that drew them, else the one kept, else the outputs'."""
    kept = _read(_path(job, Path()))
    others = _seeds(_output_records(job, Path())) if kept is None else [kept]
    return next(itertools.chain(_seeds(_latent_records(job)), others), None)


def _seeds(records: Iterable[dict[str, Any]]) -> Iterator[int]:
    return (
        abs(record["seed"])
        for record in records
        if isinstance(record.get("seed"), int) and "seed_is_unused" not in record
    )


def _output_records(job: Job, base: Path) -> Iterator[dict[str, Any]]:
    for number, field in itertools.product(job.realizations, job.fields):
        yield read_record(base / output_path(job.output, field.name, number))


def _latent_records(job: Job) -> Iterator[dict[str, Any]]:
    """They are searched for, since their names come with the set-up, which may need the seed."""
    names, marker = [field.name for field in job.fields], "\0"
    for number in job.realizations[:_MOST_SEARCHED]:
        pattern = glob.escape(str(output_path(latent_template(job), marker, number))).replace(marker, "*")
        for record in map(read_record, map(Path, sorted(glob.iglob(pattern)))):
            if (
                "latent_field" in record
                and record.get("field") in names
                and record.get("realization") == number
            ):
                yield record


def kept_seed(job: Job, base: Path, proposed: int | None = None) -> int:
    """The seed that is kept. If there is none yet, `proposed` becomes it, unless another run comes first."""
    path = _path(job, base)
    path.parent.mkdir(parents=True, exist_ok=True)
    while (kept := _read(path)) is None:
        with staging(path) as draft:
            draft.write_text(f"{proposed_seed(job, base) if proposed is None else proposed}\n")
            with locked(path.parent):
                if _read(path) is None:
                    draft.replace(path)
    return kept


def _path(job: Job, base: Path) -> Path:
    return base / output_folder(job.output) / "grf-seed.txt"


def _read(path: Path) -> int | None:
    """None if the file is missing or damaged."""
    match = re.fullmatch(rb"\s*(\d{1,40})\s*", path.read_bytes() if path.exists() else b"")
    return int(match[1]) if match else None
