"""Listing the tracks of a source. `list_source` does the work, and a `Listing` holds the result."""

import os
from collections.abc import Callable, Collection
from functools import cached_property

from mirdask.corpus.infer.columns import ManifestColumns
from mirdask.corpus.infer.excerpts import cut_excerpts
from mirdask.corpus.infer.folder_levels import FolderTree, infer_levels
from mirdask.corpus.infer.repeats import drop_repeats
from mirdask.corpus.infer.source_name import split_of_container, split_of_manifest
from mirdask.corpus.inference_log import InferenceLog
from mirdask.corpus.labels import placeholders, unify_spellings, warn_about_folder_labels
from mirdask.corpus.locate.missing import MissingFileCheck
from mirdask.corpus.manifest import ManifestReader, manifest_extension
from mirdask.corpus.metadata_files import apply_metadata_files
from mirdask.corpus.options import SourceOptions
from mirdask.corpus.read.containers import is_container
from mirdask.corpus.read.folders import FolderWalk
from mirdask.corpus.sidecars import add_walked_files, apply_sidecars
from mirdask.corpus.track import Track
from mirdask.corpus.track_table import FILE_FOUND, FILE_NOT_FOUND, TrackTable
from mirdask.errors import MirdaskError, UsageError
from mirdask.files.access import FileInfo, absolute, file_info, is_readable
from mirdask.files.members import Member, container_kind, split_chain
from mirdask.files.urls import Location, is_url, without_query
from mirdask.messages import Notify, plural
from mirdask.text import redact, storable, unstored

#: The options that only apply if the source is a manifest.
_MANIFEST_OPTIONS = ("root", "path_pattern", "header_rows", "ragged")
#: The options that need columns, from a manifest, sidecars or metadata files.
_COLUMN_OPTIONS = ("path_column", "label_column", "artist_column", "encoding")
#: Up to this many missing files are always failures, never a sign of a partial download.
_FEW_MISSING = 20
_IS_MEMBER = "instr(location, x'00')"  # Only a `Member.location` contains NUL.

KnownLabels = Callable[[], Collection[str]]


class Listing(TrackTable):
    """The tracks of one source, and what was inferred about them. `list_source` makes a listing.

    Besides the methods, `database` and its SQL table `listed` are part of the interface; see
    `TrackTable` for the columns. The planner of an extraction loads the ledgers of OUT into further
    tables of this database, and joins them with `listed` to find the new, changed and removed
    tracks. In a finished listing `track_id` is unique and indexed.
    """

    def __init__(self, source: str, options: SourceOptions, notify: Notify) -> None:
        super().__init__()
        #: The absolute path or URL of the source, with any credentials.
        self.source = source
        #: The source as it is stored and shown.
        self.name = storable(redact(source))
        #: Where track ids start from. This is the source itself, unless that is a manifest.
        self.root = source
        self.options = options
        self.label_from = options.label_from
        self.inferred = InferenceLog(notify)
        #: The names of the manifest columns that the tracks may have in `Track.extras`.
        self.manifest_columns: list[str] = []
        #: How many lines of a manifest were left out because only a subset of the files exists.
        self.left_out = 0
        #: `FolderWalk.unlisted` if the source is a folder or container, and otherwise None.
        self.unlisted: dict[str, str] | None = None

    def sample_locations(self) -> list[str]:
        """Return up to four files that a worker uses to check that it can see the source.

        They are the first two and last two files, as far as this process can read them. A member
        is represented by its container. A worker that sees none of them has lost a mount, and
        must not report its tracks as missing.
        """
        locations = []
        for direction in ("asc", "desc"):
            for track in self.where(f"{FILE_FOUND} order by rowid {direction} limit 2"):
                member = Member.at(track.location)
                locations.append(member.container if member else track.location)
        return [location for location in dict.fromkeys(locations) if is_readable(location)]

    def obstacle(self, track_id: str, location: bytes | None) -> str | None:
        """Explain why a track that was not found may still exist. Return None if it is gone.

        `location` is the track's value in the table `listed`, or None if it is not listed.
        """
        if location is not None:
            return self._missing_files.obstacle(os.fsdecode(location))
        if self.unlisted is None and not self.left_out:
            return None  # The source is no folder, and nothing that it names was left out.
        for id_prefix, reason in (self.unlisted or {}).items():
            if track_id.startswith(id_prefix):
                return f"{id_prefix or self.name}: {reason}"
        return self._missing_files.obstacle(self.location_of(track_id))

    def location_of(self, track_id: str) -> str:
        """Return the location that a track id points to, whether or not the track is listed."""
        name = unstored(track_id)
        return name if is_url(name) else os.path.join(self.root, name)

    @cached_property
    def _missing_files(self) -> MissingFileCheck:
        return MissingFileCheck(self.root)


def list_source(
    source: Location,
    options: SourceOptions,
    notify: Notify,
    exclude: str | None = None,
    *,
    known_labels: KnownLabels = tuple,
    search: bool = True,
) -> Listing:
    """List the tracks of a manifest, an audio file, a folder or a container.

    The caller must close the listing. `notify` receives the messages for the user. `exclude` is a
    local folder to skip, usually OUT. `known_labels` returns the labels that OUT already has; it
    is only called to decide whether numbered folders are labels. Without `search`, a manifest's
    files are only looked for where its paths point.
    """
    listing = Listing(absolute(source), options, notify)
    try:
        info = file_info(listing.source)
        is_plain_file = info is not None and not is_container(listing.source)
        is_chain = split_chain(listing.source) is not None
        if (is_plain_file or is_chain) and manifest_extension(listing.source):
            _list_manifest(listing, search)
        elif info and is_plain_file:
            _list_single_file(listing, info)
        else:
            _check_folder_source(listing, is_file=info is not None)
            walk = FolderWalk(listing.source, exclude, is_folder=not (info or is_chain))
            _list_folder(listing, walk, known_labels)
        listing.database.execute("create unique index listed_ids on listed (track_id)")
    except BaseException:
        listing.close()
        raise
    return listing


def _list_manifest(listing: Listing, search: bool) -> None:
    """Fill the listing from a manifest."""
    listing.options.refuse(("label_level",), f"{listing.name} is a manifest")

    # Read the rows, infer what the columns mean, and locate each row's file.
    manifest = ManifestReader(listing.source, listing.options, listing.inferred, search=search)
    listing.add(manifest.tracks())
    listing.root = manifest.root
    listing.manifest_columns = list(manifest.columns.names)

    # Infer what can only be seen from all tracks together.
    _handle_missing_files(listing, manifest)
    _apply_folder_levels(listing, split_of_manifest, label_level=0)
    _finish_tracks_with_columns(listing, manifest.columns.label_is_genre)


def _list_single_file(listing: Listing, info: FileInfo) -> None:
    """Fill the listing with one track, whose id is the name of the file."""
    listing.options.refuse((*_MANIFEST_OPTIONS, *_COLUMN_OPTIONS), f"{listing.name} is no manifest")
    track_id = without_query(listing.name).rpartition("/")[2]
    listing.add([Track(track_id, listing.source, info.stamp, info.size)])


def _list_folder(listing: Listing, walk: FolderWalk, known_labels: KnownLabels) -> None:
    """Fill the listing from a folder or container. The walk itself locates the files."""
    options = listing.options
    log = listing.inferred

    # Read the audio files, and then whatever is stored beside them to give them columns.
    _walk_folder(listing, walk)
    columns = _read_columns(listing, walk)
    if columns is None:
        options.refuse(_COLUMN_OPTIONS, f"{listing.name} is no manifest")
    else:
        listing.manifest_columns = list(columns.names)

    # Infer the split and the label from the folders, unless a column has given them.
    needs_label = listing.label_from == "path" and "label" not in log.found
    label_by_folder = needs_label or options.label_level is not None
    label_level = options.label_level if label_by_folder else 0
    _apply_folder_levels(listing, split_of_container, label_level, known_labels)

    if columns is not None:
        _finish_tracks_with_columns(listing, columns.label_is_genre and not label_by_folder)
    elif label_by_folder:
        listing.relabel(unify_spellings(listing.label_counts(), log.notify))
    if label_by_folder:
        counts = listing.label_counts()
        # If the log has an entry on labels, a lack of them has been explained already.
        if counts or "label" not in log.found:
            warn_about_folder_labels(counts, len(listing), log.notify)


def _check_folder_source(listing: Listing, is_file: bool) -> None:
    """Raise a UsageError if a folder or container has a manifest's options, or does not exist."""
    reason = f"{listing.name} is no manifest"
    kind = container_kind(listing.source)
    if kind in ("zip", "tar"):
        reason += f" (one in it is {kind}://NAME::{listing.name})"
    listing.options.refuse(_MANIFEST_OPTIONS, reason)
    if not (is_file or is_url(listing.source) or os.path.isdir(listing.source)):
        raise _no_such_source(listing)


def _no_such_source(listing: Listing) -> UsageError:
    return UsageError(f"There is no folder or file {listing.name}. Check the path.")


def _walk_folder(listing: Listing, walk: FolderWalk) -> None:
    """Add a track for each audio file that the walk finds, and report what it skipped."""
    try:
        add_walked_files(listing, walk.files())
    except FileNotFoundError:
        raise _no_such_source(listing) from None
    walk.report(listing.inferred.notify)
    listing.unlisted = walk.unlisted
    for id_prefix in walk.output_folders:
        listing.database.execute("delete from listed where instr(track_id, ?) = 1", (id_prefix,))
    if len(listing) == 0:
        raise MirdaskError(f"Found no audio files in {listing.name}. Check the path and the mount.")
    if walk.containers_opened:
        # A tar may hold one name several times, and then the last member counts.
        last_rows = "select max(rowid) from listed group by track_id"
        listing.database.execute(f"delete from listed where rowid not in ({last_rows})")


def _read_columns(listing: Listing, walk: FolderWalk) -> ManifestColumns | None:
    """Apply sidecars and then metadata files to the tracks. Return None if there are neither."""
    columns = apply_sidecars(listing, listing.options, listing.inferred)
    for more in apply_metadata_files(listing, walk.metadata, listing.options, listing.inferred):
        columns = (columns or ManifestColumns()).joined_with(more)
    return columns


def _handle_missing_files(listing: Listing, manifest: ManifestReader) -> None:
    """Decide what becomes of the lines of a manifest whose files were not found.

    Normally they stay listed, and each becomes a `missing` failure. If they are many and also the
    majority, the user probably has a subset of a large data set, and they are left out.
    """
    present = listing.number(FILE_FOUND)
    missing = listing.number(FILE_NOT_FOUND)
    total = present + missing + manifest.unmatched_ids
    if total == 0:
        raise UsageError(f"{listing.name} lists no files. Add one a line below the header.")
    first_missing = next(listing.where(FILE_NOT_FOUND), None)
    example = first_missing.path if first_missing else manifest.first_unmatched_id
    if present == 0:
        raise MirdaskError(
            f"No file that {listing.name} lists exists; the first is {example}. "
            "Relative paths start at the manifest's folder; give another with --root."
        )

    listing.left_out = manifest.unmatched_ids
    if missing > max(present, _FEW_MISSING) and not listing.options.require_all:
        listing.database.execute(f"delete from listed where {FILE_NOT_FOUND}")
        listing.left_out += missing
    if listing.left_out:
        listing.inferred.record(
            "left out",
            f"{plural(listing.left_out, 'line')} without a file, such as {example}",
            f"The manifest lists {total:,} tracks, and {present:,} of them are below "
            f"{storable(redact(listing.root))}. The others are left out; --require-all makes each "
            "a failure.",
        )


def _apply_folder_levels(
    listing: Listing,
    split_of_source: Callable[[str], str | None],
    label_level: int | None,
    known_labels: KnownLabels = tuple,
) -> None:
    """Take the split and the label from the folders in the track ids.

    A split is only taken if no column or flag has dealt with it. If no level of folders gives one,
    `split_of_source` may find one in the source's own name. `label_level` is as in `SourceOptions`.
    """
    log = listing.inferred
    wants_split = "split" not in log.found and not listing.options.split_column
    rows = listing.database.execute("select track_id from listed")
    tree = FolderTree.from_track_ids(track_id for (track_id,) in rows)
    levels = infer_levels(tree, label_level, wants_split, known_labels, log)

    if levels.split is not None:
        _add_split_column(listing, levels.split_of)
    elif wants_split:
        split = split_of_source(listing.source)
        if split:
            message = f"The split is {split!r}, from the file's name; --split-column none drops it."
            log.record("split", "the file's name", message)
            _add_split_column(listing, lambda _: split)
    if levels.label is not None:
        listing.database.create_function("label_of", 1, levels.label_of)
        listing.database.execute("update listed set label = label_of(track_id)")


def _add_split_column(listing: Listing, split_of: Callable[[str], str | None]) -> None:
    """Give each track the manifest column `split`, with the value `split_of(track_id)`."""

    def with_split(track: Track) -> Track:
        split = split_of(track.track_id)
        return track._replace(extras=(*track.extras, ("split", split))) if split else track

    listing.manifest_columns.append("split")
    listing.rewrite(with_split)


def _finish_tracks_with_columns(listing: Listing, label_is_genre: bool) -> None:
    """Cut excerpts, clean the labels and drop repeated lines, wherever the columns came from."""
    options = listing.options
    log = listing.inferred
    try:
        has_excerpts = cut_excerpts(listing, listing.manifest_columns, options.excerpts, log)
    except UsageError as error:
        raise UsageError(f"{listing.name}: {error}") from None
    if has_excerpts or listing.number(_IS_MEMBER):
        # In this order a file's excerpts are neighbours, and a container is read front to back.
        listing.rewrite(lambda track: track, order="location, start, line")
    if listing.label_from == "path":
        if label_is_genre and not options.keep_unknown:
            listing.relabel(placeholders(listing.label_counts(), log.notify, tags=False))
        listing.relabel(unify_spellings(listing.label_counts(), log.notify))
    drop_repeats(listing, listing.name, log.notify)
