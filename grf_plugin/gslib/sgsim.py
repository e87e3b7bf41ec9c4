"""Runs an sgsim parameter file as a job in normal scores, and transforms the result back."""

from __future__ import annotations

import functools
import logging
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from grf_plugin.errors import GrfError, about, warn
from grf_plugin.fields.distributions import ScoreTable
from grf_plugin.fields.layout import Layout
from grf_plugin.fields.pipeline import Pipeline, Realization
from grf_plugin.fields.settings import FieldConfig
from grf_plugin.gslib.gridfile import GridFile
from grf_plugin.gslib.parameters import Parameters, find_input
from grf_plugin.gslib.sgsim_file import Columns, Sgsim, parse_sgsim
from grf_plugin.io.atomic import replacing, require_disk, write_text
from grf_plugin.io.file_sources import FileSources
from grf_plugin.io.numbers import WIDTH, write_numbers
from grf_plugin.io.tables import MAX_TABLE_BYTES, parse_table
from grf_plugin.io.text import read_text
from grf_plugin.io.write import UNDEFINED, by_layer, geoeas_header, npy_header
from grf_plugin.job.describe import log_notes
from grf_plugin.job.progress import Progress
from grf_plugin.numerics.arrays import Array
from grf_plugin.numerics.memory import require_memory

log = logging.getLogger("grf_plugin")
_MOST_FOR_FFT = 50_000_000  # nodes


def run_sgsim(path: Path, piecewise: Mapping[str, Any], binary: bool) -> Path:
    """`piecewise` holds options of that simulator; any of them selects it. Returns the output's path."""
    with about(path):
        par = parse_sgsim(Parameters.read(path))
        log.info(
            "These settings have no effect, as all data are used at once, each at its nearest node: numbers of data "
            "and nodes, assigning to nodes, multiple grids, octants, search radii and angles, the covariance "
            "table, the data's secondary column, and debugging"
        )
        output, nodes = Path(par.output.replace("\\", "/")), math.prod(par.box.shape)
        inputs = [
            path,
            *(
                found
                for c in (par.data, par.reference, par.local_mean)
                if c and (found := _existing(c, path))
            ),
        ]
        for target in (output, Path(par.table_file)):
            if target.exists() and any(map(target.samefile, inputs)):
                raise GrfError(f"{target} is both read and written. Give the output another name")
        require_disk(output, par.realizations * nodes * (4 if binary else WIDTH))
        data = _read(par.data, path, par.trim, 3) if _existing(par.data, path) else None
        table = _score_table(par, path, data)
        field = {
            "name": "value",
            "variogram": par.variogram,
            "std": math.sqrt(par.sill),
            "mean": _local_mean(par, path, table),
            "kriging": "ordinary" if par.ordinary else "simple",
            "data": [] if data is None else [_conditioning(par, data, table)],
        }
        if piecewise or nodes > _MOST_FOR_FFT or par.variogram.is_intrinsic:
            field["simulator"] = {"name": "piecewise", **piecewise}
        layout = Layout(par.box, [FieldConfig.model_validate(field)], FileSources(par.box))
        log_notes(layout)
        pipeline = Pipeline(layout, may_stream=True)
    if table:
        rows = (f"{value:.9g} {score:.9g}\n" for value, score in zip(table.values, table.scores, strict=True))
        write_text(Path(par.table_file.replace("\\", "/")), "".join(rows))
    shape, count = par.box.dimensions, par.realizations
    with replacing(output) as file, Progress(count, "realization") as progress:
        file.write(
            npy_header((count, *shape[::-1]), "<f4", False)
            if binary
            else geoeas_header("value", shape, count)
        )
        windows = pipeline.pieces("value", upward=True)
        for realization in range(count):
            pieces = map(
                functools.partial(Realization(pipeline, par.seed, realization).values, "value"), windows
            )
            for run in by_layer(progress.through(pieces, len(windows)), UNDEFINED, upward=True):
                values = table.to_values(run) if table else run
                if binary:
                    file.write(values.astype("<f4").data)
                else:
                    write_numbers(file, values, per_line=1)
            progress.advance(f"realization {realization + 1}")
    return output


def _existing(columns: Columns, parameter_file: Path) -> Path | None:
    try:
        return find_input(columns.file, parameter_file)
    except GrfError:
        return None


def _read(columns: Columns, parameter_file: Path, trim: list[float], value: int) -> list[Array | None]:
    """The columns, None for 0, without the rows whose value is trimmed. `value` is that column's position."""
    path = find_input(columns.file, parameter_file)
    text = read_text(path, MAX_TABLE_BYTES)
    with about(path):
        table = parse_table(text)
        if not columns.numbers[value] or max(columns.numbers) > len(table.names):
            raise GrfError(f"it has columns 1 to {len(table.names)}, which {columns.numbers} does not fit")
        read = [table.read(number - 1) if number else None for number in columns.numbers]
    values = read[value]
    assert values is not None
    kept = (values >= trim[0]) & (values < trim[1])
    if not kept.any():
        raise GrfError(f"{path}: no value lies within the trimming limits. Check them and the column")
    log.info("%s: %d of %d values are within the trimming limits", path, kept.sum(), kept.size)
    return [None if column is None else column[kept] for column in read]


def _score_table(par: Sgsim, path: Path, data: list[Array | None] | None) -> ScoreTable | None:
    source = _read(par.reference, path, par.trim, 0) if par.reference and par.transform else data and data[3:]
    if data is None:
        plain = " It is left in normal scores, as there is nothing to transform to" * (
            par.transform and not source
        )
        warn(f"the data file {par.data.file} does not exist, so the simulation is unconditional.{plain}")
    if not par.transform or not source:
        return None
    if abs(par.sill - 1) > 1e-3:
        warn(f"the sill is {par.sill:g}, not 1, so the realizations will not have the data's histogram")
    values, weights = source
    assert values is not None
    lower, upper = par.tails
    if not (lower.to or 0) <= values.min() <= values.max() <= (upper.to or 0):
        raise GrfError(
            f"the values run from {values.min():g} to {values.max():g}. Set zmin and zmax outside that"
        )
    return ScoreTable(values, np.ones(values.size) if weights is None else weights, lower, upper)


def _local_mean(par: Sgsim, path: Path, table: ScoreTable | None) -> float | Array:
    if par.local_mean is None:
        return 0.0
    require_memory(4 * math.prod(par.box.shape), "the local mean", "Use a smaller grid")
    file = GridFile(find_input(par.local_mean.file, path), par.box.dimensions, par.local_mean.numbers[0])
    mean = np.empty(par.box.dimensions[::-1], np.float32)
    for target, layer in zip(mean[::-1], file.layers(0, len(mean)), strict=True):
        if ((layer < par.trim[0]) | (layer >= par.trim[1])).any():
            raise GrfError(
                f"{file.path}: a local mean is outside the trimming limits. Give one at every node"
            )
        target[...] = table.to_scores(layer.clip(*table.values[[0, -1]])) if table else layer
    return mean.T


def _conditioning(par: Sgsim, data: list[Array | None], table: ScoreTable | None) -> dict[str, Any]:
    """Of several data at one node, GSLIB keeps the nearest."""
    *place, values, _ = data
    assert values is not None
    if table and (values.min() < table.lowest or values.max() > table.highest):
        raise GrfError(
            f"the data run from {values.min():g} to {values.max():g}. Set zmin and zmax outside that"
        )
    box = par.box
    first_node = box.corner + (0.5, 0.5, box.shape[2] - 0.5) * np.array(box.spacing)
    points = np.tile(first_node, (values.size, 1))
    for axis, (column, sign) in enumerate(zip(place, (1, 1, -1), strict=True)):
        if column is not None and box.shape[axis] > 1:
            points[:, axis] = sign * column
    cells = box.locate(points)
    order = np.argsort(
        np.linalg.norm(points - box.corner - (cells + 0.5) * box.spacing, axis=1), kind="stable"
    )
    kept = np.union1d(
        order[np.unique(cells[order], axis=0, return_index=True)[1]], np.flatnonzero(cells[:, 0] < 0)
    )
    if kept.size < values.size:
        warn(f"{values.size - kept.size} data share a node with a nearer one, and are not honoured")
    scores = table.to_scores(values) if table else values
    return {"points": dict(zip("XYZ", points[kept].T, strict=True)) | {"value": scores[kept]}}
