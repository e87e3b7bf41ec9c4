"""Fields with no range: the power variogram has structure at every scale, and `hurst` sets the roughness."""

import matplotlib.pyplot as plt

import grf_plugin as grf

lattice = grf.Lattice(shape=(257, 257))
fields = {}
for hurst in (0.2, 0.5, 0.8):
    variogram = grf.Variogram(type="power", main_range=100, hurst=hurst)
    fields[hurst] = grf.prepare(lattice, variogram, "sequential").draw(seed=1, realization=0)

figure, row = plt.subplots(1, 3, figsize=(9, 3.5), layout="constrained")
for axes, (hurst, values) in zip(row, fields.items(), strict=True):
    axes.imshow(values.T, origin="lower")
    axes.set(title=f"hurst {hurst}", xticks=[], yticks=[])
figure.savefig("fractal_field.png", dpi=70)
