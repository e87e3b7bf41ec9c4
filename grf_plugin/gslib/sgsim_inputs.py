"""The files that an sgsim parameter file names: data, reference distribution and local mean."""

from __future__ import annotations

import logging
import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from grf_plugin.data.samples import is_undefined
from grf_plugin.errors import GrfError, about
from grf_plugin.findings import warn
from grf_plugin.gslib.gridfile import GridFile
from grf_plugin.gslib.nodes import Nodes
from grf_plugin.gslib.parameters import find_input
from grf_plugin.gslib.sgsim_file import Columns, Sgsim
from grf_plugin.io.tables.formats import MAX_TABLE_BYTES, parse_table
from grf_plugin.io.text import existing_file, read_text
from grf_plugin.model.distribution import ScoreTable
from grf_plugin.numerics.arrays import Array
from grf_plugin.numerics.memory import require_memory

log = logging.getLogger("grf_plugin")


@dataclass(frozen=True, eq=False)
class Data:
    """The samples of a file that lie within the trimming limits. A coordinate whose column is 0 is None."""

    coordinates: list[Array | None]
    values: Array
    weights: Array


def existing(columns: Columns, parameter_file: Path) -> Path | None:
    """The path of the file that `columns` are in, or None if it is not found."""
    return existing_file(columns.file) or existing_file(columns.file, parameter_file.parent)


def read_data(par: Sgsim, parameter_file: Path) -> Data | None:
    """The conditioning data, or None for an unconditional simulation."""
    if not any(par.data.numbers):
        return None
    if not existing(par.data, parameter_file):
        reason = "does not exist"
    elif not par.data.numbers[-2]:
        reason = "has 0 as the column of its values"
    elif data := _read(par.data, parameter_file, par.trim):
        return data
    else:
        reason = "has no rows"
    warn(f"the data file {par.data.file} {reason}, so the simulation is unconditional")
    return None


def _read(columns: Columns, parameter_file: Path, trim: list[float]) -> Data | None:
    """The samples in a file, or None if it has no rows. The last two columns are the value and the weight."""
    path = find_input(columns.file, parameter_file)
    text = read_text(path, MAX_TABLE_BYTES)
    with about(path):
        table = parse_table(text)
        if not columns.numbers[-2] or max(columns.numbers) > len(table.names):
            raise GrfError(f"it has columns 1 to {len(table.names)}, which {columns.numbers} does not fit")
        *coordinates, values, weights = (table.read(n - 1) if n else None for n in columns.numbers)
    assert values is not None
    if table.remarks:
        log.info("%s: %s", path, "; ".join(table.remarks))
    if not values.size:
        return None
    kept = (values >= trim[0]) & (values < trim[1])
    if not kept.any():
        raise GrfError(f"{path}: no value lies within the trimming limits. Check them and the column")
    log.info("%s: %d of %d values are within the trimming limits", path, kept.sum(), kept.size)
    return Data(
        [None if column is None else column[kept] for column in coordinates],
        values[kept],
        np.ones(kept.sum()) if weights is None else weights[kept],
    )


def score_table(par: Sgsim, parameter_file: Path, data: Data | None) -> ScoreTable | None:
    """The normal score transform, from the reference distribution or else the data. None if there is none."""
    if not par.transform:
        return None
    source = _read(par.reference, parameter_file, par.trim) if par.reference else data
    if source is None:
        if par.reference:
            raise GrfError(f"the reference distribution {par.reference.file} has no rows. Add its values")
        warn("the field is left in normal scores, as there are no data and no reference distribution")
        return None
    if abs(par.sill - 1) > 1e-3:
        warn(f"the sill is {par.sill:g}, not 1, so the realizations will not have the data's histogram")
    if count := np.count_nonzero(~(source.weights >= 0)):
        warn(f"{count} values have a negative or undefined weight, and do not shape the transform")
    values, weights = source.values[source.weights > 0], source.weights[source.weights > 0]
    zmin, zmax = par.limits
    if zmin >= zmax:
        raise GrfError(f"zmin is {zmin:g} and zmax {zmax:g}, which leaves no room for values. Raise zmax")
    if count := np.count_nonzero((values < zmin) | (values > zmax)):
        warn(
            f"the values run from {values.min():g} to {values.max():g}. As in GSLIB the output is clipped to zmin "
            f"{zmin:g} and zmax {zmax:g}, which cuts off {count} of them. Widen these limits to keep them"
        )
    lower = par.tails[0].model_copy(update={"to": values.min(initial=zmin)})
    upper = par.tails[1].model_copy(update={"to": values.max(initial=zmax)})
    return ScoreTable(values, weights, lower, upper)


def data_scores(values: Array, table: ScoreTable | None) -> Array:
    """The data's normal scores; without a table, the data themselves.

    The end of a tail has an infinite score. Data there or beyond take the table's last value, as in GSLIB.
    """
    if table is None:
        return values
    first, last = table.values[[0, -1]]
    at_an_end = (values <= table.lowest) | (values >= table.highest)
    honoured = np.where(at_an_end, values.clip(first, last), values)
    if count := np.count_nonzero(honoured != values):
        warn(
            f"{count} data are at or beyond zmin or zmax, and outside the distribution's {first:g} to {last:g}. "
            "As in GSLIB they take the nearer of these two values. Widen zmin and zmax to honour them"
        )
    return table.to_scores(honoured)


def local_mean(par: Sgsim, parameter_file: Path, table: ScoreTable | None, nodes: Nodes) -> float | Array:
    """The locally varying mean at each node, in normal scores; 0 if there is none.

    A margin has the mean of the nearest node, as data outside the grid have in GSLIB.
    """
    if par.local_mean is None:
        return 0.0
    require_memory(4 * math.prod(nodes.box.shape), "the local mean", "Use a smaller grid")
    path = find_input(par.local_mean.file, parameter_file)
    file = GridFile(path, par.box.dimensions, par.local_mean.numbers[0])
    table = None if par.mean_in_scores else table
    mean = np.empty(nodes.box.dimensions[::-1], np.float32)
    i, j, k = nodes.window
    margins = (j.start, mean.shape[1] - j.stop), (i.start, mean.shape[2] - i.stop)
    for target, layer in zip(mean[k][::-1], file.layers(0, par.box.dimensions[2]), strict=True):
        trimmed = layer[(layer < par.trim[0]) | (layer >= par.trim[1])]
        # Limits that suit the data, such as the usual -1, say nothing about a mean that is used as it is.
        if trimmed.size and (table or is_undefined(trimmed).any()):
            raise GrfError(f"{path}: a local mean is outside the trimming limits. Give one at every node")
        scores = table.to_scores(layer.clip(*table.values[[0, -1]])) if table else layer
        target[...] = np.pad(scores, margins, "edge")
    mean[: k.start], mean[k.stop :] = mean[k.start], mean[k.stop - 1]
    return mean.T
