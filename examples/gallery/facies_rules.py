"""The same proportions under two rules: facies in a fixed order, and sand that cuts across the others."""

import matplotlib.pyplot as plt
from matplotlib.colors import ListedColormap

import grf_plugin as grf

box = grf.Box(shape=(300, 200), spacing=(20, 20))
long = {"type": "matern52", "main_range": 1500, "perp_range": 350, "azimuth": 60}
short = {"type": "matern32", "main_range": 400}
field = {"name": "FACIES", "proportions": {"SHALE": 0.4, "SILT": 0.25, "SAND": 0.35}}
ordered = grf.simulate(box, field | {"rule": ["SAND", "SILT", "SHALE"], "variograms": [long]}, seed=1)
cut = grf.simulate(box, field | {"rule": ["SAND", ["SILT", "SHALE"]], "variograms": [long, short]}, seed=1)

figure, row = plt.subplots(1, 2, figsize=(10, 3.2), layout="constrained")
colours = ListedColormap(["dimgrey", "mediumseagreen", "gold"])
for axes, (rule, prop) in zip(
    row, {"[SAND, SILT, SHALE]": ordered, "[SAND, [SILT, SHALE]]": cut}.items(), strict=True
):
    image = axes.imshow(
        prop.values[:, :, 0].T, colours, origin="lower", clim=(-0.5, 2.5), interpolation="nearest"
    )
    axes.set(title=rule, xticks=[], yticks=[])
figure.colorbar(image).set_ticks(list(cut.codes), labels=cut.codes.values())
figure.savefig("facies_rules.png", dpi=70)
