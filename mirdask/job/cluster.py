"""The `[cluster]` table: workers from a batch system."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from mirdask.settings import Settings

#: Jobs retire this long before their wall time, at most, so that they end between tracks.
_RETIREMENT_MARGIN = 300

Memory = Annotated[str, Field(pattern=r"^\d+(\.\d+)? ?[KMGT]i?B$")]
Walltime = Annotated[str, Field(pattern=r"^(\d+-)?\d+:[0-5]\d:[0-5]\d$")]
#: A blank one is left to the system, since a header line without its value would be refused.
Name = Annotated[str | None, AfterValidator(lambda name: (name or "").strip() or None)]


def seconds_of(walltime: str) -> int:
    days, _, clock = walltime.rpartition("-")
    hours, minutes, seconds = map(int, clock.split(":"))
    return ((int(days or 0) * 24 + hours) * 60 + minutes) * 60 + seconds


def working_seconds(walltime: str) -> float:
    wall = seconds_of(walltime)
    return wall - min(_RETIREMENT_MARGIN, wall / 5)


class ClusterSettings(Settings):
    kind: Literal["slurm", "pbs", "sge", "lsf", "htcondor"] = "slurm"
    queue: Name = None
    account: Name = None
    #: Cores of one job. Each runs one worker.
    cores: int = Field(8, ge=1)
    memory: Memory = "8GB"
    walltime: Walltime = "01:00:00"
    #: Of the job that `submit` queues. None is a worker's wall time, and its memory up to 4 GB.
    driver_memory: Memory | None = None
    driver_walltime: Walltime | None = None
    #: How long a job that has started tries to reach the driver.
    connect_seconds: float = Field(60, gt=0)
    minimum_jobs: int = Field(0, ge=0)
    maximum_jobs: int = Field(4, ge=1)
    lifetime_seconds: float | None = Field(None, gt=0)
    #: The address that the scheduler listens on. Compute nodes must be able to reach it.
    host: Name = None
    interface: Name = None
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
        if self.driver_walltime and not seconds_of(self.driver_walltime):
            raise ValueError("driver_walltime must be above zero")
        if self.kind == "htcondor" and not all("=" in line for line in self.directives):
            raise ValueError('for htcondor each directive is written "name = value"')
        if self.host and self.interface:
            raise ValueError("give host or interface, not both")
        return self

    @property
    def walltime_seconds(self) -> int:
        return seconds_of(self.walltime)

    @property
    def lifetime(self) -> float:
        return self.lifetime_seconds or working_seconds(self.walltime)
