"""Writing the copies that a merge has chosen to OUT, with their attachments."""

from collections.abc import Iterable, Mapping, Sequence

from mirdask.store.attachment_kinds import AttachmentKind
from mirdask.store.backend.folder import Folder
from mirdask.store.edit.repeats import rows_of_entries
from mirdask.store.format.ledger import LedgerEntry, ledger_table, read_entries, read_ledger
from mirdask.store.format.parts import list_parts, new_part, read_part, table_name
from mirdask.store.format.schema import FEATURES
from mirdask.store.journal import Change
from mirdask.store.ledger_index import OUT_ORIGIN, StoredCopy
from mirdask.store.merge.index import MergeIndex
from mirdask.store.merge.inputs import MergeInput
from mirdask.store.writer import Writer


def add_manifest_columns(writer: Writer, parts: Iterable[str]) -> None:
    """Give some of OUT's parts the manifest columns that they lack, filled with nulls.

    All parts change in one journalled step, so they never disagree about the columns.
    """
    change = Change(writer.folder)
    for part in parts:
        rows = writer.table_schema.conformed(FEATURES, read_part(writer.folder, part))
        change.put(part, rows, read_ledger(writer.folder, part))
    change.apply()


def copy_chosen_tracks(writer: Writer, index: MergeIndex, inputs: Sequence[MergeInput]) -> None:
    """Carry out the index's decisions, in one journalled step for each part."""
    copier = _Copier(writer, index, {each.origin: each.folder for each in inputs})
    # This comes first, because taking tracks out of OUT's parts shifts the places in their ledgers.
    for part in list_parts(writer.folder, FEATURES):
        copier.add_attachments(part)
    for merge_input in inputs:
        for part in merge_input.parts:
            copier.take_part(merge_input, part)


class _Copier:
    """Copies rows and attachments from the inputs to OUT. `folders` has the inputs by origin."""

    def __init__(self, writer: Writer, index: MergeIndex, folders: Mapping[int, Folder]) -> None:
        self._writer = writer
        self._index = index
        self._folders = folders

    def add_attachments(self, part: str) -> None:
        """Give tracks that stay in one of OUT's parts the attachments that only an input has."""
        chosen = self._index.chosen(OUT_ORIGIN, part)
        if not chosen:
            return
        change = Change(self._writer.folder)
        entries = read_entries(self._writer.folder, part)
        for place, sources in chosen.items():
            entries[place] = self._with_attachments(change, entries[place], sources)
        change.put_ledger(part, ledger_table(entries))
        change.apply()

    def take_part(self, merge_input: MergeInput, part: str) -> None:
        """Add the chosen tracks of an input's part to OUT, in place of OUT's own copies."""
        chosen = self._index.chosen(merge_input.origin, part)
        if not chosen:
            return
        all_entries = merge_input.ledger(part).entries
        all_ids = [entry.track_id for entry in all_entries]
        rows = rows_of_entries(merge_input.rows(part), all_ids, chosen)

        writer = self._writer
        change = Change(writer.folder)
        entries = [
            self._with_attachments(change, all_entries[place], chosen[place])
            for place in sorted(chosen)
        ]
        files_in_use = writer.attached_files(entries)
        for out_part, track_ids in self._index.displaced(merge_input.origin, part).items():
            writer.take_out(change, out_part, track_ids, keep=files_in_use)
        table = table_name(part)
        change.put(
            new_part(table), writer.table_schema.conformed(table, rows), ledger_table(entries)
        )
        change.apply()

    def _with_attachments(
        self, change: Change, entry: LedgerEntry, sources: Sequence[StoredCopy]
    ) -> LedgerEntry:
        """Bring each kind of attachment from the first source that has it, and record the result.

        If its files are missing everywhere, the entry says so, and `extract` can make them again.
        """
        for kind in self._writer.attachment_kinds:
            holders = [source for source in sources if kind.is_recorded(source.entry)]
            if holders:
                is_present = any(self._bring(change, kind, holder) for holder in holders)
                entry = kind.record(entry, is_present)
        return entry

    def _bring(self, change: Change, kind: AttachmentKind, source: StoredCopy) -> bool:
        """Copy a source's files of one kind to OUT, unless they are there. Return the success."""
        if source.origin == OUT_ORIGIN:
            return True
        return kind.copy(change, self._folders[source.origin], source.entry.track_id)
