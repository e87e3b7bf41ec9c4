"""Porosity that is low where the acoustic impedance is high."""

import matplotlib.pyplot as plt

import grf_plugin as grf

box = grf.Box(shape=(150, 150), spacing=(25, 25))
smooth = {"type": "gaussian", "main_range": 900, "perp_range": 350, "azimuth": 60}
# This stands for your own cube, sampled on the grid: {"property": "impedance.roff"}.
impedance = grf.simulate(box, {"name": "AI", "mean": 6500, "std": 400, "variogram": smooth}, seed=1)

field = {
    "name": "PORO",
    "mean": 0.22,
    "std": 0.03,
    "variogram": {"type": "spherical", "main_range": 250},
    "correlate": {"with": {"property": impedance}, "coefficient": -0.8},
}
porosity = grf.simulate(box, field, seed=2)

figure, row = plt.subplots(1, 3, figsize=(10, 2.8), layout="constrained")
for axes, prop in zip(row, (impedance, porosity), strict=False):
    figure.colorbar(axes.imshow(prop.values[:, :, 0].T, origin="lower"))
    axes.set(title=prop.name, xticks=[], yticks=[])
row[2].plot(impedance.values1d[::11], porosity.values1d[::11], ".", markersize=2)
row[2].set(xlabel="AI", ylabel="PORO")
figure.savefig("seismic_secondary.png", dpi=70)
