"""Independent answers for tests. Nothing here imports grf_plugin."""

import itertools
import subprocess
import sys

import numpy as np
from scipy.spatial.transform import Rotation
from scipy.special import gamma, kv


def _matern(nu, scale):
    def correlation(d):
        s = np.maximum(scale * d, 1e-12)
        return 2 ** (1 - nu) / gamma(nu) * s**nu * kv(nu, s)

    return correlation


CORRELATIONS = {
    "spherical": lambda d: np.where(d < 1, 1 - 1.5 * d + 0.5 * d**3, 0),
    "exponential": lambda d: np.exp(-3 * d),
    "gaussian": lambda d: np.exp(-3 * d**2),
    "general_exponential": lambda d: np.exp(-3 * d**1.5),
    "matern32": _matern(1.5, 4.744),
    "matern52": _matern(2.5, 5.918),
    "matern72": _matern(3.5, 6.877),
    "constant": lambda d: np.ones_like(d),
}
DECAYING = [name for name in CORRELATIONS if name != "constant"]


def distance(variogram, vectors):
    """Ranges along (east, north, down) vectors, by the aircraft rotations in north-east-down axes."""
    vectors = np.asarray(vectors, float)
    vectors = np.concatenate([vectors, np.zeros((*vectors.shape[:-1], 3 - vectors.shape[-1]))], axis=-1)
    angles = [variogram.get("azimuth", 0), -variogram.get("dip", 0), variogram.get("rake", 0)]
    axes = Rotation.from_euler("ZYX", angles, degrees=True).as_matrix()
    main = variogram.get("main_range", 1)
    ranges = [main, variogram.get("perp_range", main), variogram.get("vertical_range", main)]
    return np.linalg.norm(vectors[..., [1, 0, 2]] @ axes / ranges, axis=-1)


def correlation(variogram, vectors):
    nugget = variogram.get("nugget", 0)
    total = nugget * ~np.any(vectors, axis=-1)
    for structure in variogram.get("structures") or [variogram | {"weight": 1 - nugget}] * bool(nugget < 1):
        total = total + structure["weight"] * CORRELATIONS[structure["type"]](distance(structure, vectors))
    return total


def cell_lags(shape, spacing=1):
    """The vector from each cell to each other."""
    cells = np.indices(shape).reshape(len(shape), -1).T * spacing
    return cells[:, None] - cells[None]


def ensemble(sampler, count, seed=1):
    return np.array([sampler.draw(seed, realization) for realization in range(count)], float)


def pairs(values, lag):
    """The two ends of all pairs of cells `lag` apart, along the last axes."""
    head = (..., *(slice(max(h, 0), min(h, 0) or None) for h in lag))
    tail = (..., *(slice(max(-h, 0), min(-h, 0) or None) for h in lag))
    return values[head], values[tail]


def semivariance(fields, lag):
    """The mean over realizations, and its standard error."""
    each = np.square(np.subtract(*pairs(fields, lag))).reshape(len(fields), -1).mean(axis=1) / 2
    return each.mean(), each.std(ddof=1) / np.sqrt(len(each))


def assert_semivariance(fields, lag, wanted, allowance=0.0):
    found, noise = semivariance(fields, lag)
    assert abs(found - wanted) <= 4.5 * noise + allowance, f"lag {lag}: {found} is not {wanted} ± {noise}"


def centres(shape, spacing=1):
    """(east, north, down) of each cell in an unrotated box."""
    return np.moveaxis(np.indices(shape), 0, -1) * np.asarray(spacing, float)


def centres_of(grid):
    """The same for an xtgeo grid."""
    return np.stack([prop.values.data for prop in grid.get_xyz(asmasked=False)], axis=-1)


def assert_kriged(change, points, cells, variogram, atol=1e-3):
    """What data in `cells` change in a field's scores is a sum of the correlations with those cells.

    Data that are only written into their cells fail this. `points` are the centres; NaN leaves a cell out.
    """
    change = np.ma.filled(change, np.nan)
    used = np.isfinite(change)
    across = correlation(variogram, points[used][:, None] - points[*np.transpose(cells)])
    assert used.sum() > 2 * len(cells) and np.abs(change[used]).max() > 3 * atol, "there is nothing to see"
    weights = np.linalg.lstsq(across, change[used], rcond=None)[0]
    np.testing.assert_allclose(change[used], across @ weights, atol=atol)


def beside(values, cells):
    """Along the last three axes: the values in the four cells around each of `cells` in its layer."""
    steps = np.array([(1, 0, 0), (-1, 0, 0), (0, 1, 0), (0, -1, 0)])
    rim = [(0, 0)] * (values.ndim - 3) + [(1, 1)] * 3
    padded = np.pad(np.ma.filled(values.astype(float), np.nan), rim, constant_values=np.nan)
    return padded[..., *np.moveaxis(cells + steps[:, None] + 1, -1, 0)]


def longest_direction(fields, grid, with_dip=False):
    """(azimuth, dip) of the longest correlation of Gaussian-variogram fields, from xtgeo's cell centres."""
    centres = np.ma.stack([prop.values for prop in grid.get_xyz()])
    thickness = np.ma.median(np.subtract(*pairs(centres[2], (0, 0, 1)))) if with_dip else 0
    rows, wanted = [], []
    for lag in itertools.product((0, 1), (-1, 0, 1), (-1, 0, 1) if with_dip else (0,)):
        if lag > (0, 0, 0):
            vector = np.ma.median(np.subtract(*pairs(centres, lag)).reshape(3, -1), axis=1).data
            vector[2] = lag[2] * thickness  # fields follow the layers
            vector = vector[: 3 if with_dip else 2]
            rows.append(np.outer(vector, vector).ravel())
            wanted.append(-np.log(1 - np.square(np.subtract(*pairs(fields, lag))).mean() / 2))
    form = np.linalg.lstsq(rows, wanted, rcond=None)[0].reshape(len(vector), -1)
    east, north, down = (*np.linalg.eigh(form)[1][:, 0], 0)[:3]
    if east < 0:
        east, north, down = -east, -north, -down
    return np.degrees(np.arctan2(east, north)), np.degrees(np.arcsin(down))


def python(*arguments, **options):
    """Run a new interpreter."""
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=600, **options)
