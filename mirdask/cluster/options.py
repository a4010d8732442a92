"""Which Dask scheduler to use."""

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

LOCAL_SCHEDULERS = ("threads", "processes", "synchronous")
_WORKER_MB = 500


@dataclass(frozen=True)
class DaskOptions:
    """By precedence: a client, a scheduler, a scheduler file, workers, a [cluster] table."""

    client: Any = None
    scheduler: str | None = None
    scheduler_file: str | None = None
    workers: int | None = None
    batch: ClusterSettings | None = None
    #: Hears of the worker jobs in a batch system's queue, and then None when all are gone.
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
        """Nothing was chosen, here or in Dask's own configuration."""
        return self == DaskOptions() and not configured_scheduler()

    @property
    def is_local(self) -> bool:
        if self.client or self.scheduler or self.scheduler_file:
            return not self.client and self.scheduler in LOCAL_SCHEDULERS
        return bool(self.workers) or not (self.batch or configured_scheduler())

    def within_memory(self, megabytes: float, notify: Notify) -> Self:
        """With fewer local workers, if each needs so much more that they would not all fit."""
        if not megabytes or not self.is_local:
            return self
        import psutil
        from distributed.system import MEMORY_LIMIT

        free = min(psutil.virtual_memory().available, MEMORY_LIMIT) / 1e6
        fitting = max(1, int(free / (megabytes + _WORKER_MB)))
        if fitting >= self.local_workers:
            return self
        notify(
            f"Each worker needs about {megabytes + _WORKER_MB:,.0f} MB, so only {fitting} will fit."
        )
        return self if self.workers else replace(self, workers=fitting)

    @property
    def local_workers(self) -> int:
        return 1 if self.scheduler == "synchronous" else self.workers or available_cores()


def configured_scheduler() -> str | None:
    import dask.config

    address: str | None = dask.config.get("scheduler-address", None)
    return address


def available_cores() -> int:
    """Cores that this process may use, by its CPU affinity and its container's quota."""
    from dask.system import cpu_count

    cores = int(cpu_count())
    # Dask reads the quota of the process's own cgroup path, which a container may not show.
    with suppress(OSError, ValueError):
        quota, period = Path("/sys/fs/cgroup/cpu.max").read_text().split()
        cores = min(cores, math.ceil(int(quota) / int(period)))
    if hasattr(os, "sched_getaffinity"):
        cores = min(cores, len(os.sched_getaffinity(0)))
    return max(cores, 1)
