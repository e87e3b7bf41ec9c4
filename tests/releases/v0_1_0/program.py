"""A user's program written against 0.1.0. It uses every public name, argument and flag of that release.

Never edit it to suit a later version. It writes what it computes to results.json in the working directory.
"""

import contextlib
import io
import json
import shutil
import warnings
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import numpy as np
import xtgeo
from distributed import Client, LocalCluster
from pydantic import BaseModel

import grf_plugin as grf
from grf_plugin import gaussianfft
from grf_plugin.cli import main
from grf_plugin.qc import plots

RESULTS = {}
SHAPE = (16, 12, 6)
RANGES = {"main_range": 300, "perp_range": 150, "vertical_range": 4}
VARIOGRAM = {"type": "exponential", **RANGES, "azimuth": 30}
FIELD = {"name": "PORO", "variogram": VARIOGRAM, "mean": 0.2, "std": 0.04}
SGSIM = """START OF PARAMETERS:
plugs.dat\n1 2 3 4 0 0\n-1e21 1e21\n1\nsgsim.trn\n0\nnone.dat\n1 2\n0 1\n1 0\n1 1\n0\nsgsim.dbg\nsgsim.out\n2
10 0.5 1\n8 0.5 1\n12 0.5 1\n69069\n0 8\n12\n1\n1 3\n0\n9 9 9\n0 0 0\n0 0.6\nmean.dat\n1\n1 0.1\n2 0.9 30 -10 5\n8 4 3
"""


def keep(name, values):
    """Every value counts in one of three weighted means, so a mirrored field gives other numbers."""
    flat = np.ma.filled(np.ma.asarray(getattr(values, "values", values), float), 0).ravel()
    flat = np.nan_to_num(flat)
    RESULTS[name] = [float(np.mean(flat * np.cos(n * np.arange(flat.size)))) for n in (0, 0.7, 2.3)]


def command(line):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        try:
            status = main(line.split())
        except SystemExit as exit:
            status = exit.code
    assert status == 0, line
    return printed.getvalue()


def make_inputs():
    grid = xtgeo.create_box_grid(SHAPE, (1000, 2000, 1500), increment=(50, 50, 1), rotation=20, flip=-1)
    i, _, k = np.indices(SHAPE)
    zones = xtgeo.GridProperty(grid, name="Z", values=1 + k // 3, discrete=True, codes={1: "Up", 2: "Low"})
    facies = xtgeo.GridProperty(grid, name="F", values=i // 8, discrete=True, codes={0: "MUD", 1: "SAND"})
    grid.to_file("grid.roff")
    zones.to_file("zones.roff")
    facies.to_file("facies.roff")
    xtgeo.GridProperty(grid, name="T", values=0.2 + 0.002 * k).to_file("trend.roff")
    xtgeo.RegularSurface(9, 9, 500, 500, xori=0, yori=0, values=0.04).to_file("std.gri")
    cells = np.random.default_rng(1).choice(np.prod(SHAPE), 60, replace=False)
    x, y, z = (prop.values.ravel()[cells] for prop in grid.get_xyz())
    values = grf.simulate(grid, FIELD, 99).values.ravel()[cells]
    table = np.column_stack([x, y, z, -z, values, 1 + cells % 3, *np.add(np.unravel_index(cells, SHAPE), 1)])
    np.savetxt("plugs.csv", table, "%.4f", ",", header="E,N,D,UP,PHI,W,CI,CJ,CK", comments="")
    np.savetxt("a.w", table[:, [0, 1, 2, 4]], "%.4f", header="1.0\nOil\nA 0 0 0\n1\nPHI 1 lin", comments="")
    Path("plugs.dat").write_text("plugs\n4\nx\ny\nz\nv\n2.5 2.5 2.5 0.1\n7.5 4.5 8.5 0.3\n4.5 6.5 10.5 0.2\n")
    Path("sgsim.par").write_text(SGSIM)
    job = {"grid": "grid.roff", "seed": 3, "realizations": 2, "fields": [FIELD]}
    Path("job.json").write_text(json.dumps(job))
    return grid, zones


def plain_arrays():
    lattice = grf.Lattice(shape=(20, 12, 8), spacing=(50, 50, 1))
    skewed = grf.Lattice(shape=(20, 12), steps=((40, 30, 0), (30, -40, 0)))
    nested = grf.Variogram(
        nugget=0.1,
        azimuth=20,
        dip=2,
        rake=1,
        azimuth_convention="left_handed",
        structures=[
            grf.Structure(type="general_exponential", power=1.2, weight=0.5, **RANGES),
            grf.Structure(type="spherical", weight=0.4, azimuth=70, dip=0, rake=0, **RANGES),
        ],
    )
    keep("correlation", nested.on(lattice).correlation(np.arange(5), 1, 0))
    keep("semivariance", nested.on(lattice).semivariance(np.arange(5), 1, 0))
    fft = {"name": "fft", "tolerance": 0.05, "padding": (12, 12, 8), "smoothing": (0.9, 0.9, 1), "threads": 1}
    sequential = {"name": "sequential", "neighbours": 60, "neighbourhood": "nearest", "dtype": "float64"}
    piecewise = {"name": "piecewise", "pieces": 2, "ratio": 2, "overlap": 99, "max_memory": "500MB"}
    for simulator in (fft, sequential, piecewise):
        sampler = grf.prepare(lattice=lattice, variogram=VARIOGRAM, simulator=simulator)
        keep(simulator["name"], sampler.draw(seed=7, realization=1))
        assert 0 <= sampler.error < 0.1
    keep("nested", grf.prepare(skewed, nested).draw(7))
    keep(
        "power",
        grf.prepare(skewed, grf.Variogram(type="power", hurst=0.7, main_range=9), "sequential").draw(7),
    )


def on_a_grid(grid, zones):
    plugs = {"points": "plugs.csv", "columns": {"x": "E", "y": "N", "z": "D", "value": "PHI", "weight": "W"}}
    porosity = grf.FieldConfig(
        name="PORO",
        unit="fraction",
        simulator="fft",
        variogram=VARIOGRAM,
        mean={"property": "trend.roff", "name": "T"},
        std={"map": "std.gri"},
        limits=(0, 0.5),
        kriging="simple",
        cell_size=(50, 50, 1),
        average="harmonic",
        data=[{"wells": "*.w", "log": "PHI", "missing": [-99], "trim": [0, 1]}],
        zones={"Low": {"facies": {"MUD": {"mean": {"value": 0.2, "gradient": -0.001, "depth": 1500}}}}},
        only_zones=["Up", "Low"],
        facies={"property": "facies.roff", "name": "F", "codes": {1: {"std": 0.05}}, "only": ["MUD", "SAND"]},
    )
    tails = {"lower_tail": {"to": 0, "power": 2}, "upper_tail": {"to": 1, "hyperbolic": 3}}
    empirical = {"type": "empirical", "table": "plugs.csv", "value": "PHI", "weight": "W", **tails}
    by_index = {"points": "plugs.csv", "columns": {"i": "CI", "j": "CJ", "k": "CK", "value": "PHI"}}
    upward = plugs | {"columns": plugs["columns"] | {"z": "UP"}, "z_axis": "up", "error_std": 0.01}
    fields = [
        porosity,
        FIELD | {"name": "K", "distribution": "lognormal", "correlate": {"with": "PORO", "coefficient": 0.7}},
        {"name": "E", "variogram": VARIOGRAM, "distribution": empirical},
        FIELD | {"name": "O", "kriging": "ordinary", "data": [by_index]},
        FIELD | {"name": "U", "data": [upward]},
    ]
    for name, prop in grf.simulate(grid=grid, field=fields, seed=7, realization=2, zonation=zones).items():
        keep(f"simulate {name}", prop)
    into = xtgeo.GridProperty(grid, values=0.0)
    assert grf.simulate("grid.roff", FIELD, 7, 2, into=into) is into
    keep("into", into)
    simulation = grf.Simulation(grid=grid, field=FIELD | {"data": [plugs]}, zonation="zones.roff")
    keep("draw", simulation.draw(seed=7, realization=1, into=into))
    assert 0 < simulation.error <= 0.01
    assert "60 of 60 samples used" in simulation.notes[0]
    mean, std = grf.krige(grid=grid, field=FIELD | {"data": [plugs]}, std=True, zonation=zones)
    keep("kriged mean", mean)
    keep("kriged std", std)
    box = grf.Box(shape=(9, 7), spacing=(50, 40), origin=(5, 6, 7), rotation=10, handedness="right")
    keep("box", grf.simulate(box, FIELD, 7))
    return plugs


def estimation(grid, zones, plugs):
    props, where = [grf.simulate(grid, FIELD, 5, n) for n in range(3)], {"zone": "Up", "zonation": zones}
    along = grf.estimate_variogram(values=props, grid=grid, direction=30, dip=0, max_distance=400, **where)
    assert isinstance(along, grf.EmpiricalVariogram)
    for name in ("distance", "vectors", "semivariance", "pairs"):
        keep(f"variogram {name}", getattr(along, name))
    keep("map", grf.variogram_map(values=props, grid=grid, vertical=True, **where).semivariance)
    assert plots.plot_variogram_map(empirical=grf.variogram_map(props[0], grid)).axes
    cone = {"azimuth": 30, "dip": 0, "angle_tolerance": 40, "bandwidth": 200}
    keep("points", grf.estimate_point_variogram(data=plugs, lag=60, count=6, **cone).semivariance)
    for fit in (
        grf.fit_variogram(values=props, grid=grid, type="exponential", logarithm=True, **where),
        grf.fit_point_variogram(data=plugs, type="exponential", logarithm=True),
    ):
        assert isinstance(fit, grf.VariogramFit)
        assert (fit.variogram.type, fit.std > 0, type(fit.undecided)) == ("exponential", True, dict)
        assert str(fit).startswith("variogram:")


def jobs(grid, address):
    job = grf.Job(
        version=1,
        grid=grid,
        zonation="zones.roff",
        seed=1,
        realizations=2,
        fields=[FIELD],
        output="a{realization}.npy",
    )
    changes = {
        "seed": 4,
        "grid": "grid.roff",
        "output": "b/{realization}.npy",
        "set": {"fields.PORO.mean": 0.3},
    }
    keep("run", np.load(grf.run(job=job, realizations="0-2", workers=2, force=True, **changes)[2]))
    keep("scheduler", np.load(grf.run(job, [1], grid="grid.roff", scheduler=address)[0]))
    assert grf.report(job=job, path="b.html", realizations=3, **changes) == Path("b.html")
    zone = grf.assess(job=job, realizations=3, **changes).zones[0]
    for name in ("map", "section", "histogram", "variograms", "ensemble", "misfit"):
        assert getattr(plots, f"plot_{name}")(zone=zone).axes


def commands(address):
    assert grf.__version__ in command("--version")
    command("init starter.yml")
    assert "fft" in command("simulators")
    assert "fields" in json.loads(command("schema"))["properties"]
    flags = "--seed 5 --grid grid.roff --output c/{realization}.npy --set fields.PORO.std=0.03"
    for selection in ("--realization 1", "--realizations 0-2"):
        command(f"check job.json {flags} {selection}")
        command(f"run job.json {flags} {selection} --force --workers 1")
    command(f"run job.json {flags} --scheduler {address} --force --report --html c.html")
    for selection in ("--realization 1", "--realizations 3"):
        assert "flag" not in command(f"report job.json {flags} {selection} --html c.html")
    command(f"stats job.json {flags} --realizations 3 --folder stats")
    keep("stats", np.load("stats/PORO_std.npy"))
    shutil.copy(grf.run("job.json", 1)[0], "poro.roff")
    command("fit poro.roff --grid grid.roff --name PORO --zonation zones.roff --zone Up --type spherical")
    command("fit a.w --log PHI --logarithm --type spherical")
    Path("xyz.csv").write_text(Path("plugs.csv").read_text().replace("E,N,D", "X,Y,Z"))
    command("fit xyz.csv --value PHI --type spherical")
    command("sgsim sgsim.par")
    command("getsim --input sgsim.out --output one.out --realization 2 --shape 10 8 12 --column 1")
    keep("getsim", np.loadtxt("one.out", skiprows=3))
    command("sgsim sgsim.par --binary --pieces 2 --ratio 2 --overlap 99 --max-memory 500MB")
    flags = "--input sgsim.out --output cut.out --realization 2 --shape 10 8 12 --column 1"
    command(f"getslice {flags} --orientation xz --slice 3")
    keep("getslice", np.loadtxt("cut.out", skiprows=3))


def rms(grid):
    project = SimpleNamespace(current_realisation=2, grid_models={"G": mock.MagicMock()})
    with mock.patch("xtgeo.grid_from_rms", return_value=grid), mock.patch("xtgeo.GridProperty.to_rms"):
        keep(
            "rms", grf.run_in_rms(project=project, grid_model="G", job={"seed": 1, "fields": [FIELD]})["PORO"]
        )


def plugin():
    class Options(BaseModel):
        scale: float = 1.0

    class WhiteNoise:
        error = 0.0

        def __init__(self, lattice, variogram, options):
            self.shape, self.scale = lattice.shape, options.scale

        def draw(self, seed, realization=0):
            return self.scale * np.random.default_rng([seed, realization]).normal(size=self.shape)

    @grf.hookimpl
    def grf_simulators():
        return [grf.Simulator(name="white", options=Options, prepare=WhiteNoise, description="noise")]

    assert hasattr(grf.Sampler, "draw")
    cases = {"lattices": [{"shape": [9]}], "variograms": [{"nugget": 1}], "realizations": 50}
    assert grf.check_simulator(simulator=grf_simulators()[0], options={"scale": 1}, **cases) == 1


def errors():
    with contextlib.suppress(grf.GrfError):
        grf.simulate("missing.roff", FIELD)
        raise AssertionError("a missing grid must be a GrfError")
    with warnings.catch_warnings(record=True, action="always") as caught:
        grf.prepare({"shape": [9, 9]}, VARIOGRAM | {"main_range": 9, "perp_range": 9}, {"padding": 0})
    assert caught[0].category is grf.AccuracyWarning
    assert issubclass(grf.AccuracyWarning, grf.GrfWarning)
    assert grf.RunError(failures={3: "why"}, total=4).failures == {3: "why"}


def drop_in():
    kind = gaussianfft.VariogramType.GENERAL_EXPONENTIAL
    variogram = gaussianfft.variogram(
        type=kind, main_range=9, perp_range=5, depth_range=3, azimuth=30, dip=5, power=1.2
    )
    assert isinstance(variogram, gaussianfft.Variogram)
    assert variogram.model.main_range == 9
    cells = {"variogram": variogram, "nx": 12, "dx": 1, "ny": 10, "dy": 1, "nz": 6, "dz": 1}
    gaussianfft.seed(11)
    keep("drop-in", gaussianfft.simulate(**cells))
    keep("advanced", gaussianfft.advanced.simulate(**cells, padx=20, pady=20, padz=9, sx=0.9, sy=0.8, sz=0.7))
    keep(
        "facts", [gaussianfft.seed(), variogram.corr(dx=1, dy=2, dz=1), *gaussianfft.simulation_size(**cells)]
    )


if __name__ == "__main__":
    warnings.simplefilter("error", grf.GrfWarning)
    grid, zones = make_inputs()
    plain_arrays()
    estimation(grid, zones, on_a_grid(grid, zones))
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp"}
    with LocalCluster(n_workers=1, threads_per_worker=1, **local) as cluster, Client(cluster):
        jobs(grid, cluster.scheduler_address)
        commands(cluster.scheduler_address)
    rms(grid)
    plugin()
    errors()
    drop_in()
    Path("results.json").write_text(json.dumps(RESULTS, indent=1) + "\n")
