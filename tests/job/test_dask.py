"""On a real scheduler with two worker processes, all on 127.0.0.1."""

import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import zarr
from distributed import Client

import grf_plugin as grf
from tests.job.test_ensemble import SLOW, contents, wait_for


@pytest.fixture
def cluster(tmp_path):
    (elsewhere := tmp_path / "elsewhere").mkdir()  # the workers have another working directory

    def start(*arguments):
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        processes.append(subprocess.Popen([sys.executable, "-m", "dask", *arguments, *local], cwd=elsewhere))

    processes, note = [], elsewhere / "scheduler.json"
    try:
        start("scheduler", "--port", "0", "--scheduler-file", str(note))
        wait_for(lambda: note.exists() and note.read_text().endswith("}"))
        address = json.loads(note.read_text())["address"]
        for _ in range(2):
            start("worker", address, "--nthreads", "1", "--no-nanny")
        with Client(address) as client:
            client.wait_for_workers(2, timeout=120)
            yield client, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def with_a_worker_killed(workers, run, begun):
    with ThreadPoolExecutor(1) as pool:
        result = pool.submit(run)
        wait_for(lambda: result.done() or begun())
        assert not result.done(), result.result()
        workers[0].kill()
        return result.result(timeout=300)


@pytest.mark.slow
def test_realizations_equal_a_local_run_also_when_a_worker_is_killed(cluster, job_file, cli):
    client, workers = cluster
    job = job_file(**SLOW)
    status, *_ = with_a_worker_killed(
        workers,
        lambda: cli("run", job, "--scheduler", client.scheduler.address),
        lambda: len(list(Path("out").glob("*.grdecl"))) > 3,
    )
    grf.run(job, output="local/{realization}.grdecl")
    assert status == 0
    assert contents() == contents("local")


@pytest.mark.slow
def test_pieces_of_one_field_go_into_a_zarr_store(cluster, job_file):
    client, workers = cluster
    Path("data.csv").write_text("I,J,K,PORO\n5,6,7,2.5\n50,60,290,-1\n")
    field = {"simulator": {"name": "piecewise", "pieces": 17}, "data": [{"points": "data.csv"}]}
    job = job_file(field, grid={"shape": [150, 140, 300], "spacing": [50, 50, 1]}, output="out/{name}.zarr")
    (path,) = with_a_worker_killed(
        workers, lambda: grf.run(job, scheduler=client), lambda: len(list(Path("out").glob(".*/c/0/0/*"))) > 2
    )
    grf.run(job, output="local/{name}.zarr")
    assert contents() == contents("local")
    values = zarr.open_array(path)[:]
    np.testing.assert_allclose(values, np.load(grf.run(job, output="whole.npy")[0]), atol=1e-5)
    assert values[4, 5, 6] == pytest.approx(2.5, abs=1e-5)


def test_any_simulator_writes_zarr_and_a_missing_extra_says_what_to_install(job_file, cli, monkeypatch):
    job = job_file(output="field.zarr", grid={"shape": [300, 9], "spacing": [50, 50]})
    for _ in range(2):
        (path,) = grf.run(job, force=True)
    np.testing.assert_array_equal(zarr.open_array(path)[:], np.load(grf.run(job, output="field.npy")[0]))
    monkeypatch.setitem(sys.modules, "zarr", None)
    status, _, err = cli("run", job)
    assert (status, "pip install '.[dask]'" in err) == (2, True)
