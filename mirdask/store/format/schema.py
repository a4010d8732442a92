"""The tables' columns, and turning outcomes into them."""

import hashlib
import json
from collections import Counter
from collections.abc import Container, Iterable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from mirdask.corpus.track import Track
from mirdask.errors import UsageError
from mirdask.job.extraction import ExtractionSettings
from mirdask.store.format.arrow_columns import column, float32_columns, table_of
from mirdask.store.format.outcomes import Extracted, Failed

FORMAT_VERSION = 1
FEATURES, FAILURES = "features", "failures"

ROW_FIELDS = {
    "track_id": pa.string(),
    "path": pa.string(),
    "label": pa.string(),
    "artist": pa.string(),
    "segment": pa.string(),
    "spans": pa.list_(pa.field("element", pa.list_(pa.field("element", pa.float64())))),
    "duration_s": pa.float64(),
    "sample_rate": pa.int32(),
    "channels": pa.int32(),
    "warnings": pa.list_(pa.field("element", pa.string())),
}
FAILURE_FIELDS = dict.fromkeys(("track_id", "reason", "message"), pa.string())
#: What a later run must know of each track in a part. It lies in a file of its own in OUT/state.
LEDGER = pa.schema(
    {
        "track_id": pa.string(),
        "stamp": pa.string(),
        "description": pa.string(),
        "artist_tag": pa.string(),
        "genre_tag": pa.string(),
        "clipped": pa.bool_(),
        "reason": pa.string(),
        "limits": pa.string(),
        "digest": pa.string(),
        #: The settings of its file in OUT/frames.
        "framed": pa.string(),
    }
)


# Stored tables have these prefixes, so a later family cannot join them.
_OUR_PREFIXES = (
    "mfcc",
    "osc",
    "omsc",
    "cmm",
    "cmrare",
    "mb_mfcc",
    "fado",
    "msa",
    "texture",
    "harmony",
)
_KINDS = {"text": pa.string(), "bytes": pa.binary()}


def manifest_column_name(column: str, taken: Container[str] = ()) -> str:
    """A manifest column's name in the table. One that could be taken for ours gets a prefix."""
    lowered = column.lower()  # DuckDB ignores case
    prefixes = ("manifest_", *(f"{family}_" for family in _OUR_PREFIXES))
    ours = lowered in ROW_FIELDS or lowered in taken or lowered.startswith(prefixes)
    return f"manifest_{column}" if ours else column


def extras_of(schema: pa.Schema) -> list[str]:
    """The carried columns of a stored part."""
    computed = json.loads((schema.metadata or {}).get(b"mirdask.text_features", b"[]"))
    texts = (field.name for field in schema if field.type == pa.string())
    return [name for name in texts if name not in ROW_FIELDS and name not in computed]


def metadata_digest(track: Track, label_from: str) -> str:
    """A digest of what the listing says about a track, to see when that has changed."""
    said = (track.path, track.label if label_from == "path" else 0, track.artist, track.extras)
    return hashlib.blake2b(ascii(said).encode(), digest_size=8).hexdigest()


def metadata_values(
    track: Track,
    label_from: str,
    artist_tag: str | None,
    genre_tag: str | None,
    taken: Container[str] = (),
) -> dict[str, str | None]:
    """The columns that can change without decoding."""
    return {
        "path": track.path,
        "label": genre_tag if label_from == "tag" else track.label,
        "artist": track.artist or artist_tag,
        **{manifest_column_name(name, taken): value for name, value in track.extras},
    }


class TableSchema:
    """The schemas of one OUT."""

    def __init__(self, settings: ExtractionSettings, extra_columns: Iterable[str]) -> None:
        self.extra_columns = list(extra_columns)
        self.settings = settings
        self.feature_columns = settings.columns()
        others = {name: _KINDS[kind] for name, kind in settings.other_columns().items()}
        names = [name.lower() for name in (*self.feature_columns, *others)]
        #: The families' columns, in lower case.
        self.taken = set(names)
        if twice := [name for name, n in Counter([*ROW_FIELDS, *names]).items() if n > 1]:
            raise UsageError(
                f"Two columns would be called {twice[0]!r}. Rename your family or its value."
            )
        metadata = {"mirdask.format_version": str(FORMAT_VERSION)}
        metadata["mirdask.settings"] = settings.as_json()
        if others:
            metadata["mirdask.text_features"] = json.dumps(list(others))
        self._text_fields = ROW_FIELDS | dict.fromkeys(self.extra_columns, pa.string())
        self._other_fields = others
        values = dict.fromkeys(self.feature_columns, pa.float32())
        self.schemas = {
            FEATURES: pa.schema(self._text_fields | values | others, metadata),
            FAILURES: pa.schema(FAILURE_FIELDS, metadata),
        }

    def has_settings_of(self, schema: pa.Schema) -> bool:
        stored = (schema.metadata or {}).get(b"mirdask.settings")
        if stored is None or stored == self.schemas[FEATURES].metadata[b"mirdask.settings"]:
            return True
        return not self.settings.differences(ExtractionSettings.stored(json.loads(stored)))

    def rows(self, track: Track, done: Extracted, label_from: str) -> list[dict[str, Any]]:
        """Return a track's rows, with every column except the families' columns.

        Every row of a table or of a feature bag is built here.
        """
        shared = {
            "track_id": track.track_id,
            **dict.fromkeys(self.extra_columns),
            **metadata_values(track, label_from, done.artist_tag, done.genre_tag, self.taken),
            "duration_s": done.duration_s,
            "sample_rate": done.sample_rate,
            "channels": done.channels,
        }
        return [
            shared | {"segment": row.segment, "spans": row.spans, "warnings": row.warnings}
            for row in done.segments
        ]

    def features(self, results: Sequence[tuple[Track, Extracted]], label_from: str) -> pa.Table:
        rows = [row for track, done in results for row in self.rows(track, done, label_from)]
        packed = b"".join(part.values for _, done in results for part in done.segments)
        matrix = np.frombuffer(packed, np.float32).reshape(len(rows), len(self.feature_columns))
        arrays = [
            column([row.get(name) for row in rows], kind)
            for name, kind in self._text_fields.items()
        ]
        arrays += float32_columns(matrix)
        others = [part.others for _, done in results for part in done.segments]
        for at, kind in enumerate(self._other_fields.values()):
            arrays.append(column([row[at] for row in others], kind))
        return pa.Table.from_arrays(arrays, schema=self.schemas[FEATURES])

    def conformed(self, table: str, rows: pa.Table) -> pa.Table:
        """Rows of equal settings in this schema, with nulls in the carried columns they lack."""
        schema, own = self.schemas[table], set(rows.column_names)
        blank = column([None] * len(rows), pa.string())
        arrays = [rows[name] if name in own else blank for name in schema.names]
        return pa.Table.from_arrays(arrays, schema=schema)

    def failures(self, results: Sequence[tuple[Track, Failed]]) -> pa.Table:
        rows = [{"track_id": track.track_id, **failed._asdict()} for track, failed in results]
        return table_of(rows, self.schemas[FAILURES])
