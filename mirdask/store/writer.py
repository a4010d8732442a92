"""Committing outcomes, and keeping the parts few."""

from collections.abc import Mapping, Sequence
from typing import Any

import pyarrow as pa

from mirdask.corpus.track import Track
from mirdask.errors import TRANSIENT_REASONS
from mirdask.store.backend.folder import Folder
from mirdask.store.format.arrow_columns import column, table_of
from mirdask.store.format.attachments import attachments, clip_name, frames_name
from mirdask.store.format.outcomes import Extracted, Failed, Outcome
from mirdask.store.format.parts import list_parts, new_part, read_ledger, read_part
from mirdask.store.format.schema import FAILURES, FEATURES, LEDGER, TableSchema, metadata_digest
from mirdask.store.journal import Change

PART_BYTES = 32 << 20
#: This many parts of one generation become one of the next, so no row is rewritten often.
MERGE_WIDTH = 32


class Writer:
    def __init__(
        self,
        folder: Folder,
        layout: TableSchema,
        clipped_segments: Sequence[str],
        label_from: str,
        limits: str,
        framed: str | None = None,
    ) -> None:
        self._framed = framed
        self.folder, self.layout = folder, layout
        self.clipped, self._label_from, self._limits = clipped_segments, label_from, limits
        # Only this run's parts merge while it lasts: the plan knows the older ones by name.
        self._generations: dict[tuple[str, int], dict[str, int]] = {}

    def commit(
        self, results: Sequence[tuple[Track, Outcome]], replaced: Mapping[str, set[str]]
    ) -> None:
        """Add outcomes in one step, taking the same tracks out of the parts in `replaced`."""
        results = sorted(results, key=lambda result: result[0].track_id)
        extracted = [(track, done) for track, done in results if isinstance(done, Extracted)]
        failed = [(track, done) for track, done in results if isinstance(done, Failed)]
        clips = {
            clip_name(track.track_id, part.segment): part.clip
            for track, done in extracted
            for part in done.segments
            if part.clip
        }
        for name, clip in clips.items():
            self.folder.write(name, clip)
        change, added = Change(self.folder), []
        frames = {
            frames_name(track.track_id): done.frames for track, done in extracted if done.frames
        }
        for name, file in frames.items():
            change.put_file(name, file)
        for part, track_ids in replaced.items():
            self.take_out(change, part, track_ids, keep={*clips, *frames})
        for table, rows, listed in (
            (FEATURES, self.layout.features(extracted, self._label_from), extracted),
            (FAILURES, self.layout.failures(failed), failed),
        ):
            if listed:
                ledger = table_of([self._entry(*one) for one in listed], LEDGER)
                part = new_part(table)
                added.append((table, part, change.put(part, rows, ledger)))
        change.apply()
        for table, part, size in added:
            self._age(table, 0, part, size)

    def take_out(self, change: Change, part: str, track_ids: set[str], keep: set[str]) -> None:
        """Stage a part without some tracks, and the removal of their files but those in `keep`."""
        rows, ledger = read_part(self.folder, part), read_ledger(self.folder, part)
        for entry in ledger.select(["track_id", "clipped", "framed"]).to_pylist():
            if entry["track_id"] in track_ids:
                for name in set(attachments(entry, self.clipped)) - keep:
                    change.remove_file(name)
        change.put(part, _without(rows, track_ids), _without(ledger, track_ids))

    def finish(self) -> None:
        """Merge the small parts. Every table keeps one, so that any reader finds its schema."""
        for table in (FEATURES, FAILURES):
            sizes = list_parts(self.folder, table)
            if not sizes:
                change, empty = (
                    Change(self.folder),
                    pa.Table.from_batches([], self.layout.schemas[table]),
                )
                change.put(new_part(table), empty, table_of([], LEDGER))
                change.apply()
            group: dict[str, int] = {}
            small = sorted((size, part) for part, size in sizes.items() if size < PART_BYTES // 2)
            for size, part in small:
                group[part] = size
                if sum(group.values()) >= PART_BYTES:
                    self._merge(table, list(group))
                    group = {}
            if len(group) > 1:
                self._merge(table, list(group))

    def _entry(self, track: Track, outcome: Outcome) -> dict[str, Any]:
        entry: dict[str, Any] = {"track_id": track.track_id, "stamp": track.stamp}
        is_passing = isinstance(outcome, Failed) and outcome.reason in TRANSIENT_REASONS
        entry["digest"] = None if is_passing else outcome.digest
        if isinstance(outcome, Failed):
            return entry | {"reason": outcome.reason, "limits": self._limits}
        return entry | {
            "description": metadata_digest(track, self._label_from),
            "artist_tag": outcome.artist_tag,
            "genre_tag": outcome.genre_tag,
            "clipped": any(part.clip for part in outcome.segments),
            "framed": self._framed if outcome.frames else None,
        }

    def _age(self, table: str, generation: int, part: str, size: int) -> None:
        if size >= PART_BYTES // 2:
            return
        peers = self._generations.setdefault((table, generation), {})
        peers[part] = size
        if len(peers) >= MERGE_WIDTH or sum(peers.values()) >= PART_BYTES:
            del self._generations[table, generation]
            self._age(table, generation + 1, *self._merge(table, list(peers)))

    def _merge(self, table: str, parts: list[str]) -> tuple[str, int]:
        rows = pa.concat_tables([read_part(self.folder, part) for part in parts])
        ledger = pa.concat_tables([read_ledger(self.folder, part) for part in parts])
        change, merged = Change(self.folder), new_part(table)
        size = change.put(merged, rows.sort_by("track_id"), ledger)  # stable: segments keep order
        for part in parts:
            change.drop(part)
        change.apply()
        return merged, size


def _without(table: pa.Table, track_ids: set[str]) -> pa.Table:
    kept = [track_id not in track_ids for track_id in table["track_id"].to_pylist()]
    return table.filter(column(kept, pa.bool_()))
