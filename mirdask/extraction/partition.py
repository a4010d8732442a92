"""What a Dask worker does with one partition of the bag. This module stays light to import."""

import socket
import threading
import time
from collections.abc import Iterable, Sequence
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
_FETCH_SECONDS = 6 * 3600

_fetching, _fetched = threading.Lock(), set[str]()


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
    #: Some family has something to download before the first track.
    fetches: bool = False
    frames: bool = False


@dataclass(frozen=True)
class Partition:
    order: Order
    #: Each location, with the excerpts of its tracks.
    files: list[tuple[str, list[Excerpt | None]]]
    #: After this many seconds the worker hands back what it has not begun.
    budget: float
    #: One for each track, if the work needs them.
    track_ids: Sequence[str] = ()


def files_of(tracks: Iterable[Track]) -> list[tuple[str, list[Excerpt | None]]]:
    """Excerpts of one file that follow each other are decoded together."""
    return [
        (location, [None if one.start is None else (one.start, one.stop) for one in own])
        for location, own in groupby(tracks, lambda track: track.location)
    ]


def extract_partition(partition: Partition) -> list[tuple[Outcome, float]]:
    """The outcome of each of the first tracks, with the seconds that it took."""
    order, results = partition.order, list[tuple[Outcome, float]]()
    if order.version != mirdask.__version__:  # this worker joined after the first check
        raise version_error(f"{socket.gethostname()} ({mirdask.__version__})", order.version)
    with _fetching:
        if order.fetches and order.settings_json not in _fetched:
            sandbox.call(order.run_id, _FETCH_SECONDS, _fetch, order.settings_json)
            _fetched.add(order.settings_json)
    began = time.monotonic()
    for location, excerpts in partition.files:
        start, ids = (
            time.monotonic(),
            partition.track_ids[len(results) : len(results) + len(excerpts)],
        )
        outcomes = extract_file(location, excerpts, order, ids)
        results += [(one, (time.monotonic() - start) / len(outcomes)) for one in outcomes]
        if time.monotonic() - began > partition.budget:
            break
    return results


def extract_file(
    location: str, excerpts: list[Excerpt | None], order: Order, ids: Sequence[str] = ()
) -> list[Outcome]:
    found: Outcome | list[Outcome]
    try:
        found = sandbox.call(order.run_id, order.timeout, _work, location, excerpts, order, ids)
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


def _fetch(settings_json: str) -> None:
    resolve_name("mirdask.extraction.track:fetch")(settings_json)


def _work(
    location: str, excerpts: list[Excerpt | None], order: Order, ids: Sequence[str]
) -> Outcome | list[Outcome]:
    """The work gives an outcome for each excerpt, or one that holds for them all."""
    try:
        process = resolve_name(order.work)
        found: Outcome | list[Outcome] = process(
            location, order.settings_json, order.limits_json, order.clips, excerpts, ids
        )
    except MirdaskError:  # about the run, since those about a track are outcomes
        raise
    except ImportError as error:  # a broken installation is no track's fault
        raise MirdaskError(
            f"A worker on {socket.gethostname()} lacks a package: {error}. Reinstall mirdask there."
        ) from None
    except Exception as error:
        return Failed("crashed", f"unexpected {type(error).__name__}: {describe(error)}")
    return found
