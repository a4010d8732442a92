"""Writing the scripts of worker jobs and driver jobs.

dask-jobqueue writes the header, which asks for cores, memory and time. mirdask writes the body,
which changes to the current folder, runs the user's prologue, and starts the command.
"""

import os
import shlex
import sys
import warnings
from collections.abc import Callable, Sequence
from importlib.util import find_spec
from pkgutil import resolve_name
from typing import NamedTuple

from mirdask.cluster.batch.cleanup import CERTIFICATE_FILE, KEY_FILE
from mirdask.cluster.batch.systems import BATCH_SYSTEMS
from mirdask.cluster.options import LOOPBACK
from mirdask.errors import MirdaskError
from mirdask.job.cluster import ClusterSettings, seconds_of

#: A driver's script stores its start time in this environment variable, in seconds since 1970.
#: The driver needs it because the prologue and Python's start-up use some of the wall time.
START_TIME_VARIABLE = "MIRDASK_JOB_BEGAN"

#: Unless `driver_memory` is set, a driver asks for a worker job's memory, up to this amount.
_MAX_DEFAULT_DRIVER_MEMORY = "4GB"


class JobScript(NamedTuple):
    """A batch job that is ready to be submitted."""

    text: str
    #: Finds the job id in the output of the submit command, or raises ValueError.
    parse_job_id: Callable[[str], object]


def worker_script(
    settings: ClusterSettings, scheduler_address: str, key_folder: str | None, worker_name: str
) -> JobScript:
    """Return the script of a job that runs one Dask worker.

    The worker is a single process with one thread for each core, so that the job retires as a
    whole. Each thread passes its work to a child process. `key_folder` holds the TLS keys, and is
    None if TLS is off.
    """
    system = BATCH_SYSTEMS[settings.kind]
    return _build_script(
        settings,
        job_name="mirdask",
        cores=settings.cores,
        memory=settings.memory,
        walltime=settings.walltime,
        directives=[*system.worker_directives, *system.directives, *settings.directives],
        body=_body(settings, _worker_command(settings, scheduler_address, key_folder, worker_name)),
    )


def driver_script(settings: ClusterSettings, command: Sequence[str]) -> JobScript:
    """Return the script of a job that runs the driver's `command` on one core."""
    from dask.utils import parse_bytes

    default_memory = min(settings.memory, _MAX_DEFAULT_DRIVER_MEMORY, key=parse_bytes)
    return _build_script(
        settings,
        job_name="mirdask-driver",
        cores=1,
        memory=settings.driver_memory or default_memory,
        walltime=settings.driver_walltime or settings.walltime,
        directives=[*BATCH_SYSTEMS[settings.kind].directives, *settings.directives],
        body=[f"export {START_TIME_VARIABLE}=$(date +%s)", *_body(settings, command)],
    )


def check_tls_installed(settings: ClusterSettings) -> None:
    """Raise an error if the settings ask for TLS and the package that makes keys is missing."""
    if settings.tls and not find_spec("cryptography"):
        raise _missing_package_error("cryptography, for TLS")


def _worker_command(
    settings: ClusterSettings, scheduler_address: str, key_folder: str | None, worker_name: str
) -> list[str]:
    """Return the command line that starts a Dask worker."""
    # Dask shifts each worker's lifetime at random by up to this many seconds, so that the workers
    # do not all retire at once. Even the longest lifetime must end before the wall time.
    stagger = min(settings.lifetime / 10, (settings.walltime_seconds - settings.lifetime) / 2)
    flags = {
        "name": worker_name,
        "nthreads": settings.cores,
        "memory-limit": 0,  # The child processes use the memory, and Dask does not see them.
        "death-timeout": f"{settings.connect_seconds:g}",
        "lifetime": f"{settings.lifetime:g}s",
        "lifetime-stagger": f"{stagger:g}s",
        "interface": settings.interface,
        # If the scheduler listens only on this machine, its workers need not listen more widely.
        "host": LOOPBACK if settings.host == LOOPBACK else None,
        "dashboard-address": f"{LOOPBACK}:0",
    }
    if key_folder:
        certificate = os.path.join(key_folder, CERTIFICATE_FILE)
        flags["tls-key"] = os.path.join(key_folder, KEY_FILE)
        flags["tls-cert"] = certificate
        flags["tls-ca-file"] = certificate  # The certificate is self-signed.
    command = [sys.executable, "-m", "distributed.cli.dask_worker", scheduler_address]
    for flag, value in flags.items():
        if value is not None:
            command += [f"--{flag}", str(value)]
    return [*command, "--no-nanny", "--no-dashboard"]


def _body(settings: ClusterSettings, command: Sequence[str]) -> list[str]:
    """Return the shell lines that run the prologue and then `command` in the current folder."""
    return [f"cd {shlex.quote(os.getcwd())}", *settings.prologue, f"exec {shlex.join(command)}"]


def _build_script(
    settings: ClusterSettings,
    *,
    job_name: str,
    cores: int,
    memory: str,
    walltime: str,
    directives: list[str],
    body: list[str],
) -> JobScript:
    """Have dask-jobqueue write a header for these resources, and put `body` below it."""
    system = BATCH_SYSTEMS[settings.kind]
    try:
        job_class = resolve_name(system.job_class)
    except ImportError:
        raise _missing_package_error("dask-jobqueue") from None
    # An HTCondor script is a list of settings, and one of them holds a single line of shell.
    is_htcondor = settings.kind == "htcondor"
    line_separator = "; " if is_htcondor else "\n"
    with warnings.catch_warnings(action="ignore"):
        job = job_class(
            name="mirdask",
            job_name=job_name,
            cores=cores,
            processes=1,
            memory=memory,
            log_directory=".",  # `Queue` submits every job from the log folder.
            job_extra_directives=_split_assignments(directives) if is_htcondor else directives,
            job_script_prologue=[],
            **system.job_keywords(settings, seconds_of(walltime)),
        )
    # These two attributes are private to dask-jobqueue, which has no public way to run another
    # command or to parse a job id.
    job._command_template = line_separator.join(body)
    return JobScript(job.job_script(), job._job_id_from_submit_output)


def _split_assignments(directives: list[str]) -> dict[str, str]:
    """Turn lines of the form "name = value" into a dictionary."""
    values = {}
    for directive in directives:
        name, _, value = directive.partition("=")
        values[name.strip()] = value.strip()
    return values


def _missing_package_error(package: str) -> MirdaskError:
    return MirdaskError(f"A batch system needs {package}. Run: pip install 'mirdask[slurm]'")
