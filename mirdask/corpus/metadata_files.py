"""Columns for the tracks of a folder or container, from the metadata files inside it.

A *metadata file* is a `metadata.csv`, `.jsonl` or `.parquet`, as in a Hugging Face audio folder.
It is read as a manifest of the files beside it and below it.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import pairwise

from mirdask.corpus.infer.columns import ManifestColumns
from mirdask.corpus.inference_log import InferenceLog
from mirdask.corpus.manifest import ManifestReader
from mirdask.corpus.options import SourceOptions
from mirdask.corpus.read.folders import MetadataFile, WalkedFile
from mirdask.corpus.track_table import TrackTable
from mirdask.errors import UsageError
from mirdask.files.access import FileInfo
from mirdask.text import storable

# The queries here write `+rowid`, which makes SQLite use the index on the other column.
_INDEXED_COLUMNS = ("track_id", "location")


def apply_metadata_files(
    table: TrackTable, files: Mapping[str, MetadataFile], options: SourceOptions, log: InferenceLog
) -> list[ManifestColumns]:
    """Replace the tracks that metadata files name with the lines that name them.

    `files` is `FolderWalk.metadata`. Other tracks stay as they are. If two metadata files name one
    audio file, the later one wins. Return the columns of each metadata file that was used.
    """
    if not files:
        return []
    database = table.database
    last_walked_row = _last_row(table)
    for column in _INDEXED_COLUMNS:
        database.execute(f"create index by_{column} on listed ({column})")

    # Append the lines of every file, and note the row at which each batch of tracks ends.
    used_columns = []
    batch_ends = [last_walked_row]
    for name, file in files.items():
        columns = _append_lines(table, name, file, last_walked_row, options, log)
        if columns is not None:
            used_columns.append(columns)
            batch_ends.append(_last_row(table))

    # Each batch replaces the earlier tracks that have the same locations.
    for previous_end, end in pairwise(batch_ends):
        database.execute(
            "delete from listed where +rowid <= ?1 and location in "
            "(select location from listed where rowid > ?1 and rowid <= ?2)",
            (previous_end, end),
        )
    for column in _INDEXED_COLUMNS:
        database.execute(f"drop index by_{column}")
    return used_columns


def _append_lines(
    table: TrackTable,
    name: str,
    file: MetadataFile,
    last_walked_row: int,
    options: SourceOptions,
    log: InferenceLog,
) -> ManifestColumns | None:
    """Append a track for each line of one metadata file whose audio exists.

    A file with such a name need not be about the audio at all. If it cannot be read as a manifest,
    it is ignored with a message and the result is None. But if the user gave options on how to
    read the source, they were probably meant for this file, and the error is raised.
    """
    last_row_before = _last_row(table)
    file_name = name.rpartition("/")[2]
    id_prefix = storable(name.removesuffix(file_name))
    known_files = None
    if file.content is not None:
        # The file is in an archive, which would otherwise be listed again for each metadata file.
        known_files = _walked_files_below(table, id_prefix, last_walked_row)
    manifest = ManifestReader(file.location, options, log, content=file.content, files=known_files)
    try:
        table.add(
            track._replace(track_id=id_prefix + track.track_id)
            for track in manifest.tracks()
            if track.stamp
        )
    except UsageError as error:
        if options != replace(SourceOptions(), label_from=options.label_from):
            raise
        table.database.execute("delete from listed where rowid > ?", (last_row_before,))
        log.notify(f"Not used: {error}")
        return None
    log.record("metadata", file_name, f"The tracks are described by the {file_name} beside them.")
    return manifest.columns


def _walked_files_below(
    table: TrackTable, id_prefix: str, last_walked_row: int
) -> Iterator[WalkedFile]:
    """Yield the audio files that the walk found in one folder, named relative to that folder."""
    # 1114111 is the highest code point, so the range covers the ids that start with the prefix.
    condition = "track_id >= ?1 and track_id < ?1 || char(1114111) and +rowid <= ?2"
    for track in table.where(condition, id_prefix, last_walked_row):
        info = FileInfo(track.stamp, track.size) if track.stamp else None
        yield WalkedFile(track.track_id.removeprefix(id_prefix), track.location, info)


def _last_row(table: TrackTable) -> int:
    return int(table.database.execute("select max(rowid) from listed").fetchone()[0])
