"""Two zones: thin streaks around a constant mean, above thick bodies whose porosity falls with depth."""

import matplotlib.pyplot as plt
import xtgeo

import grf_plugin as grf

grid = xtgeo.create_box_grid((150, 4, 60), origin=(0, 0, 1600), increment=(20, 20, 1))
grid.set_subgrids({"Upper": 20, "Lower": 40})
field = {
    "name": "PORO",
    "mean": 0.15,
    "std": 0.02,
    "variogram": {"type": "spherical", "main_range": 1500, "vertical_range": 2},
    "zones": {
        "Lower": {
            "mean": {"value": 0.3, "depth": 1620, "gradient": -0.004},
            "variogram": {"type": "matern32", "main_range": 400, "vertical_range": 10},
        }
    },
}
porosity = grf.simulate(grid, field, seed=1)

figure, axes = plt.subplots(figsize=(10, 2.8), layout="constrained")
image = axes.imshow(porosity.values[:, 0].T, extent=(0, 3000, 1660, 1600), aspect="auto")
figure.colorbar(image, label="PORO")
axes.set(xlabel="East [m]", ylabel="Depth [m]")
figure.savefig("zones_and_trends.png", dpi=70)
