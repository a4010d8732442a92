"""Workers from a Slurm queue, through dask-jobqueue."""

import logging
import math
import os
import shutil
import time
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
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
    import dask.config
    from distributed import Client

    try:
        from mirdask.cluster.jobqueue import Cluster, Replacing
    except ImportError:
        raise MirdaskError(
            "Slurm needs dask-jobqueue. Install mirdask with its slurm extra."
        ) from None
    if shutil.which("sbatch") is None:
        raise MirdaskError(
            "The job has a [cluster] table, but there is no sbatch here. "
            "Run it on a Slurm login node, or use this machine with --workers N."
        )
    with ExitStack() as stack:
        # No nanny restarts these workers, so there is no point in waiting for one that left.
        stack.enter_context(dask.config.set({"distributed.deploy.lost-worker-timeout": "1s"}))
        cluster = _start(Cluster, settings)
        stack.callback(cluster.remove_keys)
        client = stack.enter_context(Client(stack.enter_context(cluster), set_as_default=False))
        notify(f"Waiting for Slurm to start workers. Dashboard: {cluster.dashboard_link}")
        cluster.scale(jobs=max(settings.minimum_jobs, 1))
        _wait_for_a_worker(client, cluster, notify)
        check_workers(client, probes, wait=0)
        most = min(settings.maximum_jobs, math.ceil(tasks / settings.cores))
        # The driver submits only a window of short tasks, so any backlog must ask for workers.
        cluster.adapt(
            Adaptive=Replacing,
            minimum_jobs=min(max(settings.minimum_jobs, 1), most),
            maximum_jobs=most,
            target_duration="100ms",
            wait_count=15,
        )
        yield client


def _start(cluster_class: Any, settings: ClusterSettings) -> Any:
    stagger = min(settings.lifetime / 10, (settings.walltime_seconds - settings.lifetime) / 2)
    lifetime = ["--lifetime", f"{settings.lifetime:g}s", "--lifetime-stagger", f"{stagger:g}s"]
    listening = {"host": settings.host} if settings.host else {}
    with warnings.catch_warnings(action="ignore"):
        return cluster_class(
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
            shared_temp_directory=os.path.abspath(
                os.path.expanduser(settings.shared_folder or ".")
            ),
            scheduler_options={"dashboard_address": "127.0.0.1:0", **listening},
            silence_logs=logging.CRITICAL + 1,
        )


def _worker_host(settings: ClusterSettings) -> list[str]:
    """A scheduler on the loopback address has its workers on this machine, and only there."""
    if settings.host != "127.0.0.1":
        return []
    return ["--host", settings.host, "--dashboard-address", f"{settings.host}:0"]


def _wait_for_a_worker(client: Any, cluster: Any, notify: Notify) -> None:
    reminded = time.monotonic()
    while not client.nthreads():
        if refusal := cluster.refusal():
            reason = str(refusal).rpartition("stderr:")[2].strip() or describe(refusal)
            raise MirdaskError(f"Slurm refused the job: {reason}. Mend the [cluster] table.")
        if time.monotonic() - reminded > _REMINDER_SECONDS:
            notify("No worker has started yet. See `squeue --me` and the jobs' logs.")
            reminded = time.monotonic()
        time.sleep(0.2)
