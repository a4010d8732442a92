"""The `[cluster]` table: workers from a Slurm queue."""

from typing import Literal, Self

from pydantic import Field, model_validator

from mirdask.settings import Settings

#: Workers retire this long before their wall time, at most, so that they end between tracks.
_RETIREMENT_MARGIN = 300


class ClusterSettings(Settings):
    kind: Literal["slurm"] = "slurm"
    queue: str | None = None
    account: str | None = None
    #: Cores of one Slurm job. Each runs one worker.
    cores: int = Field(8, ge=1)
    memory: str = Field("8GB", pattern=r"^\d+(\.\d+)? ?[KMGT]i?B$")
    walltime: str = Field("01:00:00", pattern=r"^(\d+-)?\d+:[0-5]\d:[0-5]\d$")
    minimum_jobs: int = Field(0, ge=0)
    maximum_jobs: int = Field(4, ge=1)
    lifetime_seconds: float | None = Field(None, gt=0)
    #: The address that the scheduler listens on. Compute nodes must be able to reach it.
    host: str | None = None
    interface: str | None = None
    tls: bool = True
    #: A folder that all nodes see, for the TLS keys of one run.
    shared_folder: str | None = None
    log_folder: str | None = None
    directives: tuple[str, ...] = ()
    prologue: tuple[str, ...] = ()

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.minimum_jobs > self.maximum_jobs:
            raise ValueError("minimum_jobs must not be above maximum_jobs")
        if self.lifetime >= self.walltime_seconds:
            raise ValueError("lifetime_seconds must be below the wall time")
        if self.host and self.interface:
            raise ValueError("give host or interface, not both")
        return self

    @property
    def walltime_seconds(self) -> int:
        days, _, clock = self.walltime.rpartition("-")
        hours, minutes, seconds = map(int, clock.split(":"))
        return ((int(days or 0) * 24 + hours) * 60 + minutes) * 60 + seconds

    @property
    def lifetime(self) -> float:
        wall = self.walltime_seconds
        return self.lifetime_seconds or wall - min(_RETIREMENT_MARGIN, wall / 5)
