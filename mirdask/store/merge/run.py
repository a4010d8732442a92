"""One merge from start to end.

Each part of an input is taken into OUT in one journalled step. A merge therefore needs memory for
only one part, and the same call resumes it after a kill.
"""

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import asdict, dataclass, replace

from mirdask.corpus.labels import placeholders
from mirdask.errors import MirdaskError
from mirdask.files.access import file_info
from mirdask.messages import Notify, join_first, plural
from mirdask.notebook import Tabular
from mirdask.store.backend.folder import Folder
from mirdask.store.backend.lock import writer_lock
from mirdask.store.edit.maintenance import unify_tag_labels
from mirdask.store.format.ledger import frame_settings_in, read_entries, read_ledger
from mirdask.store.format.parts import (
    list_all_parts,
    list_parts,
    read_part,
    read_schema,
    table_name,
)
from mirdask.store.format.run_file import RunFile, library_versions
from mirdask.store.format.schema import FEATURES, FORMAT_VERSION, TableSchema, manifest_columns_of
from mirdask.store.format.train_outputs import SCORES_FILE, is_train_output, refuse_user_files
from mirdask.store.journal import recover
from mirdask.store.ledger_index import PartLedger
from mirdask.store.merge import checks
from mirdask.store.merge.copying import add_manifest_columns, copy_chosen_tracks
from mirdask.store.merge.index import MergeIndex
from mirdask.store.merge.inputs import MergeInput, paths_by_track
from mirdask.store.merge.shard_coverage import RunRecord, ShardCoverage, run_records
from mirdask.store.ownership import refuse_collisions
from mirdask.store.reader import Tables, stored_run
from mirdask.store.writer import Writer


@dataclass(frozen=True)
class MergeSummary(Tabular):
    """What one merge did, and what OUT holds after it."""

    out: str
    #: How many tracks, failed ones included, are new to OUT, and how many replaced OUT's own.
    added: int
    replaced: int
    #: The tracks and the rows in OUT's features table.
    tracks: int
    rows: int
    #: The tracks in OUT's failures table, by reason.
    failures: dict[str, int]
    #: Whether no shard is missing or unfinished.
    complete: bool
    #: Shards as `I/N`. An unfinished table without shards is named by its source.
    missing: list[str]
    unfinished: list[str]

    def records(self) -> list[dict[str, object]]:
        """Return the fields as the single row of a table."""
        return [asdict(self)]


def merge_tables(folder: Folder, input_folders: Sequence[Folder], notify: Notify) -> MergeSummary:
    """Join the tables in `input_folders` into OUT, which is new or holds a table to add to.

    Whatever can refuse the merge comes before its first change.
    """
    checks.check_locations(folder, input_folders)
    inputs = _open_inputs(input_folders, notify)
    # The inputs are compared before OUT is created, and again with OUT's table under the lock.
    frame_settings = {each.folder.name: each.frame_settings() for each in inputs}
    checks.common_frame_settings(frame_settings)
    refuse_collisions(folder)

    with writer_lock(folder), closing(sqlite3.connect("")) as database:
        # Decide what OUT is to hold.
        recover(folder)
        out_table = _open_table_in_out(folder, inputs)
        all_tables = [each.tables for each in inputs]
        if out_table:
            all_tables.insert(0, out_table)
        frame_settings_json = checks.common_frame_settings(
            {folder.name: _frame_settings_in_out(folder), **frame_settings}
        )
        writer = Writer(folder, _joint_schema(all_tables), frame_settings_json=frame_settings_json)
        run_file = _new_run_file(all_tables, inputs)
        parts_lacking_columns = _survey_out(folder, writer.table_schema)
        index = MergeIndex.decide(database, _all_ledgers(folder, inputs), writer.attachment_kinds)
        for kind in writer.attachment_kinds:
            if index.has_tracks_gaining(kind):
                kind.refuse_collisions(folder, index.tracks_gaining(kind))

        # Until the work is done, run.json counts every input as unfinished.
        earlier_records = run_records(out_table.run) if out_table else []
        input_records = _records_of_inputs(inputs, index)
        rows_change = bool(index.added or index.replaced or parts_lacking_columns or not out_table)
        if rows_change:
            unfinished = [replace(record, complete=False) for record in input_records]
            coverage = ShardCoverage.of([*earlier_records, *unfinished])
            _with_coverage(run_file, coverage).write(folder)

        add_manifest_columns(writer, parts_lacking_columns)
        copy_chosen_tracks(writer, index, inputs)
        if run_file.label_from == "tag":
            unify_tag_labels(folder, bool(run_file.keep_unknown), notify)
        writer.finish()

        # Record and report the result.
        counts = Tables(folder).counts()
        coverage = ShardCoverage.of([*earlier_records, *input_records])
        run_file = _with_coverage(run_file, coverage)
        if coverage.complete:
            run_file.complete = True
            run_file.listed = max(counts.tracks + counts.failures.total() - run_file.vanished, 0)
        run_file.write(folder)
        _report_overlap(index, notify)
        if frame_settings_json:
            _report_tracks_without_frames(folder, notify)
        if rows_change and is_train_output(folder, SCORES_FILE):
            notify("The table has changed since its model and report were made.")
        _report_gaps(coverage, notify)
        return MergeSummary(
            out=folder.name,
            added=index.added,
            replaced=index.replaced,
            tracks=counts.tracks,
            rows=counts.rows,
            failures=dict(counts.failures),
            complete=coverage.complete,
            missing=coverage.missing,
            unfinished=coverage.unfinished,
        )


def _open_inputs(folders: Sequence[Folder], notify: Notify) -> list[MergeInput]:
    """Open the folders that hold a table, and check that their settings agree."""
    inputs: list[MergeInput] = []
    absent_names = []
    for folder in folders:
        if not file_info(folder.location) and stored_run(folder):
            inputs.append(MergeInput.open(folder, origin=len(inputs) + 1))
        else:
            absent_names.append(folder.name)
    checks.check_absent_inputs(absent_names, inputs, notify)
    for merge_input in inputs:
        checks.refuse_other_settings(merge_input.tables, inputs[0].tables)
    running = [merge_input.folder.name for merge_input in inputs if merge_input.is_running]
    if running:
        notify(f"Left out {join_first(running)}, to which a run is still writing.")
    return inputs


def _open_table_in_out(folder: Folder, inputs: Sequence[MergeInput]) -> Tables | None:
    """Return the table that OUT holds already, if any, after checking that the inputs fit it."""
    if not stored_run(folder):
        refuse_user_files(folder, list(list_parts(folder, FEATURES)))
        return None
    tables = Tables(folder)
    checks.check_table_in_out(tables, inputs)
    return tables


def _frame_settings_in_out(folder: Folder) -> set[str]:
    ledgers = (read_ledger(folder, part) for part in list_parts(folder, FEATURES))
    return {settings for ledger in ledgers for settings in frame_settings_in(ledger)}


def _joint_schema(all_tables: Sequence[Tables]) -> TableSchema:
    """Return the columns of the merged table, which has the manifest columns of every table."""
    manifest_columns = [
        name for tables in all_tables for name in tables.table_schema.manifest_columns
    ]
    return TableSchema(all_tables[0].settings, dict.fromkeys(manifest_columns))


def _new_run_file(all_tables: Sequence[Tables], inputs: Sequence[MergeInput]) -> RunFile:
    """Return the merged table's run.json, with the source of the last table that names one."""
    runs_with_source = [tables.run for tables in all_tables if tables.run.source]
    last_run = runs_with_source[-1] if runs_with_source else inputs[0].tables.run
    return RunFile(
        FORMAT_VERSION,
        all_tables[0].settings.as_dict(),
        source=last_run.source,
        label_from=last_run.label_from,
        versions=library_versions(),
        keep_unknown=_keeps_unknown(all_tables),
    )


def _keeps_unknown(all_tables: Sequence[Tables]) -> bool:
    """Return whether the tables were made with --keep-unknown.

    Tables of an earlier release do not record the flag, but a placeholder among their labels
    shows it.
    """
    for tables in all_tables:
        if tables.run.keep_unknown is not None:
            return tables.run.keep_unknown
    labels: set[str] = set()
    for tables in all_tables:
        if tables.run.label_from == "tag":
            labels.update(filter(None, tables.counts().labels))
    return bool(placeholders(labels, lambda _: None, tags=True))


def _survey_out(folder: Folder, table_schema: TableSchema) -> list[str]:
    """Return OUT's parts that lack some manifest columns. Refuse a part with other settings."""
    parts_lacking_columns = []
    for part in list_all_parts(folder):
        schema = read_schema(folder, part)
        if not table_schema.has_settings_of(schema):
            raise MirdaskError(f"{folder.name}/{part} has other settings. Move it away.")
        if (
            table_name(part) == FEATURES
            and manifest_columns_of(schema) != table_schema.manifest_columns
        ):
            parts_lacking_columns.append(part)
    return parts_lacking_columns


def _all_ledgers(folder: Folder, inputs: Sequence[MergeInput]) -> Iterator[PartLedger]:
    """Yield the ledgers of OUT and then those of the inputs, with the paths of their tracks."""
    for part in list_all_parts(folder):
        paths = {}
        if table_name(part) == FEATURES:
            paths = paths_by_track(read_part(folder, part, ["track_id", "path"]))
        yield PartLedger(part, read_entries(folder, part), paths=paths)
    for merge_input in inputs:
        yield from map(merge_input.ledger, merge_input.parts)


def _records_of_inputs(inputs: Sequence[MergeInput], index: MergeIndex) -> list[RunRecord]:
    """Return the runs that made the inputs, with the finished runs last.

    A later record of a shard replaces an earlier one, so of two copies the finished one counts.
    """
    for merge_input in inputs:
        run = merge_input.tables.run
        if run.complete and index.entry_count(merge_input.origin) < run.listed:
            merge_input.mark_unfinished()  # it has lost tracks, as when copying it broke off
    records = [record for merge_input in inputs for record in merge_input.records]
    return sorted(records, key=lambda record: record.complete)


def _with_coverage(run_file: RunFile, coverage: ShardCoverage) -> RunFile:
    """Return `run_file` with the record of the runs that the table holds."""
    return replace(
        run_file, merged=coverage.records(), listed=coverage.listed, vanished=coverage.vanished
    )


def _report_overlap(index: MergeIndex, notify: Notify) -> None:
    """Tell the user about the tracks of which the merge met several copies."""
    if index.shared:
        notify(f"Kept one copy of {plural(index.shared, 'track')} that several PARTs hold.")
    if index.conflicts:
        notify(
            f"The tables had different audio under {plural(index.conflicts, 'id')}, such as "
            f"{join_first(index.conflict_examples)}. Kept the copy of today's file, or else the "
            "last PART's."
        )


def _report_tracks_without_frames(folder: Folder, notify: Notify) -> None:
    """Tell the user if some tracks have no frames, in a table in which frames are expected."""
    count = 0
    for part in list_parts(folder, FEATURES):
        count += sum(entry.frame_settings_json is None for entry in read_entries(folder, part))
    if count:
        notify(
            f"The merged tables had no frames for {plural(count, 'track')}. "
            "Run `mirdask extract` with --frames on this OUT to make them."
        )


def _report_gaps(coverage: ShardCoverage, notify: Notify) -> None:
    """Tell the user which shards are missing or unfinished."""
    if not coverage.complete:
        notify(
            f"The table is not complete; {'; '.join(coverage.gaps())}. Run those and merge "
            "again, or let `mirdask extract` on this OUT do the rest."
        )
