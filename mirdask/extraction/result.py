"""The result that `extract` returns."""

from dataclasses import asdict, dataclass

from mirdask.notebook import Tabular


@dataclass(frozen=True)
class ExtractionSummary(Tabular):
    """What one run did, and what OUT holds after it."""

    out: str
    #: The number of tracks that the source has now.
    listed: int
    #: The number of those tracks that this run worked on.
    processed: int
    #: The number of tracks in the features table, their rows, and their total length.
    tracks: int
    rows: int
    hours: float
    #: The number of tracks with a warning in their rows.
    with_warnings: int
    #: The number of tracks with each label. None counts the unlabelled tracks.
    labels: dict[str | None, int]
    #: The number of tracks in the failures table, by reason.
    failures: dict[str, int]
    #: Stored tracks whose label, artist, path or manifest columns changed without decoding.
    relabelled: int
    #: Stored tracks that the source no longer has, and that were kept.
    vanished: int
    #: Stored tracks that the source no longer has, and that were removed.
    pruned: int
    seconds: float
    #: Stored tracks that were not found, and are kept since they may only be out of reach.
    out_of_reach: int = 0
    #: Tracks with a new name or date whose bytes showed them to be stored already.
    recognised: int = 0
    #: `I/N`, if the run did only that shard. `listed` then counts only the shard's tracks.
    shard: str | None = None

    def records(self) -> list[dict[str, object]]:
        """Return all the fields as one row, for display in a notebook."""
        return [asdict(self)]
