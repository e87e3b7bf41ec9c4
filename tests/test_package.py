"""The package as a whole: its layers, its wheel, its examples and the values it promises."""

import ast
import os
import re
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest

import grf_plugin as grf
from tests import truth
from tests.conftest import ROOT

# Imports point down this list, or stay within a folder.
LAYERS = [
    {"__init__", "__main__"},
    {"cli", "hosts", "gaussianfft"},
    {"gslib", "qc"},
    {"job"},
    {"io"},
    {"fields"},
    {"simulators"},
    {"model"},
    {"errors", "resources", "_version"},
]


def test_imports_follow_the_layers():
    depth, upward = {name: n for n, names in enumerate(LAYERS) for name in names}, []
    for path in (ROOT / "grf_plugin").rglob("*.py"):
        own = path.relative_to(ROOT).parts[1].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                assert not getattr(node, "level", 0), f"{path} has a relative import"
                for name in (
                    f"{getattr(node, 'module', '')}.{alias.name}".lstrip(".") for alias in node.names
                ):
                    if name.startswith("grf_plugin") and depth.get([*name.split("."), ""][1], 0) < depth[own]:
                        upward.append((str(path), name))
    assert upward == []


def test_every_public_name_loads_and_is_in_the_manual():
    manual = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    assert [
        name for name in grf.__all__ if not getattr(grf, name) or not re.search(rf"`{name}\b", manual)
    ] == []


def test_links_in_the_manual_lead_somewhere():
    for page in (ROOT / "README.md", *(ROOT / "docs").glob("*.md")):
        for target in re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


def test_the_wheel_carries_types_and_schema_and_runs_the_starter_job(tmp_path):
    built = truth.python("-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path, cwd=ROOT)
    assert built.returncode == 0, built.stderr
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert {"grf_plugin/py.typed", "grf_plugin/schemas/job.schema.json"} <= set(wheel.namelist())
        wheel.extractall()  # the working directory comes first on the path
    assert truth.python("-c", "import grf_plugin; print(grf_plugin.__file__)").stdout.startswith(
        str(tmp_path)
    )
    assert [
        truth.python("-m", "grf_plugin", *words).returncode for words in (["init"], ["run", "job.yml"])
    ] == [0, 0]


@pytest.mark.parametrize(
    ("arguments", "made"),
    [
        (["examples/demo.py"], ["out/demo/real-19/PERMX.roff", "out/demo/PORO.png", "out/demo/report.html"]),
        (["examples/gaussianfft_tutorial.py"], ["tutorial.png"]),
        (["-m", "grf_plugin", "run", "examples/box.yml"], ["out/box/PORO.roff"]),
        (["-m", "grf_plugin", "sgsim", "examples/sgsim.par"], ["sgsim.out"]),
    ],
)
def test_examples_run(arguments, made):
    """Those for Reek, ERT, RMS and the plugin run in the tests of those topics."""
    shutil.copytree(ROOT / "examples", "examples")
    result = truth.python(*arguments)
    assert result.returncode == 0, result.stderr
    assert all(os.path.getsize(path) > 1000 for path in made)
    if "demo" in arguments[0]:
        assert result.stdout.splitlines()[-1] == "report: out/demo/report.html"
        assert "Nothing is beyond sampling error" in Path(made[-1]).read_text(encoding="utf-8")


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_code_blocks_run(page, cli):
    """Python blocks in order, and the lines of shell blocks that call grf. CI itself runs the make commands."""
    blocks, names = (
        re.findall(r"```(\w+)\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL),
        {},
    )
    for language, code in blocks:
        if language == "python":
            exec(code, names)
        for line in re.findall(r"^grf ([^#\n]+)", code, re.MULTILINE) if language == "sh" else ():
            assert cli(*line.split())[0] == 0
    assert names["prop"].values.std() > 0.01


@pytest.mark.parametrize(
    ("simulator", "main_range", "wanted"),
    [
        ("fft", 400, [0.8745, 1.11123, 0.56794]),
        ("fft", 20000, [0.7608, 0.9958, 0.30497]),
        ("sequential", 400, [0.36507, 0.01851, 0.54207]),
        ({"name": "piecewise", "pieces": 3}, 400, [0.36507, 0.01851, 0.54207]),
    ],
)
def test_a_seed_keeps_its_values(simulator, main_range, wanted):
    """Change these only for a reason that CHANGELOG.md states."""
    variogram = {
        "type": "exponential",
        "main_range": main_range,
        "perp_range": 200,
        "vertical_range": 4,
        "azimuth": 30,
    }
    box = {"shape": (40, 30, 12), "spacing": (50, 50, 1), "rotation": 10}
    values = grf.simulate(
        box, {"name": "PORO", "variogram": variogram, "simulator": simulator}, 2026, 17
    ).values
    np.testing.assert_allclose(values[(0, 21, 39), (0, 14, 29), (0, 5, 11)], wanted, atol=1e-4)
