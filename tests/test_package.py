"""The package as a whole: its layers, its wheel, its examples and the values it promises."""

import ast
import functools
import graphlib
import inspect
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
    {"cli", "hosts", "gaussianfft", "gslib", "qc"},
    {"reporting", "variography"},
    {"job"},
    {"io"},
    {"checks"},
    {"pipeline"},
    {"facies", "transforms"},
    {"data"},
    {"settings"},
    {"grids"},
    {"conditioning"},
    {"simulators"},
    {"model"},
    {"numerics"},
    {"console", "signatures", "reuse", "findings", "progress", "errors", "_version"},
]
SOURCES = sorted((ROOT / "grf_plugin").rglob("*.py"))


@functools.cache
def imports():
    """For each module, without the package's name, the modules of ours that it imports anywhere."""
    paths = {".".join(path.relative_to(ROOT / "grf_plugin").with_suffix("").parts): path for path in SOURCES}
    found = {module: set() for module in paths}
    for module, path in paths.items():
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                assert not getattr(node, "level", 0), f"{path} has a relative import"
                for alias in node.names:
                    package, *parts = f"{getattr(node, 'module', '')}.{alias.name}".lstrip(".").split(".")
                    readings = (parts, [*parts, "__init__"], parts[:-1], [*parts[:-1], "__init__"])
                    if package == "grf_plugin":
                        found[module].add(next(name for name in map(".".join, readings) if name in paths))
    return found


def import_pairs():
    return [(user.split("."), used.split(".")) for user, modules in imports().items() for used in modules]


def test_imports_follow_the_layers():
    depth = {name: n for n, names in enumerate(LAYERS) for name in names}
    upward = [(user, used) for user, used in import_pairs() if depth[used[0]] < depth[user[0]]]
    assert upward == []


def test_only_a_simulator_imports_its_own_modules_and_only_the_command_its_parser():
    for user, used in import_pairs():
        if used[0] == "simulators" and len(used) > 2:
            assert user[:2] == used[:2], (user, used)
        if used[0] == "cli":
            assert user[0] in ("cli", "__main__"), (user, used)


def test_imports_make_no_circle():
    """A plugin's entry module is the exception: it loads its sampler late, and the sampler reads its options."""
    entries = {
        "simulators.fft.__init__",
        "simulators.fft.convolution",
        "simulators.sequential.__init__",
        "simulators.sequential.piecewise",
    }
    graph = {user: used - entries for user, used in imports().items()}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(SOURCES)


def nodes_of(kinds):
    for path in SOURCES:
        name = path.relative_to(ROOT / "grf_plugin").as_posix()
        yield from (
            (name, node) for node in ast.walk(ast.parse(path.read_text("utf-8"))) if isinstance(node, kinds)
        )


def test_every_class_and_public_function_has_a_docstring():
    lacking = []
    for name, owner in nodes_of(ast.Module | ast.ClassDef):
        for node in owner.body:
            is_public = isinstance(node, ast.FunctionDef) and not node.name.startswith("_")
            is_stub = "overload" in map(ast.unparse, getattr(node, "decorator_list", ()))
            if (is_public or isinstance(node, ast.ClassDef)) and not (is_stub or ast.get_docstring(node)):
                lacking.append(f"{name}: {node.name}")
    assert lacking == []


def test_only_one_module_warns_and_only_the_console_catches_warnings():
    used = {
        (name, node.attr) for name, node in nodes_of(ast.Attribute) if ast.unparse(node.value) == "warnings"
    }
    assert {name for name, _ in used} == {"findings.py", "console.py"}
    assert {name for name, what in used if what == "catch_warnings"} == {"console.py"}


def test_only_adapters_use_the_private_names_of_others():
    public = {"_replace", "_asdict", "_exit", "_getframe"}  # of the standard library, and documented
    users = {
        name
        for name, node in nodes_of(ast.Attribute)
        if re.match("_[a-z]", node.attr) and node.attr not in public
        if ast.unparse(node.value)
        not in ("self", "cls", "super()", "box", "grid")  # a Box sets up its own copy
    }
    assert users == {"grids/xtgeo_adapter.py"}


def test_the_modules_that_the_manual_names_exist():
    paths = [path.relative_to(ROOT).as_posix() for path in (*SOURCES, *ROOT.glob("tests/**/*.py"))]
    for page in ("code.md", "methods.md"):
        for name in re.findall(r"`([\w/]+\.py)`", (ROOT / "docs" / page).read_text(encoding="utf-8")):
            assert any(f"/{path}".endswith(f"/{name}") for path in paths), f"{page}: {name}"


def test_public_functions_have_types_and_describe_their_arguments():
    functions = [getattr(grf, name) for name in grf.__all__ if inspect.isfunction(getattr(grf, name))]
    for function in (*functions, grf.Simulation, grf.Simulation.draw):
        signature = inspect.signature(function)
        assert signature.return_annotation != "Any", function
        for name, parameter in signature.parameters.items():
            assert name == "self" or f"{name}: " in function.__doc__, (function, name)
            assert parameter.annotation != "Any" or name == "project", (function, name)


def test_no_subpackage_hides_a_public_name():
    assert {path.stem for path in (ROOT / "grf_plugin").iterdir()}.isdisjoint(grf.__all__)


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
        beside_code = ("py.typed", "schemas/job.schema.json", "reporting/templates/report.html")
        assert {f"grf_plugin/{name}" for name in beside_code} <= set(wheel.namelist())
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
        (["examples/demo.py"], ["out/demo/real-9/PERMX.roff", "out/demo/chain.png", "out/demo/report.html"]),
        (["examples/gaussianfft_tutorial.py"], ["tutorial.png"]),
        (["-m", "grf_plugin", "run", "examples/box.yml"], ["out/box/PORO.roff"]),
        (["examples/meander.py"], ["out/meander/PORO.png"]),
        (["-m", "grf_plugin", "sgsim", "examples/sgsim.par"], ["sgsim.out"]),
    ],
)
@pytest.mark.slow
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
        ("convolution", 400, [1.31852, 0.37871, 0.19331]),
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
