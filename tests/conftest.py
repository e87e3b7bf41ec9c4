import os
from pathlib import Path

import pytest
import yaml
from hypothesis import HealthCheck, settings

from grf_plugin.cli import main

os.environ.setdefault("MPLBACKEND", "Agg")
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

ROOT = Path(__file__).parents[1]


@pytest.fixture(scope="session")
def shared():
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the real grids and wells in ../shared/data are not here")
    return folder


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def cli(capsys):
    """Run `grf` in this process; returns the exit status, standard output and standard error."""

    def call(*arguments):
        status = main([str(argument) for argument in arguments])
        return status, *capsys.readouterr()

    return call


@pytest.fixture
def job_file():
    """Write a small valid job, with changes to its one field and to its top level."""

    def write(field=None, path="job.yml", **top):
        variogram = {"type": "exponential", "main_range": 200, "perp_range": 100, "vertical_range": 3}
        job = {
            "grid": {"shape": [12, 9, 5], "spacing": [50, 50, 1]},
            "seed": 1,
            "output": "out/{name}-{realization}.npy",
            "fields": [{"name": "PORO", "variogram": variogram} | (field or {})],
        } | top
        text = yaml.safe_dump(
            {k: v for k, v in job.items() if v is not None}, sort_keys=False, allow_unicode=True
        )
        Path(path).write_text(text, encoding="utf-8")
        return path

    return write
