"""What a Dask worker does with one partition of the bag. This module stays light to import."""

import socket
import time
from dataclasses import dataclass
from pkgutil import resolve_name

import mirdask
from mirdask.cluster import sandbox
from mirdask.cluster.preflight import blind_error, sees_any, version_error
from mirdask.errors import MirdaskError
from mirdask.store.records import Failed, Outcome
from mirdask.text import describe

PROCESS_FILE = "mirdask.extraction.track:process_file"


@dataclass(frozen=True)
class Order:
    """What to do with every track of a run."""

    run_id: str
    settings_json: str
    limits_json: str
    timeout: float
    clips: bool = False
    #: Files that the driver saw. A worker that sees none of them has lost the source.
    probes: tuple[str, ...] = ()
    version: str = mirdask.__version__
    work: str = PROCESS_FILE


@dataclass(frozen=True)
class Partition:
    order: Order
    locations: list[str]
    #: After this many seconds the worker hands back what it has not begun.
    budget: float


def extract_partition(partition: Partition) -> list[tuple[Outcome, float]]:
    """The outcome of each of the first tracks, with the seconds that it took."""
    order, results, began = partition.order, [], time.monotonic()
    if order.version != mirdask.__version__:  # this worker joined after the first check
        raise version_error(f"{socket.gethostname()} ({mirdask.__version__})", order.version)
    for location in partition.locations:
        start = time.monotonic()
        results.append((extract_track(location, order), time.monotonic() - start))
        if time.monotonic() - began > partition.budget:
            break
    return results


def extract_track(location: str, order: Order) -> Outcome:
    try:
        outcome = sandbox.call(order.run_id, order.timeout, _work, location, order)
    except sandbox.TimedOutError as error:
        return Failed("timeout", f"{error}; if it is sound, raise --timeout and use --retry-failed")
    except sandbox.CrashedError as error:
        return Failed("crashed", f"the decoder {error}; re-encode the file or use --retry-failed")
    lost = isinstance(outcome, Failed) and outcome.reason in ("missing", "unreadable")
    if lost and not sees_any(order.probes):
        raise blind_error(f"The workers on {socket.gethostname()}", order.probes)
    return outcome


def _work(location: str, order: Order) -> Outcome:
    try:
        process = resolve_name(order.work)
        outcome: Outcome = process(location, order.settings_json, order.limits_json, order.clips)
    except ImportError as error:  # a broken installation is no track's fault
        raise MirdaskError(
            f"A worker on {socket.gethostname()} lacks a package: {error}. Reinstall mirdask there."
        ) from None
    except Exception as error:
        return Failed("crashed", f"unexpected {type(error).__name__}: {describe(error)}")
    return outcome
