"""A field of 96 MB, streamed to disk within 80 MB. For a real case, raise the shape and `max_memory`."""

import matplotlib.pyplot as plt
import numpy as np

import grf_plugin as grf

field = {
    "name": "PORO",
    "mean": 0.22,
    "std": 0.03,
    "variogram": {"type": "exponential", "main_range": 800, "vertical_range": 40},
    "simulator": {"name": "piecewise", "max_memory": "80MB"},
}
grid = {"shape": (200, 120, 1000), "spacing": (25, 25, 0.5)}
(path,) = grf.run({"grid": grid, "seed": 1, "output": "out/streamed/{name}.npy", "fields": [field]})
values = np.load(path, mmap_mode="r")  # reads only what is used

figure, axes = plt.subplots(figsize=(10, 3), layout="constrained")
figure.colorbar(axes.imshow(values[:, 60].T, extent=(0, 5000, 500, 0), aspect="auto"), label="PORO")
axes.set(xlabel="East [m]", ylabel="Depth [m]")
figure.savefig("beyond_memory.png", dpi=70)
