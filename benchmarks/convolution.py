"""`convolution` beside `fft`: time, error, and how well a seed keeps its pattern."""

from dataclasses import replace

import numpy as np

from benchmarks.common import CASES, in_turn, table


def pattern_kept(sampler, case):
    """The correlation of one seed's fields, in the layers that they share."""
    changed = case.prepare("convolution").draw(1)
    field = sampler.draw(1)[..., : changed.shape[-1]]
    return f"{np.corrcoef(field.ravel(), changed.ravel())[0, 1]:.3f}"


def times(case, ours, fft):
    """Seconds for a first field by each, and for a further one by each."""
    first = in_turn(lambda: case.prepare().draw(1), lambda: case.prepare("convolution").draw(1), rounds=3)
    return *first, *in_turn(lambda: fft.draw(2), lambda: ours.draw(2))


def main():
    changes = ("range + 10 %", "azimuth + 10°", "last axis - 1")
    row = table("case", "first, s", "times fft's", "further, s", "times fft's", "error", *changes)
    for name, case in CASES.items():
        ours = case.prepare("convolution")
        fft_first, first, fft_further, further = times(case, ours, case.prepare())
        changed = [
            replace(case, ranges=(1.1 * case.ranges[0], *case.ranges[1:])),
            replace(case, azimuth=case.azimuth + 10),
            replace(case, shape=(*case.shape[:-1], case.shape[-1] - 1)),
        ]
        kept = [pattern_kept(ours, other) for other in changed]
        row(name, first, first / fft_first, further, further / fft_further, f"{ours.error:.4f}", *kept)
