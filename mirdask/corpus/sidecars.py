"""What lies beside the audio to describe it: sidecars, Parquet's other columns, metadata files."""

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from mirdask.corpus.infer.columns import Columns
from mirdask.corpus.manifest import Manifest
from mirdask.corpus.options import Inferences, SourceOptions
from mirdask.corpus.read.folders import File, FolderWalk
from mirdask.corpus.track import Track
from mirdask.corpus.track_table import TrackTable
from mirdask.errors import UsageError
from mirdask.files.access import FileInfo
from mirdask.text import storable

_ROLE_SUFFIXES = re.compile(r"(\.[A-Za-z_]+)+\Z")


def _stem(name: str) -> str:
    return name.rpartition(".")[0]


def _sample(name: str) -> str:
    """What `7.audio.flac` and `7.meta.json` share, and `rock.1.wav` and `rock.2.json` do not."""
    return _ROLE_SUFFIXES.sub("", _stem(name))


class Descriptions:
    """Takes a walk's files into `table`, and then gives them what describes them."""

    def __init__(self, table: TrackTable, options: SourceOptions, inferred: Inferences) -> None:
        self._table, self._options, self._inferred = table, options, inferred
        self.extra_columns: list[str] = []
        self.label_is_genre = False
        table.database.execute("create table fields (owner, sample, fields)")

    def tracks_of(self, walk: FolderWalk) -> Iterator[Track]:
        for name, location, facts, fields in walk:
            track_id = storable(name)
            if fields:
                owners = (track_id, None) if location else (_stem(track_id), _sample(track_id))
                insert = "insert into fields values (?, ?, ?)"
                self._table.database.execute(insert, (*owners, json.dumps(fields)))
            if location:
                yield Track(track_id, location, *(facts or (None, 0)))

    def apply(self, walk: FolderWalk) -> bool:
        """Whether there was anything."""
        database = self._table.database
        has_fields = database.execute("select 1 from fields").fetchone()
        if has_fields:
            database.create_function("stem", 1, _stem)
            # A sidecar with an audio file of its very stem is not for that file's neighbours.
            database.execute(
                "update fields set sample = null where sample != owner "
                "and owner in (select stem(track_id) from listed)"
            )
            for column in ("owner", "sample"):
                database.execute(f"create index by_{column} on fields ({column})")
        names = {n: None for t in (self._table if has_fields else ()) for n in self._fields_of(t)}
        if names:
            self._apply_fields(list(names))
        return self._apply_metadata(walk) or bool(names)

    def _fields_of(self, track: Track) -> dict[str, str]:
        name = track.track_id
        rows = self._table.database.execute(
            "select fields from fields where owner in (?1, ?2) or sample = ?3 "
            "order by owner in (?1, ?2), rowid",
            (name, _stem(name), _sample(name)),
        ).fetchall()
        return {name: value for (raw,) in rows for name, value in json.loads(raw).items()}

    def _apply_fields(self, names: list[str]) -> None:
        def cells_of(track: Track) -> list[str]:
            fields = self._fields_of(track)
            return [fields.get(name, "") for name in names]

        sample = [cells_of(track) for track in self._table.sample(250)]
        header = [name.encode("utf-8", "backslashreplace").decode() for name in names]
        columns = Columns(
            header, lambda at: [row[at] for row in sample if row[at]], self._options, self._inferred
        )
        self._table.rewrite(lambda track: columns.describe(track, cells_of(track)))
        self.extra_columns, self.label_is_genre = columns.extra_names, columns.label_is_genre

    def _apply_metadata(self, walk: FolderWalk) -> bool:
        """Each file's lines replace the tracks that they name. Other tracks stay as they are."""
        if not walk.metadata:
            return False
        database, ends = self._table.database, [self._last_row()]
        for column in ("track_id", "location"):
            database.execute(f"create index by_{column} on listed ({column})")
        for name in walk.metadata:
            if self._add_lines(name, *walk.metadata[name], walked=ends[0]):
                ends.append(self._last_row())
        for before, last in pairwise(ends):
            database.execute(
                "delete from listed where +rowid <= ?1 and location in "
                "(select location from listed where rowid > ?1 and rowid <= ?2)",
                (before, last),
            )
        for column in ("track_id", "location"):
            database.execute(f"drop index by_{column}")
        return len(ends) > 1

    def _last_row(self) -> int:
        return int(self._table.database.execute("select max(rowid) from listed").fetchone()[0])

    def _files_below(self, prefix: str, walked: int) -> Iterator[File]:
        within = "track_id >= ?1 and track_id < ?1 || char(1114111) and +rowid <= ?2"
        for track in self._table.where(within, prefix, walked):
            facts = FileInfo(track.stamp, track.size) if track.stamp else None
            yield File(track.track_id.removeprefix(prefix), track.location, facts)

    def _add_lines(self, name: str, location: str, raw: bytes | None, walked: int) -> bool:
        options, database, last = self._options, self._table.database, self._last_row()
        prefix = storable(name.removesuffix(name.rpartition("/")[2]))
        # Else an archive would be listed again for each metadata file in it.
        files = None if raw is None else self._files_below(prefix, walked)
        manifest = Manifest(location, options, self._inferred, raw=raw, files=files)
        lines = (t._replace(track_id=prefix + t.track_id) for t in manifest if t.stamp)
        try:
            self._table.add(lines)
        except UsageError as error:
            if options != replace(SourceOptions(), label_from=options.label_from):
                raise
            # A file of that name need not be about the audio at all.
            database.execute("delete from listed where rowid > ?", (last,))
            self._inferred.say(f"Not used: {error}")
            return False
        self.extra_columns = list(dict.fromkeys([*self.extra_columns, *manifest.extra_columns]))
        self.label_is_genre |= manifest.label_is_genre
        own = name.rpartition("/")[2]
        self._inferred.add("metadata", own, f"The tracks are described by the {own} beside them.")
        return True
