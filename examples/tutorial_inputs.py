"""Write a small grid with two zones, and twelve wells with a porosity log, into the working directory."""

import warnings
from pathlib import Path

import pandas as pd
import xtgeo

import grf_plugin as grf

if taken := [*Path().glob("grid.roff"), *Path().glob("wells")]:
    raise SystemExit(f"{taken[0]} exists. Run this in an empty folder")

grid = xtgeo.create_box_grid(
    (50, 40, 20), origin=(460_000, 5_930_000, 1600), increment=(75, 75, 1), rotation=20
)
layers = xtgeo.GridProperty(grid, name="Zone", discrete=True, values=1, codes={1: "Upper", 2: "Lower"})
layers.values[:, :, 10:] = 2
grid.to_file("grid.roff")
layers.to_file("zones.roff")

variogram = {"type": "spherical", "main_range": 1500, "perp_range": 600, "vertical_range": 5, "azimuth": 30}
nature = {
    "name": "NATURE",
    "mean": 0.25,
    "std": 0.03,
    "variogram": variogram,
    "zones": {"Lower": {"mean": 0.17}},
}
porosity = grf.simulate(grid, nature, seed=1, zonation=layers)

columns = dict(zip(("X_UTME", "Y_UTMN", "Z_TVDSS", "PORO"), (*grid.get_xyz(), porosity), strict=True))
Path("wells").mkdir()
for number in range(1, 13):
    cell = (4 * number - 1, 3 + 13 * number % 35)
    logs = pd.DataFrame({name: prop.values.data[cell].astype(float) for name, prop in columns.items()})
    with warnings.catch_warnings(action="ignore"):  # xtgeo's notices about its own use of pandas
        well = xtgeo.Well(xpos=logs.X_UTME[0], ypos=logs.Y_UTMN[0], wname=f"A-{number}", df=logs)
        well.to_file(f"wells/A-{number}.w")
print("wrote grid.roff, zones.roff and 12 wells in wells/")
