"""Four variogram types with the same ranges. With `convolution`, one seed gives them the same pattern."""

import matplotlib.pyplot as plt

import grf_plugin as grf

lattice = grf.Lattice(shape=(200, 200), spacing=(20, 20))
fields = {}
for kind in ("exponential", "spherical", "matern32", "gaussian"):
    variogram = grf.Variogram(type=kind, main_range=1200, perp_range=600, azimuth=30)
    fields[kind] = grf.prepare(lattice, variogram, "convolution").draw(seed=1, realization=0)

figure, row = plt.subplots(1, 4, figsize=(10, 2.8), layout="constrained")
for axes, (kind, values) in zip(row, fields.items(), strict=True):
    axes.imshow(values.T, origin="lower", vmin=-3, vmax=3)
    axes.set(title=kind, xticks=[], yticks=[])
figure.savefig("variogram_types.png", dpi=70)
