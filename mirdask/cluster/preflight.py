"""Checking remote workers before they get any work.

Every worker must have the driver's version of mirdask, and must be able to read the source.
Without the second check, a worker that lacks a mount would record good tracks as missing. The
source is tested on *sample locations*, which are a few files that the driver has listed.
"""

import time
from collections.abc import Callable, Sequence
from typing import Any

from mirdask.errors import MirdaskError
from mirdask.files.access import is_readable
from mirdask.messages import describe_error, join_first
from mirdask.text import redact, storable
from mirdask.version import VERSION

#: A worker's version of mirdask (None if it has none), and whether it can read the source.
_Report = tuple[str | None, bool]

_REPLY_TIMEOUT_SECONDS = 60
_MAX_NAMED_WORKERS = 8


def check_workers(client: Any, sample_locations: Sequence[str], *, wait_seconds: float) -> None:
    """Raise an error that names the workers which have another mirdask or cannot read the source.

    If `wait_seconds` is above zero, it is also an error if no worker connects within that time.
    """
    if wait_seconds:
        _wait_for_a_worker(client, wait_seconds)
    wrong_version = []
    without_source = []
    for address, report in sorted(_collect_reports(client, sample_locations).items()):
        if isinstance(report, OSError):  # The worker has left in the meantime.
            continue
        if isinstance(report, Exception):
            wrong_version.append(f"{address} ({describe_error(report)})")
            continue
        version, can_read_source = report
        if version != VERSION:
            wrong_version.append(f"{address} ({version or 'not installed'})")
        elif not can_read_source:
            without_source.append(address)
    if wrong_version:
        raise version_error(join_first(wrong_version, _MAX_NAMED_WORKERS))
    if without_source:
        workers = f"The workers {join_first(without_source, _MAX_NAMED_WORKERS)}"
        raise unreadable_source_error(workers, sample_locations)


def can_read_any(sample_locations: Sequence[str]) -> bool:
    """Return whether this process can read any of the sample locations, or none is given."""
    return not sample_locations or any(map(is_readable, sample_locations))


def unreadable_source_error(workers: str, sample_locations: Sequence[str]) -> MirdaskError:
    """Return the error for workers that cannot read the source. `workers` starts the sentence."""
    example = storable(redact(sample_locations[0]))
    return MirdaskError(
        f"{workers} cannot see the source, for example {example}. Mount it "
        "there at the same path, or mend their access to it, then run the command again."
    )


def version_error(workers: str, wanted: str = VERSION) -> MirdaskError:
    """Return the error for workers whose mirdask is not the driver's version, `wanted`."""
    return MirdaskError(
        f"This is mirdask {wanted}, but these workers differ: {workers}. "
        "Install the same version on them."
    )


def _wait_for_a_worker(client: Any, seconds: float) -> None:
    """Return once the scheduler has a worker, or raise an error after `seconds`."""
    deadline = time.monotonic() + seconds
    while not client.nthreads():
        if time.monotonic() > deadline:
            address = client.scheduler.address
            raise MirdaskError(
                f"The Dask scheduler at {address} has no workers. "
                f"Start some with `dask worker {address} --nthreads 1 --nworkers N`."
            )
        time.sleep(0.1)


def _collect_reports(
    client: Any, sample_locations: Sequence[str]
) -> dict[str, _Report | Exception]:
    """Inspect every worker, and return its report or its exception by the worker's address."""
    try:
        reports: dict[str, _Report | Exception] = client.run(
            _make_inspector(),
            list(sample_locations),
            on_error="return",
            callback_timeout=_REPLY_TIMEOUT_SECONDS,
        )
    except TimeoutError:
        raise MirdaskError(
            f"Some workers did not answer in {_REPLY_TIMEOUT_SECONDS} s. Check their mounts."
        ) from None
    if reports and all(isinstance(report, OSError) for report in reports.values()):
        # No worker could be reached. Workers that were only leaving are gone after a second, so
        # any that remain are behind a firewall or on another network.
        time.sleep(1)
        unreachable = sorted(reports.keys() & client.nthreads().keys())
        if unreachable:
            raise MirdaskError(
                f"The workers {join_first(unreachable, _MAX_NAMED_WORKERS)} reach the scheduler, "
                "but it cannot reach them. Open their ports to it, choose another interface, or "
                "use --shard."
            )
    return reports


def _make_inspector() -> Callable[[Sequence[str]], _Report]:
    """Return the function that each worker runs to report on itself.

    Dask sends a module-level function by name, but a nested function with its code. The function
    is nested so that it also runs on a worker where mirdask is missing or has another version.
    """

    def inspect_worker(sample_locations: Sequence[str]) -> tuple[str | None, bool]:
        try:
            import mirdask
        except ImportError:
            return None, False
        try:
            from mirdask.cluster.preflight import can_read_any
        except ImportError:
            return getattr(mirdask, "__version__", None), False
        return mirdask.__version__, can_read_any(sample_locations)

    return inspect_worker
