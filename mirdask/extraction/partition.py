"""What a Dask worker does with one partition of the bag. This module stays light to import."""

import socket
import time
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import groupby
from pkgutil import resolve_name

import mirdask
from mirdask.cluster import sandbox
from mirdask.cluster.preflight import blind_error, sees_any, version_error
from mirdask.corpus.track import Track
from mirdask.errors import MirdaskError
from mirdask.store.records import Excerpt, Failed, Outcome
from mirdask.text import describe

PROCESS_FILE = "mirdask.extraction.track:process_file"
DIGEST_FILE = "mirdask.extraction.track:digest_file"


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
    #: Each location, with the excerpts of its tracks.
    files: list[tuple[str, list[Excerpt | None]]]
    #: After this many seconds the worker hands back what it has not begun.
    budget: float


def files_of(tracks: Iterable[Track]) -> list[tuple[str, list[Excerpt | None]]]:
    """Excerpts of one file that follow each other are decoded together."""
    return [
        (location, [None if one.start is None else (one.start, one.stop) for one in own])
        for location, own in groupby(tracks, lambda track: track.location)
    ]


def extract_partition(partition: Partition) -> list[tuple[Outcome, float]]:
    """The outcome of each of the first tracks, with the seconds that it took."""
    order, results, began = partition.order, [], time.monotonic()
    if order.version != mirdask.__version__:  # this worker joined after the first check
        raise version_error(f"{socket.gethostname()} ({mirdask.__version__})", order.version)
    for location, excerpts in partition.files:
        start = time.monotonic()
        outcomes = extract_file(location, excerpts, order)
        results += [(one, (time.monotonic() - start) / len(outcomes)) for one in outcomes]
        if time.monotonic() - began > partition.budget:
            break
    return results


def extract_file(location: str, excerpts: list[Excerpt | None], order: Order) -> list[Outcome]:
    found: Outcome | list[Outcome]
    try:
        found = sandbox.call(order.run_id, order.timeout, _work, location, excerpts, order)
    except sandbox.TimedOutError as error:
        found = Failed(
            "timeout", f"{error}; if it is sound, raise --timeout and use --retry-failed"
        )
    except sandbox.CrashedError as error:
        found = Failed("crashed", f"the decoder {error}; re-encode the file or use --retry-failed")
    outcomes = found if isinstance(found, list) else [found] * len(excerpts)
    lost = isinstance(outcomes[0], Failed) and outcomes[0].reason in ("missing", "unreadable")
    if lost and not sees_any(order.probes):
        raise blind_error(f"The workers on {socket.gethostname()}", order.probes)
    return outcomes


def _work(location: str, excerpts: list[Excerpt | None], order: Order) -> Outcome | list[Outcome]:
    """The work gives an outcome for each excerpt, or one that holds for them all."""
    try:
        process = resolve_name(order.work)
        found: Outcome | list[Outcome] = process(
            location, order.settings_json, order.limits_json, order.clips, excerpts
        )
    except ImportError as error:  # a broken installation is no track's fault
        raise MirdaskError(
            f"A worker on {socket.gethostname()} lacks a package: {error}. Reinstall mirdask there."
        ) from None
    except Exception as error:
        return Failed("crashed", f"unexpected {type(error).__name__}: {describe(error)}")
    return found
