"""What a Dask worker does with one partition of the bag. This module stays light to import."""

import socket
import threading
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import groupby, islice
from pkgutil import resolve_name

from mirdask.cluster import sandbox
from mirdask.cluster.preflight import blind_error, sees_any, version_error
from mirdask.corpus.track import Track
from mirdask.errors import MirdaskError
from mirdask.files.members import Member
from mirdask.files.urls import is_url
from mirdask.messages import describe_error
from mirdask.store.format.outcomes import Excerpt, Failed, Outcome
from mirdask.version import VERSION

PROCESS_FILE = "mirdask.extraction.worker.track:process_file"
DIGEST_FILE = "mirdask.extraction.worker.track:digest_file"
_FETCH_SECONDS = 6 * 3600
_FETCHED_AHEAD = 6

_fetching, _fetched = threading.Lock(), set[str]()
_resolved = cache(resolve_name)


@dataclass(frozen=True)
class WorkerRequest:
    """What to do with every track of a run."""

    run_id: str
    settings_json: str
    limits_json: str
    timeout: float
    clips: bool = False
    #: Files that the driver saw. A worker that sees none of them has lost the source.
    probes: tuple[str, ...] = ()
    version: str = VERSION
    work: str = PROCESS_FILE
    #: Some family has something to download before the first track.
    fetches: bool = False
    frames: bool = False


@dataclass(frozen=True)
class Partition:
    order: WorkerRequest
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
    if order.version != VERSION:  # this worker joined after the first check
        raise version_error(f"{socket.gethostname()} ({VERSION})", order.version)
    with _fetching:
        if order.fetches and order.settings_json not in _fetched:
            sandbox.call(order.run_id, _FETCH_SECONDS, _fetch, order.settings_json)
            _fetched.add(order.settings_json)
    ids, calls = iter(partition.track_ids), []
    # Members share their container's connection and its place in it.
    remote = [one for one, _ in partition.files if is_url(one) and not Member.at(one)]
    for location, excerpts in partition.files:
        coming = remote[:_FETCHED_AHEAD]
        remote = remote[coming[:1] == [location] :] if remote else remote
        calls.append((location, excerpts, order, list(islice(ids, len(excerpts))), coming))
    done = sandbox.calls(order.run_id, order.timeout, _work, calls, partition.budget)
    for (_, excerpts), (found, seconds) in zip(partition.files, done, strict=False):
        results += [(one, seconds / len(excerpts)) for one in _outcomes(found, len(excerpts))]
    reasons = {one.reason for one, _ in results if isinstance(one, Failed)}
    if reasons & {"missing", "unreadable"} and not sees_any(order.probes):
        raise blind_error(f"The workers on {socket.gethostname()}", order.probes)
    return results


def _outcomes(found: Outcome | list[Outcome] | MirdaskError, number: int) -> list[Outcome]:
    if isinstance(found, sandbox.TimedOutError):
        remedy = "if it is sound, raise --timeout and use --retry-failed"
        return [Failed("timeout", f"{found}; {remedy}")] * number
    if isinstance(found, MirdaskError):
        remedy = "re-encode the file or use --retry-failed"
        return [Failed("crashed", f"the decoder {found}; {remedy}")] * number
    return found if isinstance(found, list) else [found] * number


def _fetch(settings_json: str) -> None:
    resolve_name("mirdask.extraction.worker.track:fetch")(settings_json)


def _work(
    location: str,
    excerpts: list[Excerpt | None],
    order: WorkerRequest,
    ids: Sequence[str],
    coming: Sequence[str],
) -> Outcome | list[Outcome]:
    """The work gives an outcome for each excerpt, or one that holds for them all."""
    try:
        if coming:
            _resolved("mirdask.audio.sources.downloads:expect")(coming)
        process = _resolved(order.work)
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
        return Failed("crashed", f"unexpected {type(error).__name__}: {describe_error(error)}")
    return found
