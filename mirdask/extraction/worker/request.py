"""What the driver asks of the workers, and the answers that are not rows or failures."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from mirdask.store.format.outcomes import Excerpt
from mirdask.version import VERSION


@dataclass(frozen=True)
class WorkerRequest:
    """What to do with every track of a run. It travels with each partition.

    Settings are held as JSON, so that a Dask worker can pass them to its child process without
    importing the families or the user's code.
    """

    #: Names the run, so that its child processes can be stopped together.
    run_id: str
    #: A `TrackSpec`. None asks only for each file's content digest.
    spec_json: str | None
    #: The `Limits` on a track.
    limits_json: str
    #: The seconds after which a child process that still works on one file is killed.
    timeout: float
    #: Some files that the driver saw. A worker that sees none of them has lost the source.
    sample_locations: tuple[str, ...] = ()
    #: The driver's release of mirdask, which the worker's must equal.
    version: str = VERSION
    #: Whether some family may have something to download before the first track.
    needs_fetch: bool = False
    #: Whether partitions must carry their tracks' ids. Only frames hold an id.
    needs_track_ids: bool = False
    #: A function, as `module:name`, to call instead of `process_file`.
    process_file_override: str | None = None


class FileTask(NamedTuple):
    """One file to process in a child process, with the tracks that it holds."""

    location: str
    request: WorkerRequest
    #: One item for each track: its span of the file, or None for the whole file.
    excerpts: Sequence[Excerpt | None] = (None,)
    #: The tracks' ids, if the request needs them.
    track_ids: Sequence[str] = ()
    #: The next remote files of the partition, which are downloaded ahead.
    upcoming: Sequence[str] = ()


class DigestRead(NamedTuple):
    """The outcome of a request for digests: the content digest of a track's file."""

    digest: str


class ColumnsFound(NamedTuple):
    """The outcome of trying a user's function whose columns were not known: their names."""

    names: tuple[str, ...]
