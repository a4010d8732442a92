"""A SOURCE's tracks: read, interpreted and located."""

import os
from collections.abc import Callable, Collection
from contextlib import suppress

from mirdask.corpus.infer.excerpts import cut_excerpts
from mirdask.corpus.infer.folder_levels import Tree, infer_levels
from mirdask.corpus.infer.repeats import drop_repeats
from mirdask.corpus.labels import doubt_folder_labels, placeholders, unify_spellings
from mirdask.corpus.locate.missing import Absence
from mirdask.corpus.manifest import Manifest, manifest_extension
from mirdask.corpus.options import Inferences, SourceOptions
from mirdask.corpus.read.containers import holds_audio
from mirdask.corpus.read.extensions import extension_of
from mirdask.corpus.read.folders import FolderWalk
from mirdask.corpus.sidecars import Descriptions
from mirdask.corpus.splits import split_in
from mirdask.corpus.track import Track
from mirdask.corpus.track_table import TrackTable
from mirdask.errors import MirdaskError, UsageError
from mirdask.files.access import absolute, file_info, is_readable
from mirdask.files.members import Member, container_kind, split_chain
from mirdask.files.urls import Location, is_url, without_query
from mirdask.messages import Notify, plural
from mirdask.text import redact, storable, unstored

_OF_MANIFESTS = ("root", "path_pattern", "header_rows", "ragged")
_OF_COLUMNS = ("path_column", "label_column", "artist_column", "encoding")
#: More missing files than this, and than there are present, mean a subset rather than a fault.
_FEW_MISSING = 20


class Listing(TrackTable):
    """The tracks of one source. `list_source` makes a listing."""

    def __init__(self, source: Location, options: SourceOptions, notify: Notify) -> None:
        self.source = self.root = absolute(source)
        self.name = storable(redact(self.source))
        self.options, self.label_from = options, options.label_from
        self.inferred = Inferences(notify)
        self.extra_columns: list[str] = []
        #: Lines of a manifest that were left out, since their files are not at hand.
        self.left_out = 0
        #: For a folder, the starts of ids that may exist though they were not listed, and why.
        self._unlisted: dict[str, str] | None = None
        self._absence = Absence(self.root)
        super().__init__()

    def sample_locations(self) -> list[str]:
        """The first and last files that can be read, to tell a lost share from a lost file."""
        ends = (f"stamp is not null order by rowid {way} limit 2" for way in ("asc", "desc"))
        found = (track.location for end in ends for track in self.where(end))
        files = (member.container if (member := Member.at(one)) else one for one in found)
        return list(filter(is_readable, dict.fromkeys(files)))

    def obstacle(self, track_id: str, location: bytes | None) -> str | None:
        """Why a track that was not found may still exist. None if it is known to be gone.

        `location` is the listed one, if the source names the track at all.
        """
        if location is not None:
            return self._absence.obstacle(os.fsdecode(location))
        if self._unlisted is None and not self.left_out:
            return None
        for start, why in (self._unlisted or {}).items():
            if track_id.startswith(start):
                return f"{start or self.name}: {why}"
        return self._absence.obstacle(self.place_of(track_id))

    def place_of(self, track_id: str) -> str:
        """Where the file of a track that is no longer listed would lie."""
        name = unstored(track_id)
        return name if is_url(name) else os.path.join(self.root, name)

    def _fill(
        self, exclude: str | None, known_labels: Callable[[], Collection[str]], search: bool
    ) -> None:
        chain = split_chain(self.source)
        facts = None if chain else file_info(self.source)
        is_container = bool(facts) and holds_audio(self.source)
        if (facts or chain) and not is_container and manifest_extension(self.source):
            self.options.refuse(("label_level",), f"{self.name} is a manifest")
            self._add_manifest(Manifest(self.source, self.options, self.inferred, search=search))
        elif facts and not is_container:
            self.options.refuse((*_OF_MANIFESTS, *_OF_COLUMNS), f"{self.name} is no manifest")
            self.add([Track(without_query(self.name).rpartition("/")[2], self.source, *facts)])
        else:
            kind = container_kind(self.source)
            packed = f" (one in it is {kind}://NAME::{self.name})" * (kind in ("zip", "tar"))
            self.options.refuse(_OF_MANIFESTS, f"{self.name} is no manifest{packed}")
            if not (facts or is_url(self.source) or os.path.isdir(self.source)):
                raise self._not_there()
            walk = FolderWalk(self.source, exclude, is_folder=not (facts or chain))
            self._add_folder(walk, known_labels)
        self.database.execute("create unique index listed_ids on listed (track_id)")

    def _not_there(self) -> UsageError:
        return UsageError(f"There is no folder or file {self.name}. Check the path.")

    def _add_folder(self, walk: FolderWalk, known_labels: Callable[[], Collection[str]]) -> None:
        descriptions = Descriptions(self, self.options, self.inferred)
        try:
            self.add(descriptions.tracks_of(walk))
        except FileNotFoundError:
            raise self._not_there() from None
        walk.report(self.inferred.say)
        self._unlisted = walk.unlisted
        for folder in walk.clip_folders:
            self.database.execute("delete from listed where instr(track_id, ?) = 1", (folder,))
        if not len(self):
            raise MirdaskError(
                f"Found no audio files in {self.name}. Check the path and the mount."
            )
        if walk.containers:  # a tar may hold a name again, and then the later one counts
            latest = "select max(rowid) from listed group by track_id"
            self.database.execute(f"delete from listed where rowid not in ({latest})")
        if is_described := descriptions.apply(walk):
            self.extra_columns = descriptions.extra_columns
        else:
            self.options.refuse(_OF_COLUMNS, f"{self.name} is no manifest")
        by_folder = self.label_from == "path" and "label" not in self.inferred.found
        by_folder |= self.options.label_level is not None
        self._apply_levels(self.options.label_level if by_folder else 0, known_labels)
        if is_described:
            self._settle(descriptions.label_is_genre and not by_folder)
        elif by_folder:
            self.relabel(unify_spellings(self.labels(), self.inferred.say))
        if by_folder and (self.labels() or "label" not in self.inferred.found):
            doubt_folder_labels(self.labels(), len(self), self.inferred.say)

    def _apply_levels(
        self, stated: int | None, known_labels: Callable[[], Collection[str]]
    ) -> None:
        wants_split = "split" not in self.inferred.found and not self.options.split_column
        ids = (track_id for (track_id,) in self.database.execute("select track_id from listed"))
        levels = infer_levels(Tree(ids), stated, wants_split, known_labels, self.inferred)
        own = self._split_by_name() if wants_split and levels.split is None else None
        if own:
            message = f"The split is {own!r}, from the file's name; --split-column none drops it."
            self.inferred.add("split", "the file's name", message)
        if levels.split is not None or own:
            self.extra_columns.append("split")
            self.rewrite(lambda track: _with_split(track, own or levels.split_of(track.track_id)))
        if levels.label is not None:
            self.database.create_function("label_of", 1, levels.label_of)
            self.database.execute("update listed set label = label_of(track_id)")

    def _split_by_name(self) -> str | None:
        """A container's name says its split. A manifest's does beside those of other splits."""
        folder, _, name = self.source.rpartition("/")
        if self._unlisted is not None:
            return split_in(name) if split_in(name) and file_info(self.root) else None
        if not (own := split_in(name)) or is_url(self.source):
            return None
        with suppress(OSError):
            peers = (n for n in os.listdir(folder or "/") if extension_of(n) == extension_of(name))
            return own if set(map(split_in, peers)) - {own, None} else None
        return None

    def _add_manifest(self, manifest: Manifest) -> None:
        self.add(manifest)
        self.root, self.extra_columns = manifest.root, manifest.extra_columns
        present, missing = self.number("stamp is not null"), self.number("stamp is null")
        if not present + missing + manifest.unfound:
            raise UsageError(f"{self.name} lists no files. Add one a line below the header.")
        first = next((t.path for t in self.where("stamp is null")), manifest.first_unfound)
        if not present:
            raise MirdaskError(
                f"No file that {self.name} lists exists; the first is {first}. "
                "Relative paths start at the manifest's folder; give another with --root."
            )
        self.left_out = manifest.unfound
        if missing > max(present, _FEW_MISSING) and not self.options.require_all:
            self.left_out += self.database.execute(
                "delete from listed where stamp is null"
            ).rowcount
        if self.left_out:
            self.inferred.add(
                "left out",
                f"{plural(self.left_out, 'line')} without a file, such as {first}",
                f"The manifest lists {present + missing + manifest.unfound:,} tracks, and "
                f"{present:,} of them are below {storable(redact(self.root))}. The others are left "
                "out; --require-all makes each a failure.",
            )
        self._apply_levels(0, tuple)
        self._settle(manifest.label_is_genre)

    def _settle(self, label_is_genre: bool) -> None:
        """What follows for any tracks that have columns."""
        try:
            has_excerpts = cut_excerpts(
                self, self.extra_columns, self.options.excerpts, self.inferred
            )
        except UsageError as error:
            raise UsageError(f"{self.name}: {error}") from None
        if has_excerpts or self.number("instr(location, x'00')"):
            self.rewrite(lambda track: track, order="location, start, line")
        if self.label_from == "path":
            if label_is_genre and not self.options.keep_unknown:
                self.relabel(placeholders(self.labels(), self.inferred.say, tags=False))
            self.relabel(unify_spellings(self.labels(), self.inferred.say))
        drop_repeats(self, self.name, self.inferred.say)


def list_source(
    source: Location,
    options: SourceOptions,
    notify: Notify,
    exclude: str | None = None,
    *,
    known_labels: Callable[[], Collection[str]] = tuple,
    search: bool = True,
) -> Listing:
    """List the tracks of `source`. The caller closes the listing."""
    listing = Listing(source, options, notify)
    try:
        listing._fill(exclude, known_labels, search)
    except BaseException:
        listing.close()
        raise
    listing._absence = Absence(listing.root)
    return listing


def _with_split(track: Track, split: str | None) -> Track:
    return track._replace(extras=(*track.extras, ("split", split))) if split else track
