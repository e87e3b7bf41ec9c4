"""A horizon through five well picks: a rotated seismic depth map, plus a residual of 8 m."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import xtgeo

import grf_plugin as grf

seismic = xtgeo.RegularSurface(
    ncol=120, nrow=100, xinc=50, yinc=50, xori=600, yori=-600, rotation=15, values=0
)
x, y = (own.data for own in seismic.get_xy_values())
dome = 1600 + ((x - 3000) / 350) ** 2 + ((y - 2500) / 300) ** 2
seismic.values = np.ma.masked_greater(dome, 1665)
picks = pd.DataFrame({"X": [1512, 2541, 3008, 4037, 4503], "Y": [1548, 3517, 2004, 3043, 1391]})
picks["TOP"] = [1622, 1619, 1598, 1615, 1644]

field = {
    "name": "TOP",
    "mean": seismic,
    "std": 8,
    "variogram": {"type": "matern52", "main_range": 1800},
    "data": [{"points": picks}],
}
surface = grf.simulate(seismic, field, seed=1)
mean, std = grf.krige(seismic, field, std=True)
print("at the picks:", [round(surface.get_value_from_xy((pick.X, pick.Y)), 2) for pick in picks.itertuples()])

figure, row = plt.subplots(1, 3, figsize=(10, 2.6), layout="constrained")
panels = {"One realization [m]": surface, "Mean [m]": mean, "Standard deviation [m]": std}
for axes, (title, made) in zip(row, panels.items(), strict=True):
    levels = np.arange(9) if made is std else np.arange(1590, 1681, 10)
    figure.colorbar(axes.contourf(x, y, made.values, levels, cmap="viridis_r", extend="max"))
    axes.plot(picks.X, picks.Y, "r.")
    axes.set(title=title, aspect=1, xticks=[], yticks=[])
figure.savefig("depth_surface.png", dpi=70)
