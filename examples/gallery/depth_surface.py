"""A horizon through five well picks: a seismic depth map, plus a residual of 8 m."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import xtgeo

import grf_plugin as grf

box = grf.Box(shape=(120, 100), spacing=(50, 50))
x, y = np.meshgrid(25 + 50 * np.arange(120), 25 + 50 * np.arange(100), indexing="ij")
dome = 1600 + ((x - 3000) / 350) ** 2 + ((y - 2500) / 300) ** 2
xtgeo.RegularSurface(ncol=120, nrow=100, xinc=50, yinc=50, xori=25, yori=25, values=dome).to_file("dome.gri")
picks = pd.DataFrame({"X": [1525, 2525, 3025, 4025, 4525], "Y": [1525, 3525, 2025, 3025, 1275]})
picks["TOP"] = [1622, 1619, 1598, 1615, 1644]

field = {
    "name": "TOP",
    "mean": "dome.gri",
    "std": 8,
    "variogram": {"type": "matern52", "main_range": 1800},
    "data": [{"points": picks}],
}
surface = grf.simulate(box, field, seed=1)
mean, std = grf.krige(box, field, std=True)

figure, row = plt.subplots(1, 3, figsize=(10, 2.6), layout="constrained")
panels = {"One realization [m]": surface, "Mean [m]": mean, "Standard deviation [m]": std}
for axes, (title, prop) in zip(row, panels.items(), strict=True):
    levels = np.arange(9) if prop is std else np.arange(1590, 1771, 15)
    figure.colorbar(axes.contourf(x, y, prop.values[:, :, 0], levels, cmap="viridis_r", extend="max"))
    axes.plot(picks.X, picks.Y, "r.")
    axes.set(title=title, aspect=1, xticks=[], yticks=[])
figure.savefig("depth_surface.png", dpi=70)
