"""Vertical wells through a Gaussian field that the package did not draw, and the findings of a job on them."""

import functools

import numpy as np

import grf_plugin as grf
from grf_plugin.checks.set_up import checked_layout
from grf_plugin.findings import collected
from grf_plugin.io.file_sources import FileSources
from tests import truth

BOX = grf.Box(shape=(40, 40, 20), spacing=(50, 50, 1))
SHORT = {"type": "spherical", "main_range": 400, "vertical_range": 3}
LONG = {"type": "matern32", "main_range": 1200, "vertical_range": 12}
FITTED = {"mean": {"from": "data"}, "std": {"from": "data"}}
SPREAD = [(3, 5), (20, 2), (36, 8), (10, 18), (27, 19), (4, 33), (19, 36), (35, 31)]
PATTERNS = {
    "spread": (SPREAD, SHORT),
    "few": (SPREAD[:2], SHORT),
    "correlated": (SPREAD[:5], LONG),
    "clustered": (SPREAD[:2] + [(20 + i, 20 + j) for i in range(3) for j in range(2)], LONG),
}


@functools.cache
def _root(pattern):
    columns, variogram = PATTERNS[pattern]
    cells = np.array([(*column, k) for column in columns for k in range(20)])
    correlation = truth.correlation(variogram, (cells[:, None] - cells) * BOX.spacing)
    return cells, np.linalg.cholesky(correlation)


def logged(pattern, seed):
    """The well cells, their scores, and the variogram."""
    cells, root = _root(pattern)
    return cells, root @ np.random.default_rng(seed).standard_normal(len(cells)), PATTERNS[pattern][1]


def source(cells, **columns):
    return {"points": dict(zip("IJK", cells.T + 1, strict=True)) | columns}


def findings(*fields, box=BOX):
    """Of all fields, with no warning raised."""
    configs = [
        (grf.FaciesConfig if "proportions" in own else grf.FieldConfig).model_validate(own) for own in fields
    ]
    with collected():
        layout = checked_layout(box, configs, FileSources(box))
    return [own for found in layout.findings.values() for own in found]


def warned(*fields, box=BOX):
    return [str(own) for own in findings(*fields, box=box) if own.is_warning]
