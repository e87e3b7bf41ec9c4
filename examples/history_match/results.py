"""Holds each iteration in the working directory against the observations, the truth and the wells."""

from pathlib import Path

import numpy as np
import xtgeo
from forward import read
from matplotlib.figure import Figure

import grf_plugin as grf

# How each field is compared with the truth.
SCALES = {"PORO": ("PORO", np.asarray), "PERMX": ("log10 PERMX", np.log10)}
RESPONSES = {"SEISMIC": "Porosity of each sector", "INTERFERENCE": "log10 permeability between wells"}
BLUE, GREY = "#0072b2", "#aaaaaa"


def runpath(iteration):
    return f"runs/real-<IENS>/iter-{iteration}"


def ensemble(iteration, file, reader=read):
    """One file of each realization that ERT has marked as done."""
    marks = sorted(Path("runs").glob(f"real-*/iter-{iteration}/OK"))
    return np.array([reader(mark.with_name(file)) for mark in marks])


def misfit(iteration):
    """The mean square of (response - observation) / error. The truth has about 1."""
    squares = []
    for name in RESPONSES:
        observed, errors = np.loadtxt(f"{name}.obs").T
        squares.append(np.square((ensemble(iteration, f"{name}.txt", np.loadtxt) - observed) / errors))
    return np.hstack(squares).mean()


def show(last):
    active = np.load("survey.npz")["zones"].any(axis=0)
    assessed = grf.assess("job.yml", runpath=runpath(0), realizations=1)
    zones = [zone for zone in assessed.zones if zone.field.name in SCALES]  # they have the blocked wells
    wells = np.vstack([zone.data_cells for zone in zones])
    for iteration in range(last + 1):
        print(f"iteration {iteration}: misfit {misfit(iteration):.1f}")
        for name, (label, scale) in SCALES.items():
            values = ensemble(iteration, f"{name}.roff")
            errors = scale(values[:, active]) - scale(read(f"truth/{name}.roff")[active])
            miss = max(
                np.abs(scale(values[:, *zone.data_cells.T]) - scale(zone.data_values)).max(initial=0)
                for zone in zones
                if zone.field.name == name
            )
            print(
                f"  {label}: from the truth {_rms(errors):.3g}, their mean {_rms(errors.mean(axis=0)):.3g}; "
                f"from the wells at most {miss:.0e}"
            )
        if Path("truth/FACIES.roff").exists():
            wrong = ensemble(iteration, "FACIES.roff") != read("truth/FACIES.roff")
            print(
                f"  FACIES: unlike the truth in {wrong[:, active].mean():.0%} of the cells; "
                f"at the wells in {wrong[:, *wells.T].sum()}"
            )
    _draw(last, wells).savefig("match.png", dpi=80)


def _rms(values):
    return np.sqrt(np.mean(np.square(values)))


def _draw(last, well_cells):
    figure = Figure((12, 9), layout="constrained")
    *rows, bottom = figure.subfigures(len(SCALES) + 1)
    cells = np.load("survey.npz")["zones"][0]
    grid = xtgeo.grid_from_file(next(Path().glob("*grid.roff")))
    x, y = (own.values[:, :, 0] / 1000 for own in grid.get_xyz(asmasked=False)[:2])
    x, y = np.asarray(x - x.min()), np.asarray(y - y.min())
    for row, (name, (label, scale)) in zip(rows, SCALES.items(), strict=True):
        sources = {
            "Prior mean": ensemble(0, f"{name}.roff"),
            "Posterior mean": ensemble(last, f"{name}.roff"),
            "Truth": read(f"truth/{name}.roff")[None],
        }
        maps = [
            np.ma.array(scale(np.where(cells, own, 1)).mean(axis=0), mask=~cells).mean(axis=2)
            for own in sources.values()
        ]
        low, high = min(own.min() for own in maps), max(own.max() for own in maps)
        for axes, title, values in zip(row.subplots(1, 3, sharey=True), sources, maps, strict=True):
            mesh = axes.pcolormesh(x, y, values, vmin=low, vmax=high, shading="gouraud")
            axes.plot(x[*well_cells.T[:2]], y[*well_cells.T[:2]], "o", color="white", markeredgecolor="black")
            axes.set(title=title, xlabel="East [km]", ylabel="North [km]", aspect=1)
            axes.label_outer()
        row.colorbar(mesh, ax=row.axes, label=f"{label}, top zone")
    for axes, (name, title) in zip(bottom.subplots(1, len(RESPONSES)), RESPONSES.items(), strict=True):
        observed, errors = np.loadtxt(f"{name}.obs").T
        places = np.arange(len(observed))
        for label, iteration, shift, colour in (("prior", 0, -0.2, GREY), ("posterior", last, 0.2, BLUE)):
            values = ensemble(iteration, f"{name}.txt", np.loadtxt)
            axes.plot(np.tile(places + shift, len(values)), values.ravel(), ".", color=colour, label=label)
        axes.errorbar(places, observed, 2 * errors, fmt="_", color="black", label="observed ± 2 errors")
        axes.set(title=title, xlabel="Observation", xticks=[])
    axes.legend(frameon=False, loc="upper center", bbox_to_anchor=(0.5, -0.1), ncols=3)
    return figure
