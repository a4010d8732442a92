"""What a run would make of a source, without decoding anything."""

from collections import Counter
from contextlib import closing
from dataclasses import asdict, dataclass
from itertools import islice
from typing import Any, Literal, Unpack

from mirdask.corpus.infer.columns import is_usual
from mirdask.corpus.infer.times import may_hold_time
from mirdask.corpus.listing import Listing, list_source
from mirdask.corpus.options import SourceKeywords, SourceOptions
from mirdask.corpus.splits import may_hold_split
from mirdask.corpus.track import Track
from mirdask.files.access import refuse_to_replace, write_bytes
from mirdask.files.urls import Location
from mirdask.messages import LogObserver, Notify
from mirdask.notebook import Tabular
from mirdask.report.formats import file_format, table_file
from mirdask.store.format.schema import metadata_values

_ROWS, _MISSING = 5, 100
_ROLES = ("path", "label", "artist")


@dataclass(frozen=True)
class Scan(Tabular):
    """A source as `extract` would list it."""

    source: str
    #: Tracks whose files are there, and those files' size.
    tracks: int
    bytes: int
    #: What plays each role, such as "label" or "split", and the run's messages.
    inferred: dict[str, str]
    notes: list[str]
    labels: dict[str, int]
    unlabelled: int
    splits: dict[str, int]
    #: Tracks that would be `missing` failures, and the first of their paths.
    not_found: int
    missing: list[str]
    #: Lines of a manifest of which only a subset is at hand.
    left_out: int
    #: A few rows. What tags would add is not known before decoding.
    rows: list[dict[str, Any]]

    def records(self) -> list[dict[str, Any]]:
        return self.rows

    def as_dict(self) -> dict[str, Any]:
        return asdict(self)


def scan(
    source: Location,
    *,
    output: Location | None = None,
    label_from: Literal["path", "tag"] = "path",
    notify: Notify | None = None,
    **reading: Unpack[SourceKeywords],
) -> Scan:
    """List a source as `extract` would, and decode nothing.

    Parameters
    ----------
    source : path or URL
        A folder, manifest, archive or audio file.
    output : path, optional
        A .csv, .jsonl or .parquet manifest to write.
    label_from : {"path", "tag"}, default "path"
        Labels come from the folders or the manifest, or from the genre tag.
    notify : callable, optional
        Is given each message. By default they go to the logger `mirdask`.
    **reading
        The options of `extract` on reading a source, such as `root`.

    Returns
    -------
    Scan
        With `tracks`, `bytes`, `inferred`, `labels`, `splits`, `missing` and a few `rows`.

    Raises
    ------
    UsageError
        The source is not there, or can be read in two ways.

    Examples
    --------
    >>> mirdask.scan("music").labels["rock"]
    6
    """
    form, notes = file_format(output) if output else "", list[str]()
    if output:
        refuse_to_replace(source, output)

    def note(message: str) -> None:
        notes.append(message)
        (notify or LogObserver().note)(message)

    options = SourceOptions.of({"label_from": label_from, **reading})
    with closing(list_source(source, options, note)) as listing:
        if output:
            write_bytes(output, _manifest(listing, form))
        labels, splits, size, previous = Counter[str | None](), Counter[str | None](), 0, None
        for track in listing.where("stamp is not null"):
            labels[track.label if label_from == "path" else None] += 1
            splits[track.split] += 1
            size, previous = size + track.size * (track.location != previous), track.location
        return Scan(
            source=listing.name,
            tracks=labels.total(),
            bytes=size,
            inferred=listing.inferred.found,
            notes=notes,
            labels={label: number for label, number in labels.most_common() if label},
            unlabelled=labels[None],
            splits={split: number for split, number in splits.most_common() if split},
            not_found=listing.number("stamp is null"),
            missing=[track.path for track in islice(listing.where("stamp is null"), _MISSING)],
            left_out=listing.left_out,
            rows=[_row(one, label_from) for one in listing.sample(_ROWS, "stamp is not null")],
        )


def _row(track: Track, label_from: str) -> dict[str, Any]:
    return {"track_id": track.track_id, **metadata_values(track, label_from, None, None)}


def _manifest(listing: Listing, form: str) -> bytes:
    """Read again, it gives the same tracks with no flag: no other column can take a role."""
    names = {
        name: f"source_{name}" if any(is_usual(role, name) for role in _ROLES) else name
        for name in listing.extra_columns
    }
    # A column that a flag kept from its role must not take it when the flag is gone.
    for name in listing.extra_columns:
        is_time = listing.options.excerpts is False and may_hold_time(name)
        if is_time or (listing.options.split_column == "none" and may_hold_split(name)):
            names[name] = f"{name}_unused"
    rows = (
        [track.path, track.label, track.artist, *map(dict(track.extras).get, names)]
        for track in listing
    )
    header = [*_ROLES, *names.values()]
    return table_file(dict.fromkeys(header, "string"), rows, form)
