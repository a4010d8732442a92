"""Getting an engine: a cluster of our own, or the user's, which is never shut down."""

import json
import logging
import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from mirdask.cluster import sandbox
from mirdask.cluster.engine import DistributedEngine, Engine, LocalEngine
from mirdask.cluster.options import LOCAL_SCHEDULERS, DaskOptions, configured_scheduler
from mirdask.cluster.preflight import check_workers
from mirdask.errors import MirdaskError, UsageError
from mirdask.messages import Notify, describe_error, plural
from mirdask.text import redact

LOOPBACK = "127.0.0.1"


@contextmanager
def open_engine(
    options: DaskOptions,
    tasks: int,
    notify: Notify,
    *,
    preload: Sequence[str] = (),
    probes: Sequence[str] = (),
) -> Iterator[Engine]:
    """An engine for about `tasks` tasks. Workers must be able to read one of `probes`."""
    with ExitStack() as stack:
        engine: Engine
        if options.is_local:
            workers = min(options.local_workers, tasks)
            sandbox.prestart(workers, preload)
            stack.callback(sandbox.stop, "")
            if options.scheduler in LOCAL_SCHEDULERS or tasks == 1:
                engine = LocalEngine(workers)
            else:
                engine = DistributedEngine(stack.enter_context(_local_client(workers, notify)))
        elif options.client or options.scheduler or options.scheduler_file or not options.batch:
            if options.workers:
                notify("--workers has no effect on a cluster that is already running.")
            client = options.client or stack.enter_context(_remote_client(options))
            check_workers(client, probes, wait=0 if _scales_itself(client) else _patience())
            engine = DistributedEngine(client)
        else:
            from mirdask.cluster.batch.engine import queued_engine

            engine = stack.enter_context(queued_engine(options, probes, notify))
        stack.callback(engine.close)
        yield engine


def _patience() -> float:
    """Seconds to wait for a scheduler, and for its first worker."""
    text = os.environ.get("MIRDASK_WAIT_SECONDS") or "5"
    with suppress(ValueError):
        if 0 < float(text) < 1e9:
            return float(text)
    raise UsageError(f"MIRDASK_WAIT_SECONDS is {text!r}. Set it to a number of seconds above 0.")


def _scales_itself(client: Any) -> bool:
    return getattr(client.cluster, "_adaptive", None) is not None


@contextmanager
def _local_client(workers: int, notify: Notify) -> Iterator[Any]:
    """Workers share this process, since each only passes tracks to a sandbox of its own."""
    import dask.config
    from distributed import Client, LocalCluster

    settings = {
        "distributed.scheduler.work-stealing-interval": "200ms",
        # At their defaults these would take a tenth of a core from the tracks.
        "distributed.scheduler.active-memory-manager.start": False,
        "distributed.admin.tick.interval": "1s",
        "distributed.admin.system-monitor.interval": "2s",
        "distributed.admin.system-monitor.gil.enabled": False,
        "distributed.worker.profile.enabled": False,
        "distributed.admin.low-level-log-length": 100,
    }
    with dask.config.set(settings), warnings.catch_warnings(action="ignore"):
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
def _remote_client(options: DaskOptions) -> Iterator[Any]:
    from distributed import Client

    address = options.scheduler or _address_in(options.scheduler_file) or configured_scheduler()
    patience = _patience()
    try:
        client = Client(address, timeout=patience, set_as_default=False)
    except Exception as error:  # refusals, bad addresses and TLS faults have no common base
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
            client.close(timeout=3)


def _address_in(scheduler_file: str | None) -> str | None:
    """Dask itself would wait for ever for a file that is not there."""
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
