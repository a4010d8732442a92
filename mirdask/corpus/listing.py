"""A SOURCE's tracks, spooled in a temporary database so that memory does not grow with them."""

import json
import os
import sqlite3
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import groupby
from typing import Any

from mirdask.corpus.absence import Absence
from mirdask.corpus.folders import FolderWalk, extension_of
from mirdask.corpus.labels import doubt_folder_labels, unify_spellings
from mirdask.corpus.manifest import Manifest, SourceOptions
from mirdask.corpus.places import absolute, facts_of, is_readable
from mirdask.corpus.sheets import MANIFEST_EXTENSIONS
from mirdask.corpus.track import Track
from mirdask.errors import MirdaskError, UsageError
from mirdask.text import (
    Location,
    Notify,
    count,
    fold,
    is_url,
    redact,
    storable,
    unstored,
    without_query,
)

#: Selects what `to_track` takes.
TRACK_COLUMNS = ", ".join(f"listed.{name}" for name in Track._fields)


def to_track(row: Iterable[Any]) -> Track:
    track_id, location, stamp, size, label, artist, extras, line = row
    carried = tuple(map(tuple, json.loads(extras))) if extras else ()
    return Track(track_id, os.fsdecode(location), stamp, size, label, artist, carried, line)


class Listing:
    """The table `listed` of `database` has one row a track, with the fields of Track."""

    def __init__(
        self,
        source: Location,
        options: SourceOptions,
        notify: Notify,
        exclude: str | None = None,
    ) -> None:
        self.source = absolute(source)
        self.name = storable(redact(self.source))
        self.label_from = options.label_from
        self.extra_columns: list[str] = []
        #: For a folder, the starts of ids that may exist though they were not listed, and why.
        self._unlisted: dict[str, str] | None = None
        self._absence = Absence(self.source)
        self.database = sqlite3.connect("")  # on disk, and gone when closed
        self.database.execute(f"create table listed ({', '.join(Track._fields)})")
        try:
            self._fill(options, notify, exclude)
        except BaseException:
            self.close()
            raise

    def __len__(self) -> int:
        return self._number("1")

    def __iter__(self) -> Iterator[Track]:
        return map(to_track, self.database.execute(f"select {TRACK_COLUMNS} from listed"))

    def close(self) -> None:
        self.database.close()

    def probes(self) -> list[str]:
        """The first and last files that can be read, to tell a lost share from a lost file."""
        query = "select location from listed where stamp is not null order by rowid {} limit 2"
        found = (
            row[0] for way in ("asc", "desc") for row in self.database.execute(query.format(way))
        )
        return list(filter(is_readable, dict.fromkeys(map(os.fsdecode, found))))

    def obstacle(self, track_id: str, location: bytes | None) -> str | None:
        """Why a track that was not found may still exist. None if it is known to be gone.

        `location` is the listed one, if the source names the track at all.
        """
        if location is not None:
            return self._absence.obstacle(os.fsdecode(location))
        if self._unlisted is None:
            return None
        for start, why in self._unlisted.items():
            if track_id.startswith(start):
                return f"{start or self.name}: {why}"
        return self._absence.obstacle(f"{self.source}/{unstored(track_id)}")

    def _fill(self, options: SourceOptions, notify: Notify, exclude: str | None) -> None:
        if options.label_from not in ("path", "tag", "none"):
            raise UsageError(f"label_from must be 'path' or 'tag', not {options.label_from!r}.")
        facts = facts_of(self.source)
        if facts and extension_of(without_query(self.source)) in MANIFEST_EXTENSIONS:
            self._add_manifest(Manifest(self.source, options, notify), notify)
        elif replace(options, label_from="path") != SourceOptions():
            raise UsageError(f"{self.name} is no manifest, so the options for one do not apply.")
        elif facts:
            self._add([Track(without_query(self.name).rpartition("/")[2], self.source, *facts)])
        else:
            self._add_folder(FolderWalk(self.source, exclude), notify)
        self.database.execute("create unique index listed_ids on listed (track_id)")

    def _add(self, tracks: Iterable[Track]) -> None:
        rows = (
            (t[0], os.fsencode(t[1]), *t[2:6], json.dumps(t.extras) if t.extras else None, t.line)
            for t in tracks
        )
        self.database.executemany("insert into listed values (?, ?, ?, ?, ?, ?, ?, ?)", rows)

    def _number(self, condition: str) -> int:
        query = f"select count(*) from listed where {condition}"
        return int(self.database.execute(query).fetchone()[0])

    def _unify_labels(self, notify: Notify) -> dict[str, int]:
        query = "select label, count(*) from listed where label is not null group by 1"
        for rare, usual in unify_spellings(dict(self.database.execute(query)), notify).items():
            self.database.execute("update listed set label = ? where label = ?", (usual, rare))
        return dict(self.database.execute(query))

    def _add_folder(self, walk: FolderWalk, notify: Notify) -> None:
        try:
            if not is_url(self.source) and not os.path.isdir(self.source):
                raise FileNotFoundError
            self._add(walk)
        except FileNotFoundError:
            raise UsageError(f"There is no folder or file {self.name}. Check the path.") from None
        walk.report(notify)
        self._unlisted = walk.unlisted
        for folder in walk.clip_folders:
            self.database.execute("delete from listed where instr(track_id, ?) = 1", (folder,))
        if not len(self):
            raise MirdaskError(
                f"Found no audio files in {self.name}. Check the path and the mount."
            )
        if self.label_from == "path":
            deep = self._number("track_id like '%/%/%'")
            doubt_folder_labels(self._unify_labels(notify), len(self), deep, notify)

    def _add_manifest(self, manifest: Manifest, notify: Notify) -> None:
        self._add(manifest)
        self._absence = Absence(manifest.root)
        self.extra_columns = manifest.extra_columns
        if not len(self):
            raise UsageError(f"{self.name} lists no files. Add one a line below the header.")
        if not self._number("stamp is not null"):
            raise MirdaskError(
                f"No file that {self.name} lists exists; the first is {next(iter(self)).path}. "
                "Relative paths start at the manifest's folder; give another with --root."
            )
        self._drop_repeats(notify)
        if self.label_from == "path":
            self._unify_labels(notify)

    def _drop_repeats(self, notify: Notify) -> None:
        rows = self.database.execute(
            f"select listed.rowid, {TRACK_COLUMNS} from listed where location in "
            "(select location from listed group by 1 having count(*) > 1) order by location, line"
        )
        repeats = []
        for _, group in groupby(rows.fetchall(), key=lambda row: row[2]):
            (_, first), *others = ((row[0], to_track(row[1:])) for row in group)
            for row_id, other in others:
                self._refuse_conflict(first, other)
                repeats.append((row_id,))
        self.database.executemany("delete from listed where rowid = ?", repeats)
        if repeats:
            notify(f"Ignored {count(len(repeats), 'line')} whose path was listed before.")
        clash = "select track_id from listed group by 1 having count(*) > 1"
        if found := self.database.execute(clash).fetchone():
            raise UsageError(
                f"{self.name} lists {found[0]} twice, but for credentials or URL parameters that "
                "are not stored. Keep one, or tell them apart with a parameter called id."
            )

    def _refuse_conflict(self, first: Track, other: Track) -> None:
        def split_of(track: Track) -> str | None:
            return next((value for name, value in track.extras if fold(name) == "split"), None)

        for what, one, two in (
            ("label", first.label, other.label),
            ("split", split_of(first), split_of(other)),
        ):
            if fold(one or "") != fold(two or ""):
                raise UsageError(
                    f"{self.name}: {first.track_id} has the {what} {one or ''!r} on line "
                    f"{first.line} and {two or ''!r} on line {other.line}. Keep one of them."
                )
