"""From a spectrum to a field: filter it in each direction, and blend the results by each node's azimuth."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from grf_plugin.numerics.arrays import Array
from grf_plugin.numerics.fourier import backend
from grf_plugin.numerics.threads import blocks, parallel
from grf_plugin.simulators.fft.filter_bank import FilterBank


class Blender:
    """Makes a field with a local azimuth, as a weighted sum of one noise filtered in a few directions.

    `weights` has a row for each direction and a column for each step of azimuth. `steps` are the nodes'.
    """

    def __init__(self, bank: FilterBank, weights: Array, steps: Array) -> None:
        self.bank, self.weights, self._steps = bank, weights, steps

    def weights_at(self, nodes: Array) -> Array:
        """The weight of each direction at these nodes, as [direction, node]."""
        return np.asarray(self.weights[:, np.broadcast_to(self._steps, self.bank.shape)[*nodes.T]])

    def field(self, spectrum: Callable[[int], Array], dtype: str, origin: Sequence[int] = (0, 0, 0)) -> Array:
        """The blended field on the lattice, from a spectrum of noise.

        `spectrum` gives the plane of each vertical frequency. The lattice starts at `origin` in the period.
        """
        bank, fft, (ni, nj, nk) = self.bank, backend(), self.bank.shape
        rows, columns = slice(origin[0], origin[0] + ni), slice(origin[1], origin[1] + nj)
        weights, planes = self.weights.astype(dtype), range(len(bank.filters))
        phases = np.outer(bank.frequencies, origin[2] + np.arange(nk))
        basis = np.stack([np.cos(phases), -np.sin(phases)], axis=1).reshape(-1, nk).astype(dtype)
        amplitudes = np.empty((len(planes), 2, ni, nj), dtype)  # of each cosine and sine, in each column
        flat, out = amplitudes.reshape(-1, ni * nj).T, np.zeros((ni * nj, nk), dtype)
        runs = blocks(*out.shape)

        def filtered(noise: Array, plane: int, direction: int) -> Array:
            along_i = fft.down_columns(noise * bank.filters[plane, direction])
            return fft.along_rows(along_i[rows])[:, columns]

        def store(plane: int, values: Array) -> None:
            amplitudes[plane, 0], amplitudes[plane, 1] = values.real, values.imag

        if self._steps.shape[2] == 1:  # blending first leaves one vertical transform for all directions
            by_column = weights.astype(np.result_type(dtype, np.complex64)).take(self._steps[:, :, 0], axis=1)

            def blend(plane: int) -> None:
                noise = spectrum(plane)
                total = filtered(noise, plane, 0) * by_column[0]
                for direction in range(1, len(weights)):
                    total += filtered(noise, plane, direction) * by_column[direction]
                store(plane, total)

            parallel(blend, planes, bank.threads)
            parallel(lambda run: np.matmul(flat[run], basis, out=out[run]), runs, bank.threads)
            return out.reshape(bank.shape)

        kept: dict[int, Array] = {}
        steps = np.broadcast_to(self._steps, bank.shape).reshape(out.shape)

        def add_direction(direction: int) -> None:
            def add(run: slice) -> None:
                out[run] += flat[run] @ basis * weights[direction].take(steps[run])

            parallel(lambda own: store(own, filtered(kept[own], own, direction)), planes, bank.threads)
            parallel(add, runs, bank.threads)

        parallel(lambda plane: kept.setdefault(plane, spectrum(plane)), planes, bank.threads)
        for direction in range(len(weights)):
            add_direction(direction)
        return out.reshape(bank.shape)

    def weighted_covariances(self, nodes: Array, weights: Array, dtype: str) -> Array:
        """Σ weight·covariance with each node. If `field` is the matrix A, this is A·Aᵀ·weights."""
        bank, fft = self.bank, backend()
        by_direction = self.weights_at(nodes) * weights
        rows, row_of = np.unique(nodes[:, 0], return_inverse=True)
        complex_type = np.result_type(dtype, np.complex64)

        def spectrum(plane: int) -> Array:
            phased = (by_direction * np.exp(-1j * bank.frequencies[plane] * nodes[:, 2])).astype(complex_type)
            total, sparse = np.zeros((2, *bank.periods[:2]), complex_type)
            for own, own_filter in zip(phased, bank.filters[plane], strict=True):
                lines = np.zeros((rows.size, bank.periods[1]), complex_type)
                np.add.at(lines, (row_of, nodes[:, 1]), own)
                sparse[rows] = fft.along_rows(lines, inverse=False)
                total += fft.down_columns(sparse, inverse=False) * own_filter
            return np.asarray(total)

        return self.field(spectrum, dtype)
