"""Workers from a Slurm queue, through dask-jobqueue."""

import logging
import math
import os
import shutil
import tempfile
import time
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from mirdask.cluster.preflight import check_workers
from mirdask.errors import MirdaskError
from mirdask.job.cluster import ClusterSettings
from mirdask.text import Notify, describe

_REMINDER_SECONDS = 120


@contextmanager
def slurm_client(
    settings: ClusterSettings, tasks: int, probes: Sequence[str], notify: Notify
) -> Iterator[Any]:
    """A client whose cluster grows and shrinks with the work, and replaces retired workers."""
    from distributed import Client

    if shutil.which("sbatch") is None:
        raise MirdaskError(
            "The job has a [cluster] table, but there is no sbatch here. "
            "Run it on a Slurm login node, or use this machine with --workers N."
        )
    shared = settings.shared_folder or os.getcwd()
    with (
        tempfile.TemporaryDirectory(prefix=".mirdask-keys-", dir=shared) as keys,
        _start(settings, keys) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        notify(f"Waiting for Slurm to start workers. Dashboard: {cluster.dashboard_link}")
        try:
            cluster.scale(jobs=max(settings.minimum_jobs, 1))
            cluster.sync(cluster._correct_state)  # a refusal by sbatch surfaces only here
        except RuntimeError as error:
            raise MirdaskError(f"Slurm refused the job: {describe(error)}") from None
        _wait_for_a_worker(client, notify)
        check_workers(client, probes, wait=0)
        most = min(settings.maximum_jobs, math.ceil(tasks / settings.cores))
        # The driver submits only a window of short tasks, so any backlog must ask for workers.
        cluster.adapt(
            minimum_jobs=min(max(settings.minimum_jobs, 1), most),
            maximum_jobs=most,
            target_duration="100ms",
            wait_count=15,
        )
        yield client


def _start(settings: ClusterSettings, keys: str) -> Any:
    try:
        from dask_jobqueue import SLURMCluster
    except ImportError:
        raise MirdaskError(
            "Slurm needs dask-jobqueue. Install mirdask with its slurm extra."
        ) from None
    stagger = min(settings.lifetime / 10, (settings.walltime_seconds - settings.lifetime) / 2)
    lifetime = ["--lifetime", f"{settings.lifetime:g}s", "--lifetime-stagger", f"{stagger:g}s"]
    listening = {"host": settings.host} if settings.host else {}
    with warnings.catch_warnings(action="ignore"):
        return SLURMCluster(
            job_name="mirdask",
            queue=settings.queue,
            account=settings.account,
            cores=settings.cores,
            processes=1,  # a thread a core, each with a sandbox; a job then retires as a whole
            memory=settings.memory,
            walltime=settings.walltime,
            interface=settings.interface,
            log_directory=settings.log_folder,
            job_extra_directives=list(settings.directives),
            job_script_prologue=list(settings.prologue),
            worker_extra_args=[*lifetime, "--no-dashboard", *_worker_host(settings)],
            nanny=False,
            security=True if settings.tls else None,
            shared_temp_directory=keys,
            scheduler_options={"dashboard_address": "127.0.0.1:0", **listening},
            silence_logs=logging.CRITICAL + 1,
        )


def _worker_host(settings: ClusterSettings) -> list[str]:
    """A scheduler on the loopback address has its workers on this machine, and only there."""
    if settings.host != "127.0.0.1":
        return []
    return ["--host", settings.host, "--dashboard-address", f"{settings.host}:0"]


def _wait_for_a_worker(client: Any, notify: Notify) -> None:
    reminded = time.monotonic()
    while not client.nthreads():
        if time.monotonic() - reminded > _REMINDER_SECONDS:
            notify("No worker has started yet. See `squeue --me` and the jobs' logs.")
            reminded = time.monotonic()
        time.sleep(0.2)
