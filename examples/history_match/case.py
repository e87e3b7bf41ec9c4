"""Writes the inputs of the history match into the working directory: grid, wells, job, truth and observations."""

import itertools
import shutil
from pathlib import Path

import numpy as np
import xtgeo
import yaml
from forward import responses

import grf_plugin as grf

HERE = Path(__file__).resolve().parent
SHAPE = (24, 18, 7)
WELLS = {"A": (4, 5), "B": (19, 6), "C": (11, 14)}  # columns (i, j), from 0
LOGS = {"PORO": "UNK lin", "PERMX": "UNK lin", "FACIES": "DISC 0 FINE 1 COARSE"}
LOG_SEED, TRUTH_SEED, NOISE_SEED = 5, 2, 3  # with this log seed, the wells meet both facies
ERRORS = {"SEISMIC": 0.004, "INTERFERENCE": 0.05}  # standard deviations of the observations


def own_field():
    """A rotated dome of two zones, with a fault across it and inactive cells round it."""
    ni, nj, nk = SHAPE
    box = xtgeo.create_box_grid(SHAPE, (460_000, 5_930_000, 1600), increment=(100, 100, 4), rotation=20)
    pillars = np.indices((ni + 1, nj + 1)) / np.reshape([ni, nj], (2, 1, 1)) - 0.5
    tops = 1600 + 80 * np.square(pillars).sum(axis=0)
    # At each pillar, a depth for each of the four cells that meet there: SW, SE, NW, NE.
    depths = tops[..., None, None] + 4.0 * np.arange(nk + 1)[:, None] + np.zeros(4)
    depths[15:] += 15
    depths[14, :, :, 1::2] += 15
    i, j, _ = np.indices(SHAPE) + 0.5
    active = np.abs(2 * i / ni - 1) ** 3 + np.abs(2 * j / nj - 1) ** 3 < 1
    grid = xtgeo.Grid(box._coordsv, depths.astype(np.float32), active.astype(np.int32))
    grid.to_file("grid.roff")
    zones = np.where(np.indices(SHAPE)[2] < 4, 1, 2)
    codes = {1: "Upper", 2: "Lower"}
    xtgeo.GridProperty(grid, name="Zone", values=zones, discrete=True, codes=codes).to_file("zones.roff")
    shutil.copy(HERE / "job.yml", "job.yml")
    _drill(grid)
    _survey(active, zones, list(WELLS.values()))


def _drill(grid):
    """Vertical wells through one draw of the job without data."""
    job = yaml.safe_load(Path("job.yml").read_text())
    job |= {"fields": [field | {"data": []} for field in job["fields"]], "latent": None}
    grf.run(job, seed=LOG_SEED, output="wells/drawn/{name}.npy")
    columns = [own.values for own in grid.get_xyz()] + [np.load(f"wells/drawn/{log}.npy") for log in LOGS]
    shutil.rmtree("wells/drawn")
    for name, column in WELLS.items():
        rows = np.column_stack([values[column] for values in columns])
        header = ["1.0", "Unknown", f"{name} {rows[0, 0]} {rows[0, 1]} 0", str(len(LOGS))]
        header += [f"{log} {kind}" for log, kind in LOGS.items()]
        np.savetxt(f"wells/{name}.w", rows, ["%.6f"] * 5 + ["%d"], header="\n".join(header), comments="")


def reek(folder):
    """Reek's grid, zones and logged wells, from a folder with those files of Equinor's xtgeo-testdata."""
    shutil.copy(HERE / "reek.yml", "job.yml")
    grid = xtgeo.grid_from_file(shutil.copy(folder / "reek_sim_grid.roff", "."))
    zones = xtgeo.gridproperty_from_file(shutil.copy(folder / "reek_sim_zone.roff", "."))
    x, y, _ = (own.values.mean(axis=2) for own in grid.get_xyz())
    Path("wells").mkdir()
    columns = []
    for name in ("OP_1", "OP_2", "OP_3", "OP_4", "OP_5", "WI_1"):
        well = xtgeo.well_from_file(shutil.copy(folder / f"{name}.w", "wells"))
        logged = well.get_dataframe().dropna(subset="Poro").mean()
        columns.append(np.unravel_index(np.hypot(x - logged.X_UTME, y - logged.Y_UTMN).argmin(), x.shape))
    has_zone = ~np.ma.getmaskarray(zones.values)  # a few active cells have none
    _survey((grid.actnum_array > 0) & has_zone, zones.values.data, columns)


def _survey(active, zones, wells):
    """What the forward model measures, as masks: zones, 3 x 3 sectors, and the lines between the wells."""
    ni, nj, _ = active.shape
    i, j = np.indices((ni, nj))
    sectors = (3 * i // ni + 3 * (3 * j // nj))[..., None]
    lines = []
    for start, end in itertools.combinations(wells, 2):
        lines.append(np.zeros((ni, nj), bool))
        lines[-1][*np.rint(np.linspace(start, end, ni + nj)).astype(int).T] = True
    np.savez(
        "survey.npz",
        zones=[active & (zones == code) for code in np.unique(zones[active])],
        sectors=[sectors == number for number in range(9)],
        lines=lines,
    )


def observe():
    """The truth is one more realization of the job. ERT sees only its responses, with noise."""
    grf.run("job.yml", seed=TRUTH_SEED, output="truth/{name}.roff", set={"latent": None})
    random, entries = np.random.default_rng(NOISE_SEED), []
    for name, values in responses(Path("truth"), np.load("survey.npz")).items():
        errors = np.full(len(values), ERRORS[name])
        np.savetxt(f"{name}.obs", np.column_stack([random.normal(values, errors), errors]))
        entries.append(f"GENERAL_OBSERVATION {name}_OBS {{ DATA = {name}; OBS_FILE = {name}.obs; }};\n")
    Path("observations.txt").write_text("".join(entries))
