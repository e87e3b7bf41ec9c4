"""The ensemble's mean and standard deviation, as grid properties."""

from __future__ import annotations

import functools
import math
from pathlib import Path

import numpy as np

from grf_plugin._version import __version__
from grf_plugin.errors import GrfError
from grf_plugin.io.atomic import require_disk, staging
from grf_plugin.io.stored import StoredField
from grf_plugin.io.write import format_of
from grf_plugin.job.ensemble import Ensemble
from grf_plugin.job.output_paths import output_folder
from grf_plugin.job.records import commit_with_record, record_path
from grf_plugin.numerics.arrays import Array
from grf_plugin.numerics.memory import require_memory
from grf_plugin.numerics.threads import blocks
from grf_plugin.qc.assessment import Moments, finished
from grf_plugin.qc.sample import owners


def write_stats(ensemble: Ensemble, folder: Path | None = None) -> list[Path]:
    """NAME_mean and NAME_std in the ensemble's format, or as .npy for a Zarr store."""
    suffix = Path(ensemble.job.output).suffix if ensemble.format.write else ".npy"
    folder = folder or output_folder(ensemble.job.output)
    return [
        path for field in ensemble.job.fields for path in _write_field(ensemble, field.name, folder, suffix)
    ]


def _write_field(ensemble: Ensemble, name: str, folder: Path, suffix: str) -> list[Path]:
    geometry, paths, form = ensemble.layout.geometry, finished(ensemble, name), format_of(Path("x" + suffix))
    if len(paths) < max(2, len(ensemble.job.realizations)):
        raise GrfError(
            f"{name} has {len(paths)} finished realizations. Run or select at least two, and all of those"
        )
    cells, whole = math.prod(geometry.dimensions), [range(count) for count in geometry.dimensions]
    axis = max((n for n in range(3) if len(whole[n]) > 1), default=0)
    runs = blocks(len(whole[axis]), cells // len(whole[axis]), 1 << 22 if form.streams else cells)
    require_memory(
        0 if form.streams else 90 * cells, f"the statistics of {name}", "Use a format that streams"
    )

    @functools.lru_cache(1)
    def moments(start: int, stop: int) -> dict[str, Array]:
        axes, running = [range(start, stop) if n == axis else own for n, own in enumerate(whole)], Moments()
        for path in paths.values():
            running.add(StoredField(path, name, geometry).block(axes))
        empty = owners(ensemble.layout.regions[name], axes) < 0
        return {
            key: np.where(empty, np.nan, getattr(running, key)).astype(np.float32) for key in ("mean", "std")
        }

    written = []
    for statistic in ("mean", "std"):
        path = folder / f"{name.replace('/', '_').replace(chr(92), '_')}_{statistic}{suffix}"
        if path.exists() and not record_path(path).exists():
            raise GrfError(f"{path} exists, and grf did not write it. Move it, or choose another --folder")
        require_disk(path, form.bytes_per_cell * cells)
        pieces = (
            moments(run.start, run.stop)[statistic] for run in runs[:: -1 if form.upward and axis == 2 else 1]
        )
        with staging(path) as temporary:
            with temporary.open("r+b") as file:
                assert form.write is not None
                form.write(file, name, geometry, pieces)
            entries = {
                "package_version": __version__,
                "field": name,
                "statistic": statistic,
                "realizations": list(paths),
            }
            commit_with_record(temporary, path, entries)
        written.append(path)
    return written
