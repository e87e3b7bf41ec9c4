"""The tutorial, the gallery and the page of messages say what the product does."""

import ast
import re
import runpy
import shlex
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest

from tests.conftest import ROOT


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


@pytest.mark.slow
def test_the_tutorial_runs_and_prints_what_it_shows(cli):
    runpy.run_path(str(ROOT / "examples/tutorial_inputs.py"))
    printed = ""
    for language, block in re.findall(r"```(\w+)\n(.*?)```", page("tutorial.md"), re.DOTALL):
        if language == "yaml":
            assert cli("run", "job.yml", "--dry-run")[0] == 0  # the starter, before it is changed
            Path("job.yml").write_text(block, encoding="utf-8")
        elif language == "text":
            assert [line for line in block.splitlines() if line not in printed] == []
        elif block.startswith("grf "):
            status, *streams = cli(*shlex.split(block)[1:])
            printed = "".join(streams)
            assert status == 0, printed
            assert "warning" not in printed.lower()
    for path in re.findall(r"`(out/.*?)`", page("tutorial.md")):
        assert Path(path).exists()


def roughness(values):
    return np.diff(values).std() / values.std()


def grows_smoother(made):
    return np.all(np.diff([roughness(values) for values in made["fields"].values()]) < 0)


def meets_the_picks(made):
    at = made["surface"].get_value_from_xy
    return all(abs(at((pick.X, pick.Y)) - pick.TOP) < 1e-2 for pick in made["picks"].itertuples())


def has_both_means(made):
    layers = made["porosity"].values.mean(axis=(0, 1))
    return abs(layers[:20].mean() - 0.15) < 0.015 and layers[20:25].mean() - layers[-5:].mean() > 0.1


def follows_the_seismic(made):
    return abs(np.corrcoef(made["impedance"].values1d, made["porosity"].values1d)[0, 1] + 0.8) < 0.05


def parts_sand_from_shale_under_one_rule(made):
    ordered, cut = (np.sum(np.abs(np.diff(made[name].values, axis=0)) == 2) for name in ("ordered", "cut"))
    return ordered < 0.05 * cut


def is_larger_than_its_memory(made):
    return made["values"].nbytes > 80e6 and abs(made["values"][::5, ::5, ::5].std() - 0.03) < 0.003


def nears_the_observations_and_keeps_the_wells(made):
    prior, posterior = (
        np.std([made["shares"](own) - made["observed"] for own in made[name]])
        for name in ("prior", "posterior")
    )
    return posterior < 0.4 * prior and all(
        (own[[7, 22, 37], [7, 22, 7]] == [1, 1, 0]).all() for own in made["posterior"]
    )


CLAIMS = {
    "ensemble_smoother": nears_the_observations_and_keeps_the_wells,
    "variogram_types": grows_smoother,
    "depth_surface": meets_the_picks,
    "zones_and_trends": has_both_means,
    "seismic_secondary": follows_the_seismic,
    "facies_rules": parts_sand_from_shale_under_one_rule,
    "fractal_field": grows_smoother,
    "beyond_memory": is_larger_than_its_memory,
}


@pytest.mark.parametrize("name", sorted(path.stem for path in ROOT.glob("examples/gallery/*.py")))
def test_a_gallery_script_shows_what_it_claims(name):
    made = runpy.run_path(str(ROOT / f"examples/gallery/{name}.py"), run_name="__main__")
    plt.close(made["figure"])
    assert CLAIMS[name](made)
    assert Path(f"{name}.png").stat().st_size > 1000
    assert f"images/{name}.png" in page("gallery.md")


def test_each_quoted_message_is_in_the_source():
    texts = []
    for path in (ROOT / "grf_plugin").rglob("*.py"):
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
        texts += [
            str(node.value) for node in nodes if isinstance(node, ast.Constant) and node not in docstrings
        ]
    source = "\n".join(texts)
    cells = re.findall(r"^\| (`.*?) \|", page("messages.md"), re.MULTILINE)
    phrases = re.findall(r"`(.*?)`", " ".join(cells))
    assert len(phrases) > 20
    assert [phrase for phrase in phrases if phrase not in source] == []
