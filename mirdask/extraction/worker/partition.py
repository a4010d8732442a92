"""What a Dask worker does with one partition: it passes the files to a child process.

The Dask worker imports this module, so the decoders and NumPy are imported only inside the
functions that run in the child.
"""

import socket
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import groupby, islice
from pkgutil import resolve_name
from typing import Any, Self

from mirdask.cluster import sandbox
from mirdask.cluster.preflight import can_read_any, unreadable_source_error, version_error
from mirdask.corpus.track import Track
from mirdask.errors import MirdaskError
from mirdask.extraction.worker.request import FileTask, WorkerRequest
from mirdask.files.members import Member
from mirdask.files.urls import is_url
from mirdask.messages import describe_error
from mirdask.store.format.outcomes import Excerpt, Failed
from mirdask.version import VERSION

#: The time limit on downloading a pretrained model, which a track's own limit must not cut short.
_FETCH_SECONDS = 6 * 3600
#: How many remote files a child knows of ahead, its current file included.
_FILES_AHEAD = 6

_fetch_lock = threading.Lock()
_fetched_specs: set[str] = set()


@dataclass(frozen=True)
class Partition:
    """Some tracks that one worker processes in one Dask task."""

    request: WorkerRequest
    #: Each file's location, with the excerpts of its tracks. None stands for the whole file.
    files: list[tuple[str, list[Excerpt | None]]]
    #: After this many seconds the worker begins no further file.
    budget: float
    #: One id for each track, if the request needs them.
    track_ids: Sequence[str] = ()

    @classmethod
    def of(cls, request: WorkerRequest, tracks: Sequence[Track], budget: float) -> Self:
        """Group the tracks by file, so that adjacent excerpts of a file share one decode."""
        files = []
        for location, in_file in groupby(tracks, lambda track: track.location):
            excerpts = [
                None if track.start is None else (track.start, track.stop) for track in in_file
            ]
            files.append((location, excerpts))
        track_ids = [track.track_id for track in tracks] if request.needs_track_ids else []
        return cls(request, files, budget, track_ids)


def extract_partition(partition: Partition) -> list[tuple[Any, float]]:
    """Process a partition, and return each track's outcome with the seconds that it took.

    If the partition's time budget runs out, the list covers only its first tracks. A fault of one
    track becomes a `Failed` outcome. A fault of this worker raises MirdaskError.
    """
    request = partition.request
    if request.version != VERSION:  # this worker joined after the driver's first check
        raise version_error(f"{socket.gethostname()} ({VERSION})", request.version)
    _fetch_once(request)

    tasks = _file_tasks(partition)
    arguments = [(task,) for task in tasks]
    replies = sandbox.calls(
        request.run_id, request.timeout, _process_in_child, arguments, partition.budget
    )
    timed_outcomes: list[tuple[Any, float]] = []
    for task, (reply, seconds) in zip(tasks, replies, strict=False):
        tracks = len(task.excerpts)
        timed_outcomes += [(outcome, seconds / tracks) for outcome in _outcomes_of(reply, tracks)]

    # A lost mount must stop the run, and not mark every remaining track as missing.
    reasons = {outcome.reason for outcome, _ in timed_outcomes if isinstance(outcome, Failed)}
    if reasons & {"missing", "unreadable"} and not can_read_any(request.sample_locations):
        raise unreadable_source_error(
            f"The workers on {socket.gethostname()}", request.sample_locations
        )
    return timed_outcomes


def _fetch_once(request: WorkerRequest) -> None:
    """Let the families download what they need, once in each worker process."""
    if not request.needs_fetch or request.spec_json is None:
        return
    with _fetch_lock:
        if request.spec_json not in _fetched_specs:
            sandbox.call(request.run_id, _FETCH_SECONDS, _fetch_in_child, request.spec_json)
            _fetched_specs.add(request.spec_json)


def _file_tasks(partition: Partition) -> list[FileTask]:
    """Return one task for each file, which also names the remote files that come next."""
    # Members of an archive are not downloaded ahead: they share the archive's connection.
    remote = [
        location for location, _ in partition.files if is_url(location) and not Member.at(location)
    ]
    next_remote = 0
    track_ids = iter(partition.track_ids)
    tasks = []
    for location, excerpts in partition.files:
        upcoming = remote[next_remote : next_remote + _FILES_AHEAD]
        if upcoming and upcoming[0] == location:
            next_remote += 1
        ids = list(islice(track_ids, len(excerpts)))
        tasks.append(FileTask(location, partition.request, excerpts, ids, upcoming))
    return tasks


def _outcomes_of(reply: Any, tracks: int) -> list[Any]:
    """Turn the sandbox's reply for one file into an outcome for each of the file's tracks."""
    if isinstance(reply, list):
        return reply
    if isinstance(reply, sandbox.TimedOutError):
        reply = Failed(
            "timeout", f"{reply}; if it is sound, raise --timeout and use --retry-failed"
        )
    elif isinstance(reply, sandbox.CrashedError):
        reply = Failed("crashed", f"the decoder {reply}; re-encode the file or use --retry-failed")
    return [reply] * tracks


def _fetch_in_child(spec_json: str) -> None:
    """Call each family's `fetch`."""
    from mirdask.extraction.worker.track_spec import TrackSpec

    for family in TrackSpec.parse(spec_json).settings.features.values():
        family.fetch()


def _process_in_child(task: FileTask) -> Any:
    """Return a list with an outcome for each of the file's tracks, or one outcome for them all."""
    try:
        if task.upcoming:
            from mirdask.audio.sources.downloads import prefetch

            prefetch(task.upcoming)
        return _function_for(task.request.process_file_override)(task)
    except MirdaskError:  # this is about the run, since a track's own faults are outcomes
        raise
    except ImportError as error:  # a broken installation is no track's fault
        raise MirdaskError(
            f"A worker on {socket.gethostname()} lacks a package: {error}. Reinstall mirdask there."
        ) from None
    except Exception as error:
        return Failed("crashed", f"unexpected {type(error).__name__}: {describe_error(error)}")


@cache
def _function_for(process_file_override: str | None) -> Callable[[FileTask], Any]:
    """Import the function that processes a file."""
    if process_file_override:
        function: Callable[[FileTask], Any] = resolve_name(process_file_override)
        return function
    from mirdask.extraction.worker.file import process_file

    return process_file
