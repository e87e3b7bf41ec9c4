"""`parameters`: values for <NAME> in each realization, drawn or from a design table."""

import json
import warnings
from pathlib import Path

import jsonschema
import numpy as np
import openpyxl
import pytest
import yaml
from scipy import stats

import grf_plugin as grf
from grf_plugin.hosts.ert.step import Step, lint, simulate
from grf_plugin.job.load import load_job
from grf_plugin.job.records import read_record
from grf_plugin.reporting.flags import all_flags
from tests.conftest import ROOT

MEAN = {"M": {"uniform": [10, 20]}}
PINNED = [18.09049861, 16.31394506, 10.22502412]  # what seed 1 draws of it; no release may change them
CONSTANT = {"mean": "<M>", "std": 0}  # a field that shows its value
VARIOGRAM = {"type": "exponential", "main_range": 200, "vertical_range": 3}


def shown(count, name="PORO"):
    return [float(np.load(f"out/{name}-{number}.npy").mean()) for number in range(count)]


def recorded(number, name="PORO"):
    return read_record(Path(f"out/{name}-{number}.npy")).get("parameters")


def facies(**proportions):
    return {"name": "F", "proportions": proportions, "variograms": [VARIOGRAM]}


def test_draws_follow_their_distributions_and_are_independent(job_file):
    sigma = np.sqrt(np.log(1 + 0.8**2))
    truths = {
        "uniform": ([2, 5], stats.uniform(2, 3)),
        "loguniform": ([1, 100], stats.loguniform(1, 100)),
        "normal": ([3, 2], stats.norm(3, 2)),
        "lognormal": ([100, 80], stats.lognorm(sigma, scale=100 / np.exp(sigma**2 / 2))),
        "triangular": ([1, 2, 5], stats.triang(0.25, 1, 4)),
    }
    given = {kind: {kind: numbers} for kind, (numbers, _) in truths.items()} | {"C": {"choice": list("abc")}}
    with pytest.warns(grf.GrfWarning, match="nothing uses uniform, loguniform"):
        parameters = load_job(job_file(CONSTANT, parameters=given | MEAN)).template.parameters
    rows = [parameters.values(given, 1, number) for number in range(2000)]
    drawn = {kind: [float(row[kind]) for row in rows] for kind in truths}
    assert truths["lognormal"][1].stats() == pytest.approx((100, 80**2))
    for kind, (_, truth) in truths.items():
        assert stats.kstest(drawn[kind], truth.cdf).pvalue > 1e-3, kind
    assert stats.chisquare([[row["C"] for row in rows].count(own) for own in "abc"]).pvalue > 1e-3
    assert np.abs(stats.spearmanr(np.transpose(list(drawn.values())))[0] - np.eye(5)).max() < 0.1


def test_a_value_depends_on_the_seed_the_number_and_the_name_alone(job_file):
    grf.run(job_file(CONSTANT, parameters=MEAN), 3)
    values = shown(3)
    assert [recorded(number) for number in range(3)] == [{"M": pytest.approx(own)} for own in values]
    assert [recorded(number)["M"] for number in range(3)] == PINNED
    more = job_file({"mean": "<M>", "std": "<A>"}, parameters={"A": 0} | MEAN)
    grf.run(yaml.safe_load(Path(more).read_text()), [2], force=True)
    assert shown(3) == values
    grf.run(more, 3, seed=2, force=True)
    assert not set(shown(3)) & set(values)


def test_a_drawn_seed_gives_the_values_again(job_file, cli):
    job = job_file(CONSTANT, parameters=MEAN, seed=None, realizations=3)
    assert cli("check", job)[0] == 0
    assert not Path("out").exists()
    grf.run(job, 2)
    assert "2 of 3 realizations are already done" in cli("run", job)[1]
    values = shown(3)
    grf.run(job, seed=int(Path("out/grf-seed.txt").read_text()), force=True)
    assert shown(3) == values


@pytest.mark.slow
def test_workers_give_the_same_values_and_a_later_warning_once(job_file, cli):
    Path("wells.csv").write_text("I,J,K,PORO\n2,2,1,0.1\n5,5,2,-0.2\n9,7,4,0.3\n")
    Path("design.csv").write_text("REAL,M,S\n0,0,1\n1,20,1\n2,21,1\n3,30,100\n")
    job = job_file({"mean": "<M>", "std": "<S>", "data": [{"points": "wells.csv"}]}, parameters="design.csv")
    status, out, err = cli("run", job, "--realizations", 4, "--workers", 2)
    assert (status, err.count("most data lie over"), out.count("wells.csv")) == (0, 1, 1)
    assert "First seen in realization" in err
    values = shown(4)
    grf.run(job, [3], force=True)
    assert shown(4) == values


def test_a_changed_value_redoes_only_what_depends_on_it(job_file, cli):
    fields = [{"name": name, "variogram": VARIOGRAM, "mean": f"<{name}>", "std": 0} for name in "AB"]
    job = job_file(fields=fields, parameters="design.csv", realizations=2)
    Path("design.csv").write_text("REAL,A,B\n0,1,2\n1,3,4\n")
    grf.run(job)
    Path("design.csv").write_text("REAL,A,B\n0,1,2\n1,3,5\n")
    assert [
        line.split("wrote ")[1].split()[0] for line in cli("run", job)[1].splitlines() if "wrote" in line
    ] == ["out/B-1.npy"]
    assert (shown(2, "B"), recorded(1, "A"), recorded(1, "B")) == ([2, 5], {"A": 3}, {"B": 5})


@pytest.mark.parametrize("form", ["text", "workbook"])
def test_a_design_table_gives_numbers_words_and_parts_of_file_names(job_file, cli, form):
    rows = [["REAL", "SENSNAME", "m", "TYPE", "CASE"], [1, "a b", 0.5, "spherical", "007"]]
    rows += [[0, "ref", 1.25, "exponential", 3], [2, "not run", None, "none", None]]
    if form == "text":
        lines = (
            ";".join(str("" if cell is None else cell).replace(".", ",") for cell in row) for row in rows
        )
        Path(design := "design.csv").write_text("\r\n".join(lines), encoding="utf-8-sig")
    else:
        book = openpyxl.Workbook()
        book.create_sheet("Defaults").append(["a", 1])
        for row in rows:
            book.active.append(row)
        book.save("design.xlsx")
        design = {"table": "design.xlsx", "sheet": "Sheet"}
    for case in ("3", "007"):
        np.save(f"std_{case}.npy", np.zeros((12, 9, 5)))
    field = {"mean": "<M>", "std": "std_<CASE>.npy", "variogram": VARIOGRAM | {"type": "<TYPE>"}}
    status, out, err = cli("run", job_file(field, parameters=design, realizations=2))
    assert (status, err, out.count("does not use the columns SENSNAME")) == (0, "", 1)
    assert (shown(2), recorded(1)) == ([1.25, 0.5], {"M": 0.5, "TYPE": "spherical", "CASE": "007"})


TABLES = {
    "no column REAL": "N,M\n0,1\n1,2",
    "no row has REAL 1": "REAL,M\n0,1\n2,2",
    "two rows have REAL 0": "REAL,M\n0,1\n0,2\n1,2",
    "REAL is '0.5' in row 2": "REAL,M\n0,1\n0.5,2",
    "M has no value for REAL 1": "REAL,M,B\n0,1,1\n1,,1",
    "line 3: '#REF!' in column M": "REAL,M\n0,1\n1,#REF!",
    "<M> has no value in realization 0": "REAL,B\n0,1\n1,2",
    "realization 1 (M = high)": "REAL,M\n0,1\n1,high",
}
JOBS = {
    "Did you mean 'MEAN'?": ({"mean": "<MEANS>"}, {"MEAN": 1}, {}),
    "realization 0 (M = -1): line 19: fields[0].std": ({"std": "<M>"}, {"M": -1}, {}),
    "parameters.M: uniform is [low, high]": (CONSTANT, {"M": {"uniform": [2, 1]}}, {}),
    "write {triangular: [low, mode, high]}": (CONSTANT, {"M": {"triangular": [1, 2]}}, {}),
    "give positive numbers": (CONSTANT, {"M": {"lognormal": [-1, 1]}}, {}),
    "Did you mean 'uniform'?": (CONSTANT, {"M": {"unifrom": [1, 2]}}, {}),
    "seed: this is the same for all": (CONSTANT, MEAN, {"seed": "<M>"}),
    "output: this is the same for all": (CONSTANT, MEAN, {"output": "out/<M>{realization}.npy"}),
    "If <M> is to vary, give it a value": (CONSTANT, None, {}),
    "If <R> is to vary, give it a value": ({"variogram": VARIOGRAM | {"main_range": "<R>"}}, None, {}),
}


@pytest.mark.parametrize("message", [*TABLES, *JOBS])
def test_bad_parameters_get_one_message_and_leave_nothing(job_file, cli, message):
    Path("design.csv").write_text(TABLES.get(message, ""))
    field, parameters, top = JOBS.get(message, (CONSTANT, "design.csv", {}))
    status, _, err = cli("run", job_file(field, parameters=parameters, realizations=2, **top))
    assert (status, err.count("\n"), Path("out").exists()) == (2, 1, False)
    assert message in err


def test_a_value_that_only_the_set_up_refuses_is_named(job_file, cli):
    Path("design.csv").write_text("REAL,A,B\n0,.2,.8\n1,.8,.2\n2,.7,.7\n")
    job = job_file(fields=[facies(A="<A>", B="<B>")], parameters="design.csv", realizations=3)
    for command in (["check"], ["run", "--dry-run"], ["run"]):
        status, _, err = cli(*command, job)
        assert (status, err.count("\n")) == (2, 1)
        assert "realization 2 (A = 0.7, B = 0.7): field F: zone all: the proportions sum to 1.4" in err
    Path("design.csv").write_text("REAL,A,B\n0,.2,.8\n1,.8,.2\n2,.9,.7\n")  # an extreme is tried first
    assert cli("run", job, "--output", "new/{realization}.npy")[0] == 2
    assert not Path("new").exists()


def test_a_job_object_says_what_to_use_and_takes_parameters_by_set():
    keys = {"grid": {"shape": [4, 4], "spacing": [9, 9]}, "seed": 1, "output": "out/{name}-{realization}.npy"}
    keys["fields"] = [{"name": "PORO", "variogram": VARIOGRAM, "std": 0}]
    with pytest.raises(ValueError, match="as a dictionary"):
        grf.Job(**keys, parameters=MEAN)
    grf.run(grf.Job(**keys), 3, set={"parameters": MEAN, "fields.PORO.mean": "<M>"})
    assert shown(3) == pytest.approx(PINNED)


def test_the_schema_takes_a_name_for_a_number_but_no_other_text(job_file):
    schema = json.loads((ROOT / "schemas/job.schema.json").read_text(encoding="utf-8"))
    field = {"variogram": {"type": "<T>", "main_range": "<M>"}, "limits": ["<M>", None]}
    text = Path(job_file(field, parameters=MEAN | {"T": {"choice": ["gaussian"]}})).read_text()
    jsonschema.validate(yaml.safe_load(text), schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(yaml.safe_load(text.replace("<M>", "M")), schema)


def test_updated_latent_fields_are_built_with_each_realization_s_values(job_file):
    job = job_file({"mean": "<M>"}, parameters=MEAN, latent="out/l_{name}-{realization}.npy", realizations=3)
    grf.run(job)
    for number in range(3):
        np.save(f"out/l_PORO-{number}.npy", np.ones((12, 9, 5)))
    grf.run(job, from_latent=True)
    assert shown(3) == pytest.approx(np.add(PINNED, 1))


def test_ert_s_values_take_precedence(job_file, cli):
    job = job_file({"mean": "<M>", "std": "<S>"}, parameters=MEAN | {"S": 5})
    step = Step(str(Path.cwd()), job, "2", "0", "-", "-", "-")
    lint(step)
    Path("parameters.json").write_text(json.dumps({"S": {"value": 0}}))
    with warnings.catch_warnings(action="error"):
        simulate(step)
    assert recorded(2) == {"M": PINNED[2], "S": 0}
    assert np.load("out/PORO-2.npy") == pytest.approx(PINNED[2])
    status, out, err = cli("ert-config", job, "--output", "{name}.roff", "--set", "fields.0.limits=[0, 99]")
    assert (status, err, "MAX:99" in out) == (0, "", True)
    with pytest.raises(grf.GrfError, match="rising order"):
        lint(Step(str(Path.cwd()), job_file(CONSTANT, parameters={"M": {"uniform": [2, 1]}}), *"00---"))


def test_the_report_and_the_statistics_take_such_a_run(job_file, cli):
    Path("design.csv").write_text("REAL,A,M,TOP\n0,0,1,2\n1,.8,5,9\n2,.5,9,20\n")
    within = {"name": "PORO", "variogram": VARIOGRAM, "mean": "<M>", "limits": [None, "<TOP>"]}
    fields = [facies(A="<A>", B="rest"), within | {"facies": {"field": "F"}}]
    fields += [{"name": "FIXED", "variogram": VARIOGRAM}]
    job = job_file(fields=fields, parameters="design.csv", realizations=3)
    grf.run(job, set={"fields.PORO.std": 0.3})
    found = grf.assess(job, set={"fields.PORO.std": 0.3})
    assert all_flags(found) == []
    assert {zone.field.name for zone in found.every_zone if zone.follows_model} == {"FIXED"}
    assert cli("stats", job)[0] == 0
    assert np.load("out/PORO_mean.npy").mean() == pytest.approx(np.mean(shown(3)))
    Path("design.csv").write_text("REAL,A,M,TOP\n0,0,1,2\n1,.8,6,9\n2,.5,9,20\n")
    (flag,) = all_flags(grf.assess(job, set={"fields.PORO.std": 0.3}))
    assert "PORO: 1 of 3 files" in flag
