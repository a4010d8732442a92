"""The `[cluster]` table: workers from a batch system."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from mirdask.settings import Settings

#: The most seconds by which a worker retires before its wall time, so that it ends between tracks.
_RETIREMENT_MARGIN = 300

#: Such as `8GB` or `1.5 GiB`.
Memory = Annotated[str, Field(pattern=r"^\d+(\.\d+)? ?[KMGT]i?B$")]
#: `HH:MM:SS`, or `DAYS-HH:MM:SS`.
Walltime = Annotated[str, Field(pattern=r"^(\d+-)?\d+:[0-5]\d:[0-5]\d$")]
#: A blank name becomes None, which leaves the choice to the batch system. A line in a job script's
#: header would be refused without its value.
Name = Annotated[str | None, AfterValidator(lambda name: (name or "").strip() or None)]


def seconds_of(walltime: str) -> int:
    """Return a wall time such as `1-12:00:00` in seconds."""
    days, _, clock = walltime.rpartition("-")
    hours, minutes, seconds = map(int, clock.split(":"))
    return ((int(days or 0) * 24 + hours) * 60 + minutes) * 60 + seconds


def working_seconds(walltime: str) -> float:
    """Return the seconds after which a batch job should stop, to end within its wall time."""
    wall_seconds = seconds_of(walltime)
    return wall_seconds - min(_RETIREMENT_MARGIN, wall_seconds / 5)


class ClusterSettings(Settings):
    """The `[cluster]` table: which batch system to ask for workers, and what to ask it for.

    Here a "job" is a job of the batch system, not a job file.
    """

    kind: Literal["slurm", "pbs", "sge", "lsf", "htcondor"] = "slurm"
    queue: Name = None
    account: Name = None
    #: The cores, memory and wall time of one worker job. Each core runs one worker.
    cores: int = Field(8, ge=1)
    memory: Memory = "8GB"
    walltime: Walltime = "01:00:00"
    #: The memory and wall time of the driver's job, which `submit` queues. None means the same as a
    #: worker job's, but at most 4 GB.
    driver_memory: Memory | None = None
    driver_walltime: Walltime | None = None
    #: How long a job that has started tries to reach the driver.
    connect_seconds: float = Field(60, gt=0)
    #: The bounds on the number of worker jobs.
    minimum_jobs: int = Field(0, ge=0)
    maximum_jobs: int = Field(4, ge=1)
    #: When a worker job retires. None means shortly before its wall time.
    lifetime_seconds: float | None = Field(None, gt=0)
    #: The address or network interface on which the scheduler listens for the compute nodes.
    host: Name = None
    interface: Name = None
    #: Whether workers and scheduler use mutual TLS, with keys that are made for the run.
    tls: bool = True
    #: A folder that all nodes see, for the TLS keys of one run.
    shared_folder: str | None = None
    log_folder: str | None = None
    #: More options for the header of each job script.
    directives: tuple[str, ...] = ()
    #: Shell lines that each job runs first.
    prologue: tuple[str, ...] = ()

    @model_validator(mode="after")
    def _check(self) -> Self:
        """Refuse settings that contradict each other."""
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
        """The seconds after which a worker job retires."""
        return self.lifetime_seconds or working_seconds(self.walltime)
