from pathlib import Path

import numpy as np
import pytest

from tests import truth

PLUGIN = """
import numpy as np, pydantic, grf_plugin as grf

class Options(pydantic.BaseModel):
    level: float = 1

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


def grf(*arguments):
    return truth.python("-m", "grf_plugin", *arguments)


def test_a_strangers_plugin_is_listed_and_gets_its_options(job_file):
    install("flat", PLUGIN.replace("NAME", "'flat'"))
    assert "level (1)" in grf("simulators").stdout
    assert grf("run", job_file({"simulator": {"name": "flat", "level": 3}, "std": 2})).returncode == 0
    assert (np.load("out/PORO-0.npy") == 6).all()


@pytest.mark.parametrize("source", ["import no_such_library", PLUGIN])
def test_a_broken_plugin_breaks_only_the_jobs_that_ask_for_it(job_file, source):
    install("broken", source)
    result = grf("run", job_file())
    assert result.returncode == 0
    assert "warning: plugin 'broken'" in result.stderr
    result = grf("run", job_file({"simulator": "broken"}))
    assert result.returncode == 2
    assert "failed to load" in result.stderr.splitlines()[-1]


def test_two_plugins_with_one_name_are_an_error(job_file):
    install("rival", PLUGIN.replace("NAME", "'fft'"))
    result = grf("run", job_file())
    assert result.returncode == 2
    assert "two plugins offer a simulator named 'fft'" in result.stderr
    assert "rival" in result.stderr
