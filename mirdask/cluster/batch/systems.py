"""The supported batch systems: their commands, and how to read their lists of jobs.

dask-jobqueue writes the header of a job's script. This module holds everything else that differs
from one system to the next.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from mirdask.job.cluster import ClusterSettings

# Each system's own job states are reduced to these four. `status --json` prints them.
#: The job waits in the queue.
PENDING = "pending"
RUNNING = "running"
#: The job has finished or is being removed.
ENDING = "ending"
#: The system has put the job into an error state, and will not start it without help.
STUCK = "stuck"


class JobStatus(NamedTuple):
    """The state of one job, with the batch system's reason for that state if it gives any."""

    state: str
    reason: str = ""


@dataclass(frozen=True, kw_only=True)
class BatchSystem:
    """Everything that mirdask must know about one batch system.

    To support another system, add an instance to `BATCH_SYSTEMS`, and add its key to the choices
    of `ClusterSettings.kind`.
    """

    #: The system's name in messages.
    title: str
    #: The class of dask-jobqueue that writes this system's scripts, as "module:Class".
    job_class: str
    #: Returns the extra keyword arguments of `job_class`, given the wall time in seconds.
    job_keywords: Callable[[ClusterSettings, int], dict[str, Any]]
    #: The path of the script is appended to this command.
    submit_command: tuple[str, ...]
    #: The job ids are appended to this command.
    cancel_command: tuple[str, ...]
    #: This command prints the user's jobs, one in each line.
    list_command: tuple[str, ...]
    #: A regular expression for such a line. Its groups are the id, the state and perhaps a reason.
    line_pattern: str
    #: For each of mirdask's states, a regular expression of the system's states that mean it.
    #: The first match counts. A state that matches none is RUNNING.
    state_patterns: Mapping[str, str]
    #: Header options for every job. They pass the environment on, as Slurm does by default.
    directives: tuple[str, ...] = ()
    #: Header options for worker jobs only.
    worker_directives: tuple[str, ...] = ()
    #: With these flags the submit command only checks a job. Empty if the system cannot do that.
    test_only_flags: tuple[str, ...] = ()

    def parse_jobs(self, output: str) -> dict[str, JobStatus]:
        """Return the status of each job in the output of `list_command`, by job id."""
        statuses = {}
        for line in output.splitlines():
            match = re.match(self.line_pattern, line)
            if match is None:  # a heading, for example
                continue
            job_id, system_state, *optional_reason = match.groups()
            reason = "".join(optional_reason).strip()
            if reason == "None":  # Slurm's way to give no reason
                reason = ""
            statuses[job_id] = JobStatus(self._translate_state(system_state), reason)
        return statuses

    def _translate_state(self, system_state: str) -> str:
        """Return the state of mirdask that one of this system's own states means."""
        for state, pattern in self.state_patterns.items():
            if re.fullmatch(pattern, system_state):
                return state
        return RUNNING


def _format_walltime(seconds: int) -> str:
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def _slurm_or_pbs_keywords(settings: ClusterSettings, seconds: int) -> dict[str, Any]:
    walltime = _format_walltime(seconds)
    return {"queue": settings.queue, "account": settings.account, "walltime": walltime}


def _grid_engine_keywords(settings: ClusterSettings, seconds: int) -> dict[str, Any]:
    walltime = _format_walltime(seconds)
    return {"queue": settings.queue, "project": settings.account, "walltime": walltime}


def _lsf_keywords(settings: ClusterSettings, seconds: int) -> dict[str, Any]:
    """Return LSF's keywords. LSF takes hours and minutes only, so the wall time is rounded up."""
    hours, minutes = divmod((seconds + 59) // 60, 60)
    walltime = f"{hours:02}:{minutes:02}"
    return {"queue": settings.queue, "project": settings.account, "walltime": walltime}


def _htcondor_keywords(settings: ClusterSettings, seconds: int) -> dict[str, Any]:
    """Return HTCondor's keywords. It has no queue, account or wall time, but needs a disk size."""
    return {"disk": "2GB"}


#: The systems by the value of `kind` in a job's `[cluster]` table.
BATCH_SYSTEMS = {
    "slurm": BatchSystem(
        title="Slurm",
        job_class="dask_jobqueue.slurm:SLURMJob",
        job_keywords=_slurm_or_pbs_keywords,
        submit_command=("sbatch",),
        cancel_command=("scancel",),
        list_command=("squeue", "--me", "--all", "--noheader", "--format=%i %T %r"),
        line_pattern=r"(\d+) (\w+) (.*)",
        state_patterns={
            PENDING: "PENDING|CONFIGURING|REQUEUE.*|RESV.*|SUSPENDED",
            ENDING: "COMPLETING",
        },
        # The driver replaces a lost job at once, whereas Slurm would hold it back for minutes.
        worker_directives=("--no-requeue",),
        test_only_flags=("--test-only",),
    ),
    "pbs": BatchSystem(
        title="PBS",
        job_class="dask_jobqueue.pbs:PBSJob",
        job_keywords=_slurm_or_pbs_keywords,
        submit_command=("qsub",),
        cancel_command=("qdel",),
        list_command=("qstat",),
        line_pattern=r"(\d+)\S*\s.*\s([A-Z])\s+\S+\s*$",
        state_patterns={PENDING: "[QHWTS]", ENDING: "[ECFX]"},
        directives=("-V",),
    ),
    "sge": BatchSystem(
        title="Grid Engine",
        job_class="dask_jobqueue.sge:SGEJob",
        job_keywords=_grid_engine_keywords,
        submit_command=("qsub",),
        cancel_command=("qdel",),
        list_command=("qstat",),
        line_pattern=r"\s*(\d+)\s+\S+\s+\S+\s+\S+\s+(\w+)",
        state_patterns={STUCK: "E.*", ENDING: "d.*", PENDING: ".*q.*"},
        directives=("-V", "-S /bin/bash"),
    ),
    "lsf": BatchSystem(
        title="LSF",
        job_class="dask_jobqueue.lsf:LSFJob",
        job_keywords=_lsf_keywords,
        # bsub reads a script's header only if the script comes on its standard input.
        submit_command=("sh", "-c", 'exec bsub < "$0"'),
        cancel_command=("bkill",),
        list_command=("bjobs", "-w", "-a"),
        line_pattern=r"(\d+)\s+\S+\s+(\w+)",
        state_patterns={PENDING: "PEND|.SUSP|WAIT|PROV", ENDING: "DONE|EXIT|ZOMBI"},
    ),
    "htcondor": BatchSystem(
        title="HTCondor",
        job_class="dask_jobqueue.htcondor:HTCondorJob",
        job_keywords=_htcondor_keywords,
        submit_command=("condor_submit",),
        cancel_command=("condor_rm",),
        list_command=("condor_q", "-af:j", "JobStatus", "HoldReason"),
        line_pattern=r"(\d+\.\d+) (\d) (?:undefined)?(.*)",
        state_patterns={PENDING: "[17]", ENDING: "[34]", STUCK: "5"},
        directives=("getenv = true",),
    ),
}
