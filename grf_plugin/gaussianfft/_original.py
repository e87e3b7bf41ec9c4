"""gaussianfft's own padding and filter, in float64, with their errors left as they are."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from grf_plugin.errors import GrfError
from grf_plugin.gaussianfft._arguments import Variogram, padded_size
from grf_plugin.model.lattice import Lattice
from grf_plugin.numerics.arrays import Array
from grf_plugin.numerics.fourier import backend
from grf_plugin.numerics.threads import blocks

_NO_SMOOTHING = 0.99999  # gaussianfft ignores a factor from here up
_RIGHT_ANGLE = 1.57  # as gaussianfft rounds it
_BLOCK = 32768  # complex values transformed at a time: 512 kB, which stay in the processor's cache
_CACHE_LINE = 8  # float64 values; so many planes are turned to Fortran order together


class OriginalFilter:
    """Filters noise on the padded box, plane by plane. Fewer than three axes are the box's last ones."""

    def __init__(
        self,
        variogram: Variogram,
        axes: Sequence[tuple[int, float]],
        padding: Sequence[int],
        smoothing: Sequence[float],
    ) -> None:
        counts, spacings = zip(*axes, strict=True)
        sizes = _transform_sizes(variogram, axes, padding)
        missing = (1,) * (3 - len(axes))
        self._shape, self._padded = (*missing, *counts), (*missing, *sizes)

        lags = [np.fft.ifftshift(np.arange(size) - size // 2) for size in sizes]
        tapers = [
            _taper(lag * spacing, reach, factor)
            for lag, spacing, reach, factor in zip(lags, spacings, _reach(variogram), smoothing, strict=False)
        ]
        lattice = Lattice(shape=counts, steps=tuple(np.diag([*spacings, 0, 0])[: len(axes), :3].tolist()))
        covariance = variogram.model.on(lattice)

        def plane(index: int) -> Array:
            rows = [slice(index, index + 1), slice(None), slice(None)][len(missing) :]
            mesh = np.ix_(*(lag[row] for lag, row in zip(lags, rows, strict=True)))
            taper = math.prod(np.ix_(*(each[row] for each, row in zip(tapers, rows, strict=True))))
            return np.asarray(covariance.correlation(*mesh) * taper * (not variogram.has_zero_sill))

        spectra = self._plane_spectra(map(plane, range(self._padded[0])))
        self._blocks = blocks(spectra.shape[1], len(spectra), _BLOCK)
        self._filters = []
        for block in self._blocks:
            power = backend().down_columns(spectra[:, block], inverse=False).real
            self._filters.append(np.sqrt(np.maximum(power, 0)) / math.prod(sizes))
        self.memory = sum(block.nbytes for block in self._filters)

    def field(self, normals: Callable[[int], Array]) -> Array:
        """The low corner of the filtered noise, flat and in Fortran order."""
        fourier = backend()
        (nx, ny, nz), (planes, rows, columns) = self._shape, self._padded
        spectra = self._plane_spectra(normals(rows * columns) for _ in range(planes))
        for block, amplitude in zip(self._blocks, self._filters, strict=True):
            spectrum = fourier.down_columns(spectra[:, block], inverse=False)
            spectrum *= amplitude
            spectra[:nx, block] = fourier.down_columns(spectrum)[:nx]
        field = np.empty((nz, ny, nx))
        for start in range(0, nx, _CACHE_LINE):
            slab = [
                fourier.inverse_real(fourier.down_columns(spectrum.reshape(rows, -1))[:ny], columns)[:, :nz]
                for spectrum in spectra[start : min(start + _CACHE_LINE, nx)]
            ]
            field[:, :, start : start + _CACHE_LINE] = np.array(slab).T
        return field.reshape(-1)

    def _plane_spectra(self, planes: Iterable[Array]) -> Array:
        """A row for each plane, with its half spectrum."""
        fourier = backend()
        count, rows, columns = self._padded
        spectra = np.empty((count, rows, columns // 2 + 1), complex)
        for spectrum, plane in zip(spectra, planes, strict=True):
            half = fourier.forward_real(plane.reshape(rows, columns))
            spectrum[...] = fourier.down_columns(half, inverse=False)
        return spectra.reshape(count, -1)


def _transform_sizes(
    variogram: Variogram, axes: Sequence[tuple[int, float]], padding: Sequence[int]
) -> list[int]:
    sizes = []
    for axis, ((count, _), automatic) in enumerate(zip(axes, padded_size(variogram, axes), strict=True)):
        least = automatic if padding[axis] < 0 else count + padding[axis]
        if least < count:
            raise GrfError(
                "a negative range makes gaussianfft's box smaller than the grid. Make it 0 or more"
            )
        if axis == 0 and len(axes) > 1 and least > 1:
            sizes.append(2 * _with_small_factors((least + 1) // 2))
        else:
            sizes.append(_with_small_factors(least))
    return sizes


def _with_small_factors(least: int) -> int:
    """The first product of 2, 3, 5 and 7 from `least` on."""
    return next(size for size in itertools.count(least) if pow(2 * 3 * 5 * 7, size.bit_length(), size) == 0)


def _reach(variogram: Variogram) -> Array:
    """The largest projection of the three range vectors on x, y and z."""
    azimuth, dip = math.radians(variogram.model.azimuth or 0), math.radians(variogram.model.dip or 0)
    directions = [(azimuth, dip), (azimuth + _RIGHT_ANGLE, 0), (azimuth, dip + _RIGHT_ANGLE)]
    units = [(math.cos(a) * math.cos(d), math.sin(a) * math.cos(d), math.sin(d)) for a, d in directions]
    return np.asarray(np.abs(np.array(units) * np.array(variogram.ranges)[:, None]).max(axis=0))


def _taper(distances: Array, reach: float, factor: float) -> Array:
    """A Gaussian bell that has fallen to `factor` at `reach`."""
    if factor >= _NO_SMOOTHING:
        return np.ones(distances.size)
    if not factor >= 0:
        raise GrfError(f"the smoothing factors sx, sy and sz must be 0 or more (got {factor})")
    if reach == 0:
        return np.asarray(distances == 0, float)
    return np.asarray(factor ** np.square(distances / reach))
