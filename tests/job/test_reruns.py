"""Runs that meet in one folder, runs that are killed between two renames, and the seed of --from-latent."""

import errno
import fcntl
import itertools
import shutil
from pathlib import Path

import numpy as np
import pytest

import grf_plugin as grf
from grf_plugin.job import records, runner
from grf_plugin.job.ensemble import Ensemble
from tests.conditioning.test_smooth import by_index
from tests.job.test_ensemble import VARIOGRAM, contents

OTHER = {"fields.PORO.variogram.main_range": 300}
DRAWN = {"parameters": {"M": {"uniform": [1, 2]}}}


def during(monkeypatch, owner, name, action):
    """Do `action` once, at the next call of that function and before it."""
    original = getattr(owner, name)

    def interrupted(*arguments):
        monkeypatch.setattr(owner, name, original)
        action()
        return original(*arguments)

    monkeypatch.setattr(owner, name, interrupted)


@pytest.fixture
def no_locks(monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "flock", refuse)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"set": OTHER}, "main_range has changed from 200.0 to 300.0"),
        ({"set": OTHER, "force": True}, "main_range"),
        ({"seed": 2, "realizations": [5]}, "has seed 1 and this run 2.*--force"),
        ({"seed": 2}, "has seed 1 and this run 2"),
        ({"fill": 0}, "default_fill"),
        ({"set": {"parameters.M.uniform": [1, 3]}}, "mean"),
    ],
)
def test_the_second_of_two_runs_stops_before_it_writes(job_file, monkeypatch, change, words):
    job = job_file({"mean": "<M>"}, realizations=2, **DRAWN) if words == "mean" else job_file(realizations=2)

    def rival():
        with pytest.raises(grf.GrfError, match=f"another run is writing PORO into out right now.*{words}"):
            grf.run(job, **change)
        assert not any(Path("out").glob("PORO*"))

    during(monkeypatch, Ensemble, "make", rival)
    grf.run(job)
    assert len(contents()) == 4


@pytest.mark.usefixtures("no_locks")
@pytest.mark.parametrize("has_parameters", [False, True])
def test_without_locks_the_records_tell(job_file, monkeypatch, has_parameters):
    job = job_file({"mean": "<M>"}, **DRAWN) if has_parameters else job_file()
    make = Ensemble.make

    def overtaken(*arguments):
        monkeypatch.setattr(Ensemble, "make", make)
        make(*arguments)
        grf.run(job, set=OTHER)

    monkeypatch.setattr(Ensemble, "make", overtaken)
    with pytest.raises(grf.GrfError, match=r"meanwhile: out/PORO-0\.npy has other settings"):
        grf.run(job)


def test_tasks_of_a_job_array_may_differ_by_set_with_a_warning(job_file, monkeypatch):
    job = job_file()
    during(monkeypatch, Ensemble, "make", lambda: grf.run(job, [5], set=OTHER))
    with pytest.warns(grf.GrfWarning, match=r"other realizations of PORO with other settings.*main_range"):
        grf.run(job)
    assert len(list(Path("out").glob("*.npy"))) == 2


def test_a_rival_that_ends_during_the_set_up_is_not_overwritten(job_file, monkeypatch):
    job, kept = job_file(), {}
    during(monkeypatch, runner, "log_notes", lambda: (grf.run(job, set=OTHER), kept.update(contents())))
    with pytest.raises(grf.GrfError, match="another run has written there meanwhile"):
        grf.run(job)
    assert contents() == kept


@pytest.mark.parametrize("case", ["same", "drawn", "table", "grid", "field", "force"])
def test_runs_that_belong_together_may_overlap(job_file, monkeypatch, case):
    job, own, rival = job_file(), {}, {}
    if case == "drawn":
        job = job_file({"mean": "<M>"}, seed=None, **DRAWN)
    elif case == "table":
        for number in (0, 5):
            Path(f"{number}.csv").write_text(f"REAL,M\n{number},{number}\n")
        job, rival = (
            job_file({"mean": "<M>"}, parameters={"table": "0.csv"}),
            {"set": {"parameters.table": "5.csv"}},
        )
    elif case == "grid":
        import xtgeo

        for number in (0, 5):
            xtgeo.create_box_grid((4, 3, 2 + number), increment=(50, 50, 1)).to_file(f"{number}.roff")
        own, rival = {"grid": "0.roff"}, {"grid": "5.roff"}
    elif case == "field":
        rival = {"set": OTHER | {"fields.PORO.name": "PERM"}}
    elif case == "force":
        own, rival = {"force": True}, {"force": True, "set": OTHER}
    during(monkeypatch, Ensemble, "make", lambda: grf.run(job, [5], **rival))
    grf.run(job, **own)
    assert len(list(Path("out").glob("*.npy"))) == 2


@pytest.mark.parametrize("has_locks", [True, False])
def test_a_later_run_may_change_some_realizations_even_after_a_kill(
    job_file, monkeypatch, request, has_locks
):
    if not has_locks:
        request.getfixturevalue("no_locks")
    job, left = job_file(realizations=3), {}
    during(monkeypatch, Ensemble, "make", lambda: left.update(contents()))
    grf.run(job)
    ((name, claim),) = left.items()
    Path("out", name).write_bytes(claim)
    grf.run(job, [1], set=OTHER)
    assert Path("out", name).exists() != has_locks


def killed(monkeypatch, renames, job, **how):
    """Whether the run had more than so many renames to do."""
    commit, count = records.commit, itertools.count()

    def fatal(*arguments):
        if next(count) == renames:
            raise KeyboardInterrupt
        commit(*arguments)

    with monkeypatch.context() as patch:
        patch.setattr(records, "commit", fatal)
        try:
            grf.run(job, **how)
        except KeyboardInterrupt:
            return True
    return False


def test_a_kill_between_any_two_renames_is_resumed(job_file, monkeypatch):
    job = job_file(latent=True)
    grf.run(job, set=OTHER, output="calm/{name}-{realization}.npy")
    for renames in itertools.count():
        grf.run(job, force=True)
        if not killed(monkeypatch, renames, job, set=OTHER):
            break
        killed(monkeypatch, 1, job, set={"fields.PORO.variogram.main_range": 400})
        grf.run(job, set=OTHER)
        assert contents() == contents("calm")
    assert renames == 6


def test_an_update_stays_protected_through_a_kill(job_file, monkeypatch):
    grf.run(job := job_file(latent="out/latent_{name}.npy"))
    np.save("out/latent_PORO.npy", np.zeros((12, 9, 5)))
    assert killed(monkeypatch, 1, job, set=OTHER, force=True)
    with pytest.raises(grf.GrfError, match="updated by another program"):
        grf.run(job, set=OTHER)


def latent_job(draws, **latent):
    field = {"name": "A", "variogram": VARIOGRAM}
    job = {
        "grid": {"shape": [12, 9, 5], "spacing": [50, 50, 1]},
        "output": "out/{name}.npy",
        "fields": [field],
    }
    if draws == "data":
        field |= {"limits": [0, 9], "data": by_index(np.array([(3, 4, 1), (8, 2, 2)]), [0.0, 1.0], "A")}
    elif draws == "parameters":
        field["mean"], job = "<M>", job | DRAWN
    elif draws == "table":
        Path("design.csv").write_text("REAL,M\n0,1\n")
        field["mean"], job["parameters"] = "<M>", {"table": "design.csv"}
    elif draws == "left out":
        job["fields"].append(field | {"name": "B"})
        latent["fields"] = ["A"]
    return job | {"latent": {"output": "latent/{name}.npy"} | latent}


def forget(*patterns):
    for pattern in patterns:
        for path in Path().glob(pattern):
            path.unlink()


@pytest.mark.parametrize(
    ("draws", "words"),
    [
        ("data", r"data of A. Give it.*--seed.*latent: \{conditioned: true\}"),
        ("parameters", "`parameters`.*--seed"),
        ("left out", "draws B, which latent.fields leaves out"),
    ],
)
def test_from_latent_draws_no_new_seed(draws, words):
    first = np.load(grf.run(job := latent_job(draws), seed=5)[0])
    shutil.rmtree("out")
    forget("latent/*.json")
    with pytest.raises(grf.GrfError, match=f"needs the seed of the prior.*{words}"):
        grf.run(job, from_latent=True)
    assert not Path("out").exists()
    np.testing.assert_array_equal(np.load(grf.run(job, seed=5, from_latent=True)[0]), first)


@pytest.mark.parametrize(("draws", "conditioned"), [(None, False), ("table", False), ("data", True)])
def test_from_latent_needs_no_seed_where_nothing_is_drawn(draws, conditioned):
    first = np.load(grf.run(job := latent_job(draws, conditioned=conditioned), seed=5)[0])
    forget("out/*", "latent/*.json")
    np.testing.assert_allclose(np.load(grf.run(job, from_latent=True)[0]), first, atol=1e-4)


@pytest.mark.parametrize("draws", ["data", "parameters"])
@pytest.mark.parametrize("source", ["latent", "kept", "outputs"])
def test_from_latent_finds_the_seed_of_the_prior(draws, source):
    first = np.load(grf.run(job := latent_job(draws), seed=5)[0])
    forget(*{"latent": ["out/*"], "kept": ["out/*", "latent/*.json"], "outputs": ["latent/*.json"]}[source])
    if source != "outputs":  # the seed that drew the files goes before one that an older run kept
        Path("out/grf-seed.txt").write_text("5" if source == "kept" else "6")
    np.testing.assert_array_equal(np.load(grf.run(job, from_latent=True)[0]), first)


def test_a_run_that_needs_no_seed_leaves_none_for_one_that_does():
    grf.run(job := latent_job("data", conditioned=True), seed=5)
    forget("out/*", "latent/*.json")
    grf.run(job, from_latent=True)
    with pytest.raises(grf.GrfError, match="finds none"):
        grf.run(job, from_latent=True, set={"latent.conditioned": False})


def test_latent_files_of_another_kind_or_seed_are_warned_of():
    grf.run(job := latent_job("data"), seed=5)
    with pytest.warns(grf.GrfWarning, match="was made without conditioned: true"):
        grf.run(job, seed=5, from_latent=True, set={"latent.conditioned": True})
    with pytest.warns(grf.GrfWarning, match="was made with seed 5, and this run has 6"):
        grf.run(job, seed=6, from_latent=True)
