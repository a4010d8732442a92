"""Updating stored rows from the listing, without decoding: ids, paths, labels and the like."""

from collections.abc import Iterable, Mapping

import pyarrow as pa

from mirdask.extraction.plan.plan import Plan
from mirdask.store.format.arrow_columns import column
from mirdask.store.format.ledger import LedgerEntry, ledger_table, read_entries
from mirdask.store.format.parts import read_part, table_name
from mirdask.store.format.schema import FEATURES, TableSchema, metadata_digest, metadata_values
from mirdask.store.journal import Change
from mirdask.store.writer import Writer

#: A track's new values, by column.
_Values = Mapping[str, str | None]


def update_metadata(writer: Writer, plan: Plan, parts_lacking_columns: Iterable[str]) -> int:
    """Bring the stored ids, paths, labels, artists and manifest columns up to date.

    `parts_lacking_columns` are rewritten even if none of their tracks changed, so that they get
    the table's new manifest columns. All parts change in one journalled step, so they never
    disagree about the columns. Returns the number of tracks whose metadata changed.
    """
    changed_counts = plan.parts_with_new_metadata()
    change = Change(writer.folder)
    for part in dict.fromkeys([*parts_lacking_columns, *changed_counts]):
        _update_part(change, part, writer, plan)
    change.apply()
    return sum(changed_counts.values())


def _update_part(change: Change, part: str, writer: Writer, plan: Plan) -> None:
    """Stage a part and its ledger with the listing's metadata. Unlisted tracks stay as they are."""
    rows = read_part(writer.folder, part)
    entries = []
    values_by_old_id: dict[str, _Values] = {}
    for old_entry in read_entries(writer.folder, part):
        entry = _follow_rename(change, old_entry, writer, plan)
        track = plan.listed_track(entry.track_id)
        if track is not None:
            values = metadata_values(
                track,
                writer.label_from,
                entry.artist_tag,
                entry.genre_tag,
                writer.table_schema.family_columns,
            )
            values_by_old_id[old_entry.track_id] = values | {"track_id": track.track_id}
            entry = entry._replace(metadata_digest=metadata_digest(track, writer.label_from))
        entries.append(entry)
    rows = _with_new_values(rows, values_by_old_id, writer.table_schema, table_name(part))
    change.put(part, rows, ledger_table(entries))


def _follow_rename(change: Change, entry: LedgerEntry, writer: Writer, plan: Plan) -> LedgerEntry:
    """Return an entry with its track's new id and file version, and move its attachments along."""
    rename = plan.rename_of(entry.track_id)
    if rename is None:
        return entry
    old_id = entry.track_id
    new_id, new_stamp = rename
    entry = entry._replace(track_id=new_id, stamp=new_stamp)
    if new_id != old_id:
        for kind in writer.attachment_kinds:
            if kind.is_recorded(entry) and not kind.rename(change, old_id, new_id):
                entry = kind.record(entry, False)
    return entry


def _with_new_values(
    rows: pa.Table, values_by_old_id: Mapping[str, _Values], table_schema: TableSchema, table: str
) -> pa.Table:
    """Return a part's rows in the table's present schema, with some tracks' values replaced."""
    metadata_columns = ["track_id"]
    if table == FEATURES:
        metadata_columns += ["path", "label", "artist", *table_schema.manifest_columns]

    old_ids = rows["track_id"].to_pylist()
    columns = {name: rows[name] for name in rows.column_names}
    for name in metadata_columns:
        old_values = columns[name].to_pylist() if name in columns else [None] * len(rows)
        new_values = [
            values_by_old_id[old_id].get(name) if old_id in values_by_old_id else old_value
            for old_id, old_value in zip(old_ids, old_values, strict=True)
        ]
        columns[name] = column(new_values, pa.string())
    schema = table_schema.schemas[table]
    return pa.Table.from_arrays([columns[name] for name in schema.names], schema=schema)
