"""Configurations that would end in a wrong posterior, or fail after the prior. The step runs in this process."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
import xtgeo

import grf_plugin as grf
from grf_plugin.hosts.ert.setup import ErtField, Setup
from grf_plugin.hosts.ert.step import Step, lint, simulate
from grf_plugin.job.records import read_record

pytestmark = pytest.mark.filterwarnings("error::grf_plugin.GrfWarning")

SHAPE = (12, 9, 5)
VARIOGRAM = {"type": "exponential", "main_range": 200, "vertical_range": 3}
FACIES = {"name": "F", "proportions": {"A": 0.5, "B": 0.5, "C": 0}, "variograms": [VARIOGRAM]}
WITHIN = {"name": "P", "variogram": VARIOGRAM, "facies": {"field": "F"}}
WELL = {"data": [{"points": "well.csv"}]}


@pytest.fixture
def job(job_file):
    Path("well.csv").write_text("I,J,K,F\n2,2,1,A\n9,7,2,B\n")
    return lambda field=None, **top: job_file(field, **{"output": "{name}.roff"} | top)


def step(fields, iteration=0, number=0, drawn_as="-", **setup):
    encoded = Setup(fields=fields, **setup).encoded()
    return Step(str(Path.cwd()), "job.yml", str(number), str(iteration), *"---", encoded, drawn_as)


def latent(*names, **keys):
    return [ErtField(name, f"latent_{name}.roff", f"latent_{name}.roff", True, **keys) for name in names]


def export(**values):
    Path("parameters.json").write_text(json.dumps({name: {"value": own} for name, own in values.items()}))


def read(path):
    return xtgeo.gridproperty_from_file(path).values.data


def write_map(path, fformat="irap_binary", **changes):
    keys = {
        "ncol": 12,
        "nrow": 9,
        "xinc": 50,
        "yinc": 80,
        "xori": 460000.3,
        "yori": 5930000.2,
        "rotation": 30,
    }
    xtgeo.RegularSurface(**keys | {"values": 7.0} | changes).to_file(path, fformat=fformat)


def surface(output="PORO.gri", init_file="PORO.gri", base=""):
    return [ErtField("TOP", output, init_file, True, "SURFACE", grid=base)]


@pytest.mark.parametrize("output", ["PORO.gri", "updated.irap"])
def test_an_updated_surface_takes_the_priors_place(job, output):
    write_map("top.gri")
    job({"mean": "<M>"}, grid="top.gri", output="{name}.gri")
    export(M=1)
    simulate(step(surface(output)))
    write_map(output)
    export(M=2)
    simulate(step(surface(output), 1))
    assert (xtgeo.surface_from_file("PORO.gri").values == 7).all()


def test_a_job_on_a_surface_gets_surface_lines_unless_it_has_latent_fields(cli, job):
    write_map("top.gri")
    status, lines, warnings = cli("ert-config", job({"mean": "<M>"}, grid="top.gri", output=None))
    path = "out/real-<IENS>/PORO.gri"
    assert (status, warnings) == (0, "")
    assert lines.splitlines()[1] == (
        f"SURFACE PORO OUTPUT_FILE:{path} INIT_FILES:{path} BASE_SURFACE:<CONFIG_PATH>/job_help.gri FORWARD_INIT:True"
    )
    lint(step(surface(*["out/real-0/PORO.gri"] * 2, "job_help.gri"), is_only_step=True))
    job({"limits": [-1, 1]}, grid="top.gri", output="{name}.gri")
    assert "a SURFACE has no limits" in cli("ert-config", "job.yml")[2]
    assert "End it in .gri" in cli("ert-config", "job.yml", "--help-grid=a.EGRID")[2]
    status, lines, warnings = cli("ert-config", "job.yml", "--set=latent=true")
    assert (status, warnings, "FIELD PORO PARAMETER latent_PORO.roff" in lines) == (0, "", True)


@pytest.mark.parametrize(
    ("base", "top", "words"),
    [
        ({"fformat": "irap_ascii"}, {}, "is text"),
        ({"ncol": 11}, {}, "has 11 x 9 nodes, and the job's maps 12 x 9"),
        ({"rotation": 35}, {}, "another origin, spacing or rotation"),
        ({"yflip": -1}, {}, "another origin, spacing or rotation"),
        ({}, {"latent": True}, "SURFACE TOP writes PORO.gri, but with `latent`"),
        ({}, {"fields": [FACIES | {"name": "PORO"}]}, "SURFACE TOP: PORO is discrete"),
    ],
)
def test_a_surface_that_does_not_fit_is_refused(job, base, top, words):
    write_map("top.gri")
    write_map("base.gri", **base)
    job(grid="top.gri", output="{name}.gri", **top)
    with pytest.raises(grf.GrfError, match=words):
        lint(step(surface(base="base.gri")))


@pytest.mark.parametrize("options", [{"MIN": "0.05"}, {"MAX": "3"}, {"OUTPUT_TRANSFORM": "EXP"}])
def test_a_latent_field_takes_no_limits_or_transform_but_far_out(job, options):
    job({"mean": "<M>"}, latent=True)
    lint(step(latent("PORO", options={"MIN": "-5.5", "MAX": "5.5"})))
    with pytest.raises(grf.GrfError, match=f"FIELD PORO is a latent field.*Remove {next(iter(options))}:"):
        lint(step(latent("PORO", options=options)))


@pytest.mark.parametrize("suffix", ["roff", "grdecl", "bgrdecl"])
def test_an_update_in_another_file_takes_the_priors_place(job, suffix):
    job()
    line = ErtField("PORO", f"new.{suffix}", "PORO.roff", True)
    update = np.random.default_rng(1).random(SHAPE).round(3)
    xtgeo.GridProperty(ncol=12, nrow=9, nlay=5, values=update, name="PORO").to_file(line.output, suffix)
    simulate(step([line._replace(is_updated=False)], 1))
    assert read("PORO.roff").min() < 0
    simulate(step([line], 1))
    np.testing.assert_allclose(read("PORO.roff"), update, atol=1e-6)
    lint(step([line._replace(options={"INIT_TRANSFORM": "LOG", "OUTPUT_TRANSFORM": "EXP"})]))
    with pytest.raises(grf.GrfError, match="on another scale"):
        lint(step([line._replace(options={"OUTPUT_TRANSFORM": "EXP"})]))


@pytest.mark.parametrize(
    ("facies", "within", "key"),
    [
        ({"variograms": [VARIOGRAM | {"azimuth": "<X>"}]}, {}, "fields.F.variograms[0].azimuth"),
        ({}, {"variogram": VARIOGRAM | {"main_range": "<LOG10_G:X>"}}, "fields.P.variogram.main_range"),
        ({}, {"cell_size": [50, "<G:X>", 1]}, "fields.P.cell_size[1]"),
    ],
)
def test_an_updated_parameter_that_only_shapes_the_draw_gets_a_warning(job, facies, within, key):
    fields, lines = [FACIES | facies, WITHIN | within | {"mean": "<M>"}], latent("F_1", "A_P", "B_P")
    job(fields=fields, latent=True)
    with pytest.warns(grf.GrfWarning, match=rf"<X> in {re.escape(key)}.*UPDATE:FALSE to GEN_KW G") as caught:
        lint(step(lines, updated={"X": "G", "M": "G"}))
    assert len(caught) == 1
    lint(step(lines, updated={"M": "G"}))
    lint(step([], updated={"X": "G"}))  # only the prior is run
    job(fields=fields, latent={"fields": ["P" if facies else "F"]})  # the other is drawn anew
    lint(step(lines[1:] if facies else lines[:1], updated={"X": "G"}))


@pytest.mark.parametrize("within", [{}, {"mean": "<M>"}, {"variogram": VARIOGRAM | {"main_range": "<R>"}}])
def test_a_missing_line_and_a_wrong_help_grid_are_refused_before_the_prior(job, within):
    job(fields=[FACIES, WITHIN | within], latent={"layers": 6})
    export(M=1, R=200)
    lines = latent("F_1", "A_P", "B_P", grid="help.EGRID", shape=(12, 9, 6))
    lint(step(lines, is_only_step=True))
    lint(step([]))
    for check in (lint, simulate):
        with pytest.raises(grf.GrfError, match="no FIELD line writes the latent field B_P"):
            check(step(lines[:2]))
        with pytest.raises(
            grf.GrfError, match=r"F_1 has 12 x 9 x 6 cells, but its grid help.EGRID has 12 x 9 x 5"
        ):
            check(step([line._replace(shape=SHAPE) for line in lines]))
    with pytest.raises(grf.GrfError, match="latent field F_1, A_P, B_P"):
        lint(step([], has_observations=True))
    with pytest.warns(grf.GrfWarning, match="B_P will keep its prior"):
        lint(step(lines[:2], shares_run_path=True))


def test_a_property_needs_a_grid_of_its_own_shape(job):
    job({"mean": "<M>"})
    lines = [ErtField("PORO", "PORO.roff", "PORO.roff", True, shape=(9, 12, 5))]
    with pytest.raises(grf.GrfError, match="FIELD PORO has 12 x 9 x 5 cells"):
        lint(step(lines))
    job(grid="<RUNPATH>/made.roff")
    lint(step(lines))


def test_latent_fields_limits_the_lines_and_the_checks(cli, job):
    job(fields=[FACIES, WITHIN], latent={"fields": ["F"]})
    assert re.findall(r"^FIELD (\w+)", cli("ert-config", "job.yml")[1], re.MULTILINE) == ["F_1"]
    lint(step(latent("F_1"), has_observations=True))
    with pytest.raises(grf.GrfError, match=r"FIELD A_P reads .*, but the job exchanges no such"):
        lint(step(latent("F_1", "A_P"), is_only_job=True))


@pytest.mark.parametrize("lines", [latent("F_1", "A_P", "B_P", "C_P"), None, latent("F_1", "A_P", "B_P")])
def test_a_facies_that_cannot_occur_has_a_file_only_if_ert_may_ask_for_it(cli, job, lines):
    job(fields=[FACIES, WITHIN], latent=True)
    assert re.findall(r"^FIELD (\w+)", cli("ert-config", "job.yml")[1], re.MULTILINE) == ["F_1", "A_P", "B_P"]
    lint(step(lines, is_only_step=True))
    for iteration in range(2):
        simulate(step(lines, iteration))
    assert Path("latent_C_P.roff").exists() == (lines is None or len(lines) == 4)


def test_a_prior_made_up_front_has_every_latent_field(job):
    from grf_plugin.hosts.ert.plugin import MakeEnsemble

    MakeEnsemble().run(job(fields=[FACIES, WITHIN], latent=True))
    assert Path("latent_C_P.roff").exists()


def test_a_facies_that_only_the_first_realization_lacks_has_a_line(cli, job):
    Path("design.csv").write_text("REAL,C\n0,0\n1,0.2\n")
    facies = FACIES | {"proportions": {"A": 0.5, "B": "rest", "C": "<C>"}}
    assert (
        "FIELD C_P"
        in cli("ert-config", job(fields=[facies, WITHIN], latent=True, parameters="design.csv"))[1]
    )


def test_conditioned_is_advised_where_wells_are_drawn(cli, job):
    job(fields=[FACIES | WELL, WITHIN | {"mean": "<M>"}], latent=True)
    with pytest.warns(grf.GrfWarning, match="ERT cannot update F near the wells.*conditioned: true"):
        lint(step(latent("F_1", "A_P", "B_P")))
    lint(step([]))
    for keys, lines in (({"conditioned": True}, ["F_1", "A_P", "B_P"]), ({"fields": ["P"]}, ["A_P", "B_P"])):
        job(fields=[FACIES | WELL, WITHIN], latent=keys)
        lint(step(latent(*lines)))
        assert cli("ert-config", "job.yml")[::2] == (0, "")
    assert "conditioned: true" in cli("ert-config", job(fields=[FACIES | WELL], latent=True))[2]


def test_realization_decides_the_draws_and_erts_number_the_paths(job):
    job({"mean": "<M>"}, output="{realization}.roff", parameters={"M": {"uniform": [0, 9]}})
    grf.run("job.yml", [1000])
    export(RMS_SEED=1000.0)
    for number, drawn_as in enumerate(["<RMS_SEED>", "1000"]):
        lint(step([], number=number, drawn_as=drawn_as))
        simulate(step([], number=number, drawn_as=drawn_as))
        np.testing.assert_array_equal(read(f"{number}.roff"), read("1000.roff"))
    assert read_record(Path("1.roff"))["drawn_as"] == 1000
    simulate(step([], number=1))
    assert np.ptp(read("1.roff") - read("1000.roff")) > 1


def test_a_design_table_goes_by_erts_number_and_may_hold_the_seed(job):
    Path("design.csv").write_text("REAL,RMS_SEED,M\n0,7,0\n1,7,5\n")
    job({"mean": "<M>"}, output="{realization}.roff", parameters="design.csv")
    for number in range(2):
        simulate(step([], number=number, drawn_as="<RMS_SEED>"))
    np.testing.assert_allclose(read("1.roff") - read("0.roff"), 5, atol=1e-5)


def test_realization_must_be_a_whole_number(job):
    job()
    export(X=0.5)
    for check, given, words in [
        (lint, "-3", "-3 is not a whole number"),
        (simulate, "<X>", "<REALIZATION>=<X>: 0.5 is not a whole number"),
        (simulate, "<Y>", "unknown ERT parameter 'Y'"),
    ]:
        with pytest.raises(grf.GrfError, match=words):
            check(step([], drawn_as=given))
