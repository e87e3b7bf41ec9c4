import os
import random
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from pydantic import create_model

import grf_plugin as grf
from tests import truth
from tests.conftest import ROOT

PLUGIN = """
import numpy as np, pydantic, grf_plugin as grf

class Options(pydantic.BaseModel):
    level: float = 1.0

class Flat:
    error = 1.0
    def __init__(self, lattice, variogram, options):
        self.values = np.full(lattice.shape, options.level)
    def draw(self, seed, realization=0):
        return self.values.copy()

@grf.hookimpl
def grf_simulators():
    return [grf.Simulator(NAME, Options, Flat)]
"""


def install(name, source):
    """`python -m` searches the working directory, also for entry points."""
    Path(f"{name}.py").write_text(source)
    (info := Path(f"{name}-1.dist-info")).mkdir()
    (info / "METADATA").write_text(f"Name: {name}\nVersion: 1\n")
    (info / "entry_points.txt").write_text(f"[grf_plugin]\n{name} = {name}\n")


def command(*arguments):
    return truth.python("-m", "grf_plugin", *arguments)


def test_a_strangers_plugin_is_listed_and_gets_its_options(job_file):
    install("flat", PLUGIN.replace("NAME", "'flat'"))
    assert "level (1.0)" in command("simulators").stdout
    assert command("run", job_file({"simulator": {"name": "flat", "level": 3}, "std": 2})).returncode == 0
    assert (np.load("out/PORO-0.npy") == 6).all()


@pytest.mark.parametrize("source", ["import no_such_library", PLUGIN])
def test_a_broken_plugin_breaks_only_the_jobs_that_ask_for_it(job_file, source):
    install("broken", source)
    result = command("run", job_file())
    assert result.returncode == 0
    assert "warning: plugin 'broken'" in result.stderr
    result = command("run", job_file({"simulator": "broken"}))
    assert result.returncode == 2
    assert "failed to load" in result.stderr.splitlines()[-1]


def test_two_plugins_with_one_name_are_an_error(job_file):
    install("rival", PLUGIN.replace("NAME", "'fft'"))
    result = command("run", job_file())
    assert result.returncode == 2
    assert "two plugins offer a simulator named 'fft'" in result.stderr
    assert "rival" in result.stderr


@pytest.mark.slow
def test_the_example_plugin_installs_conforms_and_runs_a_job(tmp_path):
    example, site = ROOT / "examples/midpoint_plugin", tmp_path / "site"
    flags = ["--no-deps", "--no-build-isolation", "--no-index", "--target", site]
    installed = truth.python("-m", "pip", "install", *flags, example)
    assert installed.returncode == 0, installed.stderr
    environment = os.environ | {"PYTHONPATH": str(site)}
    assert truth.python("-m", "grf_plugin", "run", example / "job.yml", env=environment).returncode == 0
    assert np.load("out/midpoint/RELIEF.npy").std() > 0.1
    result = truth.python(
        "-c", "import grf_plugin as grf; print(grf.check_simulator('midpoint'))", env=environment
    )
    assert result.stdout == "2\n", result.stderr


@pytest.mark.parametrize(
    ("name", "cases"), [("fft", 8), ("convolution", 8), ("sequential", 12), ("piecewise", 12)]
)
@pytest.mark.slow
def test_the_built_ins_conform(name, cases):
    assert grf.check_simulator(name) == cases


@pytest.mark.parametrize(
    ("fault", "complaint"),
    [
        (lambda draw, seed, number: np.flip(draw(seed, number), 0), "the variogram at lag"),
        (lambda draw, seed, number: 1.2 * draw(seed, number), "the variance"),
        (lambda draw, seed, number: draw(seed + number, 0), "other fields"),
        (lambda draw, seed, number: draw(seed, number).T, "shape"),
        (lambda draw, seed, number: draw(random.getrandbits(9), number), "global random state"),
    ],
)
def test_the_conformance_check_catches_faults(fault, complaint):
    def prepare(lattice, variogram, options):
        sound = grf.prepare(lattice, variogram)
        return SimpleNamespace(
            error=sound.error, draw=lambda seed, realization: fault(sound.draw, seed, realization)
        )

    with pytest.raises(AssertionError, match=complaint):
        grf.check_simulator(grf.Simulator("faulty", create_model("Options"), prepare))
