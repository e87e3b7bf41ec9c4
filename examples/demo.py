"""Make a faulted, rotated, zoned grid with wells; run examples/demo.yml on it; and write the report."""

import shutil
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import xtgeo

import grf_plugin as grf
from grf_plugin.qc import plots

FOLDER = Path("out/demo")
NI, NJ, NK = 60, 80, 20
WELLS = {"A-1": (12, 15), "A-2": (20, 60), "B-1": (42, 25), "B-2": (50, 66), "C-1": (33, 43)}


def make_grid():
    """A right-handed dome, turned by 25°, with a fault of 18 m halfway along I."""
    i, j = np.indices((NI + 1, NJ + 1))
    sine, cosine = np.sin(np.radians(25)), np.cos(np.radians(25))
    x, y = 460_000 + 60 * (i * cosine + j * sine), 5_935_000 + 60 * (i * sine - j * cosine)
    pillars = np.stack([x, y, 0 * x + 1500, x, y, 0 * x + 1900], axis=-1)
    top = 1600 + 0.03 * ((i - 30) ** 2 + 0.5 * (j - 40) ** 2)
    depths = (top[:, :, None] + 1.5 * np.arange(NK + 1))[..., None].repeat(4, axis=3)
    depths[NI // 2 + 1 :] += 18
    depths[NI // 2, :, :, 1::2] += 18  # on the fault's pillars, only the corners on its far side
    active = np.ones((NI, NJ, NK), np.int32)
    active[:8, -12:] = 0
    return xtgeo.Grid(pillars, depths.astype(np.float32), active)


def write_inputs():
    FOLDER.mkdir(parents=True, exist_ok=True)
    grid = make_grid()
    grid.to_file(FOLDER / "grid.roff")
    codes = np.broadcast_to(1 + (np.arange(NK) >= 8), (NI, NJ, NK)).copy()
    zones = xtgeo.GridProperty(grid, name="Zone", discrete=True, values=codes, codes={1: "Upper", 2: "Lower"})
    zones.to_file(FOLDER / "zones.roff")
    variogram = {
        "type": "spherical",
        "main_range": 1800,
        "perp_range": 600,
        "vertical_range": 8,
        "azimuth": 30,
    }
    nature = grf.simulate(grid, {"name": "TRUTH", "variogram": variogram}, seed=1).values.data
    porosity = np.where(codes == 1, 0.24, 0.17) + 0.035 * nature
    x, y, z = (prop.values.data for prop in grid.get_xyz())
    for name, cell in WELLS.items():
        logs = pd.DataFrame(
            {"X_UTME": x[cell], "Y_UTMN": y[cell], "Z_TVDSS": z[cell], "PHIT": porosity[cell]}
        )
        xtgeo.Well(xpos=x[cell][0], ypos=y[cell][0], wname=name, df=logs).to_file(FOLDER / f"{name}.w")
    return shutil.copy(Path(__file__).with_name("demo.yml"), FOLDER)


if __name__ == "__main__":
    with warnings.catch_warnings(action="ignore"):  # xtgeo's notices about its own use of pandas
        job = write_inputs()
    paths = grf.run(job)
    plots.plot_map(grf.assess(job, realizations=1).zones[0]).savefig(FOLDER / "PORO.png")
    print(f"properties: {paths[0]} and {len(paths) - 1} more")
    print(f"picture: {FOLDER / 'PORO.png'}")
    print(f"report: {grf.report(job)}")
