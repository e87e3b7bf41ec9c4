"""Finds out whether kriging makes a field swing; see Smooth variograms in docs/methods.md.

Under a smooth variogram, close data get large weights of both signs. They magnify whatever the model does not
allow for: roughness in the data, which makes the mean overshoot, and the simulator's small departures from
the model, which make the ensemble spread.
"""

from __future__ import annotations

import copy
import functools
import math
from collections.abc import Sequence
from typing import Self

import numpy as np

from grf_plugin.conditioning import probes
from grf_plugin.conditioning.kriging import Kriging, Solution
from grf_plugin.conditioning.observations import Latent, Observations
from grf_plugin.conditioning.probes import ENOUGH, Trials, can_try
from grf_plugin.model.correlation import Profile
from grf_plugin.numerics.arrays import Array, whole_window, window_shape
from grf_plugin.numerics.noise import noise_run
from grf_plugin.numerics.threads import blocks, parallel

OVERSHOOT = 1.5  # standard deviations that the kriged mean may go beyond the data
_SURELY_LESS = 0.5  # overshoot at the probes below which the cells between them need no look
EXCESS_STD = 0.04  # under half of the promised tenth, as the probes and the trial fields are samples
HARMLESS_GAIN = 3.0  # Σ kriging weight², about 1 for a rough model; below this nothing is magnified
_HIGH_GAIN = 200.0  # beyond this, departures that are not white matter too; only the direct look sees them,
TRIALS_AT_HIGH_GAIN = 96  # and only with so many fields
_PROMISED_STD = 0.1
_ROUNDING = 1e-3  # the std of noise in the data, as from a file's last digit, that the mean must withstand
STANDARD_ERRORS = 3.0  # by which a trial must fail, so that chance seldom costs a sound job its exact data
_PROBES = (200, 1200)  # for a variogram that rises linearly from the origin, and for others
_GAIN_VECTORS = 32  # of white noise; they measure the gain to 25 %
SAFE_NUGGET = 0.03  # on a lattice too large for trials; above the roughness of any built-in simulator
_SLAB_CELLS = 1 << 24


class Guard:
    """Judges one set of data under any numerical nugget. Probes and trial fields are made once, when first needed.

    Of `data` it uses only the variances, so it serves for any scores at the same places.
    """

    def __init__(self, latents: Sequence[Latent], data: Observations, threads: int) -> None:
        self.latents, self.data, self.threads = latents, data, threads
        self._is_smooth = any(map(_is_smooth, latents))
        self._probes = {
            latent: probes.scattered(latent, latent.data_nodes, _PROBES[self._is_smooth])
            for latent in latents
        }
        self._with_data: dict[Latent, Array] = {}
        self._is_magnifying = self._has_lines = False

    def copy(self) -> Self:
        """A guard that can go on to the next numerical nugget, and leave this one's probes and trials as they are."""
        own, trials = copy.copy(self), vars(self).get("trials")
        vars(own).update(_probes=dict(self._probes), _with_data=dict(self._with_data))
        if trials:
            own.trials = trials.copy()
        return own

    def _at_probes(self, kriging: Kriging, latent: Latent, solution: Solution) -> Array:
        cells = self._probes[latent]
        if latent not in self._with_data:
            self._with_data[latent] = self._covariance(kriging, latent, cells)
        return kriging.estimate(latent.alone(cells), self._with_data[latent], solution)

    def _covariance(self, kriging: Kriging, latent: Latent, cells: Array) -> Array:
        with_data = np.empty((len(cells), len(self.data)))

        def fill(run: slice) -> None:
            with_data[run] = kriging.with_data(latent.alone(cells[run]))

        parallel(fill, blocks(*with_data.shape), self.threads)
        return with_data

    def _kriging_std(self, kriging: Kriging, latent: Latent) -> Array:
        cells = self._probes[latent]
        return np.sqrt(kriging.variance(latent.alone(cells), self._with_data[latent]))

    def _unit(self, kriging: Kriging, latent: Latent) -> float:
        """A field without a sill has no std of its own, so its largest kriging std stands in."""
        return float(self._kriging_std(kriging, latent).max(initial=1.0)) if latent.intrinsic else 1.0

    @functools.cached_property
    def trials(self) -> Trials | None:
        """The trial fields; None on a lattice too large for them."""
        return Trials(dict(self._probes)) if can_try(list(self.latents)) else None

    def _add_lines(self) -> None:
        for latent, cells in self._probes.items():
            if latent.covariance.terms:
                lines = probes.along_lines(latent, latent.data_nodes, _PROBES[True])
                self._probes[latent] = np.vstack([cells, lines])
        self._with_data, self._has_lines = {}, True
        self.__dict__.pop("trials", None)

    def _white_noise(self, seed: int, count: int) -> Array:
        return noise_run(seed, 0, len(self.data) * count, "float64").reshape(-1, count)

    def _gain(self, kriging: Kriging, latent: Latent, of_white: Solution) -> Array:
        """Σ kriging weight² at the probes: the variance that unit white noise in the data gives there."""
        return np.asarray(np.square(self._at_probes(kriging, latent, of_white)).mean(axis=1))

    def inflates_std(self, kriging: Kriging) -> bool:
        """Whether the ensemble's std may exceed kriging's own anywhere."""
        if not self._is_smooth:
            return False
        of_white = kriging.solve(self._white_noise(1, _GAIN_VECTORS))
        self._is_magnifying = any(
            self._gain(kriging, own, of_white).max() > HARMLESS_GAIN for own in self.latents
        )
        if not self._is_magnifying:
            return False
        if not self._has_lines:
            self._add_lines()
        if self.trials is None:
            return kriging.nugget < SAFE_NUGGET
        while (verdict := self._try_out(kriging, self.trials)) is None:
            if not self.trials.double():
                return self.trials.count < ENOUGH  # with enough, the direct look would have seen it
        return verdict

    def _try_out(self, kriging: Kriging, trials: Trials) -> bool | None:
        """Whether the trial fields spread too much once they are conditioned; None if they are too few to tell.

        The direct look is at their std in each probe. The pooled look is at their white roughness in all the data
        together, which fewer fields show, times the gain.
        """
        white = self._white_noise(1, max(trials.count, _GAIN_VECTORS))
        errors = np.sqrt(self.data.error_variance + self.data.cell_variance)[:, None] * self._white_noise(
            2, trials.count
        )
        of_white, of_trials = kriging.solve(white), kriging.solve(trials.at_data + errors)
        least, most = _white_roughness(of_trials.weights, white, of_white.weights)
        in_doubt = False
        for latent in self.latents:
            gain, kriging_std = self._gain(kriging, latent, of_white), self._kriging_std(kriging, latent)
            allowed = kriging_std + EXCESS_STD * self._unit(kriging, latent)
            residuals = trials.at_probes[latent] - self._at_probes(kriging, latent, of_trials)
            found, chance = np.sqrt(np.square(residuals).mean(axis=1)), 1 / math.sqrt(2 * trials.count)
            # Where the gain is below 1, any excess is the simulator's own error, which no numerical nugget mends.
            if (found > allowed * (1 + STANDARD_ERRORS * chance))[gain > 1].any():
                return True
            if (kriging_std**2 + least * gain > allowed**2).any():
                return True
            in_doubt |= bool((kriging_std**2 + most * gain > allowed**2).any())
            if (high := gain > _HIGH_GAIN).any():
                unproven = found * (1 + chance) > allowed + _PROMISED_STD - EXCESS_STD
                in_doubt |= trials.count < TRIALS_AT_HIGH_GAIN or bool(unproven[high].any())
        return None if in_doubt else False

    def overshoots(self, kriging: Kriging, scores: Array) -> bool:
        """Whether the kriged mean of these scores goes too far beyond them, in any cell that is used."""
        solution = kriging.of_scores if scores is kriging.data.scores else kriging.solve(scores)
        for latent in self.latents:
            low, high = self._span(kriging, latent, scores, solution)
            at_probes = self._at_probes(kriging, latent, solution)
            beyond, unit = max(low - at_probes.min(), at_probes.max() - high), self._unit(kriging, latent)
            low, high = low - OVERSHOOT * unit, high + OVERSHOOT * unit
            if beyond > OVERSHOOT * unit:
                return True
            if self._is_smooth and not _all_within(self._near_heavy_data(kriging, latent, scores), low, high):
                return True
            if (self._is_magnifying or beyond > _SURELY_LESS * unit) and not self._everywhere_within(
                kriging, latent, solution, low, high
            ):
                return True
        return False

    def _span(
        self, kriging: Kriging, latent: Latent, scores: Array, solution: Solution
    ) -> tuple[float, float]:
        """The least and the most that the data, and the prior mean, say of one latent field."""
        if len(self.latents) == 1:
            said = scores / latent.loadings
        else:  # its own data say what is left of them after the fields that it is correlated with
            cells = latent.nodes[latent.own]
            own = kriging.estimate(latent.alone(cells), self._covariance(kriging, latent, cells), solution)
            said = np.append(own, (np.sign(latent.loadings) * scores)[~latent.own & (latent.loadings != 0)])
        if latent not in solution.levels:
            said = np.append(said, 0)
        return float(said.min()), float(said.max())

    def _near_heavy_data(self, kriging: Kriging, latent: Latent, scores: Array) -> Array:
        solution = kriging.solve(scores + _ROUNDING * noise_run(0, 0, len(scores), "float64"))
        cells = probes.along_axes(latent, latent.nodes, latent.loadings * solution.weights)
        return kriging.estimate(latent.alone(cells), self._covariance(kriging, latent, cells), solution)

    def _everywhere_within(
        self, kriging: Kriging, latent: Latent, solution: Solution, low: float, high: float
    ) -> bool:
        shape = latent.covariance.shape
        whole, axis = whole_window(shape), max((n for n in range(3) if shape[n] > 1), default=0)
        for run in blocks(shape[axis], math.prod(shape) // shape[axis], _SLAB_CELLS):
            i, j, k = (run if n == axis else own for n, own in enumerate(whole))
            mean = np.zeros(window_shape((i, j, k)), np.float32)
            kriging.add(latent, solution, mean, (i, j, k))
            if not _all_within(mean if latent.mask is None else mean[latent.mask[i, j, k]], low, high):
                return False
        return True


def _all_within(values: Array, low: float, high: float) -> bool:
    return bool(values.size == 0 or (low <= values.min() and values.max() <= high))


def _is_smooth(latent: Latent) -> bool:
    """False if every structure rises at least linearly from the origin, so that near data screen far ones."""
    profiles = [term.profile for term in latent.covariance.terms]
    return any(
        not isinstance(own, Profile) or own.is_smooth or own.exponent > 1 or own.type == "constant"
        for own in profiles
    )


def _white_roughness(of_trials: Array, white: Array, of_white: Array) -> tuple[float, float]:
    """Bounds on the variance of white noise that the trial fields have beyond the model and its numerical nugget.

    With K the kriging matrix, a field's squared weights sum to tr K⁻¹ on average, and such noise adds its
    variance times tr K⁻². The weights of white noise give both traces.
    """
    found, expected = np.square(of_trials).sum(axis=0), (white * of_white).sum(axis=0)
    doubt = STANDARD_ERRORS * math.sqrt(expected.var() * (1 / found.size + 1 / expected.size))
    surplus, for_unit_noise = found.mean() - expected.mean(), np.square(of_white).sum(axis=0).mean()
    return float((surplus - doubt) / for_unit_noise), float((surplus + doubt) / for_unit_noise)
