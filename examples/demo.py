"""Make a faulted, rotated, zoned grid with wells; simulate facies and properties on it; and write the report."""

import shutil
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import xtgeo
import yaml
from matplotlib.figure import Figure

import grf_plugin as grf
from grf_plugin.qc import facies_plots, plots

FOLDER = Path("out/demo")
NI, NJ, NK = 60, 80, 20
NAMES = ("FACIES", "PORO", "PERMX")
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
    job = Path(shutil.copy(Path(__file__).with_name("demo.yml"), FOLDER))
    write_wells(grid, zones, yaml.safe_load(job.read_text(encoding="utf-8"))["fields"][:2])
    return job


def write_wells(grid, zones, fields):
    """Their logs come from one more realization of the job, which stands for nature."""
    fields = [{key: value for key, value in field.items() if key != "data"} for field in fields]
    nature = grf.Simulation(grid, fields, zonation=zones).draw(seed=1)
    x, y, z = (prop.values.data for prop in grid.get_xyz())
    columns = {"X_UTME": x, "Y_UTMN": y, "Z_TVDSS": z}
    columns |= {"Facies": nature["FACIES"].values.data, "PHIT": nature["PORO"].values.data}
    for name, cell in WELLS.items():
        logs = pd.DataFrame({log: values[cell].astype(float) for log, values in columns.items()})
        well = xtgeo.Well(xpos=x[cell][0], ypos=y[cell][0], wname=name, df=logs)
        well.set_logtype("Facies", "DISC")
        well.set_logrecord("Facies", {code: name for name, code in fields[0]["codes"].items()})
        well.to_file(FOLDER / f"{name}.w")


def draw_chain(job, path):
    """One layer of the facies, and of the properties within them."""
    found = grf.assess(job, realizations=1, set={f"fields.{name}.only_zones": ["Upper"] for name in NAMES})
    figure = Figure((12.8, 4.3), layout="constrained")
    panels = dict(zip(NAMES, figure.subplots(1, 3, sharex=True, sharey=True), strict=True))
    facies_plots.draw_facies(panels["FACIES"], found.facies[0])
    entries = facies_plots.legend_entries(found.facies[0])
    panels["FACIES"].legend(handles=entries, loc="lower right", fontsize=8)
    for name in NAMES[1:]:
        zone = next(zone for zone in found.zones if zone.field.name == name)
        plots.draw_layer(panels[name], zone, zone.first[1], plots.quantity(zone))
    for name, axes in panels.items():
        axes.set_title(name)
        axes.label_outer()
    figure.savefig(path, dpi=90)


if __name__ == "__main__":
    with warnings.catch_warnings(action="ignore"):  # xtgeo's notices about its own use of pandas
        job = write_inputs()
    paths = grf.run(job)
    draw_chain(job, FOLDER / "chain.png")
    print(f"properties: {paths[0]} and {len(paths) - 1} more")
    print(f"picture: {FOLDER / 'chain.png'}")
    print(f"report: {grf.report(job)}")
