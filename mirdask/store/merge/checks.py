"""The checks that can refuse a merge. All of them run before the merge changes anything."""

import os
from collections.abc import Mapping, Sequence

from mirdask.errors import MirdaskError, UsageError
from mirdask.files.access import file_info
from mirdask.files.urls import is_url
from mirdask.messages import Notify, join_first
from mirdask.store.attachment_kinds import Frames
from mirdask.store.backend.folder import Folder
from mirdask.store.merge.inputs import MergeInput
from mirdask.store.merge.shard_coverage import ShardCoverage
from mirdask.store.reader import Tables


def check_locations(out: Folder, input_folders: Sequence[Folder]) -> None:
    """Raise UsageError if there are no inputs, or if OUT is a file or lies within an input."""
    if not input_folders:
        raise UsageError("There is nothing to merge. Give OUT, and then at least one PART.")
    if file_info(out.location):
        raise UsageError(f"{out.name} is a file. OUT must be a folder, new or with a table.")
    for folder in input_folders:
        if _resolved(out).startswith(_resolved(folder)):
            raise UsageError(
                f"OUT is the PART {folder.name} or lies in it, and a PART is never changed. "
                "Give OUT a folder of its own; a table that it holds already is kept."
            )


def _resolved(folder: Folder) -> str:
    """Return a folder's location with its links resolved, and with a slash at the end."""
    location = folder.location
    return f"{location if is_url(location) else os.path.realpath(location)}/"


def check_absent_inputs(names: list[str], inputs: Sequence[MergeInput], notify: Notify) -> None:
    """Raise UsageError for the inputs called `names`, which hold no table, unless they are shards.

    A shard that never began has no table, which is no mistake. So as many inputs may be absent as
    the other inputs show shards to be missing.
    """
    if not names:
        return
    records = [record for merge_input in inputs for record in merge_input.records]
    if len(names) > len(ShardCoverage.of(records).missing):
        raise UsageError(
            f"There is no mirdask table in {join_first(names)}. "
            "Each PART must be the OUT of `mirdask extract SOURCE OUT`."
        )
    notify(f"There is no table in {join_first(names)}.")


def check_table_in_out(out: Tables, inputs: Sequence[MergeInput]) -> None:
    """Refuse to add the inputs to a table that is a shard or has other settings."""
    if out.run.shard:
        raise UsageError(
            f"{out.folder.name} is the OUT of shard {out.run.shard}, and holds no other "
            "tracks. Name a new OUT first: mirdask merge OUT PART..."
        )
    for merge_input in inputs:
        refuse_other_settings(merge_input.tables, out)


def refuse_other_settings(tables: Tables, reference: Tables) -> None:
    """Raise MirdaskError if two tables differ in their settings or in how they were labelled."""
    differences = tables.settings.differences(reference.settings)
    run, reference_run = tables.run, reference.run
    both_have_run_files = run.source and reference_run.source
    if both_have_run_files and run.label_from != reference_run.label_from:
        differences.append(
            f"--label-from is {run.label_from} but the table has {reference_run.label_from}"
        )
    if run.label_from == "tag" and {run.keep_unknown, reference_run.keep_unknown} == {True, False}:
        differences.append("only one of them has --keep-unknown")
    if differences:
        raise MirdaskError(
            f"{tables.folder.name} was made with other settings than the table "
            f"{reference.folder.name}: {join_first(differences, 6)}. Nothing was merged. "
            "Leave it out, or extract it again with the same settings."
        )


def common_frame_settings(settings_by_table: Mapping[str, set[str]]) -> str | None:
    """Return the settings that all the tables' frames share, or None if no table has frames.

    Raises MirdaskError if they differ, because OUT can hold frames of only one kind. A table
    without frames fits any other table.
    """
    pairs = [(name, text) for name, texts in settings_by_table.items() for text in sorted(texts)]
    if not pairs:
        return None
    reference_name, reference = pairs[0]
    for name, settings_json in pairs[1:]:
        differences = Frames(reference).differences(settings_json)
        if differences:
            raise MirdaskError(
                f"{name} has frames with other settings than the table {reference_name}: "
                f"{join_first(differences, 6)}. Nothing was merged. Leave it out, or give both "
                "the same frames: run `mirdask extract` on one of them with --frames and "
                "--add, --redo or --drop."
            )
    return reference
