"""What lies beside the audio to describe it: sidecars, Parquet's other columns, metadata files."""

import json
from collections.abc import Iterator
from dataclasses import replace

from mirdask.corpus.columns import Columns
from mirdask.corpus.folders import FolderWalk, stem_of
from mirdask.corpus.manifest import Manifest
from mirdask.corpus.options import Inferences, SourceOptions
from mirdask.corpus.track import Track
from mirdask.corpus.track_table import TrackTable
from mirdask.errors import UsageError
from mirdask.text import storable


class Descriptions:
    """Takes a walk's files into `table`, and then gives them what describes them."""

    def __init__(self, table: TrackTable, options: SourceOptions, inferred: Inferences) -> None:
        self._table, self._options, self._inferred = table, options, inferred
        self.extra_columns: list[str] = []
        self.label_is_genre = False
        table.database.execute("create table fields (owner, fields)")

    def tracks_of(self, walk: FolderWalk) -> Iterator[Track]:
        for name, location, facts, fields in walk:
            track_id = storable(name)
            if fields:
                owner = track_id if location else stem_of(track_id)
                insert = "insert into fields values (?, ?)"
                self._table.database.execute(insert, (owner, json.dumps(fields)))
            if location:
                yield Track(track_id, location, *(facts or (None, 0)))

    def apply(self, walk: FolderWalk) -> bool:
        """Whether there was anything."""
        self._table.database.execute("create index owners on fields (owner)")
        has_fields = self._table.database.execute("select 1 from fields").fetchone()
        names = {n: None for t in (self._table if has_fields else ()) for n in self._fields_of(t)}
        if names:
            self._apply_fields(list(names))
        return sum(self._apply_metadata(walk, name) for name in walk.metadata) > 0 or bool(names)

    def _fields_of(self, track: Track) -> dict[str, str]:
        query = "select fields from fields where owner in (?, ?)"
        rows = self._table.database.execute(
            query, (track.track_id, stem_of(track.track_id))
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

    def _apply_metadata(self, walk: FolderWalk, name: str) -> bool:
        """Its lines replace the tracks that they name. Other files stay as they are."""
        options, (location, raw) = self._options, walk.metadata[name]
        manifest = Manifest(location, options, self._inferred, raw=raw)
        prefix, database = (
            storable(name.removesuffix(name.rpartition("/")[2])),
            self._table.database,
        )
        lines = (t._replace(track_id=prefix + t.track_id) for t in manifest if t.stamp)
        (last,) = database.execute("select max(rowid) from listed").fetchone()
        try:
            self._table.add(lines)
        except UsageError as error:
            if options != replace(SourceOptions(), label_from=options.label_from):
                raise
            # A file of that name need not be about the audio at all.
            database.execute("delete from listed where rowid > ?", (last,))
            self._inferred.say(f"Not used: {error}")
            return False
        database.execute(
            "delete from listed where rowid <= :last and location in "
            "(select location from listed where rowid > :last)",
            {"last": last},
        )
        self.extra_columns = list(dict.fromkeys([*self.extra_columns, *manifest.extra_columns]))
        self.label_is_genre |= manifest.label_is_genre
        own = name.rpartition("/")[2]
        self._inferred.add("metadata", own, f"The tracks are described by the {own} beside them.")
        return True
