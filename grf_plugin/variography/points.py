"""Empirical variograms of scattered samples."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from grf_plugin.data.blocking import tally, tally_in_words, unusable, with_values
from grf_plugin.errors import GrfError
from grf_plugin.findings import note, warn
from grf_plugin.io.input_files import InputFiles
from grf_plugin.io.samples import SampleReader
from grf_plugin.job.arguments import DATA, DataLike
from grf_plugin.model.variogram import principal_axes
from grf_plugin.numerics.arrays import Array
from grf_plugin.numerics.threads import blocks
from grf_plugin.settings.data import DataSource
from grf_plugin.signatures import NUMBER, WHOLE_NUMBER, checked
from grf_plugin.variography.empirical import EmpiricalVariogram

MOST_SAMPLES = 6000  # all pairs of these, or their likelihood, take some seconds


def read_points(data: DataLike) -> tuple[Array, Array]:
    """Rows (x, y, z) and values of the defined samples in wells or a table. A table may lack z."""
    source = DataSource.model_validate(data)
    if source.zone_log:
        raise GrfError(
            "zone_log compares a log with a grid's zones, and there is no grid. Use 'where', or a job"
        )
    found = SampleReader(None, InputFiles(Path())).samples(source, "value")
    parts = []
    for samples in with_values(found, source, source.log or "value"):
        if samples.points is None or samples.values is None:
            raise GrfError(f"{samples.label} has no coordinates. Name the columns x, y and value")
        used, dropped = tally(unusable(samples, source))
        # As a comment, since `grf fit` prints a block for a job file.
        note(f"# {tally_in_words(samples, used, dropped)}")
        parts.append((samples.points[used], samples.values[used], samples.codes))
    if sum(len(values) for _, values, _ in parts) < 2:
        raise GrfError("fewer than two samples are defined. Check the log or column")
    points, values = np.concatenate([part[0] for part in parts]), np.concatenate([part[1] for part in parts])
    # Two codes make an indicator, whose variogram has a meaning.
    if any(codes is not None for *_, codes in parts) and len(np.unique(values)) > 2:
        warn("the values are discrete, so their variogram depends on how the codes are numbered")
    return points, values


def thinned(count: int) -> Array:
    """Which of so many samples to use."""
    if count <= MOST_SAMPLES:
        return np.ones(count, bool)
    warn(f"the variogram is estimated from {MOST_SAMPLES:,} of the {count:,} samples, picked at random")
    return np.isin(np.arange(count), np.random.default_rng(0).choice(count, MOST_SAMPLES, replace=False))


def pairs_of(points: Array, values: Array) -> Iterator[tuple[Array, Array]]:
    """Blocks of separation vectors and half squared differences, with each pair once."""
    kept = thinned(len(values))
    points, values = points[kept], values[kept]
    for block in blocks(len(values), len(values), 1 << 19):
        first, second = np.nonzero(np.arange(block.start, block.stop)[:, None] < np.arange(len(values)))
        first += block.start
        yield points[second] - points[first], (values[second] - values[first]) ** 2 / 2


class Bins:
    """Pairs pooled by bin. A bin's lag is the mean of its pairs' vectors."""

    def __init__(self, count: int) -> None:
        self._sums = np.zeros((5, count))

    def add(self, bins: Array, vectors: Array, halves: Array) -> None:
        """Count in pairs, from their bins, separation vectors and half squared differences."""
        for total, column in zip(self._sums, (*vectors.T, halves, None), strict=True):
            total += np.bincount(bins, column, len(total))

    def result(self) -> EmpiricalVariogram:
        """The bins that have pairs."""
        sums = self._sums[:, self._sums[4] > 0]
        return EmpiricalVariogram((sums[:3] / sums[4]).T, sums[3] / sums[4], sums[4].astype(np.int64))


@checked(data=DATA, lag=NUMBER, count=WHOLE_NUMBER, azimuth=NUMBER, dip=NUMBER)
def estimate_point_variogram(
    data: DataLike,
    lag: float,
    count: int = 20,
    *,
    azimuth: float | None = None,
    dip: float = 0.0,
    angle_tolerance: float = 22.5,
    bandwidth: float = np.inf,
) -> EmpiricalVariogram:
    """The empirical variogram of scattered samples.

    Args:
        data: Wells or points, as one entry of a field's `data`.
        lag: The width of a bin of distances.
        count: The number of bins.
        azimuth: Count only pairs along this direction, in degrees from north. Default: all directions.
        dip: That direction's degrees below the horizontal.
        angle_tolerance: The degrees by which a pair may depart from the direction.
        bandwidth: The distance by which a pair may depart from it.

    Returns:
        An EmpiricalVariogram with one entry for each bin that has pairs.
    """
    if not lag > 0 or count < 1:
        raise GrfError("lag and count must be positive")
    line, bins = principal_axes(azimuth or 0, dip)[0], Bins(count)
    for vectors, halves in pairs_of(*read_points(data)):
        distance = np.linalg.norm(vectors, axis=1)
        kept = distance < lag * count
        if azimuth is not None or dip:
            along = np.abs(vectors @ line)
            kept &= (along >= distance * np.cos(np.radians(angle_tolerance))) & (
                distance**2 - along**2 <= bandwidth**2
            )
        bins.add(
            np.minimum(distance[kept] // lag, count - 1).astype(int),
            np.outer(distance[kept], line),
            halves[kept],
        )
    return bins.result()
