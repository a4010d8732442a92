"""The user's choice of where work runs, and how many workers this machine can hold."""

import math
import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

from mirdask.errors import UsageError
from mirdask.job.cluster import ClusterSettings
from mirdask.messages import Notify, suggest
from mirdask.text import redact

#: The values of `--scheduler` that mean this machine, without a dask.distributed cluster.
LOCAL_SCHEDULERS = ("threads", "processes", "synchronous")
#: The address that only this machine can reach.
LOOPBACK = "127.0.0.1"

#: The memory that a worker's child process needs for ordinary families, in megabytes.
_BASE_WORKER_MB = 500


@dataclass(frozen=True)
class DaskOptions:
    """Where the work of a run should be done. `open_engine` turns this choice into an engine.

    The first of these that is set decides: `client`, `scheduler`, `scheduler_file`, `workers`,
    `batch`, and the scheduler address in Dask's own configuration. If none is set, the work runs
    on this machine with one worker for each core.
    """

    #: A `distributed.Client` that belongs to the user.
    client: Any = None
    #: A scheduler's address, or one of `LOCAL_SCHEDULERS`.
    scheduler: str | None = None
    #: The file that `dask scheduler --scheduler-file` wrote.
    scheduler_file: str | None = None
    #: The number of workers on this machine.
    workers: int | None = None
    #: The job's `[cluster]` table, which asks for workers from a batch system.
    batch: ClusterSettings | None = None
    #: Called with a description of the batch jobs whenever they change, and with None when all are
    #: gone. An extraction stores it in a control file, where `status` and `cancel` find it.
    on_jobs: Callable[[dict[str, Any] | None], None] = field(default=lambda _: None, compare=False)

    def __post_init__(self) -> None:
        if self.workers is not None and self.workers < 1:
            raise UsageError(f"--workers must be 1 or more, not {self.workers}.")
        if self.scheduler and self.scheduler_file:
            raise UsageError("Give --scheduler or --scheduler-file, not both.")
        if self.scheduler and self.scheduler not in LOCAL_SCHEDULERS and ":" not in self.scheduler:
            raise UsageError(
                f"--scheduler {redact(self.scheduler)!r} is no address such as tcp://host:8786. "
                f"{suggest(self.scheduler, LOCAL_SCHEDULERS)}"
            )

    @property
    def is_default(self) -> bool:
        """Whether the user has chosen nothing, neither here nor in Dask's own configuration."""
        return self == DaskOptions() and not configured_scheduler()

    @property
    def names_a_scheduler(self) -> bool:
        """Whether a client, a scheduler or a scheduler file is given."""
        return bool(self.client or self.scheduler or self.scheduler_file)

    @property
    def is_local(self) -> bool:
        """Whether mirdask starts the workers itself, on this machine."""
        if self.names_a_scheduler:
            return not self.client and self.scheduler in LOCAL_SCHEDULERS
        if self.workers:
            return True
        return not self.batch and not configured_scheduler()

    @property
    def local_workers(self) -> int:
        """The number of workers to start if the work runs on this machine."""
        if self.scheduler == "synchronous":
            return 1
        return self.workers or available_cores()

    def within_memory(self, megabytes: float, notify: Notify) -> Self:
        """Return these options with no more local workers than fit into the free memory.

        `megabytes` is what each worker needs beyond the usual amount, such as for a pretrained
        model. If the user chose the number of workers, that number is kept and they are warned.
        """
        if not megabytes or not self.is_local:
            return self
        import psutil
        from distributed.system import MEMORY_LIMIT

        free_mb = min(psutil.virtual_memory().available, MEMORY_LIMIT) / 1e6
        worker_mb = megabytes + _BASE_WORKER_MB
        fitting_workers = max(1, int(free_mb / worker_mb))
        if fitting_workers >= self.local_workers:
            return self
        notify(f"Each worker needs about {worker_mb:,.0f} MB, so only {fitting_workers} will fit.")
        return self if self.workers else replace(self, workers=fitting_workers)


def configured_scheduler() -> str | None:
    """Return the scheduler address in Dask's configuration, as from DASK_SCHEDULER_ADDRESS."""
    import dask.config

    address: str | None = dask.config.get("scheduler-address", None)
    return address


def available_cores() -> int:
    """Return how many cores this process may use, by its CPU affinity and its container's quota."""
    from dask.system import cpu_count

    cores = int(cpu_count())
    # Dask looks for the quota under the process's own cgroup path, which a container may not show.
    # Without a quota the file holds "max", which raises the ValueError.
    with suppress(OSError, ValueError):
        quota, period = Path("/sys/fs/cgroup/cpu.max").read_text().split()
        cores = min(cores, math.ceil(int(quota) / int(period)))
    if hasattr(os, "sched_getaffinity"):
        cores = min(cores, len(os.sched_getaffinity(0)))
    return max(cores, 1)
