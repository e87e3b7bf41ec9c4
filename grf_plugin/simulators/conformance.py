"""A check that plugin authors call from their own tests."""

from __future__ import annotations

import math
import random
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from grf_plugin.errors import GrfError
from grf_plugin.model.lattice import Lattice
from grf_plugin.model.variogram import Variogram
from grf_plugin.numerics.arrays import Array
from grf_plugin.simulators.hook import Sampler, Simulator
from grf_plugin.simulators.registry import registry

_STEPS = ((0.8, 0.6, 0.0), (0.9, -1.2, 0.0), (0.0, 0.0, 0.5))  # rotated and right-handed
_OBLIQUE = {"main_range": 14, "perp_range": 4, "vertical_range": 3, "azimuth": 100, "dip": 15}
_LATTICES = [
    Lattice(shape=shape, steps=_STEPS[: len(shape)]) for shape in ((37,), (21, 18), (9, 8, 7), (12, 1, 6))
]
_VARIOGRAMS = (
    {"type": "exponential", **_OBLIQUE},
    {"type": "matern32", "nugget": 0.2, **_OBLIQUE},
    {"type": "power", "hurst": 0.7, **_OBLIQUE},
)


def check_simulator(
    simulator: Simulator | str,
    options: Mapping[str, Any] | None = None,
    *,
    lattices: Sequence[Lattice | Mapping[str, Any]] = _LATTICES,
    variograms: Sequence[Variogram | Mapping[str, Any]] = _VARIOGRAMS,
    realizations: int = 400,
) -> int:
    """Raise AssertionError unless the simulator keeps the contract; return the number of cases checked.

    A simulator may refuse a case with GrfError, but not all. For the others, draws must have the lattice's
    shape, be repeatable, and have the variogram asked for, within the error that the sampler states.

    Args:
        simulator: A Simulator, or the name of an installed one.
        options: Its options.
        lattices: The lattices to try. Default: rotated ones of one to three axes.
        variograms: The variograms to try on each. Default: a rough, a smooth and a power model.
        realizations: The fields to draw for each case.
    """
    chosen = registry().get(simulator) if isinstance(simulator, str) else simulator
    settings, checked = chosen.options.model_validate(options or {}), 0
    for lattice in map(Lattice.model_validate, lattices):
        for variogram in map(Variogram.model_validate, variograms):
            try:
                sampler = chosen.prepare(lattice, variogram, settings)
            except GrfError:
                continue
            try:
                _check_draws(sampler, lattice)
                fields = np.array([sampler.draw(11, number) for number in range(realizations)], float)
                _check_statistics(fields, lattice, variogram, sampler.error)
            except AssertionError as error:
                model = variogram.model_dump(exclude_defaults=True)
                raise AssertionError(
                    f"{chosen.name} on shape {lattice.shape} with {model}: {error}"
                ) from None
            checked += 1
    _require(checked > 0, f"{chosen.name} refused every case; pass lattices and variograms that it supports")
    return checked


def _require(holds: Any, complaint: str) -> None:
    if not holds:
        raise AssertionError(complaint)


def _check_draws(sampler: Sampler, lattice: Lattice) -> None:
    def global_state() -> bytes:
        return repr((random.getstate(), np.random.get_state())).encode()  # noqa: NPY002

    before, first = global_state(), sampler.draw(seed=2**63 - 1, realization=0)
    has_shape = isinstance(first, np.ndarray) and first.shape == lattice.shape
    _require(has_shape, "a draw must have the lattice's shape")
    _require(first.dtype.kind == "f" and np.isfinite(first).all(), "a draw must hold finite floats")
    _require(global_state() == before, "a draw must not use global random state")
    kept = first.copy()
    first[...] = 0
    others = [sampler.draw(0, 1), sampler.draw(1, 0), sampler.draw(0, 0)]
    _require(not first.any(), "each draw must be a new array")
    again = sampler.draw(2**63 - 1, 0)
    _require(np.array_equal(again, kept), "a draw must depend only on seed and realization")
    distinct = {field.tobytes() for field in others}
    _require(len(distinct) == 3, "other seeds and realizations must give other fields")
    _require(0 <= sampler.error < math.inf, "error must be a finite number, 0 or more")


def _check_statistics(fields: Array, lattice: Lattice, variogram: Variogram, error: float) -> None:
    def compare(samples: Array, wanted: float, allowed: float, what: str) -> None:
        each = samples.reshape(len(samples), -1).mean(axis=1)
        noise = 5 * each.std() / math.sqrt(len(each))
        found = (
            f"{what} is {each.mean():.3f} ± {noise:.3f}, not {wanted:.3f} within the stated error {error:.3g}"
        )
        _require(abs(each.mean() - wanted) <= allowed + noise + 1e-6, found)

    compare(fields, 0, 0, "the mean")
    if not variogram.is_intrinsic:
        compare(fields**2, 1, error, "the variance")
    model = variogram.on(lattice)
    for lag in np.indices((5,) * lattice.ndim).reshape(lattice.ndim, -1).T - 2:
        if tuple(lag) > (0,) * lattice.ndim and (np.abs(lag) < lattice.shape).all():
            head, tail = (
                fields[:, *(slice(max(h, 0), min(h, 0) or None) for h in side)] for side in (lag, -lag)
            )
            wanted = float(model.semivariance(*lag))
            allowed = error * (wanted if variogram.is_intrinsic else 2)
            compare((head - tail) ** 2 / 2, wanted, allowed, f"the variogram at lag {lag.tolist()}")
