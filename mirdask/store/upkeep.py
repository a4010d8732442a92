"""Changes to stored rows that need no decoding: relabelling, pruning and clearing."""

from collections import Counter

import pyarrow as pa

from mirdask.corpus.labels import unify_spellings
from mirdask.errors import MirdaskError
from mirdask.store.clip_names import clip_name
from mirdask.store.folder import Folder
from mirdask.store.parts import LEDGERS, Change, ledger_of, list_parts, read_ledger, read_part
from mirdask.store.plan import Plan
from mirdask.store.run_file import RUN_FILE, RunFile
from mirdask.store.schema import FAILURES, FEATURES, LEDGER, described_values, description_of
from mirdask.store.writer import Writer
from mirdask.text import Notify

MODEL_FILE, REPORT_FILE, SCORES_FILE = "model.skops", "report.html", "scores.json"


def redescribe(writer: Writer, plan: Plan, label_from: str, *, new_columns: bool) -> int:
    """Bring labels, artists, paths and carried columns up to date. Returns how many changed."""
    folder, layout, changed = writer.folder, writer.layout, plan.redescribed()
    change = Change(folder)  # one step, so that the parts never disagree about the columns
    for part in list_parts(folder, FEATURES) if new_columns else changed:
        rows, entries, updates = read_part(folder, part), read_ledger(folder, part).to_pylist(), {}
        for entry in entries:
            if track := plan.track(entry["track_id"]):
                tags = entry["artist_tag"], entry["genre_tag"]
                updates[track.track_id] = described_values(track, label_from, *tags)
                entry["description"] = description_of(track, label_from)
        columns = {name: rows[name] for name in rows.column_names}
        ids = rows["track_id"].to_pylist()
        for name in ("path", "label", "artist", *layout.extra_columns):
            before = columns[name].to_pylist() if name in columns else [None] * len(ids)
            after = (
                updates[track_id].get(name) if track_id in updates else value
                for track_id, value in zip(ids, before, strict=True)
            )
            columns[name] = pa.array(after, pa.string())
        schema = layout.schemas[FEATURES]
        updated = pa.Table.from_arrays([columns[name] for name in schema.names], schema=schema)
        change.put(part, updated, pa.Table.from_pylist(entries, LEDGER))
    writer.apply(change)
    return sum(changed.values())


def unify_tag_labels(writer: Writer, notify: Notify) -> None:
    """Genre tags are known only after decoding, so their spellings are merged last."""
    folder = writer.folder
    counts = {
        part: Counter(filter(None, read_part(folder, part, ["label"])["label"].to_pylist()))
        for part in list_parts(folder, FEATURES)
    }
    usual, change = unify_spellings(sum(counts.values(), Counter()), notify), Change(folder)
    for part, labels in counts.items():
        if usual.keys() & labels.keys():
            rows = read_part(folder, part)
            column = pa.array(
                [usual.get(one, one) for one in rows["label"].to_pylist()], pa.string()
            )
            rows = rows.set_column(rows.column_names.index("label"), "label", column)
            change.put(part, rows, read_ledger(folder, part))
    writer.apply(change)


def prune(writer: Writer, plan: Plan) -> None:
    for part, track_ids in plan.gone():
        change = Change(writer.folder)
        writer.take_out(change, part, track_ids, keep=set())
        writer.apply(change)


def clear(folder: Folder, run: RunFile) -> None:
    """Delete what mirdask wrote, and nothing else."""
    for part in [*list_parts(folder, FEATURES), *list_parts(folder, FAILURES)]:
        try:
            entries = read_part(folder, ledger_of(part), ["track_id", "clipped"]).to_pylist()
        except (FileNotFoundError, MirdaskError):
            entries = []
        change = Change(folder)
        change.drop(part)
        for track_id in (entry["track_id"] for entry in entries if entry["clipped"]):
            for segment in run.settings["segments"]:
                change.remove_file(clip_name(track_id, segment))
        change.apply()
    for name in (*folder.sizes(LEDGERS), MODEL_FILE, REPORT_FILE, SCORES_FILE, RUN_FILE):
        folder.remove(name)
