"""What dask-jobqueue needs added for a run of many hours."""

import time
from contextlib import suppress
from typing import Any

from dask_jobqueue.slurm import SLURMCluster, SLURMJob
from distributed.core import Status
from distributed.deploy import Adaptive

_PAUSE_AFTER_REFUSAL = 30


class _Job(SLURMJob):  # type: ignore[misc]
    """Remembers a refusal by sbatch, which dask-jobqueue would only log."""

    refusal: RuntimeError | None = None
    _refused_at = 0.0

    async def _submit_job(self, script_filename: str) -> Any:
        if self.refusal and time.monotonic() - self._refused_at < _PAUSE_AFTER_REFUSAL:
            raise self.refusal
        try:
            return await super()._submit_job(script_filename)
        except RuntimeError as error:
            self.refusal, self._refused_at = error, time.monotonic()
            raise

    async def close(self) -> None:
        await super().close()
        self.status = Status.closed  # a cluster cannot close around a job that never started


class Replacing(Adaptive):  # type: ignore[misc]
    """Also submits again the jobs that ended or were refused."""

    async def adapt(self) -> None:
        with suppress(RuntimeError):
            await super().adapt()
            await self.cluster


class Cluster(SLURMCluster):  # type: ignore[misc]
    job_cls = _Job

    def refusal(self) -> RuntimeError | None:
        return next((job.refusal for job in list(self.workers.values()) if job.refusal), None)

    def remove_keys(self) -> None:
        """The workers' TLS files would otherwise stay until the interpreter ends."""
        for name in ("ca_file", "cert", "key"):
            if file := getattr(self, f"_job_{name}", None):
                file.close()
