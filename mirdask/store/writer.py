"""Adding the workers' outcomes to the tables, and keeping the number of parts small."""

from collections.abc import Container, Mapping, Sequence

import pyarrow as pa

from mirdask.corpus.track import Track
from mirdask.errors import TRANSIENT_REASONS
from mirdask.store.attachment_kinds import attachment_kinds
from mirdask.store.backend.folder import Folder
from mirdask.store.format.ledger import LedgerEntry, entries_of, ledger_table, read_ledger
from mirdask.store.format.outcomes import Extracted, Failed, Outcome
from mirdask.store.format.parts import (
    list_parts,
    new_part,
    read_part,
    rows_of_tracks,
    rows_without_tracks,
)
from mirdask.store.format.schema import FAILURES, FEATURES, TableSchema, metadata_digest
from mirdask.store.journal import Change

#: The size that parts are combined towards. A part of half this size or more is left alone.
PART_BYTES = 32 << 20
#: This many parts of one generation are combined into one part of the next generation.
PARTS_PER_GENERATION = 32


class Writer:
    """Writes rows, ledgers and attachments to one OUT, for the run that holds its lock.

    Each commit adds a small part. Such a part is of generation 0. When a generation has enough
    parts or enough bytes, its parts are combined into one part of the next generation. The parts
    thus stay few, and no row is rewritten often.

    `label_from`, `limits` and `frame_settings_json` say how the run's outcomes were made, and go
    into their rows and ledger entries.
    """

    def __init__(
        self,
        folder: Folder,
        table_schema: TableSchema,
        *,
        label_from: str = "none",
        limits: str = "",
        frame_settings_json: str | None = None,
    ) -> None:
        self.folder = folder
        self.table_schema = table_schema
        self.label_from = label_from
        self.attachment_kinds = attachment_kinds(
            table_schema.settings.as_dict(), frame_settings_json
        )
        self._limits = limits
        #: The small parts and their sizes, by table and generation. Only parts that this writer
        #: made are here, because the run's plan refers to the older parts by their names.
        self._generations: dict[tuple[str, int], dict[str, int]] = {}

    def commit(
        self, results: Sequence[tuple[Track, Outcome]], replaced: Mapping[str, set[str]]
    ) -> None:
        """Add outcomes to the tables in one journalled step.

        `replaced` maps each part that holds earlier rows of these tracks to the ids of those
        tracks. The earlier rows are removed in the same step.
        """
        results = sorted(results, key=lambda result: result[0].track_id)
        extracted = [(track, done) for track, done in results if isinstance(done, Extracted)]
        failed = [(track, done) for track, done in results if isinstance(done, Failed)]

        change = Change(self.folder)
        feature_entries = [self._attach(change, track, done) for track, done in extracted]
        failure_entries = [self._failure_entry(track, failure) for track, failure in failed]
        if replaced:
            new_files = self.attached_files(feature_entries)
            for part, track_ids in replaced.items():
                self.take_out(change, part, track_ids, keep=new_files)

        new_parts = []
        for table, rows, entries in (
            (FEATURES, self.table_schema.features(extracted, self.label_from), feature_entries),
            (FAILURES, self.table_schema.failures(failed), failure_entries),
        ):
            if entries:
                part = new_part(table)
                size = change.put(part, rows, ledger_table(entries))
                new_parts.append((table, part, size))
        change.apply()

        for table, part, size in new_parts:
            self._add_to_generation(table, 0, part, size)

    def attached_files(self, entries: Sequence[LedgerEntry]) -> set[str]:
        """Return the names of all attachment files that these entries record."""
        names: set[str] = set()
        for kind in self.attachment_kinds:
            for entry in entries:
                names.update(kind.recorded_files(entry))
        return names

    def take_out(
        self, change: Change, part: str, track_ids: set[str], keep: Container[str] = ()
    ) -> None:
        """Have `change` remove some tracks from a part, together with their attachments.

        Attachment files that are named in `keep` stay, because the tracks' new rows use them.
        """
        rows = read_part(self.folder, part)
        ledger = read_ledger(self.folder, part)
        for name in self.attached_files(entries_of(rows_of_tracks(ledger, track_ids))):
            if name not in keep:
                change.remove_file(name)
        change.put(
            part, rows_without_tracks(rows, track_ids), rows_without_tracks(ledger, track_ids)
        )

    def finish(self) -> None:
        """Combine all small parts, also those of earlier runs.

        A table without parts gets an empty part, so that any Parquet reader finds its schema.
        """
        for table in (FEATURES, FAILURES):
            sizes = list_parts(self.folder, table)
            if sizes:
                self._combine_small_parts(table, sizes)
            else:
                self._add_empty_part(table)

    def _attach(self, change: Change, track: Track, done: Extracted) -> LedgerEntry:
        """Store a track's attachments, and return the track's ledger entry."""
        entry = LedgerEntry(
            track.track_id,
            track.stamp,
            metadata_digest=metadata_digest(track, self.label_from),
            artist_tag=done.artist_tag,
            genre_tag=done.genre_tag,
            content_digest=done.digest,
        )
        for kind in self.attachment_kinds:
            files = kind.new_files(track.track_id, done)
            for name, data in files.items():
                kind.put(change, name, data)
            entry = kind.record(entry, bool(files))
        return entry

    def _failure_entry(self, track: Track, failure: Failed) -> LedgerEntry:
        """Return the ledger entry of a failed track.

        A transient failure gets no content digest. If its file is renamed or touched, the track
        is therefore tried again instead of being recognised.
        """
        is_transient = failure.reason in TRANSIENT_REASONS
        return LedgerEntry(
            track.track_id,
            track.stamp,
            reason=failure.reason,
            limits=self._limits,
            content_digest=None if is_transient else failure.digest,
        )

    def _add_empty_part(self, table: str) -> None:
        """Give a table a part without rows, in a journalled step."""
        no_rows = pa.Table.from_batches([], self.table_schema.schemas[table])
        change = Change(self.folder)
        change.put(new_part(table), no_rows, ledger_table([]))
        change.apply()

    def _add_to_generation(self, table: str, generation: int, part: str, size: int) -> None:
        """Note a new part, and combine its generation if that generation is full."""
        if not _is_small(size):
            return
        sizes = self._generations.setdefault((table, generation), {})
        sizes[part] = size
        if len(sizes) >= PARTS_PER_GENERATION or sum(sizes.values()) >= PART_BYTES:
            del self._generations[table, generation]
            combined_part, combined_size = self._combine(table, list(sizes))
            self._add_to_generation(table, generation + 1, combined_part, combined_size)

    def _combine_small_parts(self, table: str, sizes: Mapping[str, int]) -> None:
        """Combine the small parts, smallest first, in groups of about `PART_BYTES`."""
        group: dict[str, int] = {}
        for size, part in sorted((size, part) for part, size in sizes.items() if _is_small(size)):
            group[part] = size
            if sum(group.values()) >= PART_BYTES:
                self._combine(table, list(group))
                group = {}
        if len(group) > 1:
            self._combine(table, list(group))

    def _combine(self, table: str, parts: list[str]) -> tuple[str, int]:
        """Replace several parts by one in a journalled step. Return its name and its size."""
        rows = pa.concat_tables([read_part(self.folder, part) for part in parts])
        ledger = pa.concat_tables([read_ledger(self.folder, part) for part in parts])
        change = Change(self.folder)
        combined = new_part(table)
        # The sort is stable, so each track's rows keep their order.
        size = change.put(combined, rows.sort_by("track_id"), ledger)
        for part in parts:
            change.drop(part)
        change.apply()
        return combined, size


def _is_small(size: int) -> bool:
    return size < PART_BYTES // 2
