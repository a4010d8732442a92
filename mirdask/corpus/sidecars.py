"""Columns for the tracks of a container, from the values that are stored beside each audio member.

A *sidecar* is a small member that describes the audio of the same stem, as `7.json` or `7.cls`
describes `7.flac` in a WebDataset shard. The other cells of a Parquet row that holds audio are
treated in the same way. The named values of either kind are called *fields*.

A sidecar may come before or after its audio. So `add_walked_files` first collects all fields in
the SQL table `fields`, and `apply_sidecars` then joins them to the tracks. Its columns are:

- `owner`: the track id of a Parquet row, or the name of a sidecar without its extension.
- `sample`: the `_sample_key` of a sidecar, or null if the fields are only for `owner`.
- `fields`: the names and values, as a JSON object.
"""

import json
import re
from collections.abc import Iterable, Iterator

from mirdask.corpus.infer.columns import ManifestColumns, infer_column_roles
from mirdask.corpus.inference_log import InferenceLog
from mirdask.corpus.options import SourceOptions
from mirdask.corpus.read.folders import WalkedFile
from mirdask.corpus.read.formats.cells import escape_surrogates
from mirdask.corpus.track import Track
from mirdask.corpus.track_table import TrackTable
from mirdask.text import storable

_WORD_SUFFIXES = re.compile(r"(\.[A-Za-z_]+)+\Z")
#: The roles of the fields are inferred from about this many tracks.
_SAMPLED_TRACKS = 250


def add_walked_files(table: TrackTable, files: Iterable[WalkedFile]) -> None:
    """Add a track for each audio file, and keep any fields for `apply_sidecars`."""
    database = table.database
    database.execute("create table fields (owner, sample, fields)")
    insert = "insert into fields values (?, ?, ?)"

    def tracks() -> Iterator[Track]:
        for name, location, info, fields in files:
            track_id = storable(name)
            if location:
                if fields:
                    database.execute(insert, (track_id, None, json.dumps(fields)))
                stamp, size = info or (None, 0)
                yield Track(track_id, location, stamp, size)
            elif fields:
                row = (_stem(track_id), _sample_key(track_id), json.dumps(fields))
                database.execute(insert, row)

    table.add(tracks())


def apply_sidecars(
    table: TrackTable, options: SourceOptions, log: InferenceLog
) -> ManifestColumns | None:
    """Give the tracks a label, an artist and manifest columns from their fields.

    The names of the fields are treated like the header of a manifest. Return None if no track
    has any fields.
    """
    if not table.database.execute("select 1 from fields").fetchone():
        return None
    _prepare_lookups(table)
    names: dict[str, None] = {}  # A set that keeps its order.
    for track in table:
        names.update(dict.fromkeys(_fields_of(table, track)))
    if not names:
        return None

    def cells_of(track: Track) -> list[str]:
        fields = _fields_of(table, track)
        return [fields.get(name, "") for name in names]

    header = [escape_surrogates(name) for name in names]
    sample = [cells_of(track) for track in table.sample(_SAMPLED_TRACKS)]
    roles = infer_column_roles(header, sample, options, log)
    table.rewrite(lambda track: roles.apply(track, cells_of(track)))
    return roles.manifest_columns


def _prepare_lookups(table: TrackTable) -> None:
    """Tie each sidecar to the audio with exactly its stem, if there is any, and index the fields.

    Beside `7.left.wav` and `7.right.wav`, the sidecar `7.left.json` is only for the first.
    """
    database = table.database
    database.create_function("stem", 1, _stem)
    database.execute(
        "update fields set sample = null where sample != owner "
        "and owner in (select stem(track_id) from listed)"
    )
    for column in ("owner", "sample"):
        database.execute(f"create index by_{column} on fields ({column})")


def _fields_of(table: TrackTable, track: Track) -> dict[str, str]:
    """Merge all fields of a track. Fields for exactly this file override those for its sample."""
    track_id = track.track_id
    rows = table.database.execute(
        "select fields from fields where owner in (?1, ?2) or sample = ?3 "
        "order by owner in (?1, ?2), rowid",
        (track_id, _stem(track_id), _sample_key(track_id)),
    ).fetchall()
    fields: dict[str, str] = {}
    for (fields_json,) in rows:
        fields.update(json.loads(fields_json))
    return fields


def _stem(name: str) -> str:
    return name.rpartition(".")[0]


def _sample_key(name: str) -> str:
    """Return the key that the files of one WebDataset sample share.

    `7.audio.flac` and `7.meta.json` both give `7`. Numbers stay, so `rock.1.wav` and `rock.2.json`
    belong to different samples.
    """
    return _WORD_SUFFIXES.sub("", _stem(name))
