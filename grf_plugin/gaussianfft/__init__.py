"""A drop-in for gaussianfft and nrlib: `from grf_plugin import gaussianfft`.

A seed gives other numbers here than there, with the same covariance, unless `use_original_streams` is on.
"""

from grf_plugin.gaussianfft import advanced
from grf_plugin.gaussianfft._arguments import Variogram, VariogramType, simulation_size, variogram
from grf_plugin.gaussianfft._seed import install, seed, use_original_streams
from grf_plugin.numerics.arrays import Array

__version__ = "1.1.4"  # of the interface
__all__ = [
    "Variogram",
    "VariogramType",
    "advanced",
    "install",
    "seed",
    "simulate",
    "simulation_size",
    "use_original_streams",
    "variogram",
]


def simulate(
    variogram: Variogram, nx: int, dx: float, ny: int = 1, dy: float = -1.0, nz: int = 1, dz: float = -1.0
) -> Array:
    """One field as a flat float64 array in Fortran order: `values.reshape((nx, ny, nz), order="F")`."""
    return advanced.simulate(variogram, nx, dx, ny, dy, nz, dz)
