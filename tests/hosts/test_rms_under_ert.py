"""RMS as ERT's forward model. The tests lay out the run paths, and write the updates as ERT does."""

import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
import xtgeo

import grf_plugin as grf
from tests.hosts import fake_rmsapi as rmsapi
from tests.hosts.test_rms import COLUMN, LAYER, SHAPE, VARIOGRAM, Project, dual_project
from tests.job.test_ensemble import contents

FIELD = {"name": "A", "variogram": VARIOGRAM, "mean": 0, "std": 1}
JOB = {"seed": 1, "fields": [FIELD], "latent": {"output": "rms/output/grf/{name}.roff"}}
OWN = "rms/output/grf/A.roff"
UPDATE = (COLUMN - LAYER) / 8


class Case:
    """An FMU case, whose project has one realisation."""

    def __init__(self, monkeypatch):
        self.patch, self.top = monkeypatch, Path.cwd()
        self.project = Project(xtgeo.create_box_grid(SHAPE, increment=(50, 50, 2), rotation=10, flip=-1), 0)

    def enter(self, name="iter-0", iteration=0, parent="realization-3"):
        """With no `iteration`, as one who opens the project there."""
        folder = self.top / parent / name
        (folder / "rms/model").mkdir(parents=True, exist_ok=True)
        self.patch.chdir(folder / "rms/model")
        for key, value in {"ITERATION_NUMBER": iteration, "REALIZATION_NUMBER": 3, "RUNPATH": folder}.items():
            self.patch.setenv(f"_ERT_{key}", str(value))
            if iteration is None:
                self.patch.delenv(f"_ERT_{key}")
        return folder

    def run(self, job=JOB, **how):
        grf.run_in_rms(self.project, "Geogrid", job, **how)
        return self.project.stored("A")

    def prior(self, number=3):
        return grf.simulate(self.project.grid, FIELD, 1, number).values


@pytest.fixture
def case(monkeypatch):
    rmsapi.install(monkeypatch)
    return Case(monkeypatch)


def write(path, values=UPDATE):
    path.parent.mkdir(parents=True, exist_ok=True)
    ni, nj, nk = values.shape
    xtgeo.GridProperty(ncol=ni, nrow=nj, nlay=nk, values=values, name=path.stem).to_file(path)


def read(path):
    return xtgeo.gridproperty_from_file(path).values


@pytest.mark.parametrize(
    ("parent", "name", "iteration"), [("any", "name", 0), ("realization-3", "iter-0", None)]
)
def test_iteration_0_writes_the_prior_of_erts_realization_and_may_run_again(case, parent, name, iteration):
    folder = case.enter(name, iteration, parent)
    case.run(JOB | {"seed": 2})
    np.testing.assert_array_equal(case.run(), case.prior())
    np.testing.assert_array_equal(read(folder / OWN), case.prior())
    np.testing.assert_array_equal(case.run(realization=0), case.prior(0))


@pytest.mark.parametrize(
    ("name", "iteration", "place"),
    [
        ("any", 2, OWN),
        ("iter-2", None, "A.roff"),
        ("iter-3", 0, OWN),
        ("pred", 0, "A.roff"),
        ("pred_low", None, OWN),
    ],
)
def test_an_update_is_built_from_and_its_absence_is_refused(case, place, name, iteration):
    folder = case.enter(name, iteration)
    with pytest.raises(grf.GrfError, match=f"updated latent field .*{OWN} does not exist"):
        case.run()
    assert ("A" in case.project.model.properties, contents(folder)) == (False, {})
    write(folder / place)
    before = contents(folder)
    np.testing.assert_array_equal(case.run(), UPDATE)
    assert contents(folder) == before


def test_a_prior_from_an_earlier_case_is_built_from_and_never_replaced(case):
    write(case.enter() / OWN)
    np.testing.assert_array_equal(case.run(), UPDATE)
    with pytest.raises(grf.GrfError, match="a prior would replace"):
        case.run(from_latent=False)
    with pytest.raises(grf.GrfError, match=r"B\.roff does not exist\. Copy"):
        case.run(JOB | {"fields": [FIELD, FIELD | {"name": "B"}]})


@pytest.mark.parametrize("place", [OWN, "A.roff"])
def test_one_run_path_for_all_iterations(case, place):
    folder = case.enter("all")
    case.run()
    case.enter("all", 1)
    with pytest.raises(grf.GrfError, match="is still the prior, in iteration 1"):
        case.run()
    write(folder / place)
    np.testing.assert_array_equal(case.run(), UPDATE)
    case.enter("all", 0)
    with pytest.raises(grf.GrfError, match="iteration 0 again"):
        case.run()
    np.testing.assert_array_equal(case.run(from_latent=True), UPDATE)


def test_an_update_may_have_the_priors_bytes_but_not_two_places(case):
    path = case.enter("all") / OWN
    case.run()
    os.utime(path, (later := path.stat().st_mtime + 60, later))
    folder = case.enter("all", 1)
    np.testing.assert_array_equal(case.run(), case.prior())
    shutil.copy(path, folder)
    with pytest.raises(grf.GrfError, match="could be ERT's update"):
        case.run()


def test_outside_ert_files_are_read_only_on_request(case):
    folder = case.enter("revision", None, "project")
    write(folder / OWN)
    before = contents(folder)
    np.testing.assert_array_equal(case.run(), case.prior(0))
    np.testing.assert_array_equal(case.run(from_latent=True), UPDATE)
    assert contents(folder) == before
    with pytest.raises(grf.GrfError, match="from_latent needs the key `latent`"):
        case.run(JOB | {"latent": False}, from_latent=True)


def test_a_job_without_latent_keeps_the_projects_number_and_says_so(case, capsys):
    case.enter("iter-1", 1)
    np.testing.assert_array_equal(case.run(JOB | {"latent": None}), case.prior(0))
    assert "ERT's realization 3 is drawn as the project's 0" in capsys.readouterr().out


def test_faults_in_erts_set_up_show_in_iteration_0(case):
    folder = case.enter("any", 0, "where")
    (folder / "manifest.json").write_text(json.dumps({"A": OWN}))
    with pytest.raises(grf.GrfError, match="ERT has no FIELD line for B,"):
        case.run(JOB | {"fields": [FIELD, FIELD | {"name": "B"}]})
    case.patch.setenv("_ERT_REALIZATION_NUMBER", "<IENS>")
    with pytest.raises(grf.GrfError, match="_ERT_REALIZATION_NUMBER is '<IENS>'"):
        case.run()
    case.patch.delenv("_ERT_REALIZATION_NUMBER")
    with pytest.raises(grf.GrfError, match="_ERT_REALIZATION_NUMBER is not set"):
        case.run()


def facies_job(project, **latent):
    x, y, z = (prop.values.data[8, 3] for prop in project.grid.get_xyz())
    Path("wells.csv").write_text(
        "X_UTME,Y_UTMN,Z_TVDSS,A\n" + "".join(f"{x[k]},{y[k]},{z[k]},{k % 2}\n" for k in range(4))
    )
    data = [{"points": str(Path("wells.csv").absolute())}]
    field = {"name": "A", "proportions": {"MUD": 0.5, "SAND": 0.5}, "variograms": [VARIOGRAM], "data": data}
    return {"fields": [field], "latent": latent}


def test_the_seed_must_be_fixed_where_it_counts(case):
    job, first = facies_job(case.project), case.enter()
    with pytest.raises(grf.GrfError, match=r"needs a fixed seed.*seed: 12345.*conditioned: true"):
        case.run(job)
    case.run(job | {"seed": 1})
    shutil.copy(first / "latent_A_1.roff", case.enter("iter-1", 1))
    case.run(job | {"seed": 1})
    with pytest.warns(grf.GrfWarning, match="drawn with seed 1 and this run has 2"):
        case.run(job | {"seed": 2})


def test_conditioned_fields_need_no_seed(case):
    job, first = facies_job(case.project, conditioned=True), case.enter()
    prior = case.run(job)
    shutil.copy(first / "latent_A_1.roff", case.enter("iter-1", 1))
    np.testing.assert_array_equal(case.run(job), prior)
    np.testing.assert_array_equal(prior[8, 3], [0, 1, 0, 1])


def test_the_lines_name_all_that_is_written_also_for_facies_without_cells(case):
    case.project.add("Zone", 1 + (LAYER > 0), {1: "Upper", 2: "Lower"})
    case.project.add("FACIES", COLUMN // 6, {0: "SHALE", 1: "SAND", 2: "COAL"})
    coal = FIELD | {"name": "B", "fill": 0, "facies": {"property": "FACIES", "only": ["COAL"]}}
    job = JOB | {"zonation": "Zone", "fields": [FIELD, coal], "latent": JOB["latent"] | {"layers": 5}}
    grid_line, *lines = grf.ert_config_in_rms(case.project, "Geogrid", job, "ert/help.EGRID")
    assert xtgeo.grid_from_file(grid_line.split()[1]).dimensions == (12, 10, 5)
    folder = case.enter()
    case.run(job)
    assert len(lines) == 4
    assert {folder / line.split()[3] for line in lines} == set(folder.rglob("*.roff"))
    assert {read(path).shape for path in folder.rglob("*.roff")} == {(12, 10, 5)}
    later = case.enter("iter-1", 1)
    for path in folder.rglob("*.roff"):
        shutil.copy(path, later)
    case.run(job)


def test_a_dual_index_grid_exchanges_its_simulation_box(case):
    case.project, active = dual_project()
    grf.ert_config_in_rms(case.project, "Geogrid", JOB, "help.EGRID")
    assert xtgeo.grid_from_file("help.EGRID").dimensions == (12, 10, 2)
    first = case.enter()
    prior = case.run()[active].reshape(SHAPE)
    np.testing.assert_array_equal(read(first / "rms/output/grf/Lower_A.roff"), prior[:, :, 2:])
    later = case.enter("iter-1", 1)
    write(later / "Upper_A.roff", UPDATE[:, :, :2])
    write(later / "Lower_A.roff", UPDATE[:, :, 2:])
    np.testing.assert_array_equal(case.run()[active].reshape(SHAPE), UPDATE)
