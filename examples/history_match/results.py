"""Holds each iteration in the working directory against the observations, the truth and the wells."""

from pathlib import Path

import numpy as np
import xtgeo
from case import DATES, INJECTORS, SERIES, WELLS, responses
from matplotlib.figure import Figure
from truth import CENTRES, SHAPE

GRID = xtgeo.create_box_grid(SHAPE)  # xtgeo needs one to read GRDECL
VECTORS = {"WOPR": "Oil rate [m³/day]", "WWPR": "Water rate [m³/day]", "WBHP": "Pressure [bar]"}
BLUE, GREY = "#0072b2", "#bbbbbb"


def runpath(iteration):
    return f"runs/real-<IENS>/iter-{iteration}"


def read(folder):
    """The facies, log10 of the permeability and the responses of one model."""
    facies, permeability = (
        xtgeo.gridproperty_from_file(folder / f"{name}.grdecl", name=name, grid=GRID).values.data
        for name in ("FACIES", "PERMX")
    )
    return {"facies": facies, "log_permeability": np.log10(permeability), "responses": responses(folder)}


def ensemble(iteration):
    """The same, stacked, for the realizations that ERT has marked as done."""
    members = [read(mark.parent) for mark in sorted(Path("runs").glob(f"real-*/iter-{iteration}/OK"))]
    return {key: np.array([member[key] for member in members]) for key in members[0]}


def show(last, observed, errors):
    """Prints a row for each iteration up to `last`, and draws match.png."""
    truth, ensembles = read(Path("truth")), [ensemble(iteration) for iteration in range(last + 1)]
    well_columns = np.transpose(list(WELLS.values()))
    print(f"The truth's own misfit is {_rms((truth['responses'] - observed) / errors) ** 2:.1f}.")
    print("In brackets: the most likely facies, and the ensemble's mean.")
    print("iteration  realizations  misfit  wrong facies  log10 PERMX from the truth  wrong at the wells")
    for iteration, members in enumerate(ensembles):
        misfit = _rms((members["responses"] - observed) / errors) ** 2
        wrong = members["facies"] != truth["facies"]
        most_are_wrong = np.heaviside(wrong.mean(axis=0) - 0.5, 0.5)  # a tie counts half
        facies = f"{wrong.mean():.0%} ({most_are_wrong.mean():.0%})"
        offsets = members["log_permeability"] - truth["log_permeability"]
        permeability = f"{_rms(offsets):.3f} ({_rms(offsets.mean(axis=0)):.3f})"
        at_wells = wrong[:, *well_columns].sum()
        print(f"{iteration:9}{len(wrong):14}{misfit:8.1f}{facies:>14}{permeability:>28}{at_wells:20}")

    figure = Figure((12, 9), layout="constrained")
    maps, curves = figure.subfigures(2, height_ratios=(4, 5.5))
    _draw_sand(maps, ensembles[0], ensembles[-1], truth)
    _draw_responses(curves, ensembles[0], ensembles[-1], observed, errors)
    figure.savefig("match.png", dpi=80)


def _rms(values):
    return np.sqrt(np.mean(np.square(values)))


def _draw_sand(figure, prior, posterior, truth):
    sand = {
        "Prior mean": prior["facies"].mean(axis=0),
        "Posterior mean": posterior["facies"].mean(axis=0),
        "Truth": truth["facies"],
    }
    east, north = CENTRES[:, :, 0, 0], CENTRES[:, :, 0, 1]
    for axes, (title, values) in zip(figure.subplots(1, 3, sharey=True), sand.items(), strict=True):
        mesh = axes.pcolormesh(east, north, values.mean(axis=2), vmin=0, vmax=1, cmap="cividis")
        for well, column in WELLS.items():
            place = east[column], north[column]
            axes.plot(*place, "v" if well in INJECTORS else "o", color="white", markeredgecolor="black")
            label = {"facecolor": "white", "linewidth": 0, "pad": 1}
            axes.annotate(well, place, (7, 5), textcoords="offset points", bbox=label)
        axes.set(title=title, xlabel="East [m]", ylabel="North [m]", aspect=1)
        axes.label_outer()
    figure.colorbar(mesh, ax=figure.axes, label="Share of sand in the column")


def _draw_responses(figure, prior, posterior, observed, errors):
    years = [date.year for date in DATES]
    panels = figure.subplots(len(VECTORS), 5, sharex=True).ravel()
    for series, ((vector, well), axes) in enumerate(zip(SERIES, panels, strict=False)):
        before = axes.plot(years, prior["responses"][:, series].T, color=GREY, linewidth=0.8)
        after = axes.plot(years, posterior["responses"][:, series].T, color=BLUE, linewidth=0.8)
        bars = axes.errorbar(years, observed[series], 2 * errors[series], fmt=".", color="black", zorder=3)
        axes.set(title=well, xticks=years[::2])
        if axes.get_subplotspec().is_first_col():
            axes.set_ylabel(VECTORS[vector])
    panels[-1].axis("off")
    labels = ["prior", "posterior", "observed ± 2 errors"]
    panels[-1].legend([before[0], after[0], bars], labels, frameon=False, loc="center")
