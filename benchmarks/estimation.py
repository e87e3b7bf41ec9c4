"""Variogram estimation on "geomodel", beside GSTools."""

import gstools
import numpy as np

import grf_plugin as grf
from benchmarks.common import CASES, in_turn, seconds, table


def main():
    field = CASES["geomodel"].prepare().draw(1)
    row = table("measure", "grf-plugin, s", "GSTools, s", "ratio")
    for label, values in (("all cells", field), ("a sixth masked", np.ma.masked_greater(field, 1))):
        ours, peer = in_turn(
            lambda values=values: [grf.estimate_variogram(values, direction=axis) for axis in "ijk"],
            lambda values=values: [gstools.vario_estimate_axis(values, axis) for axis in "xyz"],
            rounds=3 if values is field else 1,
        )
        row(f"three axes, {label}", ours, peer, peer / ours)
    row("every lag in three dimensions", seconds(lambda: grf.variogram_map(field, vertical=True)), "", "")
