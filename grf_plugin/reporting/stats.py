"""The ensemble's mean and standard deviation, or the probabilities of its facies, as grid properties."""

from __future__ import annotations

import functools
import math
import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from grf_plugin._version import __version__
from grf_plugin.errors import GrfError
from grf_plugin.io.atomic import require_disk, staging
from grf_plugin.io.stored import StoredField
from grf_plugin.io.write import Output, format_of
from grf_plugin.job.records import commit_with_record, record_path
from grf_plugin.numerics.arrays import Array
from grf_plugin.numerics.memory import require_memory
from grf_plugin.numerics.threads import blocks
from grf_plugin.reporting.finished_run import FinishedRun
from grf_plugin.reporting.sample import owners
from grf_plugin.reporting.zone_assessment import Moments


def write_stats(run: FinishedRun, prior: FinishedRun | None = None, folder: Path | None = None) -> list[Path]:
    """NAME_mean and NAME_std in the ensemble's format, or as .npy for a Zarr store.

    With a prior, also NAME_prior_mean, NAME_prior_std and NAME_mean_change.
    A discrete field gets NAME_FACIES_probability for each facies instead, and likewise with a prior.
    """
    job = run.ensemble.job
    suffix = Path(job.output).suffix if run.ensemble.format.write else ".npy"
    return [
        path
        for field in job.fields
        for path in _write_field(run, prior, field.name, folder or run.folder, suffix)
    ]


def _files(run: FinishedRun, name: str) -> dict[int, Path]:
    if len(paths := run.paths(name)) < max(2, len(run.realizations)):
        raise GrfError(
            f"{name} has {len(paths)} finished realizations. Run or select at least two, and all of those"
        )
    return paths


def _probability_names(code_names: dict[int, str]) -> dict[int, str]:
    """Parts of file names. Codes stand in for the facies' names if those would not be told apart."""
    plain = {code: re.sub(r"\W+", "_", name) for code, name in code_names.items()}
    are_distinct = len({name.casefold() for name in plain.values()}) == len(plain)
    return {code: f"{name if are_distinct else code}_probability" for code, name in plain.items()}


def _summarize(realizations: Iterable[Array], probabilities: dict[int, str]) -> dict[str, Array]:
    if not probabilities:
        running = Moments()
        for values in realizations:
            running.add(values)
        return {"mean": running.mean, "std": running.std}
    count, totals = 0, dict.fromkeys(probabilities, np.zeros((), np.float32))
    for values in realizations:
        count += 1
        totals = {code: total + (values == code) for code, total in totals.items()}
    return {probabilities[code]: total / count for code, total in totals.items()}


def _write_field(
    run: FinishedRun, prior: FinishedRun | None, name: str, folder: Path, suffix: str
) -> list[Path]:
    layout, form = run.ensemble.layout, format_of(Path("x" + suffix))
    geometry, files = layout.geometry, {"": _files(run, name)}
    probabilities = _probability_names(layout.fields[name].code_names)
    means = list(probabilities.values()) or ["mean"]
    own_statistics = means if probabilities else ["mean", "std"]
    statistics, of_prior = list(own_statistics), []
    if prior:
        files["prior_"], of_prior = _files(prior, name), [f"prior_{key}" for key in own_statistics]
        statistics += [*of_prior, *(f"{key}_change" for key in means)]
    cells, whole = math.prod(geometry.dimensions), [range(count) for count in geometry.dimensions]
    axis = max((n for n in range(3) if len(whole[n]) > 1), default=0)
    stretches = blocks(len(whole[axis]), cells // len(whole[axis]), 1 << 22 if form.streams else cells)
    require_memory(
        0 if form.streams else (90 + 30 * len(probabilities)) * cells,
        f"the statistics of {name}",
        "Use a format that streams",
    )

    @functools.lru_cache(1)
    def moments(start: int, stop: int) -> dict[str, Array]:
        axes = [range(start, stop) if n == axis else own for n, own in enumerate(whole)]
        found: dict[str, Array] = {}
        for prefix, paths in files.items():
            stored = (StoredField(path, name, geometry).block(axes) for path in paths.values())
            found |= {prefix + key: values for key, values in _summarize(stored, probabilities).items()}
        if prior:
            found |= {f"{key}_change": found[key] - found[f"prior_{key}"] for key in means}
        empty = owners(layout.latents[name], axes) < 0
        return {key: np.where(empty, np.nan, values).astype(np.float32) for key, values in found.items()}

    written = []
    for statistic in statistics:
        path = folder / f"{name.replace('/', '_').replace(chr(92), '_')}_{statistic}{suffix}"
        if path.exists() and not record_path(path).exists():
            raise GrfError(f"{path} exists, and grf did not write it. Move it, or choose another --folder")
        require_disk(path, form.bytes_per_cell * cells)
        pieces = (
            moments(part.start, part.stop)[statistic]
            for part in stretches[:: -1 if form.upward and axis == 2 else 1]
        )
        with staging(path) as temporary:
            with temporary.open("r+b") as file:
                assert form.write is not None
                form.write(file, Output(name, geometry, pieces))
            entries = {
                "package_version": __version__,
                "field": name,
                "statistic": statistic,
                "realizations": list(files["prior_" if statistic in of_prior else ""]),
            }
            commit_with_record(temporary, path, entries)
        written.append(path)
    return written
