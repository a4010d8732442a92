"""Finding out how the batch jobs of an OUT stand.

The control files alone are not enough, because a driver that is killed cannot update them. So they
are compared with the jobs that the batch system lists.
"""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from mirdask.cluster.batch.queue import Queue
from mirdask.cluster.batch.systems import PENDING
from mirdask.store.backend.folder import Folder
from mirdask.store.backend.lock import is_locked
from mirdask.submission.records import SubmissionRecord, WorkersRecord

Role = Literal["driver", "worker"]
#: An active submission is "pending" or "running". "unknown" means that the batch system is silent.
RunState = Literal["pending", "running", "finished", "failed", "cancelled", "unknown"]
UNDER_WAY_STATES: tuple[RunState, ...] = ("pending", "running")


class ListedJob(NamedTuple):
    """One of a run's jobs that is still in the queue. The field names are keys of the JSON."""

    id: str
    role: Role
    #: One of the four states in `mirdask.cluster.batch.systems`.
    state: str
    reason: str


@dataclass(frozen=True)
class QueueStatus:
    """How a run on a batch system stands at one moment."""

    system_name: str
    log_folder: str
    state: RunState
    #: An explanation of the state for the user. It may be empty.
    message: str
    #: The driver comes first, if it is in the queue.
    jobs: list[ListedJob]
    #: None if the user started the driver directly, so that only its workers are jobs.
    submission: SubmissionRecord | None

    def as_dict(self) -> dict[str, Any]:
        """Return the value of the key "queue" in `mirdask status --json`."""
        return {
            "kind": self.system_name,
            "state": self.state,
            "message": self.message,
            "driver": self.submission.driver_job_id if self.submission else None,
            "round": self.submission.round_number if self.submission else None,
            "jobs": [job._asdict() for job in self.jobs],
            "logs": self.log_folder,
        }


def read_queue_status(folder: Folder) -> QueueStatus | None:
    """Return how the run on OUT stands, or None if OUT has no record of any batch job."""
    submission = SubmissionRecord.read(folder)
    workers = WorkersRecord.read(folder)
    record = submission or workers
    if record is None:
        return None
    queue = Queue(record.system_name, record.log_folder)
    jobs = _find_jobs(queue, submission, workers)

    state: RunState
    message = ""
    if jobs is None:
        state = "unknown"
        message = f"{queue.system.title} does not answer here."
    elif submission is None:
        # The driver is not a job, so only its lock on OUT shows whether it is alive.
        state = "running" if is_locked(folder) else "failed"
    elif submission.state != "active":
        state = submission.state
        message = submission.message or ""
    elif jobs and jobs[0].role == "driver":
        state = "pending" if jobs[0].state == PENDING else "running"
    elif SubmissionRecord.read(folder) != submission:
        # The driver ended or handed over while the queue was being listed.
        return read_queue_status(folder)
    else:
        state = "failed"
        message = f"The driver ended without a word.\n{queue.log_tail(submission.driver_job_id)}"
    return QueueStatus(
        record.system_name, record.log_folder, state, message, jobs or [], submission
    )


def _find_jobs(
    queue: Queue, submission: SubmissionRecord | None, workers: WorkersRecord | None
) -> list[ListedJob] | None:
    """Return the recorded jobs that are still in the queue, or None if there is no answer.

    The batch system is not asked if no job is recorded. So the status of a finished run can be
    read on any machine.
    """
    roles: dict[str, Role] = {}
    if submission and submission.state == "active":
        roles[submission.driver_job_id] = "driver"
    if workers:
        for job_id in workers.job_ids:
            roles[job_id] = "worker"
    if not roles:
        return []
    statuses = queue.list_jobs()
    if statuses is None:
        return None
    return [
        ListedJob(job_id, role, statuses[job_id].state, statuses[job_id].reason)
        for job_id, role in roles.items()
        if job_id in statuses
    ]
