"""Takes each realization's own fit from its unconditional fields at the data, which kriging would else discard.

What is left of a field after kriging is independent of its values at the data. So these serve as random numbers
that the latent fields determine, and that a history match can update.
"""

from __future__ import annotations

import itertools
from collections.abc import Mapping

import numpy as np

from grf_plugin.numerics.arrays import Array
from grf_plugin.pipeline.coupling import Latents, partners
from grf_plugin.pipeline.region import LatentField

_MOST_CELLS = 300  # whose values give the normals; their dense correlation matrix takes milliseconds
_LEAST_VARIANCE = 1e-4  # of a sum, relative to the largest; a smaller one is mostly the simulator's error


class Drifts:
    """The errors of the uncertain means in one kriging system.

    Attributes:
        columns: Which of the coefficients are whose.
        at_data: What each coefficient adds to each datum, as [datum, coefficient].
        factors: Widen each latent field's coefficients, where its partner brings no error of its own along.
    """

    def __init__(
        self,
        loadings: Mapping[LatentField, Array],
        rows: Mapping[LatentField, slice],
        places: Array,
        latents: Latents,
        knows_partner: bool,
    ) -> None:
        """`loadings` are the data's on each latent field. With `knows_partner`, the partner is fixed at the data."""
        drifts = {latent: latent.drift for latent in rows if latent.drift}
        ends = itertools.pairwise([0, *itertools.accumulate(map(len, drifts.values()))])
        self.columns = {latent: slice(*both) for latent, both in zip(drifts, ends, strict=True)}
        self.at_data = np.zeros((len(places), sum(map(len, drifts.values()))))
        weighted, self.factors = np.zeros(self.at_data.shape), np.ones(self.at_data.shape[1])
        for latent, drift in drifts.items():
            assert latent.scored is not None
            own, columns, terms = rows[latent], self.columns[latent], drift.at(places)
            self.at_data[:, columns] = loadings[latent][:, None] * terms
            weighted[own, columns] = drift.weights(latent.scored.cells)[:, None] * terms[own]
            brought = min((len(other.drift or ()) for other in partners(latents, latent)), default=len(drift))
            self.factors[columns][brought:] = 1 / latent.own_loading
        self._estimator = np.linalg.pinv(weighted.T @ self.at_data) @ weighted.T
        if knows_partner:
            self._estimator *= self.factors[:, None]
        for latent, columns in self.columns.items():
            if latent.is_ordinary:  # kriging has the level already
                self._estimator[columns.start] = 0

    def coefficients(self, unconditional: Array) -> Array:
        """One realization's: less the fit to its unconditional scores at the data."""
        return np.asarray(-self._estimator @ unconditional)


def to_normals(latent: LatentField, count: int) -> Array:
    """The matrix that makes so many independent standard normals of a latent field's values at its data.

    They are whitened sums under the first cosines along the list of data, which an update changes smoothly.
    """
    assert latent.scored is not None
    rows = np.arange(latent.data_count)[:: latent.data_count // _MOST_CELLS + 1]
    sums = np.cos(np.pi * np.outer(np.arange(count), (np.arange(len(rows)) + 0.5) / len(rows)))
    sizes, modes = np.linalg.eigh(sums @ latent.correlation(latent.scored.cells[rows]) @ sums.T)
    matrix = np.zeros((count, latent.data_count))
    matrix[:, rows] = modes / np.sqrt(np.maximum(sizes, _LEAST_VARIANCE * sizes.max())) @ modes.T @ sums
    return matrix
