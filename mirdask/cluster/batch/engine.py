"""An engine whose scheduler runs in the driver, and whose workers are jobs of a batch system."""

import logging
import math
import os
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any
from uuid import uuid4

from mirdask.cluster.batch.cleanup import (
    CERTIFICATE_FILE,
    KEY_FILE,
    KEY_FOLDER_PREFIX,
    CleanupProcess,
    remove_keys,
)
from mirdask.cluster.batch.queue import DEFAULT_LOG_FOLDER, Queue, absolute_folder
from mirdask.cluster.batch.scripts import JobScript, check_tls_installed, worker_script
from mirdask.cluster.batch.worker_jobs import WorkerJobs, WorkerNames
from mirdask.cluster.engine import PARTITIONS_PER_SLOT, DistributedEngine, Finished
from mirdask.cluster.options import LOOPBACK, DaskOptions
from mirdask.cluster.preflight import check_workers
from mirdask.errors import MirdaskError
from mirdask.job.cluster import ClusterSettings
from mirdask.messages import Notify, describe_error


class BatchEngine(DistributedEngine):
    """A distributed engine that also manages the batch jobs in which its workers run.

    Each `poll` adjusts the number of jobs to the number of unfinished partitions. From the start,
    `max_in_flight` is large enough for the maximum number of jobs. Otherwise there would never be
    enough partitions waiting to justify another job. Create this engine with `open_batch_engine`.
    """

    def __init__(
        self,
        client: Any,
        settings: ClusterSettings,
        worker_jobs: WorkerJobs,
        get_worker_names: Callable[[], WorkerNames],
        sample_locations: Sequence[str],
    ) -> None:
        self._partitions_per_job = PARTITIONS_PER_SLOT * settings.cores
        super().__init__(client, min_in_flight=self._partitions_per_job * settings.maximum_jobs)
        self._settings = settings
        self._worker_jobs = worker_jobs
        self._get_worker_names = get_worker_names
        self._sample_locations = sample_locations
        self._has_checked_workers = False

    def poll(self, seconds: float) -> list[Finished]:
        """Check the first workers when they arrive, adjust the jobs, and return what has ended."""
        workers = self._get_worker_names()
        if workers.connected and not self._has_checked_workers:
            check_workers(self.client, self._sample_locations, wait_seconds=0)
            self._has_checked_workers = True
        self._worker_jobs.update(self._wanted_jobs(), workers)
        return super().poll(seconds)

    def _wanted_jobs(self) -> int:
        """Return how many jobs the unfinished partitions need, within the user's limits."""
        needed = math.ceil(len(self._unfinished) / self._partitions_per_job)
        return min(max(needed, self._settings.minimum_jobs, 1), self._settings.maximum_jobs)


@contextmanager
def open_batch_engine(
    options: DaskOptions, sample_locations: Sequence[str], notify: Notify
) -> Iterator[BatchEngine]:
    """Start a scheduler, submit the first worker job, and yield the engine.

    No worker has connected yet at that point. On exit the jobs are cancelled, the scheduler is
    stopped, and the TLS keys are removed. Workers must be able to read one of `sample_locations`.
    """
    from distributed import Client

    settings = options.batch
    assert settings
    queue = Queue(settings.kind, absolute_folder(settings.log_folder or DEFAULT_LOG_FOLDER))
    queue.check_installed()
    check_tls_installed(settings)
    key_folder = _choose_key_folder(settings)

    with ExitStack() as stack:
        # The stack unwinds in reverse, so `on_jobs(None)` comes after all the cleaning up.
        cleanup = CleanupProcess.start(key_folder, queue.system.cancel_command)
        stack.callback(options.on_jobs, None)
        stack.callback(remove_keys, key_folder)
        stack.callback(cleanup.close)
        security = _create_keys(key_folder) if key_folder else None
        cluster = stack.enter_context(_start_scheduler(settings, security))
        client = stack.enter_context(Client(cluster, set_as_default=False))

        def make_script(worker_name: str) -> JobScript:
            return worker_script(settings, cluster.scheduler_address, key_folder, worker_name)

        def publish_jobs(job_ids: list[str]) -> None:
            cleanup.set_jobs(job_ids)
            # This becomes the workers' control file, which `submission.records` reads.
            options.on_jobs(
                {
                    "kind": settings.kind,
                    "jobs": job_ids,
                    "logs": queue.log_folder,
                    "keys": key_folder,
                }
            )

        worker_jobs = WorkerJobs(queue, make_script, publish_jobs, notify)
        stack.callback(worker_jobs.close)
        get_worker_names = _track_workers(cluster.scheduler)
        engine = BatchEngine(client, settings, worker_jobs, get_worker_names, sample_locations)
        # The first job is submitted here, so that a refusal comes before any other work is done.
        worker_jobs.update(1, WorkerNames())
        notify(
            f"Waiting for {queue.system.title} to start workers. Logs: {queue.log_folder}. "
            f"Dashboard: {cluster.dashboard_link}"
        )
        yield engine


def _track_workers(scheduler: Any) -> Callable[[], WorkerNames]:
    """Record the workers that connect and leave, and return a function that reads the record."""
    from distributed.diagnostics.plugin import SchedulerPlugin

    names_by_address: dict[str, str] = {}
    all_names: set[str] = set()

    class WorkerTracker(SchedulerPlugin):  # type: ignore[misc]
        """A plugin whose methods the scheduler calls from its own thread."""

        def add_worker(self, scheduler: Any, worker: str) -> None:
            names_by_address[worker] = scheduler.workers[worker].name
            all_names.add(names_by_address[worker])

        def remove_worker(self, scheduler: Any, worker: str, **_: Any) -> None:
            names_by_address.pop(worker, None)

    def get_worker_names() -> WorkerNames:
        # The order of the copies matters. In the other order, a worker that connects between them
        # would look like a worker that has already left, and its job would be cancelled.
        ever_connected = all_names.copy()
        connected = set(names_by_address.copy().values())
        return WorkerNames(connected, ever_connected | connected)

    scheduler.add_plugin(WorkerTracker(), name="mirdask-worker-tracker")
    return get_worker_names


def _choose_key_folder(settings: ClusterSettings) -> str | None:
    """Return a new path for this run's TLS keys, or None if TLS is off. Nothing is created."""
    if not settings.tls:
        return None
    shared_folder = absolute_folder(settings.shared_folder or ".")
    return os.path.join(shared_folder, f"{KEY_FOLDER_PREFIX}{uuid4().hex}")


def _create_keys(key_folder: str) -> Any:
    """Make TLS keys for one run, write them for the workers, and return Dask's `Security`.

    Only the user may open the folder.
    """
    from distributed import Security

    security = Security.temporary()
    files = {KEY_FILE: security.tls_worker_key, CERTIFICATE_FILE: security.tls_worker_cert}
    try:
        os.mkdir(key_folder, 0o700)
        for name, text in files.items():
            with open(os.path.join(key_folder, name), "x") as file:
                file.write(text)
    except OSError as error:
        raise MirdaskError(
            f"Cannot write the run's keys to {os.path.dirname(key_folder)}: "
            f"{describe_error(error)}. "
            "Set shared_folder in [cluster] to a folder that all nodes see."
        ) from None
    return security


def _start_scheduler(settings: ClusterSettings, security: Any) -> Any:
    """Start a Dask cluster in this process, with a scheduler on a free port and no workers."""
    from distributed import Scheduler, SpecCluster

    options = {
        "protocol": "tls" if security else "tcp",
        "security": security,
        "host": settings.host,
        "interface": settings.interface,
        "port": 0,
        "dashboard_address": f"{LOOPBACK}:0",
        # A node that goes down closes no connection, so only its silence shows that it is gone.
        "worker_ttl": "90s",
    }
    try:
        with warnings.catch_warnings(action="ignore"):
            return SpecCluster(
                scheduler={"cls": Scheduler, "options": options},
                security=security,
                silence_logs=logging.CRITICAL + 1,
            )
    except (RuntimeError, OSError, ValueError) as error:
        raise MirdaskError(
            f"Cannot start the scheduler: {describe_error(error)}. Check host and interface "
            "in [cluster]."
        ) from None
