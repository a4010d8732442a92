"""What an extraction says of itself when it ends."""

from dataclasses import asdict, dataclass

from mirdask.notebook import Tabular


@dataclass(frozen=True)
class ExtractionSummary(Tabular):
    """What one run did, and what OUT holds after it."""

    out: str
    #: Tracks that the source has now, and how many of those this run worked on.
    listed: int
    processed: int
    #: Tracks and rows in the features table.
    tracks: int
    rows: int
    hours: float
    with_warnings: int
    labels: dict[str | None, int]
    #: Tracks in the failures table, by reason.
    failures: dict[str, int]
    relabelled: int
    #: Stored tracks that the source no longer has: those kept, and those removed.
    vanished: int
    pruned: int
    seconds: float
    #: Stored tracks that were not found, and are kept since they may only be out of reach.
    out_of_reach: int = 0
    #: Tracks with a new name or date whose bytes showed them to be stored already.
    recognised: int = 0
    #: `I/N`, if the run did only that share. `listed` then counts the share.
    shard: str | None = None

    def records(self) -> list[dict[str, object]]:
        return [asdict(self)]
