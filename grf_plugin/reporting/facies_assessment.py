"""Gathers what the report shows for a discrete field in one zone."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from grf_plugin.facies.truncation import Truncation
from grf_plugin.io.stored import StoredField
from grf_plugin.numerics.arrays import Array
from grf_plugin.pipeline.field import FaciesField
from grf_plugin.pipeline.layout import Layout
from grf_plugin.pipeline.region import FaciesRegion
from grf_plugin.reporting.expectation import in_batches, own_moments, variance_of_mean
from grf_plugin.reporting.finished_run import FinishedRun
from grf_plugin.reporting.sample import ZoneView, cells_of, owners

_MOST_CELLS = 500_000
_MOST_LAYERS = 50  # that are tested one by one
_ZONE_BATCHES = 8  # of cells, which give the wells' pull to about half a per cent
_LEAST_TREND = 0.01  # above a layer's mean, for a cell to count as one where a facies is favoured


@dataclass(frozen=True, eq=False)
class Shares:
    """The expected share of each facies in some cells.

    `value` is `target` as the wells move it, and `variance` that of one realization.
    `pull` is how far the wells move a cell's probability, on average.
    """

    target: Array
    value: Array
    standard_error: Array
    variance: Array
    pull: Array


def targets(truncation: Truncation, names: Sequence[str], cells: Array) -> Array:
    """The proportions that were asked for, as [facies, cell]."""
    given = truncation.proportions_at(cells)
    return np.array([given.get(name, np.zeros(len(cells))) for name in names])


def expected_shares(
    layout: Layout, region: FaciesRegion, names: Sequence[str], cells: Array, batches: int
) -> Shares:
    """The shares in these cells, from so many `batches` of them."""
    truncation = region.truncation
    target = targets(truncation, names, cells).mean(axis=1, dtype=float)
    is_undecided = _is_undecided(truncation, names)
    shifts, variances, undecided = [], [], []
    for batch in in_batches(cells, batches):
        own = targets(truncation, names, batch)
        bounds = truncation.rule.intervals(dict(zip(names, own, strict=True)), len(batch))
        given_data = [own_moments(layout, latent, batch) for latent in region.latents]
        chance, variance = _indicators(truncation, names, bounds, given_data, len(cells))
        shifts.append(chance - own)
        if is_undecided:
            # Which of its places a datum has varies, so the wells' pull is known only by its typical size.
            free = [(np.zeros(len(batch)), latent.correlation(batch)) for latent in region.latents]
            without_data = _indicators(truncation, names, bounds, free, len(cells))[1]
            undecided.append((without_data - variance).clip(0))
            variance = np.maximum(variance, without_data)
        variances.append(variance)
    shift = np.hstack(shifts)
    unsure = shift.var(axis=1) * (1 / shift.shape[1] - 1 / len(cells))
    if undecided:
        unsure += np.mean(undecided, axis=0) + shift.mean(axis=1) ** 2
    value, variance = (target + shift.mean(axis=1)).clip(0, 1), np.mean(variances, axis=0)
    if error := region.count_error:  # the odds change alike in all cells
        rows, in_zone = (
            [names.index(name) for name in error.names],
            np.array([truncation.shares[name] for name in error.names]),
        )
        own = target[rows] * (1 - target[rows]) / (in_zone * (1 - in_zone))
        variance[rows] += (error.stds * own) ** 2
    return Shares(target, value, np.sqrt(unsure), variance, np.abs(shift).mean(axis=1))


def _is_undecided(truncation: Truncation, names: Sequence[str]) -> bool:
    placed = [place.facies for place in truncation.rule.places]
    return bool(truncation.data) and any(placed.count(name) > 1 for name in names)


def _indicators(
    truncation: Truncation,
    names: Sequence[str],
    bounds: tuple[Array, Array],
    fields: Sequence[tuple[Array, Array]],
    total: int,
) -> tuple[Array, Array]:
    """From each Gaussian field's mean and covariance: [facies, cell] probabilities, and each share's variance."""
    mean = np.transpose([own for own, _ in fields])
    std = np.sqrt(np.transpose([np.diag(covariance) for _, covariance in fields]).clip(1e-12))
    low, high = ((ends - mean[:, None]) / std[:, None] for ends in bounds)  # [cell, place, field]
    along = ndtr(high) - ndtr(low)
    slopes = (np.exp(-(low**2) / 2) - np.exp(-(high**2) / 2)) / np.sqrt(2 * np.pi)
    across = np.stack([np.delete(along, n, axis=2).prod(axis=2) for n in range(len(fields))], axis=2)
    member = np.array([[place.facies == name for place in truncation.rule.places] for name in names], float)
    chance, linear = member @ along.prod(axis=2).T, np.einsum("ap,cpf->afc", member, slopes * across)
    correlations = [(own / np.outer(s, s)).clip(-1, 1) for (_, own), s in zip(fields, std.T, strict=True)]
    # An indicator is linear in each score, plus a rest whose correlation is at most their largest square.
    rest = np.sqrt((chance * (1 - chance) - (linear**2).sum(axis=1)).clip(0))
    largest = np.max(np.square(correlations), axis=0)
    variances = []
    for parts, own in zip(linear, rest, strict=True):
        covariance = np.outer(own, own) * largest
        for part, correlation in zip(parts, correlations, strict=True):
            covariance += np.outer(part, part) * correlation
        variances.append(variance_of_mean(covariance, total))
    return chance, np.array(variances)


@dataclass(frozen=True, eq=False)
class Part:
    """Cells whose proportions are tested together. `found` has the facies' shares in each realization."""

    label: str
    rows: Array
    expected: Shares
    found: list[Array]


class FaciesAssessment(ZoneView):
    """A facies field in one zone. Arrays by facies are in the order of `names`; `layers` go by the grid's index."""

    def __init__(self, run: FinishedRun, field: FaciesField, region: FaciesRegion) -> None:
        truncation = region.truncation
        super().__init__(run, region.latents, [truncation.data] if truncation.data else [])
        self.field, self.truncation = field.config, truncation
        self.names, self.codes = list(field.legend.codes), np.array(list(field.legend.codes.values()))
        self.prior: FaciesAssessment | None = None
        self.count, self.forbidden = 0, np.zeros(len(self.names), int)
        self.misses = np.zeros(len(self.data_values), int)  # realizations, for each data cell
        self._in_layer = np.zeros((len(self.names), *self._shown[0].shape))
        self._axes = [range(run.start, run.stop) for run in truncation.extent.window]
        step = math.ceil(math.sqrt(truncation.extent.size / _MOST_CELLS))
        self._axes[:2] = [axis[::step] for axis in self._axes[:2]]
        self._filled = owners(self.regions[:1], self._axes) >= 0
        cells = cells_of(self._axes)[self._filled]
        wanted = targets(truncation, self.names, cells)
        self._is_forbidden = wanted == 0

        def part(label: str, rows: Array, batches: int) -> Part:
            shares = expected_shares(run.ensemble.layout, region, self.names, cells[rows], batches)
            return Part(label, np.flatnonzero(rows), shares, [])

        self.whole = part("the zone", np.ones(len(cells), bool), _ZONE_BATCHES)
        layers, in_layer, sizes = np.unique(cells[:, 2], return_inverse=True, return_counts=True)
        self.layers = {
            int(k): part(f"layer {k + 1}", cells[:, 2] == k, 1)
            for k in layers[:: -(-len(layers) // _MOST_LAYERS)]
        }
        # A map that is mirrored keeps the proportions of the zone and of each layer.
        self.favoured = [
            part(f"the cells that favour {name}", rows, 2)
            for name, own in zip(self.names, wanted, strict=True)
            if (rows := own > (np.bincount(in_layer, own) / sizes)[in_layer] + _LEAST_TREND).any()
        ]

    def add(self, number: int, stored: StoredField, partners: Mapping[str, StoredField]) -> None:
        """Count one realization in. Facies need no other field, so there are no `partners`."""
        self.count += 1
        self._in_layer += self._read_layer(number, stored) == self.codes[:, None, None, None]
        is_facies = stored.block(self._axes)[self._filled] == self.codes[:, None]
        self.undefined += int(np.count_nonzero(~is_facies.any(axis=0)))
        self.forbidden += np.count_nonzero(is_facies & self._is_forbidden, axis=1)
        for part in (self.whole, *self.layers.values(), *self.favoured):
            part.found.append(is_facies[:, part.rows].mean(axis=1))
        if self.data_values.size:
            self.misses += stored.at(self.data_cells) != self.data_values

    @property
    def probabilities(self) -> Array:
        """Each facies' share of the realizations, in the layer that is shown."""
        return np.where(self._shown[0], self._in_layer / self.count, np.nan)
