"""An engine whose scheduler runs in the driver, and whose workers are jobs of a batch system."""

import logging
import math
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any
from uuid import uuid4

from mirdask.cluster.batch.cleanup import KEY_FILES, CleanupProcess, remove_keys
from mirdask.cluster.batch.queue import JobScript, Queue, missing_extra
from mirdask.cluster.batch.worker_jobs import WorkerJobs
from mirdask.cluster.engine import DistributedEngine, Finished
from mirdask.cluster.options import DaskOptions
from mirdask.cluster.preflight import check_workers
from mirdask.errors import MirdaskError
from mirdask.job.cluster import ClusterSettings
from mirdask.messages import Notify, describe_error

LOOPBACK = "127.0.0.1"
DEFAULT_LOGS = "mirdask-logs"


def folder_at(path: str) -> str:
    return os.path.abspath(os.path.expanduser(path))


def worker_job(
    queue: Queue, settings: ClusterSettings, address: str, keys: str | None, name: str
) -> JobScript:
    """A thread a core, each with a sandbox, in one process: a job then retires as a whole."""
    stagger = min(settings.lifetime / 10, (settings.walltime_seconds - settings.lifetime) / 2)
    flags = {
        "name": name,
        "nthreads": settings.cores,
        "memory-limit": 0,  # the memory is in the sandboxes, which Dask does not see
        "death-timeout": f"{settings.connect_seconds:g}",
        "lifetime": f"{settings.lifetime:g}s",
        "lifetime-stagger": f"{stagger:g}s",
        "interface": settings.interface,
        # A scheduler on the loopback address has its workers on this machine, and only there.
        "host": LOOPBACK if settings.host == LOOPBACK else None,
        "dashboard-address": f"{LOOPBACK}:0",
    }
    if keys:
        key, certificate = (os.path.join(keys, file) for file in KEY_FILES)
        flags |= {"tls-key": key, "tls-cert": certificate, "tls-ca-file": certificate}
    words = [word for k, v in flags.items() if v is not None for word in (f"--{k}", str(v))]
    worker = [sys.executable, "-m", "distributed.cli.dask_worker", address]
    return queue.job(settings, [*worker, *words, "--no-nanny", "--no-dashboard"])


def check_tls(settings: ClusterSettings) -> None:
    from importlib.util import find_spec

    if settings.tls and not find_spec("cryptography"):
        raise missing_extra("cryptography, for TLS")


class QueuedEngine(DistributedEngine):
    def __init__(
        self, client: Any, fleet: WorkerJobs, settings: ClusterSettings, probes: Sequence[str]
    ) -> None:
        from distributed.diagnostics.plugin import SchedulerPlugin

        super().__init__(client, least_window=2 * settings.cores * settings.maximum_jobs)
        self._fleet, self._settings, self._probes = fleet, settings, probes
        self._present: dict[str, str] = {}
        self._joined: set[str] = set()
        self._checked = False
        present, joined = self._present, self._joined

        class Roll(SchedulerPlugin):  # type: ignore[misc]
            def add_worker(self, scheduler: Any, worker: str) -> None:
                present[worker] = scheduler.workers[worker].name
                joined.add(present[worker])

            def remove_worker(self, scheduler: Any, worker: str, **_: Any) -> None:
                present.pop(worker, None)

        client.cluster.scheduler.add_plugin(Roll(), name="mirdask-roll")

    def poll(self, seconds: float) -> list[Finished]:
        settings, joined = self._settings, self._joined.copy()  # first: one may join meanwhile
        present = set(self._present.copy().values())
        if present and not self._checked:
            check_workers(self.client, self._probes, wait=0)
            self._checked = True
        needed = math.ceil(len(self._items) / (2 * settings.cores))
        wanted = min(max(needed, settings.minimum_jobs, 1), settings.maximum_jobs)
        self._fleet.tend(wanted, present, joined | present)
        return super().poll(seconds)


@contextmanager
def queued_engine(
    options: DaskOptions, probes: Sequence[str], notify: Notify
) -> Iterator[QueuedEngine]:
    from distributed import Client

    settings = options.batch
    assert settings
    queue = Queue(settings.kind, folder_at(settings.log_folder or DEFAULT_LOGS))
    queue.check()
    check_tls(settings)
    keys = None
    if settings.tls:
        keys = os.path.join(
            folder_at(settings.shared_folder or "."), f".mirdask-keys-{uuid4().hex}"
        )
    with ExitStack() as stack:
        janitor = CleanupProcess(keys, queue.kind.cancel)
        stack.callback(options.on_jobs, None)
        stack.callback(remove_keys, keys)
        stack.callback(janitor.close)
        cluster = stack.enter_context(_scheduler(settings, _write_keys(keys) if keys else None))
        client = stack.enter_context(Client(cluster, set_as_default=False))

        def changed(job_ids: list[str]) -> None:
            janitor.watch(job_ids)
            options.on_jobs(
                {"kind": settings.kind, "jobs": job_ids, "logs": queue.logs, "keys": keys}
            )

        def job_for(name: str) -> JobScript:
            return worker_job(queue, settings, cluster.scheduler_address, keys, name)

        fleet = WorkerJobs(queue, job_for, changed, notify)
        stack.callback(fleet.close)
        engine = QueuedEngine(client, fleet, settings, probes)
        fleet.tend(1, (), ())  # a refusal comes before anything else is done
        notify(
            f"Waiting for {queue.kind.title} to start workers. Logs: {queue.logs}. "
            f"Dashboard: {cluster.dashboard_link}"
        )
        yield engine


def _write_keys(folder: str) -> Any:
    from distributed import Security

    security = Security.temporary()
    try:
        os.mkdir(folder, 0o700)
        for name, text in zip(
            KEY_FILES, (security.tls_worker_key, security.tls_worker_cert), strict=True
        ):
            with open(os.path.join(folder, name), "x") as file:
                file.write(text)
    except OSError as error:
        raise MirdaskError(
            f"Cannot write the run's keys to {os.path.dirname(folder)}: {describe_error(error)}. "
            "Set shared_folder in [cluster] to a folder that all nodes see."
        ) from None
    return security


def _scheduler(settings: ClusterSettings, security: Any) -> Any:
    from distributed import Scheduler, SpecCluster

    options = {
        "protocol": "tls" if security else "tcp",
        "security": security,
        "host": settings.host,
        "interface": settings.interface,
        "port": 0,
        "dashboard_address": f"{LOOPBACK}:0",
        "worker_ttl": "90s",  # a node that goes down sends no farewell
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
