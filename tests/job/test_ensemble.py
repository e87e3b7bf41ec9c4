"""Records, reruns, workers, and runs that are disturbed."""

import json
import os
import pty
import re
import resource
import signal
import subprocess
import sys
import time
import tracemalloc
from pathlib import Path

import numpy as np
import psutil
import pytest
import xtgeo

import grf_plugin as grf
from grf_plugin.job import ensemble
from tests import truth
from tests.simulators.test_plugins import PLUGIN, install

GRF = [sys.executable, "-m", "grf_plugin"]
SLOW = {
    "grid": {"shape": [120, 120, 40], "spacing": [50, 50, 1]},
    "realizations": 24,
    "output": "out/{realization}.grdecl",
}
VARIOGRAM = {"type": "exponential", "main_range": 200}


def contents(folder="out"):
    return {
        str(path.relative_to(folder)): path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()
    }


def stamps():
    return {path.name: path.stat().st_ino for path in Path("out").glob("*.npy")}


def redone(action):
    before = stamps()
    action()
    return sorted(name for name, stamp in stamps().items() if before.get(name) != stamp)


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)


def test_a_realization_is_the_same_alone_in_an_ensemble_and_on_any_worker(job_file, cli):
    job = job_file(realizations=20)
    assert cli("run", job, "--workers", 2)[0] == 0
    together = contents()
    grf.run(job, [17], output="alone/{name}-{realization}.npy")
    assert contents("alone").items() < together.items()
    assert len(set(together.values())) == 40


def test_flags_override_the_job_and_the_record_says_what_was_used(job_file, cli):
    xtgeo.create_box_grid((4, 3, 2), increment=(50, 50, 1)).to_file("other.roff")
    Path("jobs").mkdir()
    flags = ["--grid", "other.roff", "--seed", 5, "--output", "r{realization:02d}.npy", "--realization", 3]
    flags += [
        "--set",
        "fields.PORO.variogram.main_range=1.5e3",
        "--set",
        "fields.0.simulator.tolerance=0.002",
    ]
    assert cli("run", job_file({"simulator": "fft"}, path="jobs/job.yml"), *flags)[0] == 0
    record = json.loads(Path("r03.npy.grf.json").read_text())
    settings = record["settings"]["fields"]["PORO"]
    assert (record["record_version"], record["package_version"]) == (1, grf.__version__)
    assert (record["seed"], record["realization"], list(record["inputs"])) == (5, 3, ["grid"])
    assert (settings["variogram"]["main_range"], settings["simulator"]["tolerance"]) == (1500, 0.002)
    assert 0 < record["error"] <= 0.002
    np.testing.assert_array_equal(np.load("r03.npy"), grf.simulate("other.roff", settings, 5, 3).values)
    assert "Did you mean 'PORO'" in cli("run", "jobs/job.yml", "--set", "fields.PROO.mean=1")[2]
    assert "Did you mean 'mean'" in cli("run", "jobs/job.yml", "--set", "fields.PORO.meen=1")[2]


def test_a_rerun_redoes_only_what_is_missing_damaged_or_stale(job_file):
    np.save("trend.npy", np.zeros((12, 9, 5)))
    fields = [{"name": name, "variogram": VARIOGRAM} for name in "ABC"]
    fields[0]["mean"], fields[1]["correlate"] = "trend.npy", {"with": "A", "coefficient": 0.5}
    job = job_file(fields=fields, realizations=2)
    grf.run(job)
    whole = contents()
    assert redone(lambda: grf.run(job)) == []
    Path("out/B-0.npy").unlink()
    Path("out/C-0.npy").write_bytes(whole["C-0.npy"][:-1] + b"x")
    Path("out/A-1.npy.grf.json").write_text('{"record')
    assert redone(lambda: grf.run(job)) == ["A-1.npy", "B-0.npy", "C-0.npy"]
    assert contents() == whole
    assert len(redone(lambda: grf.run(job, force=True))) == 6
    np.save("trend.npy", np.ones((12, 9, 5)))
    assert redone(lambda: grf.run(job, [0])) == ["A-0.npy", "B-0.npy"]
    assert redone(lambda: grf.run(job, [0], set={"fields.C.std": 2})) == ["C-0.npy"]


def test_a_job_is_set_up_once_and_inputs_are_hashed_only_for_records(job_file, cli, monkeypatch):
    calls = []

    def count(name):
        original = getattr(ensemble, name)
        monkeypatch.setattr(
            ensemble, name, lambda *some, **more: calls.append(name) or original(*some, **more)
        )

    for name in ("checked_layout", "prepared", "sha256"):
        count(name)
    np.save("trend.npy", np.zeros((12, 9, 5)))
    job = job_file({"mean": "trend.npy"})
    for words, wanted in (
        (["run", "--dry-run"], ["checked_layout"]),
        (["check"], ["checked_layout", "prepared"]),
        (["run", "--report"], ["checked_layout", "prepared", "sha256"]),
    ):
        assert not Path("out").exists()
        calls.clear()
        assert (cli(*words, job)[0], calls) == (0, wanted)


def test_other_programs_files_and_inputs_are_not_overwritten(job_file, cli):
    Path("out").mkdir()
    np.save("out/PORO-1.npy", np.zeros((12, 9, 5)))
    before = contents()
    status, _, err = cli("run", job_file(realizations=2))
    assert (status, "--force" in err, contents()) == (2, True, before)
    assert (
        "both an input and an output"
        in cli("run", "job.yml", "--force", "--set", "fields.0.mean=out/PORO-1.npy")[2]
    )
    assert cli("run", "job.yml", "--force")[0] == 0
    assert np.load("out/PORO-1.npy").std() > 0.5


@pytest.mark.parametrize(
    ("how", "workers"), [(signal.SIGKILL, 1), (signal.SIGINT, 1), (signal.SIGKILL, 2), (signal.SIGINT, 2)]
)
@pytest.mark.slow
def test_an_interrupted_run_resumes_to_the_undisturbed_ensemble_with_its_drawn_seed(
    job_file, cli, how, workers
):
    job = job_file(seed=None, **SLOW)
    run = subprocess.Popen(
        [*GRF, "run", job, "--workers", str(workers)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    wait_for(lambda: any(Path("out").glob("*.grdecl")) and any(Path("out").glob(".*grdecl.????????.grf-tmp")))
    children = psutil.Process(run.pid).children()
    run.send_signal(how)
    out, err = run.communicate(timeout=60)
    wait_for(lambda: not any(child.is_running() and child.status() != "zombie" for child in children))
    early = {name: data for name, data in contents().items() if name.endswith(".grdecl")}
    assert 0 < len(early) < 24
    if how == signal.SIGINT:
        assert (run.returncode, err) == (1, "error: interrupted\n")
        assert not any(Path("out").glob(".*"))
    assert cli("run", job)[0] == 0
    grf.run(job, seed=int(re.search(r"seed (\d+), drawn", out)[1]), output="calm/{realization}.grdecl")
    calm = {name: data for name, data in contents("calm").items() if name.endswith(".grdecl")}
    assert early.items() < calm.items() < contents().items()
    assert not any(Path("out").glob(".*"))


def test_two_runs_at_once_agree_on_a_drawn_seed_and_on_every_file(job_file):
    job = job_file(seed=None, **SLOW | {"realizations": 8})
    runs = [subprocess.Popen([*GRF, "run", job], stdout=subprocess.PIPE, text=True) for _ in range(2)]
    assert len({run.communicate(timeout=120)[0].splitlines()[0] for run in runs}) == 1
    assert [run.returncode for run in runs] == [0, 0]
    both = contents()
    Path("out/grf-seed.txt").unlink()  # the records hold the seed too
    grf.run(job, force=True)
    assert contents() == both


def test_a_disk_that_fills_up_leaves_no_partial_file(job_file):
    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))

    result = truth.python(*GRF[1:], "run", job_file(**SLOW | {"realizations": 2}), preexec_fn=small_disk)
    assert result.returncode == 1
    assert result.stderr.startswith("error: 2 of 2 realizations failed (0, 1): out/0.grdecl: File too large")
    assert contents() == {}


@pytest.mark.parametrize(("fault", "workers"), [("1 / 0", 1), ("1 / 0", 2), ("__import__('os')._exit(9)", 2)])
@pytest.mark.slow
def test_one_failed_realization_does_not_stop_the_rest(job_file, fault, workers):
    source = PLUGIN.replace("NAME", "'flaky'").replace(
        "self.values.copy()", f"{fault} if realization == 2 else self.values.copy()"
    )
    install("flaky", source)
    result = truth.python(
        *GRF[1:], "run", job_file({"simulator": "flaky"}, realizations=6), "--workers", workers
    )
    assert result.returncode == 1
    assert result.stderr.startswith("error: 1 of 6 realizations failed (2)")
    assert sorted(stamps()) == [f"PORO-{number}.npy" for number in (0, 1, 3, 4, 5)]


def test_memory_does_not_grow_with_the_ensemble(job_file):
    job, peaks = job_file(grid={"shape": [80, 80, 40], "spacing": [50, 50, 1]}), []
    for count in (1, 3, 40):
        tracemalloc.start()
        grf.run(job, count, force=True, set={"fields.PORO.simulator.threads": 1})
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] - peaks[1] < 80 * 80 * 40 * 4


def test_a_terminal_gets_a_bar_and_a_log_gets_lines(job_file, cli):
    job = job_file(realizations=3)
    assert cli("run", job)[1].splitlines()[-1] == "[3/3] wrote out/PORO-2.npy"
    screen, terminal = pty.openpty()
    environment = os.environ | {"TQDM_NCOLS": "80", "TQDM_NROWS": "24"}
    subprocess.run(
        [*GRF, "run", job, "--force"], stdout=terminal, stderr=terminal, env=environment, check=True
    )
    shown = os.read(screen, 10_000).decode()
    assert "0/3" in shown
    assert "wrote" not in shown
