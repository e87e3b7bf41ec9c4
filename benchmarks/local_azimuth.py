"""A local azimuth over all 180°: time and memory beside gaussianfft's one stationary field, and the error."""

from dataclasses import replace

import numpy as np

import grf_plugin as grf
from benchmarks.common import CASES, in_turn, table, weigh
from grf_plugin.numerics.fourier import backend
from grf_plugin.simulators.registry import SimulatorChoice, prepare_turning

GEOMODEL = CASES["geomodel"]


def prepare(case, layers=1, simulator="fft"):
    """The azimuth circles the centre. With several `layers` it also turns with depth."""
    i, j, k = np.ogrid[: case.shape[0], : case.shape[1], :layers]
    around = np.degrees(np.arctan2(i - case.shape[0] / 2, j - case.shape[1] / 2)).astype(np.float32)
    azimuth = around + k.astype(np.float32)
    lattice, variogram = grf.Lattice(**case.lattice), grf.Variogram(**case.variogram)
    return prepare_turning(lattice, variogram, azimuth, SimulatorChoice(name=simulator))


def measure(case, arguments):
    def first():
        if hasattr(backend(), "is_sound"):
            backend().is_sound.cache_clear()
        prepare(case, *arguments).draw(1)

    sampler = prepare(case, *arguments)
    peer, first, further = in_turn(case.peer, first, lambda: sampler.draw(2), rounds=5)
    ours = weigh("from benchmarks.local_azimuth import prepare", f"prepare({case}, *{arguments}).draw(1)")[2]
    memory = ours / weigh("import gaussianfft", f"{case}.peer()")[2]
    return sampler.directions.size, sampler.error, peer, peer / first, peer / further, memory


def main():
    ratios = ("first, times as fast", "further, times as fast", "memory, share of gaussianfft's")
    row = table("geomodel", "directions", "error", "gaussianfft, s", *ratios)
    row("a map", *measure(GEOMODEL, ()))
    row("a map, by convolution", *measure(GEOMODEL, (1, "convolution")))
    row("a property that turns with depth", *measure(GEOMODEL, (GEOMODEL.shape[2],)))
    row("a map, at 5:1", *measure(replace(GEOMODEL, ranges=(2000, 400, 10)), ()))
