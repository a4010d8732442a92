"""A batch system's queue: writing a job's script, submitting it, and asking after it."""

import os
import re
import shlex
import shutil
import subprocess
import tempfile
import warnings
from collections.abc import Collection, Sequence
from contextlib import suppress
from pkgutil import resolve_name
from typing import Any, NamedTuple

from mirdask.cluster.batch.systems import KINDS, RUNNING
from mirdask.errors import MirdaskError
from mirdask.job.cluster import ClusterSettings, seconds_of
from mirdask.messages import describe_error

_ANSWER_SECONDS = 120
_TAIL_BYTES, _TAIL_LINES = 4_000, 12
# A driver that is a job itself must not hand its own allocation down to the jobs that it submits.
_OF_THIS_JOB = re.compile(r"SLURM_(?!CONF|CLUSTERS|JWT).*")


class RefusedJobError(MirdaskError):
    """The batch system did not take a job."""


class State(NamedTuple):
    state: str
    reason: str = ""


class Queue:
    """Jobs are submitted from `logs`, so that no header has to spell a path."""

    def __init__(self, kind: str, logs: str) -> None:
        self.kind, self.logs = KINDS[kind], logs

    def check(self) -> None:
        command = self.kind.cancel[0]
        if shutil.which(command) is None:
            raise MirdaskError(
                f"The job has a [cluster] table, but there is no {command} here. Run it on a "
                f"{self.kind.title} login node, or use this machine with --workers N."
            )

    def job(
        self, settings: ClusterSettings, command: Sequence[str], *, driver: bool = False
    ) -> "JobScript":
        from dask.utils import parse_bytes

        try:
            job_class = resolve_name(self.kind.job_class)
        except ImportError:
            raise missing_extra("dask-jobqueue") from None
        cores, memory, walltime = settings.cores, settings.memory, settings.walltime
        directives: Any = [*self.kind.directives, *settings.directives]
        if driver:
            cores, walltime = 1, settings.driver_walltime or walltime
            memory = settings.driver_memory or min(memory, "4GB", key=parse_bytes)
        else:
            directives[:0] = self.kind.worker_directives
        lines = [
            *(["export MIRDASK_JOB_BEGAN=$(date +%s)"] if driver else []),
            f"cd {shlex.quote(os.getcwd())}",
            *settings.prologue,
            f"exec {shlex.join(command)}",
        ]
        is_condor = settings.kind == "htcondor"  # whose script is settings, with one line of shell
        if is_condor:
            pairs = (line.partition("=") for line in directives)
            directives = {name.strip(): value.strip() for name, _, value in pairs}
        with warnings.catch_warnings(action="ignore"):
            job = job_class(
                name="mirdask",
                job_name="mirdask-driver" if driver else "mirdask",
                cores=cores,
                processes=1,
                memory=memory,
                log_directory=".",
                job_extra_directives=directives,
                job_script_prologue=[],
                **self.kind.keywords(settings, seconds_of(walltime)),
            )
        job._command_template = ("; " if is_condor else "\n").join(lines)
        return JobScript(job.job_script(), job._job_id_from_submit_output)

    def submit(self, job: "JobScript") -> str:
        answer = self._offer(job, ())
        try:
            return str(job.id_in(answer))
        except ValueError:
            raise MirdaskError(
                f"{self.kind.title} gave no job id, but {answer.strip()[:200]!r}. "
                "Look in its queue for a job named mirdask."
            ) from None

    def try_out(self, job: "JobScript") -> None:
        if self.kind.trial:
            self._offer(job, self.kind.trial)

    def states(self) -> dict[str, State] | None:
        """Of the user's jobs, by id. None while the batch system does not answer."""
        done = self._run(self.kind.listing)
        if done.returncode and "no job found" not in done.stderr.lower():
            return None
        states = {}
        for found in filter(None, map(re.compile(self.kind.line).match, done.stdout.splitlines())):
            job_id, own, *reason = found.groups()
            ours = (
                state for state, pattern in self.kind.states.items() if re.fullmatch(pattern, own)
            )
            why = "".join(reason).strip()
            states[job_id] = State(next(ours, RUNNING), "" if why == "None" else why)
        return states

    def cancel(self, job_ids: Collection[str]) -> None:
        if job_ids:
            self._run((*self.kind.cancel, *job_ids))

    def log_files(self, job_id: str) -> list[str]:
        pattern = re.compile(rf"(?<!\d){re.escape(job_id)}(?!\d)")
        with suppress(OSError):
            names = sorted(filter(pattern.search, os.listdir(self.logs)), reverse=True)
            return [os.path.join(self.logs, name) for name in names]
        return []

    def tail(self, job_id: str) -> str:
        """The end of a job's log, as the last lines of a message."""
        lines = []
        for path in self.log_files(job_id):
            with suppress(OSError), open(path, "rb") as file:
                file.seek(max(0, file.seek(0, os.SEEK_END) - _TAIL_BYTES))
                text = file.read().decode("utf-8", "replace")
                # A traceback's frames would push its message out of sight.
                own = [one for one in text.splitlines() if one[:1].strip() and not _is_filler(one)]
                lines += [
                    f"{path} ends with:",
                    *(f"    {one}" for one in own[-_TAIL_LINES:]),
                ] * bool(own)
        return (
            "\n".join(lines)
            or f"It left nothing in {self.logs}, which the nodes must be able to write to."
        )

    def _offer(self, job: "JobScript", flags: Sequence[str]) -> str:
        try:
            os.makedirs(self.logs, exist_ok=True)
        except OSError as error:
            raise MirdaskError(
                f"Cannot create {self.logs}: {describe_error(error)}. Choose another log_folder."
            ) from None
        with tempfile.NamedTemporaryFile("w", suffix=".sh", errors="surrogateescape") as file:
            file.write(job.script)
            file.flush()
            done = self._run((*self.kind.submit, *flags, file.name), self.logs)
        if done.returncode:
            why = " ".join((done.stderr or done.stdout).split()).rstrip(".")
            raise RefusedJobError(
                f"{self.kind.title} refused the job: {why}. Mend the [cluster] table."
            )
        return done.stdout

    @staticmethod
    def _run(command: Sequence[str], folder: str | None = None) -> subprocess.CompletedProcess[str]:
        environment = {k: v for k, v in os.environ.items() if not _OF_THIS_JOB.fullmatch(k)}
        try:
            return subprocess.run(
                command,
                cwd=folder,
                env=environment | ({"PWD": folder} if folder else {}),
                stdin=subprocess.DEVNULL,
                capture_output=True,
                errors="replace",
                timeout=_ANSWER_SECONDS,
                start_new_session=True,  # Ctrl-C must not lose the id of a job that was taken
            )
        except (OSError, subprocess.TimeoutExpired) as error:
            return subprocess.CompletedProcess(
                command, 1, "", f"{command[0]}: {describe_error(error)}"
            )


class JobScript(NamedTuple):
    script: str
    #: Finds the job's id in the answer to its submission.
    id_in: Any


def _is_filler(line: str) -> bool:
    return line.startswith(("Traceback", "The above exception", "During handling"))


def missing_extra(package: str) -> MirdaskError:
    return MirdaskError(f"A batch system needs {package}. Run: pip install 'mirdask[slurm]'")
