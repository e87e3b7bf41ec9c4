"""Past a limit comes a quick, clear refusal, also under a cap on memory and time."""

import os
import resource
from pathlib import Path

import pytest

from grf_plugin.numerics import memory as resources
from tests import truth

FIELD = {"variogram": {"type": "gaussian", "main_range": 5}}
BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]\n" for n in range(1, 14))


def capped_run(*arguments):
    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (2_500_000_000,) * 2)
        resource.setrlimit(resource.RLIMIT_CPU, (30, 30))

    result = truth.python(
        "-m", "grf_plugin", "run", *arguments, preexec_fn=cap, env=os.environ | {"OMP_NUM_THREADS": "1"}
    )
    assert (result.returncode, result.stderr.count("\n")) == (2, 1), result.stderr
    assert not Path("out").exists()
    return result.stderr


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("#" * 3_000_000, "the limit is 2 MB"),
        ("grid: " + "[" * 100_000, "nest"),
        (BOMB, "aliases"),
        ("a: &a [*a]", "aliases"),
    ],
    ids=["size", "nesting", "aliases", "cycle"],
)
def test_job_files_past_a_limit(text, words):
    Path("job.yml").write_text(text)
    assert words in capped_run("job.yml")


@pytest.mark.parametrize(
    ("top", "words"),
    [
        ({"realizations": "0-999999999999"}, "1,000,000 realizations"),
        ({"fields": [FIELD | {"name": f"F{n}"} for n in range(1001)]}, "at most 1000"),
        ({"realizations": 600_000, "fields": [FIELD | {"name": name} for name in "AB"]}, "1,000,000 outputs"),
        ({"grid": {"shape": [10**6] * 3, "spacing": [1] * 3}}, "more cells than the limit"),
        (
            {"grid": {"shape": [700] * 3, "spacing": [50, 50, 1]}},
            "GB of memory",
        ),  # fits the machine, not the cap
    ],
)
def test_jobs_past_a_limit(job_file, top, words):
    assert words in capped_run(job_file(**top))


@pytest.mark.parametrize(
    ("size", "words"), [(10**10, "is 10 GB; the limit is"), (19 * 10**7, "needs about 3.8 GB")]
)
def test_a_table_past_the_limit_or_the_memory(job_file, size, words):
    with open("huge.csv", "wb") as file:
        file.truncate(size)
    assert f"huge.csv {words}" in capped_run(job_file({"data": [{"points": "huge.csv"}]}))


@pytest.mark.parametrize(
    ("membership", "folder", "cap", "used"),
    [
        ("0::/slurm/job/step", "slurm/job", "memory.max", "anon"),
        ("4:memory:/job", "memory/job", "memory.limit_in_bytes", "total_rss"),
    ],
)
def test_a_cgroup_cap_counts_also_on_a_parent_group(tmp_path, monkeypatch, membership, folder, cap, used):
    (group := tmp_path / folder).mkdir(parents=True)
    (group / cap).write_text("300000000\n")
    (group / "memory.stat").write_text(f"file 99000000\n{used} 100000000\n")
    (tmp_path / "cgroup").write_text(membership + "\n")
    monkeypatch.setattr(resources, "CGROUP_ROOT", tmp_path)
    monkeypatch.setattr(resources, "CGROUP_MEMBERSHIP", tmp_path / "cgroup")
    assert resources.available_memory() == 200e6


@pytest.mark.parametrize(
    ("name", "output"),
    [
        ("..", "out/{name}/a.npy"),
        ("/tmp/a", "{name}.npy"),
        ("..\\a", "out/{name}.npy"),
        ("A /", "a.grdecl"),
        ("A--", "a.grdecl"),
    ],
)
def test_names_cannot_break_out_of_a_folder_or_a_keyword(job_file, cli, name, output):
    assert cli("run", job_file({"name": name}, output=output))[0] == 2
    assert os.listdir() == ["job.yml"]


def test_a_quote_in_a_name_stays_within_its_roff_string(job_file, cli):
    assert cli("run", job_file({"name": 'A" endtag'}, output="a.roffasc"))[0] == 0
    assert cli("run", job_file({"mean": {"property": "a.roffasc", "name": 'A" endtag'}}))[0] == 0


def test_braces_and_tildes_in_a_name_stay_text(job_file, cli):
    assert cli("run", job_file({"name": "~{realization}$HOME"}, output="{name}/a.npy"))[0] == 0
    assert Path("./~{realization}$HOME/a.npy").exists()
