"""Random midpoint displacement, the baseline of Omre, Sølna and Tjelmeland (1993).

It is biased, and is here to show how to write a simulator. Use `sequential` for real work.
"""

import functools

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

import grf_plugin as grf


class MidpointOptions(BaseModel):
    model_config = ConfigDict(extra="forbid")

    error_draws: int = Field(300, ge=2, description="Fields that the error estimate is made from.")


class MidpointSampler:
    def __init__(self, lattice, variogram, options):
        # An axis of one cell does not count, so a one-layer grid is a map.
        self.axes = [axis for axis, count in enumerate(lattice.shape) if count > 1]
        if len(self.axes) != 2 or variogram.type != "power":
            raise grf.GrfError("midpoint makes 2-D fields with a power variogram. Use simulator: sequential")
        self.shape, self.options = lattice.shape, options
        self.size = 2 ** (max(lattice.shape) - 2).bit_length()
        self.model = variogram.on(lattice)  # takes lags in cells: rotation and handedness are dealt with

    def gamma(self, lags):
        cells = np.zeros((len(self.shape), *lags.shape[:-1]))
        cells[self.axes] = np.moveaxis(lags, -1, 0)
        return self.model.semivariance(*cells)

    def draw(self, seed, realization=0):
        random, size = np.random.default_rng([seed, realization]), self.size
        field = np.full((size + 1, size + 1), np.nan)
        corners = size * np.array([(0, 0), (0, 1), (1, 0), (1, 1)])
        to_first = self.gamma(corners[1:])
        covariance = to_first + to_first[:, None] - self.gamma(corners[1:, None] - corners[1:])
        field[*corners.T] = [0, *np.linalg.cholesky(covariance) @ random.standard_normal(3)]
        for half in size >> np.arange(1, size.bit_length()):
            nodes = np.indices((size // half + 1,) * 2).reshape(2, -1).T
            odd = (nodes % 2).sum(axis=1)
            square, diamond = [(1, 1), (1, -1), (-1, 1), (-1, -1)], [(1, 0), (-1, 0), (0, 1), (0, -1)]
            self.displace(field, half * nodes[odd == 2], half * np.array(square), random)
            self.displace(field, half * nodes[odd == 1], half * np.array(diamond), random)
        rows, columns = (self.shape[axis] for axis in self.axes)
        return field[:rows, :columns].reshape(self.shape).astype(np.float32)

    def displace(self, field, nodes, lags, random):
        """Each node is the plain mean of its neighbours, plus noise scaled as in one dimension."""
        around = nodes[:, None] + lags
        inside = ((around >= 0) & (around <= self.size)).all(axis=2)
        values = field[*np.moveaxis(around.clip(0, self.size), 2, 0)]
        variance = 2 * self.gamma(lags).mean() - self.gamma(2 * lags).mean() / 2
        field[*nodes.T] = values.mean(axis=1, where=inside) + np.sqrt(variance) * random.standard_normal(
            len(nodes)
        )

    @functools.cached_property
    def error(self):
        """The largest relative error of the variogram, measured on fields at a few short lags."""
        fields = np.array([self.draw(0, n).squeeze() for n in range(self.options.error_draws)])
        lags = np.array([(i, j) for i in (0, 1, 2) for j in (-2, -1, 0, 1, 2) if (i, j) > (0, 0)])
        errors = []
        for i, j in lags[(np.abs(lags) < fields.shape[1:]).all(axis=1)]:
            ahead = np.roll(fields, (-i, -j), axis=(1, 2))
            differences = (ahead - fields)[:, : -i or None, max(-j, 0) : -max(j, 0) or None]
            errors.append(abs(np.mean(differences**2) / 2 / self.gamma(np.array([i, j])) - 1))
        return float(max(errors))


@grf.hookimpl
def grf_simulators():
    return [
        grf.Simulator("midpoint", MidpointOptions, MidpointSampler, "Random midpoint displacement (example)")
    ]
