"""What differs between batch systems, beyond the job headers that dask-jobqueue writes."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from mirdask.job.cluster import ClusterSettings

PENDING, RUNNING, ENDING, STUCK = "pending", "running", "ending", "stuck"


@dataclass(frozen=True)
class BatchSystem:
    title: str
    #: dask-jobqueue's class.
    job_class: str
    submit: tuple[str, ...]
    cancel: tuple[str, ...]
    #: Lists the user's jobs. In each line, `line` finds the id, the state and perhaps a reason.
    listing: tuple[str, ...]
    line: str
    #: A pattern of the system's own states for each of ours. Any other state is RUNNING.
    states: Mapping[str, str]
    #: The job class's own keywords, from the settings and the wall time in seconds.
    keywords: Callable[[ClusterSettings, int], dict[str, Any]]
    #: Those that pass the environment on, as Slurm does by itself.
    directives: tuple[str, ...] = ()
    worker_directives: tuple[str, ...] = ()
    #: Added to `submit`, it only checks the job.
    trial: tuple[str, ...] = ()


def _clock(seconds: int) -> str:
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def _with_account(settings: ClusterSettings, seconds: int) -> dict[str, Any]:
    return {"queue": settings.queue, "account": settings.account, "walltime": _clock(seconds)}


def _with_project(settings: ClusterSettings, seconds: int) -> dict[str, Any]:
    return {"queue": settings.queue, "project": settings.account, "walltime": _clock(seconds)}


KINDS = {
    "slurm": BatchSystem(
        "Slurm",
        "dask_jobqueue.slurm:SLURMJob",
        ("sbatch",),
        ("scancel",),
        ("squeue", "--me", "--all", "--noheader", "--format=%i %T %r"),
        r"(\d+) (\w+) (.*)",
        {PENDING: "PENDING|CONFIGURING|REQUEUE.*|RESV.*|SUSPENDED", ENDING: "COMPLETING"},
        _with_account,
        # The driver replaces a lost job at once, where Slurm would hold it back for minutes.
        worker_directives=("--no-requeue",),
        trial=("--test-only",),
    ),
    "pbs": BatchSystem(
        "PBS",
        "dask_jobqueue.pbs:PBSJob",
        ("qsub",),
        ("qdel",),
        ("qstat",),
        r"(\d+)\S*\s.*\s([A-Z])\s+\S+\s*$",
        {PENDING: "[QHWTS]", ENDING: "[ECFX]"},
        _with_account,
        ("-V",),
    ),
    "sge": BatchSystem(
        "Grid Engine",
        "dask_jobqueue.sge:SGEJob",
        ("qsub",),
        ("qdel",),
        ("qstat",),
        r"\s*(\d+)\s+\S+\s+\S+\s+\S+\s+(\w+)",
        {STUCK: "E.*", ENDING: "d.*", PENDING: ".*q.*"},
        _with_project,
        ("-V", "-S /bin/bash"),
    ),
    "lsf": BatchSystem(
        "LSF",
        "dask_jobqueue.lsf:LSFJob",
        ("sh", "-c", 'exec bsub < "$0"'),  # it reads the header only from its input
        ("bkill",),
        ("bjobs", "-w", "-a"),
        r"(\d+)\s+\S+\s+(\w+)",
        {PENDING: "PEND|.SUSP|WAIT|PROV", ENDING: "DONE|EXIT|ZOMBI"},
        lambda settings, seconds: (
            _with_project(settings, seconds) | {"walltime": _clock(seconds + 59)[:-3]}
        ),
    ),
    "htcondor": BatchSystem(
        "HTCondor",
        "dask_jobqueue.htcondor:HTCondorJob",
        ("condor_submit",),
        ("condor_rm",),
        ("condor_q", "-af:j", "JobStatus", "HoldReason"),
        r"(\d+\.\d+) (\d) (?:undefined)?(.*)",
        {PENDING: "[17]", ENDING: "[34]", STUCK: "5"},
        lambda *_: {"disk": "2GB"},
        ("getenv = true",),
    ),
}
