"""A user's program written against 0.2.0. It uses every public name, argument and flag that the release added.

Never edit it to suit a later version. It writes what it computes to results.json in the working directory.
"""

import contextlib
import io
import json
import sys
import warnings
from pathlib import Path

import numpy as np
import openpyxl
import resfo
import xtgeo
from pydantic import BaseModel

import grf_plugin as grf
from grf_plugin import gaussianfft
from grf_plugin.cli import main
from grf_plugin.qc import facies_plots, plots, posterior_plots

RESULTS = {}
SHAPE = (16, 12, 6)
RANGES = {"main_range": 300, "perp_range": 150, "vertical_range": 4}
VARIOGRAM = {"type": "exponential", **RANGES, "azimuth": 30}
FIELD = {"name": "PORO", "variogram": VARIOGRAM, "mean": 0.2, "std": 0.04}
WELLS = [(2, 3), (5, 9), (8, 2), (11, 7), (14, 10), (13, 1)]
FROM_DATA = {"from": "data"}


def keep(name, values):
    """Every value counts in one of three weighted means, so a mirrored field gives other numbers."""
    flat = np.ma.filled(np.ma.asarray(getattr(values, "values", values), float), 0).ravel()
    flat = np.nan_to_num(flat)
    RESULTS[name] = [float(np.mean(flat * np.cos(n * np.arange(flat.size)))) for n in (0, 0.7, 2.3)]


def command(line):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        status = main(line.split())
    assert status == 0, line
    return printed.getvalue()


def make_inputs():
    grid = xtgeo.create_box_grid(SHAPE, (1000, 2000, 1500), increment=(50, 50, 1), rotation=20, flip=-1)
    grid.units = xtgeo.Units.METRES
    i, j, k = np.indices(SHAPE)
    zones = xtgeo.GridProperty(grid, name="Z", values=1 + k // 3, discrete=True, codes={1: "Up", 2: "Low"})
    grid.to_file("grid.roff")
    zones.to_file("zones.roff")
    xtgeo.GridProperty(grid, name="A", values=20.0 + 2 * i).to_file("azimuth.roff")
    xtgeo.GridProperty(grid, name="S", values=np.sin(i / 3) + np.cos(j / 2 + k)).to_file("seismic.roff")
    sand = xtgeo.RegularSurface(9, 9, 500, 500, xori=0, yori=0, values=0.5)
    sand.to_file("sand.txt", fformat="irap_ascii")
    header = np.zeros(411, np.int32)
    header[[8, 9, 10, 11, 64, 65, 66]] = (*SHAPE, np.prod(SHAPE), 1, 1, 2020)
    step = {"SEQNUM  ": np.ones(1, np.int32), "INTEHEAD": header}
    step["SWAT    "] = (0.2 + 0.01 * k).astype(np.float32).ravel("F")
    resfo.write("CASE.UNRST", list(step.items()))

    porosity, centres = grf.simulate(grid, FIELD, 99).values, [prop.values for prop in grid.get_xyz()]
    book = openpyxl.Workbook()
    book.create_sheet("Plugs").append(["X", "Y", "Z", "I", "J", "K", "PORO"])
    for number, (ci, cj) in enumerate(WELLS):
        values = porosity[ci, cj]
        rows = np.column_stack([*(axis[ci, cj] for axis in centres), values, values > 0.2])
        head = f"1.0\nOil\nW{number} 0 0 0\n2\nPORO 1 lin\nFacies DISC 0 MUD 1 SAND"
        np.savetxt(f"w{number}.w", rows, "%.4f %.4f %.4f %.4f %d", header=head, comments="")
        for ck, row in enumerate(rows.tolist()):
            book["Plugs"].append([*row[:3], ci + 1, cj + 1, ck + 1, round(row[3], 4)])
    book.save("plugs.xlsx")
    return grid, zones


def facies_config():
    nested = {"type": "general_exponential", "power": 1.2, "weight": 0.9, **RANGES}
    return grf.FaciesConfig(
        name="FACIES",
        codes={"MUD": 0, "SAND": 1, "COAL": 7},
        proportions={"SAND": {"map": "sand.txt", "format": "irap_ascii"}, "MUD": 0.4, "COAL": 0.1},
        variograms=[
            {"type": "matern32", "hurst": None, **RANGES, "local_azimuth": "azimuth.roff"},
            {"structures": [nested], "nugget": 0.1, "azimuth": 10, "dip": 1, "rake": 1, "distances": "box"}
            | {"azimuth_convention": "left_handed", "simulator": "sequential", "cell_size": (50, 50, 1)},
        ],
        rule=[[{"MUD": 0.3}, "SAND"], ["COAL", "MUD"]],
        zones={
            "Low": {
                "proportions": {"COAL": {"layers": [0.1, 0.2]}, "MUD": FROM_DATA}
                | {"SAND": {"from": "data", "by": "layer"}},
                "variograms": [VARIOGRAM],
                "rule": ["MUD", "SAND", "COAL"],
                "simulator": "fft",
                "distances": "map",
                "cell_size": None,
                "local_azimuth": None,
            }
        },
        only_zones=["Up", "Low"],
        data=[{"wells": "*.w", "log": "Facies", "discrete": True}],
        fill="simulated",
    )


def on_a_grid(grid, zones):
    facies = facies_config()
    assert (facies.needs, facies.partners) == ([], [])
    assert facies.in_zone(facies.zones["Low"]).gaussian_settings[0].distances == "map"
    plugs = {"points": "plugs.xlsx", "sheet": "Plugs", "locate": "indices", "outliers": "keep"}
    term = {"of": "depth", "gradient": -0.01, "at": 1503, "within": [1501, 1505]}
    within = grf.FieldConfig(**FIELD, facies={"field": "FACIES", "codes": {"COAL": {"mean": 0.02}}}, fill=0)
    fitted = grf.FieldConfig(
        name="FIT",
        variogram=VARIOGRAM,
        mean={"from": "data", "trends": ["depth"]},
        std=FROM_DATA,
        distances="map",
        data=[plugs | {"columns": {"value": "PORO"}}],
    )
    assert (within.needs, fitted.fitted_keys) == (["FACIES"], ["mean", "std"])
    assert within.overridden(within.facies.codes["COAL"]).mean == 0.02
    fields = [
        facies,
        within,
        fitted,
        FIELD | {"name": "T", "mean": {"value": 0.2, "trends": [term], "logarithmic": True}},
        FIELD | {"name": "R", "mean": {"property": "CASE.UNRST", "name": "SWAT", "date": "last"}},
        FIELD | {"name": "S", "correlate": {"with": {"property": "seismic.roff"}, "coefficient": -0.6}},
        FIELD | {"name": "A", "zones": {"Up": {"local_azimuth": "azimuth.roff", "distances": "box"}}},
        FIELD | {"name": "C", "simulator": "convolution"},
    ]
    for name, prop in grf.simulate(grid, fields, 7, 2, zonation=zones, length_unit="m").items():
        keep(f"simulate {name}", prop)
    keep("feet", grf.Simulation(grid, FIELD, length_unit="ft").draw(7))
    keep("kriged", grf.krige(grid, FIELD | {"data": [plugs]}, length_unit="m"))

    box = grf.Box(shape=(9, 7), spacing=(50, 40)).with_unit("ft")
    assert (box.unit, list(box.notes), dict(box.files)) == ("ft", [], {})
    props = [grf.simulate(grid, FIELD, 5, n) for n in range(2)]
    along = grf.estimate_variogram(props, grid, 30, distances="map")
    keep("variogram", along.semivariance)
    keep("map", grf.variogram_map(props, grid, distances="map").semivariance)
    fit = grf.fit_variogram(props, grid, type="exponential", distances="map")
    assert (along.unit, fit.length_unit) == ("m", None)


def iterations():
    wells = {"data": [{"wells": "*.w"}], "facies": {"field": "FACIES"}}
    facies = {"name": "FACIES", "proportions": FROM_DATA, "variograms": [VARIOGRAM]}
    fields = [
        facies | {"data": [{"wells": "*.w", "log": "Facies"}]},
        FIELD | wells,
        FIELD | {"name": "K", "facies": wells["facies"], "correlate": {"with": "PORO", "coefficient": 0.7}},
    ]
    latent = {"output": "latent_{name}.roff", "layers": 8, "columns": [16, 12], "conform": "base"}
    job = {"grid": "grid.roff", "length_unit": "m", "seed": 3, "output": "{name}.roff", "latent": latent}
    assert grf.Job(**job, fields=fields).latent.layers == 8
    (path := Path("job.json").absolute()).write_text(json.dumps(job | {"fields": fields}))
    for number in range(3):
        for iteration in range(2):
            (folder := Path(f"runs/real-{number}/iter-{iteration}")).mkdir(parents=True)
            with contextlib.chdir(folder):
                grf.run(path, [number], fill="simulated")
                for file in Path().glob("latent_*.roff") if iteration else ():
                    prop = xtgeo.gridproperty_from_file(file)
                    prop.values = 0.8 * prop.values + 0.1
                    prop.to_file(file)
                made = grf.run(path, [number], from_latent=bool(iteration), fill="simulated")
                keep(f"iteration {iteration} of {number}", xtgeo.gridproperty_from_file(made[2]))

    runs = {"runpath": "runs/real-<IENS>/iter-1", "prior": "runs/real-<IENS>/iter-0"}
    found = grf.assess(path, **runs)
    for name in ("facies_map", "facies_section", "rule", "proportions", "probabilities", "wells"):
        assert getattr(facies_plots, f"plot_{name}")(zone=found.facies[0]).axes
    assert plots.plot_correlations(zone=found.zones[-1]).axes
    assert posterior_plots.plot_update(zone=found.zones[0]).axes
    assert (found.problems, found.zones[0].label) == ([], "zone all, facies MUD")
    assert all(isinstance(text, str) for text in (*found.notes, *found.remarks))
    return runs


def commands(runs):
    for line in ("--output {name}.roff --seed 4 --grid grid.roff", "--set latent.layers=9"):
        assert "FIELD FACIES_1" in command(f"ert-config job.json --help-grid help.EGRID {line}")
    flags = f"--runpath {runs['runpath']} --prior {runs['prior']}"
    command(f"stats job.json {flags} --folder stats")
    keep("stats", xtgeo.gridproperty_from_file("stats/FACIES_SAND_probability_change.roff"))

    command("init own.yml --grid grid.roff --zonation zones.roff --wells w0.w w1.w w2.w w3.w --log PORO")
    command("run own.yml --dry-run")
    Path("small.json").write_text(json.dumps({"grid": "grid.roff", "seed": 1, "fields": [FIELD]}))
    for number, iteration in np.ndindex(2, 2):
        small = f"small.json --realization {number} --output small/{number}/{iteration}/PORO.roff"
        command(f"run {small} --set latent=true --fill mean")
        command(f"run {small} --set latent=true --fill mean --from-latent")
    runs = {"runpath": "small/<IENS>/1", "prior": "small/<IENS>/0"}
    assert grf.report("small.json", "a.html", output="PORO.roff", **runs) == Path("a.html")
    command(f"report small.json --output PORO.roff --runpath {runs['runpath']} --prior {runs['prior']}")
    command("fit small/0/0/PORO.roff --grid grid.roff --distances map --type spherical")
    command("fit plugs.xlsx --sheet Plugs --value PORO --type spherical")


def plugin():
    class Options(BaseModel):
        pass

    def prepare_turning(lattice, variogram, azimuth, options):
        raise NotImplementedError

    simulator = grf.Simulator("own", Options, print, "", prepare_turning=prepare_turning)
    assert simulator.prepare_turning is prepare_turning


def drop_in():
    variogram = gaussianfft.variogram("spherical", 9, 5, 3)
    assert (tuple(variogram.ranges), variogram.has_zero_sill) == ((9, 5, 3), False)
    assert hasattr(variogram, "ranges_with_zeros")
    gaussianfft.use_original_streams(on=True)
    gaussianfft.seed(11)
    keep("original streams", gaussianfft.simulate(variogram, 12, 1, 10, 1, 6, 1))
    gaussianfft.install()
    assert sys.modules["nrlib"] is gaussianfft


if __name__ == "__main__":
    warnings.simplefilter("ignore", grf.GrfWarning)  # a later release may advise more
    on_a_grid(*make_inputs())
    commands(iterations())
    plugin()
    drop_in()
    Path("results.json").write_text(json.dumps(RESULTS, indent=1) + "\n")
