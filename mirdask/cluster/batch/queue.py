"""Talking to a batch system: submitting, listing and cancelling jobs, and reading their logs."""

import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Collection, Sequence

from mirdask.cluster.batch.scripts import JobScript
from mirdask.cluster.batch.systems import BATCH_SYSTEMS, JobStatus
from mirdask.errors import MirdaskError
from mirdask.messages import describe_error

DEFAULT_LOG_FOLDER = "mirdask-logs"

_COMMAND_TIMEOUT_SECONDS = 120
_LOG_TAIL_BYTES = 4_000
_LOG_TAIL_LINES = 12
_TRACEBACK_HEADINGS = ("Traceback", "The above exception", "During handling")
#: The environment variables that describe the Slurm job in which this process runs. A driver that
#: is itself a job must not pass its own allocation on to the jobs that it submits.
_SLURM_JOB_VARIABLE = re.compile(r"SLURM_(?!CONF|CLUSTERS|JWT).*")


class RefusedJobError(MirdaskError):
    """The batch system did not accept a job."""


def absolute_folder(path: str) -> str:
    """Return a folder of the `[cluster]` table as an absolute path, with `~` expanded."""
    return os.path.abspath(os.path.expanduser(path))


class Queue:
    """The queue of one batch system, reached through that system's command-line tools.

    `kind` is a key of `BATCH_SYSTEMS`. Jobs are submitted with `log_folder` as the working folder,
    so they write their logs there and no script's header has to contain a path.
    """

    def __init__(self, kind: str, log_folder: str) -> None:
        self.system = BATCH_SYSTEMS[kind]
        self.log_folder = log_folder

    def check_installed(self) -> None:
        """Raise an error if this machine does not have the batch system's commands."""
        command = self.system.cancel_command[0]
        if shutil.which(command) is None:
            raise MirdaskError(
                f"The job has a [cluster] table, but there is no {command} here. Run it on a "
                f"{self.system.title} login node, or use this machine with --workers N."
            )

    def submit(self, script: JobScript) -> str:
        """Submit a job and return its id. Raise `RefusedJobError` if the system refuses it."""
        output = self._run_submit_command(script, flags=())
        try:
            return str(script.parse_job_id(output))
        except ValueError:
            raise MirdaskError(
                f"{self.system.title} gave no job id, but {output.strip()[:200]!r}. "
                "Look in its queue for a job named mirdask."
            ) from None

    def check_acceptable(self, script: JobScript) -> None:
        """Raise `RefusedJobError` if the system would refuse the job. Nothing is queued.

        This does nothing on a system that cannot check a job without queueing it.
        """
        if self.system.test_only_flags:
            self._run_submit_command(script, self.system.test_only_flags)

    def list_jobs(self) -> dict[str, JobStatus] | None:
        """Return the status of each of the user's jobs by id, or None if there is no answer."""
        result = _run_command(self.system.list_command)
        # Some systems report an empty queue as an error.
        if result.returncode and "no job found" not in result.stderr.lower():
            return None
        return self.system.parse_jobs(result.stdout)

    def cancel(self, job_ids: Collection[str]) -> None:
        """Cancel these jobs. Errors are ignored, since a job may have ended already."""
        if job_ids:
            _run_command((*self.system.cancel_command, *job_ids))

    def log_tail(self, job_id: str) -> str:
        """Return the last lines of a job's logs, worded as the end of an error message."""
        message = []
        for path in self._log_files(job_id):
            lines = _last_lines(path)
            if lines:
                message.append(f"{path} ends with:")
                message.extend(f"    {line}" for line in lines)
        if message:
            return "\n".join(message)
        return f"It left nothing in {self.log_folder}, which the nodes must be able to write to."

    def _log_files(self, job_id: str) -> list[str]:
        """Return the files in the log folder that have the job id in their names."""
        try:
            names = os.listdir(self.log_folder)
        except OSError:
            return []
        whole_id = re.compile(rf"(?<!\d){re.escape(job_id)}(?!\d)")
        # The reverse order puts ".err" after ".out", so that a message ends with the errors.
        matching = sorted(filter(whole_id.search, names), reverse=True)
        return [os.path.join(self.log_folder, name) for name in matching]

    def _run_submit_command(self, script: JobScript, flags: Sequence[str]) -> str:
        """Pass the script to the submit command in a temporary file, and return the output."""
        try:
            os.makedirs(self.log_folder, exist_ok=True)
        except OSError as error:
            raise MirdaskError(
                f"Cannot create {self.log_folder}: {describe_error(error)}. "
                "Choose another log_folder."
            ) from None
        with tempfile.NamedTemporaryFile("w", suffix=".sh", errors="surrogateescape") as file:
            file.write(script.text)
            file.flush()
            result = _run_command((*self.system.submit_command, *flags, file.name), self.log_folder)
        if result.returncode:
            reason = " ".join((result.stderr or result.stdout).split()).rstrip(".")
            raise RefusedJobError(
                f"{self.system.title} refused the job: {reason}. Mend the [cluster] table."
            )
        return result.stdout


def _run_command(
    command: Sequence[str], folder: str | None = None
) -> subprocess.CompletedProcess[str]:
    """Run a command of the batch system in `folder`, and capture its output.

    A command that is missing or takes too long is returned as a failed command.
    """
    environment = {
        name: value for name, value in os.environ.items() if not _SLURM_JOB_VARIABLE.fullmatch(name)
    }
    if folder:
        environment["PWD"] = folder
    try:
        return subprocess.run(
            command,
            cwd=folder,
            env=environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            errors="replace",
            timeout=_COMMAND_TIMEOUT_SECONDS,
            start_new_session=True,  # Ctrl-C must not lose the id of a job that was accepted.
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        message = f"{command[0]}: {describe_error(error)}"
        return subprocess.CompletedProcess(command, returncode=1, stdout="", stderr=message)


def _last_lines(path: str) -> list[str]:
    """Return the last informative lines of a log file, or none if it cannot be read.

    Indented lines and the headings of tracebacks are left out. Otherwise the frames of a traceback
    would push its message out of sight.
    """
    try:
        with open(path, "rb") as file:
            size = file.seek(0, os.SEEK_END)
            file.seek(max(0, size - _LOG_TAIL_BYTES))
            text = file.read().decode("utf-8", "replace")
    except OSError:
        return []
    lines = [
        line
        for line in text.splitlines()
        if line and not line[0].isspace() and not line.startswith(_TRACEBACK_HEADINGS)
    ]
    return lines[-_LOG_TAIL_LINES:]
