"""Keeping as many worker jobs in the queue as the work needs, and noticing when they cannot start.

A *failed start* is a job that ends, or gets stuck, before its worker has connected to the
scheduler. It usually means a wrong prologue, a Python that the node does not have, or a firewall.
"""

import time
from collections.abc import Callable, Set
from dataclasses import dataclass, field

from mirdask.cluster.batch.queue import Queue, RefusedJobError
from mirdask.cluster.batch.scripts import JobScript
from mirdask.cluster.batch.systems import ENDING, PENDING, RUNNING, STUCK, JobStatus
from mirdask.errors import MirdaskError
from mirdask.messages import Notify, plural

#: With no job left, the run stops after this many failed starts in a row.
_MAX_FAILED_STARTS = 3
#: The same limit while no worker has ever connected, when the settings are the likely cause.
_MAX_FAILED_FIRST_STARTS = 2
#: With no job left, the run stops when its refusals and failed starts in a row exceed this number.
_MAX_REFUSALS = 9

#: The user is told about a job that has been pending for longer than this.
_LONG_PENDING_SECONDS = 5
#: The user is told about a job that has run for longer than this without connecting.
_SLOW_START_SECONDS = 180

_MIN_POLL_SECONDS = 1
_MAX_POLL_SECONDS = 30
#: The time between two looks at the queue grows by one second in this many seconds of the run.
_POLL_SLOWDOWN_SECONDS = 30
_RETRY_SECONDS = 30
_MAX_BACKOFF_SECONDS = 600


@dataclass(frozen=True)
class WorkerNames:
    """The names of the workers that the scheduler has seen, at one moment."""

    connected: Set[str] = frozenset()
    #: This includes the workers that are still connected.
    ever_connected: Set[str] = frozenset()


@dataclass
class _WorkerJob:
    """One submitted job, as it was when the queue was last listed."""

    worker_name: str
    status: JobStatus = field(default_factory=lambda: JobStatus(PENDING))
    #: The value of `time.monotonic()` when the job was first seen in its present state.
    state_since: float = field(default_factory=time.monotonic)


class WorkerJobs:
    """The worker jobs of one run.

    The engine calls `update` again and again. That replaces jobs that have ended, submits or
    cancels jobs as the amount of work changes, and stops the run if workers cannot start.

    `make_script` returns the script for a worker of a given name. The name is how a worker at the
    scheduler is matched with its job in the queue. `on_change` is called with all current job ids
    after a job has been submitted or cancelled.
    """

    def __init__(
        self,
        queue: Queue,
        make_script: Callable[[str], JobScript],
        on_change: Callable[[list[str]], None],
        notify: Notify,
    ) -> None:
        self._queue = queue
        self._make_script = make_script
        self._on_change = on_change
        self._notify = notify
        self._jobs: dict[str, _WorkerJob] = {}  # by job id, oldest first
        self._submissions = 0
        self._failed_starts = 0  # since a worker last connected
        self._created_at = time.monotonic()
        self._last_poll_at = 0.0
        self._no_submission_before = 0.0
        self._connected_at_last_poll: Set[str] = frozenset()
        self._reported_topics: set[str] = set()

    def update(self, wanted_jobs: int, workers: WorkerNames) -> None:
        """Bring the number of jobs towards `wanted_jobs`.

        This may be called often, because it returns at once unless a look at the queue is due.
        A job that is already running is never cancelled for being one too many.
        """
        now = time.monotonic()
        if now - self._last_poll_at < self._poll_interval(now, workers):
            return
        if workers.connected - self._connected_at_last_poll:
            self._failed_starts = 0
        self._last_poll_at = now
        self._connected_at_last_poll = workers.connected

        statuses = self._queue.list_jobs() if self._jobs else {}
        if statuses is None:
            title = self._queue.system.title
            self._report_once("no answer", f"{title} does not answer. Still waiting.")
            return
        for job_id in list(self._jobs):
            # A job that the queue does not list has ended.
            self._check_job(job_id, statuses.get(job_id, JobStatus(ENDING)), workers)
        self._cancel_surplus(wanted_jobs)

        # Until one job has shown that the settings work, no other jobs are spent on them.
        target = wanted_jobs if workers.ever_connected else 1
        while len(self._jobs) < target and now >= self._no_submission_before:
            self._submit_job(workers)

    def close(self) -> None:
        """Cancel all jobs."""
        self._cancel(list(self._jobs))

    def _poll_interval(self, now: float, workers: WorkerNames) -> float:
        """Return the seconds to leave between two looks at the queue.

        Other users share the batch system, so a long run asks it seldom, unless a worker has just
        connected or left.
        """
        if workers.connected != self._connected_at_last_poll:
            return _MIN_POLL_SECONDS
        slowdown = (now - self._created_at) / _POLL_SLOWDOWN_SECONDS
        return min(_MAX_POLL_SECONDS, _MIN_POLL_SECONDS + slowdown)

    def _submit_job(self, workers: WorkerNames) -> None:
        """Submit one more job. If it is refused, wait before the next attempt or stop the run."""
        self._submissions += 1
        worker_name = f"mirdask-{self._submissions}"
        try:
            job_id = self._queue.submit(self._make_script(worker_name))
            self._jobs[job_id] = _WorkerJob(worker_name)
        except RefusedJobError as refusal:
            if not self._jobs:
                self._failed_starts += 1
                if not workers.ever_connected or self._failed_starts > _MAX_REFUSALS:
                    raise
            # The usual cause is a limit on the number of the user's jobs, which is temporary.
            self._report_once("refused", f"{refusal} The run goes on, and tries again.")
            self._pause_submissions(_RETRY_SECONDS)
        self._on_change(list(self._jobs))

    def _check_job(self, job_id: str, status: JobStatus, workers: WorkerNames) -> None:
        """Record a job's new status. Drop the job if it is over, or explain a long wait."""
        job = self._jobs[job_id]
        if status.state != job.status.state:
            job.state_since = time.monotonic()
        job.status = status
        waited = time.monotonic() - job.state_since
        subject = f"{self._queue.system.title} job {job_id}"

        if job.worker_name in workers.ever_connected:
            if job.worker_name not in workers.connected or status.state == ENDING:
                self._cancel([job_id])
        elif status.state in (ENDING, STUCK):
            self._cancel([job_id])
            self._handle_failed_start(job_id, status, workers)
        elif status.state == PENDING and waited > _LONG_PENDING_SECONDS and not workers.connected:
            reason = _reason_suffix(status)
            self._report_once(f"pending{reason}", f"{subject} is pending{reason}. Still waiting.")
        elif status.state == RUNNING and waited > _SLOW_START_SECONDS:
            log = self._queue.log_tail(job_id)
            self._report_once(
                "slow start", f"{subject} runs, but its worker has not connected yet.\n{log}"
            )

    def _handle_failed_start(self, job_id: str, status: JobStatus, workers: WorkerNames) -> None:
        """Count a failed start, and decide whether to go on, to pause or to stop the run."""
        self._failed_starts += 1
        title = self._queue.system.title
        reason = _reason_suffix(status)
        log = self._queue.log_tail(job_id)
        limit = _MAX_FAILED_STARTS if workers.ever_connected else _MAX_FAILED_FIRST_STARTS

        if workers.connected:
            # Other workers run, so the fault lies with that job's node. The next job will probably
            # get the same node, so the pause doubles with each failure.
            self._pause_submissions(min(_MAX_BACKOFF_SECONDS, 2**self._failed_starts))
            self._report_once(
                "failed start",
                f"{title} job {job_id} ended before its worker connected{reason}. "
                f"The run goes on.\n{log}",
            )
        elif self._failed_starts >= limit and not self._jobs:
            jobs = plural(self._failed_starts, f"{title} job")
            raise MirdaskError(
                f"{jobs} ended before a worker connected, the last being {job_id}{reason}. "
                "Check the prologue in [cluster], that the nodes see this Python, and that they "
                f"can reach the driver (host or interface).\n{log}"
            )
        elif self._failed_starts >= _MAX_FAILED_STARTS:
            self._pause_submissions(_RETRY_SECONDS)

    def _pause_submissions(self, seconds: float) -> None:
        self._no_submission_before = time.monotonic() + seconds

    def _cancel_surplus(self, wanted_jobs: int) -> None:
        """Cancel pending jobs, newest first, while there are more jobs than are wanted."""
        surplus = len(self._jobs) - wanted_jobs
        if surplus > 0:
            newest_first = reversed(self._jobs.items())
            pending = [job_id for job_id, job in newest_first if job.status.state == PENDING]
            self._cancel(pending[:surplus])

    def _cancel(self, job_ids: list[str]) -> None:
        """Cancel these jobs and forget them."""
        if not job_ids:
            return
        self._queue.cancel(job_ids)
        for job_id in job_ids:
            del self._jobs[job_id]
        self._on_change(list(self._jobs))

    def _report_once(self, topic: str, message: str) -> None:
        """Tell the user the message, line by line, unless this topic has been reported before."""
        if topic not in self._reported_topics:
            self._reported_topics.add(topic)
            for line in message.split("\n"):
                self._notify(line)


def _reason_suffix(status: JobStatus) -> str:
    return f" ({status.reason})" if status.reason else ""
