"""A history match with ERT, from prior to posterior: python examples/history_match/run.py [REEK_FOLDER]"""

import argparse
import contextlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

import case
import results

import grf_plugin as grf


def prepare(reek, realizations):
    if reek:
        case.reek(reek)
    else:
        case.own_field()
    case.observe()
    for name in ("FORWARD", "forward.py"):
        shutil.copy(case.HERE / name, name)
    config = (case.HERE / "match.ert").read_text()
    Path("match.ert").write_text(config.replace("NUM_REALIZATIONS 16", f"NUM_REALIZATIONS {realizations}"))
    call("fields.ert", "grf", "ert-config", "job.yml")


def call(output, *command):
    """Run a command of this Python's environment, with its standard output going to a file."""
    print(*command, ">", output, flush=True)
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    with open(output, "w") as file:
        if subprocess.run(command, stdout=file, env=os.environ | {"PATH": path}).returncode:
            sys.exit(f"{command[0]} failed. See {Path(output).resolve()}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("reek", nargs="?", type=Path, help="a folder with Reek; default: a made-up field")
    parser.add_argument("--folder", type=Path, default="out/history_match", help="a new folder to work in")
    parser.add_argument("--realizations", type=int, default=16)
    parser.add_argument("--updates", type=int, default=2)
    options = parser.parse_args()
    reek = options.reek and options.reek.resolve()
    if reek and not (reek / "reek_sim_grid.roff").is_file():
        parser.error(f"{options.reek} has no reek_sim_grid.roff")
    if options.folder.exists():
        parser.error(f"{options.folder} exists. Remove it, or choose another --folder")
    options.folder.mkdir(parents=True)
    with contextlib.chdir(options.folder):
        prepare(reek, options.realizations)
        weights = ",".join("1" * options.updates)
        call("ert.log", "ert", "es_mda", f"--weights={weights}", "--disable-monitoring", "match.ert")
        results.show(options.updates)
        report = grf.report("job.yml", runpath=results.runpath(options.updates), prior=results.runpath(0))
    print(f"See {options.folder / 'match.png'} and {options.folder / report}")


if __name__ == "__main__":
    main()
