"""Facies and the properties within them, through tables, the command line and ERT's step."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xtgeo
import yaml

import grf_plugin as grf
from grf_plugin.cli import main
from grf_plugin.hosts.ert import step as ert_step
from grf_plugin.hosts.ert.setup import ErtField, Setup
from grf_plugin.job.load import load_job
from grf_plugin.job.workers import pack, unpack

BOX = {"shape": [8, 6, 3], "spacing": [1, 1, 1]}
VARIOGRAM = {"type": "exponential", "main_range": 4}
FACIES = {
    "name": "F",
    "proportions": {"SHALE": 0.3, "Fine sand": 0.5, "COAL": 0.2},
    "codes": {"SHALE": 1, "Fine sand": 2, "COAL": 3},
    "variograms": [VARIOGRAM, VARIOGRAM],
    "rule": ["SHALE", ["Fine sand", "COAL"]],
}
MEANS = {name: {"mean": code} for name, code in FACIES["codes"].items()}
WITHIN = {"name": "P", "std": 0.01, "variogram": VARIOGRAM, "facies": {"field": "F", "codes": MEANS}}
LOG = ["SHALE", "fine SAND", "3", "", "Coal ", "n/a", "shale", "2.0"]
CODES = [1, 2, 3, None, 3, None, 1, 2]
TABLE = pd.DataFrame({"X": np.arange(8) + 0.5, "Y": 0.5, "Z": 0.5, "F": LOG})
pytestmark = pytest.mark.filterwarnings("ignore:.*6 of 8 samples used, 2 undefined")


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write_job(facies=None, within=None, **keys):
    fields = [WITHIN | (within or {}), FACIES | (facies or {})]
    job = {"grid": BOX, "seed": 1, "output": "{name}.roff", "fields": fields} | keys
    Path("job.yml").write_text(yaml.safe_dump(json.loads(json.dumps(job)), sort_keys=False))
    return "job.yml"


def read(path):
    return xtgeo.gridproperty_from_file(path).values


def assert_chain(folder="."):
    np.testing.assert_allclose(read(f"{folder}/P.roff"), read(f"{folder}/F.roff"), atol=0.06)


def saved(kind):
    if kind == "las":
        pytest.importorskip("lasio")
        rows = "".join(f"{x},{y},{z},{name or -999.25}\n" for x, y, z, name in TABLE.to_numpy())
        head = (
            "~V\nVERS. 3.0 :\nDLM. COMMA :\n~W\nNULL. -999.25 :\n~C\nX.m :\nY.m :\nTVDSS.m :\nF. : {S}\n~A\n"
        )
        Path("t.las").write_text(head + rows)
        return {"wells": "t.las"}
    if kind == "xlsx":
        pytest.importorskip("openpyxl")
        TABLE.to_excel("t.xlsx", index=False)
    elif kind == "csv":
        TABLE.to_csv("t.csv", index=False, quoting=1)
    elif kind == "txt":
        TABLE.to_csv("t.txt", sep=";", decimal=",", index=False, encoding="utf-16", lineterminator="\r\n")
    else:
        return {"points": TABLE.replace("", None).astype({"F": kind})}
    return {"points": f"t.{kind}"}


@pytest.mark.parametrize("kind", ["csv", "txt", "xlsx", "las", "object", "category", "string"])
def test_a_column_holds_names_and_codes(kind):
    simulation = grf.Simulation(BOX, FACIES | {"data": [saved(kind)]})
    found = np.array([simulation.draw(1, number).values[:, 0, 0] for number in range(20)])
    assert [column[0] if len(set(column)) == 1 else None for column in found.T] == CODES


@pytest.mark.parametrize(("cell", "message"), [("SHLAE", "SHLAE"), ("#REF!", "line 2: '#REF!'")])
def test_a_wrong_name_is_refused(cell, message):
    TABLE.replace("SHALE", cell).to_csv("t.csv", index=False)
    with pytest.raises(grf.GrfError, match=message):
        grf.Simulation(BOX, FACIES | {"data": [{"points": "t.csv"}]})


def test_a_rerun_follows_the_facies():
    def redone(**changes):
        before = {name: Path(f"{name}.roff").stat().st_ino for name in "FP"}
        grf.run(write_job(facies | changes.get("facies", {}), changes.get("within")))
        assert_chain()
        return "".join(name for name in "FP" if Path(f"{name}.roff").stat().st_ino != before[name])

    np.save("shale.npy", np.full(BOX["shape"], 0.3))
    proportions = FACIES["proportions"] | {"SHALE": "shale.npy"}
    facies = {"proportions": proportions, "variograms": [VARIOGRAM], "rule": None, "simulator": "convolution"}
    grf.run(write_job(facies))
    assert redone() == ""
    assert redone(within={"std": 0.005}) == "P"
    np.save("shale.npy", np.full(BOX["shape"], 0.31))
    assert redone() == "FP"
    facies["proportions"] = dict(reversed(proportions.items()))
    assert redone() == "FP"
    assert redone(facies={"variograms": [VARIOGRAM | {"simulator": "fft"}]}) == "FP"


def test_workers_make_the_same_from_objects():
    facies = grf.FaciesConfig.model_validate(FACIES | {"data": [{"points": TABLE}]})
    job = {"grid": BOX, "seed": 1, "realizations": 2, "fields": [facies, WITHIN]}
    here = grf.run(unpack(pack(load_job(job))).job, output="a/{realization}/{name}.roff")
    there = grf.run(job, output="b/{realization}/{name}.roff", workers=2)
    assert [path.read_bytes() for path in here] == [path.read_bytes() for path in there]
    assert_chain("b/1")


def test_check_gives_proportions_and_rule(capsys):
    assert not main(["check", write_job()])
    said = capsys.readouterr().out
    assert "SHALE 0.3, Fine sand 0.5, COAL 0.2" in said and "F: rule [SHALE, [Fine sand, COAL]]" in said


def test_fit_takes_the_property_and_refuses_the_facies(capsys):
    made = grf.simulate(BOX, [FACIES, WITHIN], 1)
    columns = dict(zip("IJK", np.indices(BOX["shape"]).reshape(3, -1) + 1, strict=True))
    pd.DataFrame(columns | {name: own.values1d for name, own in made.items()}).to_csv("t.csv", index=False)
    data = {"data": [{"points": "t.csv"}]}
    write_job(fields=[FACIES | data, WITHIN | data])
    assert not main(["fit", "job.yml", "--type", "exponential"])
    assert capsys.readouterr().out.startswith("# P,")
    assert main(["fit", "job.yml", "--name", "F"]) and "F is discrete" in capsys.readouterr().err


def test_the_starter_job_with_its_facies():
    main(["init", "job.yml"])
    text = re.sub(r"# (?=- name|  proportions|  variograms)", "", Path("job.yml").read_text())
    Path("job.yml").write_text(text.replace("# facies:", "  facies:"))
    porosity, facies = map(read, grf.run("job.yml", grid=BOX | {"spacing": [900, 900, 4]}))
    assert porosity[facies == 0].mean() < 0.12 < 0.18 < porosity[facies == 1].mean()


OPEN = {
    "proportions": {"SHALE": "<A>", "Fine sand": "<B>", "COAL": 0.2},
    "variograms": [VARIOGRAM | {"main_range": "<R>"}, VARIOGRAM],
    "rule": [{"SHALE": "<A>"}, ["Fine sand", "COAL"], "SHALE"],
}


@pytest.mark.parametrize(("facies", "within"), [({}, {}), (OPEN, {}), (OPEN, {"std": "<S>"})])
def test_ert_updates_the_gaussian_fields_and_never_the_codes(facies, within, capsys):
    def step(iteration, fields):
        return ert_step.Step(
            str(Path.cwd()), "job.yml", "0", iteration, *"---", Setup(fields=fields).encoded()
        )

    assert main(["ert-config", write_job(facies, within)]) and "F is discrete" in capsys.readouterr().err
    with pytest.raises(grf.GrfError, match="F is discrete"):
        ert_step.lint(step("0", [ErtField("F", "F.roff", "F.roff", True)]))
    assert not main(["ert-config", write_job(facies, within, latent="latent_{name}.roff")])
    lines = re.findall(r"^FIELD (\w+) PARAMETER (\S+)", capsys.readouterr().out, re.MULTILINE)
    assert {name for name, _ in lines} == {"F_1", "F_2", "SHALE_P", "Fine_sand_P", "COAL_P"}
    fields = [ErtField(name, path, path, True) for name, path in lines]
    ert_step.lint(step("0", fields))
    values = {"A": 0.4, "B": 0.4, "R": 3, "S": 0.01}
    Path("parameters.json").write_text(json.dumps({name: {"value": own} for name, own in values.items()}))
    ert_step.simulate(step("0", fields))
    assert len(np.unique(read("F.roff"))) > 1
    update = xtgeo.gridproperty_from_file("latent_F_1.roff")
    update.values = -5.0
    update.to_file("latent_F_1.roff")
    ert_step.simulate(step("1", fields))
    assert (read("F.roff") == 1).all()
    assert_chain()
    if not facies:
        Path("F.roff").unlink()
        assert not main(["run", "job.yml", "--from-latent"]) and (read("F.roff") == 1).all()


def test_names_alone_are_coded_from_0():
    points = {"I": [1, 2], "J": [1, 1], "K": [1, 1], "F": ["SAND", "SHALE"]}
    field = {"name": "F", "proportions": {"SHALE": 0.5, "SAND": 0.5}, "data": [{"points": points}]}
    found = grf.simulate(BOX, field | {"variograms": FACIES["variograms"][:1]}, 1)
    assert found.codes == {0: "SHALE", 1: "SAND"} and found.values[:2, 0, 0].tolist() == [1, 0]
