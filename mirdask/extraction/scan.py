"""What an extraction would make of a source. It is found by listing alone, without decoding."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from itertools import islice
from typing import Any

from mirdask.corpus.column_names import is_usual
from mirdask.corpus.infer.times import may_hold_time
from mirdask.corpus.listing import Listing
from mirdask.corpus.splits import may_hold_split
from mirdask.corpus.track import Track
from mirdask.notebook import Tabular
from mirdask.store.format.schema import metadata_values

_SAMPLE_ROWS = 5
_MOST_MISSING_PATHS = 100
#: The first columns of a written manifest. Each is named after the role that it plays.
_ROLES = ("path", "label", "artist")
# Conditions on a listing. A track has a file version only if its file was found.
_FOUND = "stamp is not null"
_NOT_FOUND = "stamp is null"


@dataclass(frozen=True)
class Scan(Tabular):
    """The result of `mirdask.scan`: a source as `extract` would list it.

    A notebook shows its sample of rows as a table.
    """

    source: str
    #: The number of tracks whose files were found, and the total size of those files.
    tracks: int
    bytes: int
    #: For each role, such as "label" or "split", the column or folder level that plays it.
    inferred: dict[str, str]
    #: The messages that a run would give while it lists the source.
    notes: list[str]
    #: The number of tracks with each label, without a label, and in each split.
    labels: dict[str, int]
    unlabelled: int
    splits: dict[str, int]
    #: The number of tracks that would fail as `missing`, and the first 100 of their paths.
    not_found: int
    missing: list[str]
    #: The number of lines left out of a manifest because only a subset of its files is present.
    left_out: int
    #: A few rows. They lack what the files' tags would add, since no file is decoded.
    rows: list[dict[str, Any]]

    def records(self) -> list[dict[str, Any]]:
        """Return the sample of rows."""
        return self.rows

    def as_dict(self) -> dict[str, Any]:
        """Return what `mirdask scan --json` prints."""
        return asdict(self)


def scan_listing(listing: Listing, notes: list[str]) -> Scan:
    """Count the tracks of a listing. `notes` are the messages given while it was made."""
    label_from = listing.options.label_from
    labels = Counter[str | None]()
    splits = Counter[str | None]()
    total_bytes = 0
    previous_location = None
    for track in listing.where(_FOUND):
        # A label from the genre tag is not known before the file is opened.
        labels[track.label if label_from == "path" else None] += 1
        splits[track.split] += 1
        # The excerpts of one file are listed together, and the file counts only once.
        if track.location != previous_location:
            total_bytes += track.size
        previous_location = track.location
    return Scan(
        source=listing.name,
        tracks=labels.total(),
        bytes=total_bytes,
        inferred=listing.inferred.found,
        notes=notes,
        labels={label: number for label, number in labels.most_common() if label},
        unlabelled=labels[None],
        splits={split: number for split, number in splits.most_common() if split},
        not_found=listing.number(_NOT_FOUND),
        missing=[track.path for track in islice(listing.where(_NOT_FOUND), _MOST_MISSING_PATHS)],
        left_out=listing.left_out,
        rows=[_sample_row(track, label_from) for track in listing.sample(_SAMPLE_ROWS, _FOUND)],
    )


def manifest_table(listing: Listing) -> tuple[list[str], Iterator[list[str | None]]]:
    """Return the header and the rows of a manifest that gives the same tracks with no flag."""
    new_names = {name: _neutral_name(name, listing) for name in listing.manifest_columns}
    columns = list(new_names)
    return [*_ROLES, *new_names.values()], (_manifest_row(track, columns) for track in listing)


def _neutral_name(column: str, listing: Listing) -> str:
    """Return a name under which a manifest column takes no new role when it is read again."""
    # A flag kept these columns from their roles, and the new manifest is read without the flag.
    if listing.options.excerpts is False and may_hold_time(column):
        return f"{column}_unused"
    if listing.options.split_column == "none" and may_hold_split(column):
        return f"{column}_unused"
    if any(is_usual(role, column) for role in _ROLES):
        return f"source_{column}"
    return column


def _manifest_row(track: Track, columns: Sequence[str]) -> list[str | None]:
    values = dict(track.extras)
    return [track.path, track.label, track.artist, *(values.get(name) for name in columns)]


def _sample_row(track: Track, label_from: str) -> dict[str, Any]:
    return {"track_id": track.track_id, **metadata_values(track, label_from, None, None)}
