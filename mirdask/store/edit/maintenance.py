"""Changes to stored rows that need no decoding: relabelling, mending, pruning and clearing."""

import json
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import pyarrow as pa

from mirdask.corpus.labels import placeholders, unify_spellings
from mirdask.errors import MirdaskError
from mirdask.extraction.plan.plan import Plan
from mirdask.messages import Notify
from mirdask.store.backend.folder import Folder
from mirdask.store.format.arrow_columns import column, table_of
from mirdask.store.format.attachments import (
    FRAMES,
    clip_name,
    clipped_segments,
    frames_name,
    is_frames,
)
from mirdask.store.format.frames import renamed_frames
from mirdask.store.format.parts import (
    LEDGERS,
    encode,
    is_ledger,
    ledger_of,
    list_parts,
    read_ledger,
    read_part,
)
from mirdask.store.format.run_file import RUN_FILE, RunFile
from mirdask.store.format.schema import FAILURES, FEATURES, LEDGER, metadata_digest, metadata_values
from mirdask.store.format.train_outputs import (
    PRODUCTS,
    REPORT_CLIPS,
    is_report_clip,
    is_train_output,
)
from mirdask.store.journal import Change
from mirdask.store.writer import Writer


def update_metadata(
    writer: Writer, plan: Plan, label_from: str, lacking_columns: Iterable[str]
) -> int:
    """Bring ids, labels, artists, paths and carried columns up to date. Returns how many."""
    folder, layout, changed = writer.folder, writer.layout, plan.redescribed()
    change = Change(folder)  # one step, so that the parts never disagree about the columns
    for part in dict.fromkeys([*lacking_columns, *changed]):
        rows, entries, updates = read_part(folder, part), read_ledger(folder, part).to_pylist(), {}
        for entry in entries:
            old_id = entry["track_id"]
            entry["track_id"], entry["stamp"] = plan.move_of(old_id) or (old_id, entry["stamp"])
            if entry["clipped"] and entry["track_id"] != old_id:
                entry["clipped"] = _move_clips(writer, change, old_id, entry["track_id"])
            if entry["framed"] and entry["track_id"] != old_id:
                entry["framed"] = _move_frames(folder, change, old_id, entry)
            if track := plan.track(entry["track_id"]):
                values = metadata_values(
                    track, label_from, entry["artist_tag"], entry["genre_tag"], layout.taken
                )
                updates[old_id] = values | {"track_id": track.track_id}
                entry["description"] = metadata_digest(track, label_from)
        columns = {name: rows[name] for name in rows.column_names}
        ids, table = rows["track_id"].to_pylist(), part.partition("/")[0]
        described = ("path", "label", "artist", *layout.extra_columns) if table == FEATURES else ()
        for name in ("track_id", *described):
            before = columns[name].to_pylist() if name in columns else [None] * len(ids)
            after = [
                updates[track_id].get(name) if track_id in updates else value
                for track_id, value in zip(ids, before, strict=True)
            ]
            columns[name] = column(after, pa.string())
        schema = layout.schemas[table]
        updated = pa.Table.from_arrays([columns[name] for name in schema.names], schema=schema)
        change.put(part, updated, table_of(entries, LEDGER))
    change.apply()
    return sum(changed.values())


def _move_clips(writer: Writer, change: Change, old_id: str, new_id: str) -> bool:
    """Whether the track has all its clips under its new id. Another's file is never replaced."""
    whole = True
    for segment in writer.clipped:
        old, new = clip_name(old_id, segment), clip_name(new_id, segment)
        clip = writer.folder.read_if_present(old)
        if clip is None or writer.folder.read_if_present(new) not in (None, clip):
            whole = False
        else:
            writer.folder.write(new, clip)
            change.remove_file(old)
    return whole


def _move_frames(folder: Folder, change: Change, old_id: str, entry: dict[str, Any]) -> Any:
    if (data := folder.read_if_present(frames_name(old_id))) is None:
        return None
    change.put_file(frames_name(entry["track_id"]), renamed_frames(data, entry["track_id"]))
    change.remove_file(frames_name(old_id))
    return entry["framed"]


def drop_frames(folder: Folder) -> None:
    change = Change(folder)
    for name in filter(is_frames, folder.files(FRAMES)):
        change.remove_file(name)
    for part in list_parts(folder, FEATURES):
        entries = [entry | {"framed": None} for entry in read_ledger(folder, part).to_pylist()]
        change.put_file(ledger_of(part), encode(table_of(entries, LEDGER)))
    change.apply()


def unify_tag_labels(writer: Writer, keep_unknown: bool, notify: Notify) -> None:
    """Genre tags are known only after decoding, so their spellings are merged last."""
    folder = writer.folder
    parts = list_parts(folder, FEATURES)
    tags_of = (read_ledger(folder, part)["genre_tag"].to_pylist() for part in parts)
    counts = Counter(tag for own in tags_of for tag in own if tag)
    blank = {} if keep_unknown else placeholders(counts, notify, tags=True)
    named = {tag: number for tag, number in counts.items() if tag not in blank}
    usual, change = {**unify_spellings(named, notify), **blank}, Change(folder)
    for part in parts:
        ledger = read_ledger(folder, part)
        tags = dict(
            zip(ledger["track_id"].to_pylist(), ledger["genre_tag"].to_pylist(), strict=True)
        )
        before = read_part(folder, part, ["track_id", "label"]).to_pylist()
        tagged = (tags.get(row["track_id"]) or row["label"] for row in before)
        labels = [usual.get(tag, tag) for tag in tagged]
        if labels != [row["label"] for row in before]:
            rows = read_part(folder, part)
            at = rows.column_names.index("label")
            change.put(part, rows.set_column(at, "label", column(labels, pa.string())), ledger)
    change.apply()


def prune(writer: Writer, plan: Plan) -> None:
    for part, track_ids in plan.gone():
        change = Change(writer.folder)
        writer.take_out(change, part, track_ids, keep=set())
        change.apply()


def mend_doubles(writer: Writer, plan: Plan, miscounted: Iterable[str]) -> int:
    """Take out the copies that the plan found, and rows beyond a ledger. Returns how many."""
    folder, change, removed = writer.folder, Change(writer.folder), 0
    for part in dict.fromkeys([*plan.doubled, *miscounted]):
        rows, ledger = read_part(folder, part), read_ledger(folder, part)
        # A track's nth copy among the rows is its nth entry in the ledger.
        entries = _numbered(ledger["track_id"].to_pylist())
        keeps = [at not in plan.doubled.get(part, ()) for at in range(len(entries))]
        kept = {entry for entry, keep in zip(entries, keeps, strict=True) if keep}
        copies = _numbered_rows(rows)
        listed = {track_id for track_id, _ in entries}
        stays = [(key[0], nth) in kept or (key[0] not in listed and not nth) for key, nth in copies]
        if not all([*stays, *keeps]):
            removed += stays.count(False)
            rows, ledger = (
                table.filter(column(flags, pa.bool_()))
                for table, flags in ((rows, stays), (ledger, keeps))
            )
            change.put(part, rows, ledger)
    change.apply()
    return removed


def rows_of_entries(rows: pa.Table, track_ids: Iterable[str], places: set[int]) -> pa.Table:
    """The rows that belong to some places of a ledger with these `track_ids`."""
    kept = {entry for at, entry in enumerate(_numbered(track_ids)) if at in places}
    return rows.filter(
        column([(key[0], nth) in kept for key, nth in _numbered_rows(rows)], pa.bool_())
    )


def _numbered_rows(rows: pa.Table) -> list[tuple[Any, int]]:
    """Each row's track and segment, with the copy of them that it belongs to."""
    names = [name for name in ("track_id", "segment", "spans") if name in rows.column_names]
    stored = json.loads((rows.schema.metadata or {}).get(b"mirdask.settings", b"{}"))
    windows = {k for k, v in stored.get("segments", {}).items() if v["method"] == "windows"}
    return _numbered(
        (
            row["track_id"],
            row.get("segment"),
            str(row["spans"]) if row.get("segment") in windows else "",
        )
        for row in rows.select(names).to_pylist()
    )


def _numbered(keys: Iterable[Any]) -> list[tuple[Any, int]]:
    """Each key, with how often it came before."""
    seen, numbered = Counter[Any](), []
    for key in keys:
        numbered.append((key, seen[key]))
        seen[key] += 1
    return numbered


class Overwrite:
    """What mirdask wrote to OUT, and nothing else, found now and deleted later in one step."""

    def __init__(self, folder: Folder, run: RunFile) -> None:
        self._folder, self._names = folder, dict.fromkeys(filter(is_ledger, folder.files(LEDGERS)))
        segments = clipped_segments(run.settings)
        for part in [*list_parts(folder, FEATURES), *list_parts(folder, FAILURES)]:
            self._names[part] = None
            with suppress(FileNotFoundError, MirdaskError):  # its clips then stay
                for entry in read_part(
                    folder, ledger_of(part), ["track_id", "clipped"]
                ).to_pylist():
                    for segment in segments if entry["clipped"] else ():
                        self._names[clip_name(entry["track_id"], segment)] = None
        self._names |= dict.fromkeys(filter(is_frames, folder.files(FRAMES)))
        self._names |= dict.fromkeys(filter(is_report_clip, folder.files(REPORT_CLIPS)))
        self._names |= dict.fromkeys(name for name in PRODUCTS if is_train_output(folder, name))

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def apply(self, run: RunFile) -> None:
        change = Change(self._folder)
        for name in self._names:
            change.remove_file(name)
        change.put_file(RUN_FILE, run.encode())
        change.apply()
