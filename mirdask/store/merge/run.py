"""Joining tables of equal settings into OUT, one part at a time and each in one journalled step."""

import os
from collections.abc import Sequence
from contextlib import closing
from dataclasses import asdict, dataclass, replace

from mirdask.corpus.labels import placeholders
from mirdask.errors import MirdaskError, UsageError
from mirdask.files.access import file_info
from mirdask.files.urls import is_url
from mirdask.messages import Notify, join_first, plural
from mirdask.notebook import Tabular
from mirdask.store.backend.folder import Folder
from mirdask.store.backend.lock import writer_lock
from mirdask.store.edit import maintenance, repeats
from mirdask.store.format.arrow_columns import table_of
from mirdask.store.format.ledger import LEDGER_SCHEMA, read_ledger, stored_frame_settings_json
from mirdask.store.format.parts import (
    list_parts,
    new_part,
    read_part,
    with_part,
)
from mirdask.store.format.run_file import RunFile, library_versions
from mirdask.store.format.schema import (
    FAILURES,
    FEATURES,
    FORMAT_VERSION,
    TableSchema,
    manifest_columns_of,
)
from mirdask.store.format.train_outputs import SCORES_FILE, is_train_output, refuse_user_files
from mirdask.store.journal import Change, recover
from mirdask.store.merge.index import OWN, MergeIndex
from mirdask.store.merge.inputs import MergeInput
from mirdask.store.merge.shard_coverage import RunRecord, ShardCoverage, run_records
from mirdask.store.ownership import refuse_collisions
from mirdask.store.reader import Tables, stored_run
from mirdask.store.writer import Writer


@dataclass(frozen=True)
class MergeSummary(Tabular):
    """What one merge did, and what OUT holds after it."""

    out: str
    #: Tracks, failed ones included, that are new to OUT, and that replaced OUT's own.
    added: int
    replaced: int
    tracks: int
    rows: int
    failures: dict[str, int]
    complete: bool
    #: Shards as `I/N`. An unfinished table without shards is named by its source.
    missing: list[str]
    unfinished: list[str]

    def records(self) -> list[dict[str, object]]:
        return [asdict(self)]


def merge_tables(folder: Folder, parts: Sequence[Folder], notify: Notify) -> MergeSummary:
    _check_places(folder, parts)
    is_table = {part: not file_info(part.location) and stored_run(part) for part in parts}
    donors = [MergeInput(part) for part in parts if is_table[part]]
    _excuse_absent([part.name for part in parts if not is_table[part]], donors, notify)
    for donor in donors:
        _refuse_other(donor.tables, donors[0].tables)
    if running := [donor.folder.name for donor in donors if donor.is_running]:
        notify(f"Left out {join_first(running)}, to which a run is still writing.")
    refuse_collisions(folder)
    with writer_lock(folder), closing(MergeIndex()) as overlap:
        recover(folder)
        return _Merge(folder, donors, overlap, notify).run()


def _check_places(folder: Folder, parts: Sequence[Folder]) -> None:
    def real(one: Folder) -> str:
        return (one.location if is_url(one.location) else os.path.realpath(one.location)) + "/"

    if not parts:
        raise UsageError("There is nothing to merge. Give OUT, and then at least one PART.")
    if file_info(folder.location):
        raise UsageError(f"{folder.name} is a file. OUT must be a folder, new or with a table.")
    for part in parts:
        if real(folder).startswith(real(part)):
            raise UsageError(
                f"OUT is the PART {part.name} or lies in it, and a PART is never changed. "
                "Give OUT a folder of its own; a table that it holds already is kept."
            )


def _excuse_absent(names: list[str], donors: list[MergeInput], notify: Notify) -> None:
    """A shard that never began has no table. Anything else without one is a mistake."""
    if names and len(names) > len(ShardCoverage(p for one in donors for p in one.pieces).missing):
        raise UsageError(
            f"There is no mirdask table in {join_first(names)}. "
            "Each PART must be the OUT of `mirdask extract SOURCE OUT`."
        )
    if names:
        notify(f"There is no table in {join_first(names)}.")


def _refuse_other(tables: Tables, model: Tables) -> None:
    differences = tables.settings.differences(model.settings)
    one, other = tables.run, model.run
    if one.source and other.source and one.label_from != other.label_from:
        differences.append(f"--label-from is {one.label_from} but the table has {other.label_from}")
    if one.label_from == "tag" and {one.keep_unknown, other.keep_unknown} == {True, False}:
        differences.append("only one of them has --keep-unknown")
    if differences:
        raise MirdaskError(
            f"{tables.folder.name} was made with other settings than the table "
            f"{model.folder.name}: {join_first(differences, 6)}. Nothing was merged. "
            "Leave it out, or extract it again with the same settings."
        )


class _Merge:
    """Whatever can refuse the merge comes before its first change."""

    def __init__(
        self, folder: Folder, donors: list[MergeInput], overlap: MergeIndex, notify: Notify
    ) -> None:
        self._folder, self._donors, self._overlap, self._notify = folder, donors, overlap, notify
        self._own = Tables(folder) if stored_run(folder) else None
        if self._own:
            self._admit(self._own)
        else:
            refuse_user_files(folder, list(list_parts(folder, FEATURES)))
        self._tables = [*filter(None, [self._own]), *(donor.tables for donor in donors)]
        extras = (name for one in self._tables for name in one.layout.extra_columns)
        settings = self._tables[0].settings
        self._layout = TableSchema(settings, dict.fromkeys(extras))
        last = next((t.run for t in reversed(self._tables) if t.run.source), donors[0].run)
        self._run = RunFile(FORMAT_VERSION, settings.as_dict(), last.source, last.label_from)
        self._run.versions, self._run.keep_unknown = library_versions(), self._keeps_unknown()
        self._framed = stored_frame_settings_json(folder)
        self._writer = Writer(folder, self._layout)
        self._clips, self._frames = self._writer.attachment_kinds

    def run(self) -> MergeSummary:
        folder, overlap = self._folder, self._overlap
        narrow = self._survey()
        self._clips.refuse_collisions(folder, overlap.newly_clipped())
        earlier = run_records(self._own.run) if self._own else []
        # Of two copies of a shard, the finished one counts.
        given = sorted((p for d in self._donors for p in d.pieces), key=lambda p: p.complete)
        if changes := bool(overlap.added or overlap.replaced or narrow or not self._own):
            self._record([*earlier, *(replace(piece, complete=False) for piece in given)], None)
        change = Change(folder)  # one step, so that the parts never disagree about the columns
        for part in narrow:
            rows = self._layout.conformed(FEATURES, read_part(folder, part))
            change.put(part, rows, read_ledger(folder, part))
        change.apply()
        for origin, donor in enumerate(self._donors, 1):
            for part in donor.parts:
                self._take(origin, donor, part)
        if self._run.label_from == "tag":
            maintenance.unify_tag_labels(folder, bool(self._run.keep_unknown), self._notify)
        self._writer.finish()
        census = Tables(folder).census()
        coverage = self._record([*earlier, *given], census.tracks + census.failures.total())
        self._report(coverage, changes)
        return MergeSummary(
            folder.name,
            overlap.added,
            overlap.replaced,
            census.tracks,
            census.rows,
            dict(census.failures),
            coverage.complete,
            coverage.missing,
            coverage.unfinished,
        )

    def _admit(self, own: Tables) -> None:
        if own.run.shard:
            raise UsageError(
                f"{own.folder.name} is the OUT of shard {own.run.shard}, and holds no other "
                "tracks. Name a new OUT first: mirdask merge OUT PART..."
            )
        for donor in self._donors:
            _refuse_other(donor.tables, own)

    def _keeps_unknown(self) -> bool:
        """A table of an earlier release does not say, but its labels show it."""
        for tables in self._tables:
            if tables.run.keep_unknown is not None:
                return tables.run.keep_unknown
        tagged = (tables for tables in self._tables if tables.run.label_from == "tag")
        labels = {label for tables in tagged for label in tables.census().labels if label}
        return bool(placeholders(labels, lambda _: None, tags=True))

    def _survey(self) -> list[str]:
        """Decide on every track. Returns OUT's parts that lack some of the carried columns."""
        folder, narrow = self._folder, []
        for part in [*list_parts(folder, FEATURES), *list_parts(folder, FAILURES)]:
            schema = with_part(folder, part, lambda file: file.schema_arrow)
            if not self._layout.has_settings_of(schema):
                raise MirdaskError(f"{folder.name}/{part} has other settings. Move it away.")
            entries = read_ledger(folder, part).to_pylist()
            if part.startswith(FEATURES):
                rows = read_part(folder, part, ["track_id", "path"]).to_pylist()
                paths = {row["track_id"]: row for row in rows}
                entries = [entry | paths.get(entry["track_id"], {}) for entry in entries]
                narrow += [part] * (manifest_columns_of(schema) != self._layout.extra_columns)
            self._overlap.add(OWN, part, entries)
        for origin, donor in enumerate(self._donors, 1):
            held = 0
            for part in donor.parts:
                self._overlap.add(origin, part, entries := donor.entries(part))
                held += len(entries)
            if held < donor.run.listed and donor.run.complete:  # such as a copy that broke off
                donor.doubt()
        self._overlap.decide()
        return narrow

    def _take(self, origin: int, donor: MergeInput, part: str) -> None:
        if not (places := self._overlap.places(origin, part)):
            return
        table, entries, clips = part.partition("/")[0], donor.entries(part), set[str]()
        rows = repeats.rows_of_entries(donor.rows(part), [e["track_id"] for e in entries], places)
        entries = [entry for place, entry in enumerate(entries) if place in places]
        for entry in entries:
            self._framed = self._framed or entry.get("framed")
            for kind, fits in (("clipped", True), ("framed", entry.get("framed") == self._framed)):
                files = self._clips if kind == "clipped" else self._frames
                names = files.file_names(entry["track_id"]) if entry.get(kind) else []
                if fits and self._copy_files(donor, names):
                    clips.update(names)
                else:
                    entry[kind] = None
        change = Change(self._folder)
        for holder, track_ids in self._overlap.displaced(origin, part).items():
            self._writer.take_out(change, holder, track_ids, keep=clips)
        change.put(
            new_part(table), self._layout.conformed(table, rows), table_of(entries, LEDGER_SCHEMA)
        )
        change.apply()

    def _copy_files(self, donor: MergeInput, names: list[str]) -> bool:
        """Whether all were there. If not, `extract` makes them again when asked."""
        for name in names:
            if (clip := donor.folder.read_if_present(name)) is None:
                return False
            self._folder.write(name, clip)
        return True

    def _record(self, pieces: list[RunRecord], held: int | None) -> ShardCoverage:
        """`held` is the number of tracks and failures, once the work is done."""
        coverage, run = ShardCoverage(pieces), self._run
        run.merged, run.vanished, run.listed = (
            coverage.records(),
            coverage.vanished,
            coverage.listed,
        )
        if held is not None and coverage.complete:
            run.complete, run.listed = True, max(held - run.vanished, 0)
        run.write(self._folder)
        return coverage

    def _report(self, coverage: ShardCoverage, changed: bool) -> None:
        overlap, notify = self._overlap, self._notify
        if overlap.shared:
            notify(f"Kept one copy of {plural(overlap.shared, 'track')} that several PARTs hold.")
        if overlap.conflicts:
            notify(
                f"The tables had different audio under {plural(overlap.conflicts, 'id')}, such as "
                f"{join_first(overlap.examples)}. Kept the copy of today's file, or else the "
                "last PART's."
            )
        if changed and is_train_output(self._folder, SCORES_FILE):
            notify("The table has changed since its model and report were made.")
        if not coverage.complete:
            notify(
                f"The table is not complete; {'; '.join(coverage.gaps())}. Run those and merge "
                "again, or let `mirdask extract` on this OUT do the rest."
            )
