"""The seed of a job that gives none: drawn once, and kept beside the outputs for resumed and simultaneous runs."""

from __future__ import annotations

import re
from pathlib import Path

from grf_plugin.io.atomic import locked, staging
from grf_plugin.job.config import Job
from grf_plugin.job.output_paths import output_folder, output_path
from grf_plugin.job.records import read_record
from grf_plugin.numerics.noise import fresh_seed


def proposed_seed(job: Job, base: Path = Path()) -> int:
    """The seed that is kept, else one that the outputs' records say was drawn, else a new one. Nothing is written."""
    if (kept := _read(_path(job, base))) is not None:
        return kept
    records = (
        read_record(base / output_path(job.output, field.name, number))
        for number in job.realizations
        for field in job.fields
    )
    drawn = (r["seed"] for r in records if r.get("seed_was_drawn") and isinstance(r.get("seed"), int))
    return abs(next(drawn, fresh_seed()))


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
