"""The sampling error of proportions that are counted in wells, and one realization's own proportions under it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from grf_plugin.data.declustering import Declustering
from grf_plugin.facies.proportions import odds_factors, rescaled
from grf_plugin.facies.truncation import Truncation
from grf_plugin.model.covariance import Covariance
from grf_plugin.numerics.arrays import Array
from grf_plugin.numerics.noise import noise_run

_PAIRS = 200_000  # of data, from which the variance comes to a few per cent
_UNRELATED = 0.01  # a correlation below which a pair adds nothing to the variance
_DRAWS = 1000  # and their mirror images, over which the ensemble's mean is set to the count
_FARTHEST = 4.0  # standard deviations; an updated latent field must not squeeze a well's facies out


class CountError:
    """How the true shares of the facies with these `names` may differ from the counted ones.

    The shares are logistic normal, with the count as their mean; see Uncertain fits in docs/methods.md.
    `covariance` is that of the counts. `fields` has the covariance of each Gaussian field, and the data's nodes in it.
    """

    def __init__(
        self,
        names: Sequence[str],
        truncation: Truncation,
        declustering: Declustering,
        fields: Sequence[tuple[Covariance, Array]],
    ) -> None:
        self.names, self._truncation = list(names), truncation
        self.covariance = _count_covariance(self.names, truncation, declustering, fields)
        shares = np.array([truncation.shares[name] for name in names])
        relative = self.covariance / np.outer(shares, shares)
        # The logarithm of a rare facies' share varies less than the share does, as for any lognormal value.
        variance = np.maximum(relative.diagonal(), 1e-12)
        shrinking = np.sqrt(np.log1p(variance) / variance)
        centring = np.eye(len(names)) - 1 / len(names)  # a factor that all share changes nothing
        sizes, modes = np.linalg.eigh(centring @ (relative * np.outer(shrinking, shrinking)) @ centring)
        modes *= np.where(modes[0] < 0, -1, 1)  # the same signs on every machine
        self._root = (modes * np.sqrt(sizes.clip(0)))[:, :0:-1]
        normals = noise_run(0, 0, self.size * _DRAWS, "float64").reshape(self.size, -1)
        factors = np.exp(self._root @ np.hstack([normals, -normals]))
        self._centre = shares * odds_factors(
            shares[:, None] * factors, shares / shares.sum(), np.ones(2 * _DRAWS)
        )

    @property
    def size(self) -> int:
        """How many standard normals a realization takes."""
        return len(self.names) - 1

    @property
    def stds(self) -> Array:
        """The standard error of each share."""
        return np.asarray(np.sqrt(self.covariance.diagonal().clip(0)))

    def proportions(self, normals: Array) -> dict[str, Array]:
        """One realization's. Its facies share anew what they have together in each cell."""
        usual = self._truncation.proportions
        targets = self._centre * np.exp(self._root @ normals.clip(-_FARTHEST, _FARTHEST))
        parts = [usual[name] for name in self.names]
        room = sum(parts, np.zeros((1, 1, 1)))
        shares = rescaled(parts, targets / targets.sum(), self._truncation.extent.zone, room)
        return {**usual, **{name: room * own for name, own in zip(self.names, shares, strict=True)}}


def _count_covariance(
    names: Sequence[str],
    truncation: Truncation,
    declustering: Declustering,
    fields: Sequence[tuple[Covariance, Array]],
) -> Array:
    """The mean covariance of the facies' indicators over pairs of data, which are picked by their weights.

    It cuts correlated scores by the rule, and takes off what independent ones give.
    """
    random, rule, weights = np.random.default_rng(0), truncation.rule, declustering.weights
    heads, tails = random.choice(len(weights), (2, _PAIRS), p=weights)
    rho = np.array([covariance.correlation(*(nodes[heads] - nodes[tails]).T) for covariance, nodes in fields])
    related = np.flatnonzero(rho.max(axis=0) > _UNRELATED)
    again = np.resize(related, _PAIRS)
    heads, tails, rho = heads[again], tails[again], rho[:, again].clip(-1, 1)
    thresholds = rule.thresholds(truncation.proportions_at(declustering.data.cells))
    is_facies = np.array([[place.facies == name for place in rule.places] for name in names], np.float32)

    def indicators(scores: Array, rows: Array) -> Array:
        own = {item: np.broadcast_to(ends, len(weights))[rows] for item, ends in thresholds.items()}
        return np.asarray(is_facies[:, rule.truncate(list(scores), own)])

    first, other = random.standard_normal((2, *rho.shape))
    change = indicators(rho * first + np.sqrt(1 - rho**2) * other, tails) - indicators(other, tails)
    at_heads = indicators(first, heads)
    covariance = (at_heads - at_heads.mean(axis=1, keepdims=True)).astype(float) @ change.T
    return np.asarray((covariance + covariance.T) / 2 * len(related) / _PAIRS**2)
