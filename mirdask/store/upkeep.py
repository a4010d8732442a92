"""Changes to stored rows that need no decoding: relabelling, mending, pruning and clearing."""

from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import pyarrow as pa

from mirdask.corpus.labels import unify_spellings
from mirdask.errors import MirdaskError
from mirdask.store.clip_names import clip_name, clipped_segments
from mirdask.store.columns import column
from mirdask.store.folder import Folder
from mirdask.store.journal import Change
from mirdask.store.parts import LEDGERS, is_ledger, ledger_of, list_parts, read_ledger, read_part
from mirdask.store.plan import Plan
from mirdask.store.products import PRODUCTS, is_own_product
from mirdask.store.run_file import RUN_FILE, RunFile
from mirdask.store.schema import FAILURES, FEATURES, LEDGER, described_values, description_of
from mirdask.store.writer import Writer
from mirdask.text import Notify


def redescribe(writer: Writer, plan: Plan, label_from: str, lacking_columns: Iterable[str]) -> int:
    """Bring labels, artists, paths and carried columns up to date. Returns how many changed."""
    folder, layout, changed = writer.folder, writer.layout, plan.redescribed()
    change = Change(folder)  # one step, so that the parts never disagree about the columns
    for part in dict.fromkeys([*lacking_columns, *changed]):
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
    change.apply()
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
            unified = column(
                [usual.get(one, one) for one in rows["label"].to_pylist()], pa.string()
            )
            rows = rows.set_column(rows.column_names.index("label"), "label", unified)
            change.put(part, rows, read_ledger(folder, part))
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
        keys = rows.select(["track_id", "segment"][: 1 + part.startswith(FEATURES)]).to_pylist()
        copies = _numbered(tuple(key.values()) for key in keys)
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


def _numbered(keys: Iterable[Any]) -> list[tuple[Any, int]]:
    """Each key, with how often it came before."""
    seen, numbered = Counter[Any](), []
    for key in keys:
        numbered.append((key, seen[key]))
        seen[key] += 1
    return numbered


class Clearing:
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
        self._names |= dict.fromkeys(name for name in PRODUCTS if is_own_product(folder, name))

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def apply(self, run: RunFile) -> None:
        change = Change(self._folder)
        for name in self._names:
            change.remove_file(name)
        change.put_file(RUN_FILE, run.encode())
        change.apply()
