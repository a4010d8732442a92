"""Opening the engine that `DaskOptions` asks for.

A cluster that mirdask starts is stopped at the end of the run. A user's cluster is never stopped.
"""

import json
import logging
import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from mirdask.cluster import sandbox
from mirdask.cluster.engine import DistributedEngine, Engine, LocalEngine
from mirdask.cluster.options import LOCAL_SCHEDULERS, LOOPBACK, DaskOptions, configured_scheduler
from mirdask.cluster.preflight import check_workers
from mirdask.errors import MirdaskError, UsageError
from mirdask.messages import Notify, describe_error, plural
from mirdask.text import redact

_DEFAULT_WAIT_SECONDS = "5"
_MAX_WAIT_SECONDS = 1e9
_CLOSE_TIMEOUT_SECONDS = 3

_LOCAL_CLUSTER_CONFIG = {
    "distributed.scheduler.work-stealing-interval": "200ms",
    # At their defaults, these periodic jobs of Dask would take a tenth of a core from the tracks.
    "distributed.scheduler.active-memory-manager.start": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "2s",
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.worker.profile.enabled": False,
    "distributed.admin.low-level-log-length": 100,
}


@contextmanager
def open_engine(
    options: DaskOptions,
    tasks: int,
    notify: Notify,
    *,
    preload: Sequence[str] = (),
    sample_locations: Sequence[str] = (),
) -> Iterator[Engine]:
    """Yield an engine on this machine, on a batch system or on the user's cluster.

    Parameters
    ----------
    options
        Where the work should run.
    tasks
        The most tasks that the work can be cut into. No more local workers than this are started.
    notify
        Receives messages for the user, such as the address of the dashboard.
    preload
        The modules that local child processes import as soon as they start.
    sample_locations
        A few paths or URLs of the source. Every remote worker must be able to read at least one.
    """
    with ExitStack() as stack:
        engine: Engine
        if options.is_local:
            engine = stack.enter_context(_open_local_engine(options, tasks, notify, preload))
        elif options.batch and not options.names_a_scheduler:
            from mirdask.cluster.batch.engine import open_batch_engine

            engine = stack.enter_context(open_batch_engine(options, sample_locations, notify))
        else:
            engine = stack.enter_context(_open_remote_engine(options, sample_locations, notify))
        stack.callback(engine.close)
        yield engine


@contextmanager
def _open_local_engine(
    options: DaskOptions, tasks: int, notify: Notify, preload: Sequence[str]
) -> Iterator[Engine]:
    """Yield an engine on this machine. A single task is not worth the start of a cluster."""
    workers = min(options.local_workers, tasks)
    sandbox.prestart(workers, preload)
    try:
        if options.scheduler in LOCAL_SCHEDULERS or tasks == 1:
            yield LocalEngine(workers)
        else:
            with _start_local_cluster(workers, notify) as client:
                yield DistributedEngine(client)
    finally:
        sandbox.stop_idle()


@contextmanager
def _open_remote_engine(
    options: DaskOptions, sample_locations: Sequence[str], notify: Notify
) -> Iterator[Engine]:
    """Yield an engine on a cluster that is already running, after checking its workers."""
    if options.workers:
        notify("--workers has no effect on a cluster that is already running.")
    with ExitStack() as stack:
        client = options.client or stack.enter_context(_connect_to_scheduler(options))
        # An adaptive cluster has no workers until it is given work, so waiting would not help.
        wait_seconds = 0 if _is_adaptive(client) else _wait_seconds()
        check_workers(client, sample_locations, wait_seconds=wait_seconds)
        yield DistributedEngine(client)


def _wait_seconds() -> float:
    """Return how long to wait for a scheduler, and then for its first worker."""
    text = os.environ.get("MIRDASK_WAIT_SECONDS") or _DEFAULT_WAIT_SECONDS
    with suppress(ValueError):
        if 0 < float(text) < _MAX_WAIT_SECONDS:
            return float(text)
    raise UsageError(f"MIRDASK_WAIT_SECONDS is {text!r}. Set it to a number of seconds above 0.")


def _is_adaptive(client: Any) -> bool:
    """Return whether the client's cluster starts workers on demand, by Dask's private attribute."""
    return getattr(client.cluster, "_adaptive", None) is not None


@contextmanager
def _start_local_cluster(workers: int, notify: Notify) -> Iterator[Any]:
    """Start a dask.distributed cluster on the loopback address, and yield a client for it.

    The workers are threads of this process. That is enough, because each worker only passes its
    work to a child process.
    """
    import dask.config
    from distributed import Client, LocalCluster

    with dask.config.set(_LOCAL_CLUSTER_CONFIG), warnings.catch_warnings(action="ignore"):
        cluster = LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            processes=False,
            protocol="tcp",
            host=LOOPBACK,
            dashboard_address=f"{LOOPBACK}:0",
            worker_dashboard_address=None,
            memory_limit=0,
            silence_logs=logging.CRITICAL + 1,
        )
    with cluster, Client(cluster, set_as_default=False) as client:
        notify(f"Started {plural(workers, 'worker')}. Dashboard: {cluster.dashboard_link}")
        yield client


@contextmanager
def _connect_to_scheduler(options: DaskOptions) -> Iterator[Any]:
    """Yield a client of the scheduler that the options or Dask's configuration name."""
    from distributed import Client

    address = options.scheduler or _read_address(options.scheduler_file) or configured_scheduler()
    timeout = _wait_seconds()
    try:
        client = Client(address, timeout=timeout, set_as_default=False)
    except Exception as error:  # Refusals, bad addresses and TLS faults have no common base class.
        remedy = "Check the address, and that the scheduler is running."
        if str(address).startswith("tls"):
            remedy += " TLS needs Dask's distributed.comm.tls settings: a CA file, key and cert."
        raise MirdaskError(
            f"Cannot reach the Dask scheduler at {redact(str(address))}: "
            f"{describe_error(error.__cause__ or error)}. {remedy}"
        ) from None
    try:
        yield client
    finally:
        with suppress(Exception):
            client.close(timeout=_CLOSE_TIMEOUT_SECONDS)


def _read_address(scheduler_file: str | None) -> str | None:
    """Return the address in a Dask scheduler file, or None if no file is given.

    Dask could read the file itself, but it would wait for ever if the file is missing.
    """
    if scheduler_file is None:
        return None
    try:
        with open(os.path.expanduser(scheduler_file), encoding="utf-8") as file:
            return str(json.load(file)["address"])
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise UsageError(
            f"Cannot read a scheduler's address from {scheduler_file}: {describe_error(error)}. "
            "Give the file that `dask scheduler --scheduler-file` wrote."
        ) from None
