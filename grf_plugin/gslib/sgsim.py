"""Runs an sgsim parameter file as a job in normal scores, and transforms the result back."""

from __future__ import annotations

import logging
import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from grf_plugin.checks.set_up import checked_layout, prepared
from grf_plugin.errors import GrfError, about
from grf_plugin.gslib.nodes import Nodes, assign
from grf_plugin.gslib.parameters import Parameters
from grf_plugin.gslib.sgsim_file import Sgsim, parse_sgsim
from grf_plugin.gslib.sgsim_inputs import Data, data_scores, existing, local_mean, read_data, score_table
from grf_plugin.io.atomic import replacing, require_disk, write_text
from grf_plugin.io.file_sources import FileSources
from grf_plugin.io.numbers import WIDTH, write_numbers
from grf_plugin.io.write import UNDEFINED, by_layer, geoeas_header, npy_header
from grf_plugin.job.describe import log_notes
from grf_plugin.model.distribution import ScoreTable
from grf_plugin.numerics.arrays import Array, Window, overlap, relative_to, window_shape
from grf_plugin.pipeline.layout import Layout
from grf_plugin.pipeline.realization import Realization
from grf_plugin.progress import Progress
from grf_plugin.settings.field import FieldConfig

log = logging.getLogger("grf_plugin")
_MOST_FOR_FFT = 50_000_000  # nodes


def run_sgsim(path: Path, piecewise: Mapping[str, Any], binary: bool) -> Path:
    """Run an sgsim parameter file, and return the output's path.

    `piecewise` holds options of that simulator; any of them selects it.
    """
    with about(path):
        par = parse_sgsim(Parameters.read(path))
        log.info(
            "These settings have no effect, as all data are used at once, each at its nearest node: numbers of data "
            "and nodes, multiple grids, octants, the covariance table, the data's secondary column, and debugging. "
            "The search radii and angles only choose among data outside the grid that are not assigned to nodes"
        )
        _check_outputs(par, path)
        require_disk(par.output, par.realizations * math.prod(par.box.shape) * (4 if binary else WIDTH))
        data = read_data(par, path)
        table = score_table(par, path, data)
        nodes = assign(par, data.coordinates, data.values.size) if data else Nodes.without_data(par.box)
        field = _field(par, path, data, table, nodes)
        if piecewise or math.prod(nodes.box.shape) > _MOST_FOR_FFT or par.variogram.is_intrinsic:
            field["simulator"] = {"name": "piecewise", **piecewise}
        layout = checked_layout(
            nodes.box, [FieldConfig.model_validate(field)], FileSources(nodes.box), may_stream=True
        )
        log_notes(layout)
        prepared(layout)
    if table:
        rows = (f"{value:.9g} {score:.9g}\n" for value, score in zip(table.values, table.scores, strict=True))
        write_text(par.table_file, "".join(rows))
    _write(par, layout, nodes.window, table, binary)
    return par.output


def _check_outputs(par: Sgsim, path: Path) -> None:
    named = (existing(columns, path) for columns in (par.data, par.reference, par.local_mean) if columns)
    inputs = [path, *filter(None, named)]
    for target in (par.output, par.table_file) if par.transform else (par.output,):
        if target.exists() and any(map(target.samefile, inputs)):
            raise GrfError(f"{target} is both read and written. Give the output another name")


def _field(
    par: Sgsim, path: Path, data: Data | None, table: ScoreTable | None, nodes: Nodes
) -> dict[str, Any]:
    sources = []
    if data and nodes.rows.size:
        indices = dict(zip("IJK", nodes.cells.T + 1, strict=True))
        scores = data_scores(data.values[nodes.rows], table)
        # The parameter file has trimming limits of its own.
        sources.append({"points": indices | {"value": scores}, "outliers": "keep"})
    return {
        "name": "value",
        "variogram": par.variogram,
        "std": math.sqrt(par.sill),
        "mean": local_mean(par, path, table, nodes),
        "kriging": "ordinary" if par.ordinary else "simple",
        "data": sources,
        "cell_size": nodes.box.spacing,  # stated, because cells of size 1 are usual in GSLIB
    }


def _write(par: Sgsim, layout: Layout, grid: Window, table: ScoreTable | None, binary: bool) -> None:
    """Draw the realizations and write them. `grid` is the part of the simulated box that was asked for."""
    shape, count = par.box.dimensions, par.realizations
    windows = layout.pieces("value", upward=True)
    windows = [window for window in windows if min(window_shape(overlap(window, grid))) > 0]

    def pieces(realization: Realization) -> Iterator[Array]:
        for window in windows:
            yield realization.values("value", window)[relative_to(overlap(window, grid), window)]

    header = (
        npy_header((count, *shape[::-1]), "<f4", False) if binary else geoeas_header("value", shape, count)
    )
    with replacing(par.output) as file, Progress(count, "realization") as progress:
        file.write(header)
        for number in range(count):
            made = progress.through(pieces(Realization(layout, par.seed, number)), len(windows))
            for run in by_layer(made, UNDEFINED, upward=True):
                values = table.to_values(run).clip(*par.limits) if table else run
                if binary:
                    file.write(values.astype("<f4").data)
                else:
                    write_numbers(file, values, per_line=1)
            progress.advance(f"realization {number + 1}")
