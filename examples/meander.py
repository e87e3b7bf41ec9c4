"""Porosity in a meandering belt, whose long range follows the river's bends. It honours five wells."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import xtgeo
from scipy.spatial import KDTree

import grf_plugin as grf

FOLDER = Path("out/meander")
CELL, HALF_WIDTH = 20, 330  # m
BOX = grf.Box(shape=(400, 170, 10), spacing=(CELL, CELL, 1))


def river():
    """Points 10 m apart on a curve whose azimuth swings like a sine, and that azimuth."""
    azimuth = 90 + 85 * np.cos(2 * np.pi * np.arange(0, 16_000, 10) / 6400)
    steps = 10 * np.column_stack([np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))])
    return np.array([-100, 1700]) + steps.cumsum(axis=0), azimuth


def main():
    FOLDER.mkdir(parents=True, exist_ok=True)
    points, along_river = river()
    x, y, _ = (own[:, :, 0] for own in BOX.centres(slice(1)))
    distance, nearest = KDTree(points).query(np.stack([x, y], axis=-1))
    nodes = {"ncol": x.shape[0], "nrow": x.shape[1], "xori": CELL / 2, "yori": CELL / 2}
    xtgeo.RegularSurface(xinc=CELL, yinc=CELL, values=along_river[nearest], **nodes).to_file(
        FOLDER / "azimuth.gri"
    )
    in_belt = np.repeat(distance[:, :, None] < HALF_WIDTH, BOX.shape[2], axis=2)
    wells = pd.DataFrame(points[150:1400:280], columns=["X", "Y"])
    wells = wells.assign(Z=0.5, PORO=[0.29, 0.2, 0.27, 0.22, 0.3])

    field = {
        "name": "PORO",
        "mean": 0.25,
        "std": 0.03,
        "variogram": {"type": "matern32", "main_range": 750, "perp_range": 150, "vertical_range": 4},
        "local_azimuth": FOLDER / "azimuth.gri",
        "facies": {"property": in_belt.astype(int), "only": [1]},
        "data": [{"points": wells}],
    }
    porosity = grf.simulate(BOX, field, seed=1)

    figure, axes = plt.subplots(figsize=(10, 4), layout="constrained")
    colours = {"cmap": "viridis", "vmin": 0.17, "vmax": 0.33}
    figure.colorbar(axes.pcolormesh(x, y, porosity.values[:, :, 0], **colours), label="PORO", shrink=0.8)
    axes.scatter(wells.X, wells.Y, c=wells.PORO, edgecolors="red", **colours)
    axes.set(aspect=1, xlabel="East [m]", ylabel="North [m]")
    figure.savefig(FOLDER / "PORO.png", dpi=80)
    print(f"picture: {FOLDER / 'PORO.png'}")


if __name__ == "__main__":
    main()
