"""A history match with ERT and OPM Flow, from prior to posterior. See docs/history-matching.md."""

import argparse
import contextlib
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import case
import numpy as np
import results
import truth

import grf_plugin as grf

HERE = Path(__file__).resolve().parent
PATH = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", os.defpath)])
NEEDED = {
    "flow": "OPM Flow: install Debian's package libopm-simulators-bin, or put `flow` on the PATH",
    "ert": "ERT: pip install '.[ert]'",
}


def observe(number):
    """Draws a truth, logs its wells and lets it flow. Returns the observations and their errors."""
    random, folder = np.random.default_rng(number), Path("truth")
    properties = truth.draw(random)
    folder.mkdir()
    case.write_properties(properties, folder)
    case.write_wells(properties)
    call("flow.log", "flow", shutil.copy(HERE / "FIELD.DATA", folder))
    return case.write_observations(case.responses(folder), random)


def match(realizations, updates):
    for name in ("job.yml", "FIELD.DATA"):
        shutil.copy(HERE / name, name)
    config = (HERE / "match.ert").read_text()
    Path("match.ert").write_text(re.sub(r"NUM_REALIZATIONS \d+", f"NUM_REALIZATIONS {realizations}", config))
    call("fields.ert", "grf", "ert-config", "job.yml")
    weights = ",".join("1" * updates)
    call("ert.log", "ert", "es_mda", f"--weights={weights}", "--disable-monitoring", "match.ert")


def call(output, *command):
    """Runs a command, from this Python's environment if it is there, with its standard output going to a file."""
    print(*command, ">", output, flush=True)
    with open(output, "w") as file:
        if subprocess.run(command, stdout=file, env=os.environ | {"PATH": PATH}).returncode:
            sys.exit(f"{command[0]} failed. See {Path(output).resolve()}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--truth", type=int, default=1, help="the seed of the truth and of its noise")
    parser.add_argument("--realizations", type=int, default=24)
    parser.add_argument("--updates", type=int, default=2)
    parser.add_argument("--folder", type=Path, default="out/history_match", help="a new folder to work in")
    options = parser.parse_args()
    for flag, least in (("truth", 0), ("realizations", 2), ("updates", 1)):
        if getattr(options, flag) < least:
            parser.error(f"--{flag} must be at least {least}")
    for program, advice in NEEDED.items():
        if not shutil.which(program, path=PATH):
            sys.exit(f"This example needs {advice}")
    if options.folder.exists():
        parser.error(f"{options.folder} exists. Remove it, or choose another --folder")
    options.folder.mkdir(parents=True)
    with contextlib.chdir(options.folder):
        observed, errors = observe(options.truth)
        match(options.realizations, options.updates)
        results.show(options.updates, observed, errors)
        report = grf.report("job.yml", runpath=results.runpath(options.updates), prior=results.runpath(0))
    print(f"See {options.folder / 'match.png'} and {options.folder / report}")


if __name__ == "__main__":
    main()
