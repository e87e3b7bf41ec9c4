"""Whether a job in RMS writes its latent fields for ERT, or is built from those that ERT has written, and where."""

from __future__ import annotations

from pathlib import Path

from grf_plugin._version import __version__
from grf_plugin.errors import GrfError, listing
from grf_plugin.findings import warn
from grf_plugin.hosts.rms.run_path import RunPath
from grf_plugin.job.config import Job
from grf_plugin.job.latent_files import LatentFiles
from grf_plugin.job.load import LoadedJob
from grf_plugin.job.preflight import refuse_draws
from grf_plugin.job.records import read_record, record_path, state
from grf_plugin.pipeline.drawing import Exchange
from grf_plugin.pipeline.layout import Layout


def require_fixed_seed(loaded: LoadedJob, files: LatentFiles) -> None:
    """Refuse a job whose seed is new at each call, if that would change the model between iterations."""
    refuse_draws(loaded, files, "under ERT the job needs a fixed seed", "Add seed: 12345")


class RunPathFiles:
    """A job's latent files in one run path. `own` are those that the job names.

    In FMU, a FIELD often reads its prior from rms/output and writes its update to the top of the run path.
    So updates are looked for there too, under the same file names.
    """

    def __init__(self, job: Job, layout: Layout, run: RunPath) -> None:
        assert job.latent is not None
        self._job, self._run = job, run
        self.own = LatentFiles(job, layout, run.folder)
        self._places, name = [self.own], Path(self.own.template).name
        if "{name}" in name and any(path.parent != run.folder for path in self._paths(self.own)):
            at_top = job.model_copy(update={"latent": job.latent.model_copy(update={"output": name})})
            self._places.append(LatentFiles(at_top, layout, run.folder))

    def _paths(self, files: LatentFiles) -> list[Path]:
        return [files.path(latent, self._run.realization) for latent in files.names]

    def exchange(self, from_latent: bool | None) -> Exchange:
        """Reads or writes as `from_latent` says, or with None as the run path calls for."""
        run = self._run
        updated = {
            files: found
            for files in self._places
            if (found := list(filter(self._is_update, self._paths(files))))
        }
        is_needed = run.iteration > 0 or run.is_prediction
        if from_latent is False or not (from_latent or is_needed or updated):
            return self._writing(updated.get(self.own, []))
        if len(updated) > 1:
            first, second = (found[0] for found in updated.values())
            raise GrfError(f"both {first} and {second} could be ERT's update. Remove the one that is not")
        files = next(iter(updated), self.own)
        if not (from_latent or is_needed) and any(record_path(own).exists() for own in self._paths(self.own)):
            raise GrfError(
                f"{updated[files][0]} has been updated since a prior was made in this run path, and this is "
                "iteration 0 again. For a new prior, delete the run path; to build on the update, pass "
                "from_latent=True"
            )
        self._require_all(
            files, may_be_prior=bool(from_latent) or run.iteration == 0, updates=updated.get(files, [])
        )
        self._check_seed()
        print(f"grf: built from the latent fields in {listing(self._paths(files), 1)}")
        return files.exchange(run.realization, True, self._record)

    def _is_update(self, path: Path) -> bool:
        """Whether another program wrote it. After iteration 0, ERT may have done so with the prior's own bytes."""
        kind = state(path, {}).kind
        if kind == "current" and self._run.iteration > 0:
            return path.stat().st_mtime_ns > record_path(path).stat().st_mtime_ns
        return kind in ("foreign", "damaged")

    def _writing(self, updates: list[Path]) -> Exchange:
        if updates:
            raise GrfError(
                f"a prior would replace {updates[0]}, which another program has written or updated. "
                "Leave from_latent out to build on it, or delete it"
            )
        names, awaited = list(self.own.names.values()), self._run.awaited()
        if (lacking := [name for name in names if name not in awaited]) and len(lacking) < len(names):
            raise GrfError(
                f"ERT has no FIELD line for {listing(lacking, 5)}, so the next iteration would fail. "
                "Use the lines of grf.ert_config_in_rms, or choose what to exchange with latent.fields"
            )
        print(f"grf: the latent fields go to {listing(self._paths(self.own), 1)}")
        return self.own.exchange(self._run.realization, False, self._record)

    def _record(self, field: str) -> dict[str, object]:
        """It has no settings, as a project's inputs have no hashes to go with them."""
        return {
            "package_version": __version__,
            "field": field,
            "realization": self._run.realization,
            "seed": self._job.seed,
        }

    def _require_all(self, files: LatentFiles, may_be_prior: bool, updates: list[Path]) -> None:
        mend = "Give it a FIELD line that writes it there, as grf.ert_config_in_rms prints them"
        if self._run.iteration == 0:
            mend = (
                "Copy the latent files of the ensemble to go on from, or pass from_latent=False for a prior"
            )
        for latent in (own for name in files.fields for own in files.read_for(name)):
            path = files.path(latent, self._run.realization)
            if not path.is_file():
                raise GrfError(f"the updated latent field {path} does not exist. {mend}")
            if not (may_be_prior or path in updates):
                raise GrfError(f"{path} is still the prior, in iteration {self._run.iteration}. {mend}")

    def _check_seed(self) -> None:
        """RMS's own seed, which a job may pass on, differs between iterations unless ERT is given a list of them."""
        for path in self._paths(self.own)[: 1 if self.own.seeded else 0]:
            if path.is_relative_to(self._run.folder):
                path = self._run.first_folder / path.relative_to(self._run.folder)
            if (seed := read_record(path).get("seed", self._job.seed)) != self._job.seed:
                warn(
                    f"{path} was drawn with seed {seed} and this run has {self._job.seed}, so "
                    f"{listing(self.own.seeded)} will change apart from the update. Keep the seed fixed"
                )
