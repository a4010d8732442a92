"""The columns of the features table and the failures table, and building their rows.

The features table has three groups of columns, in this order: the fixed `ROW_FIELDS`, the manifest
columns, and the families' columns. Each part also carries the format version and the extraction
settings in its Parquet metadata, so that a part can be understood without the rest of OUT.
"""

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
#: The names of the two tables, which are also their folders in OUT.
FEATURES = "features"
FAILURES = "failures"

#: The keys of a part's Parquet metadata. The last lists the families' columns of text or bytes.
VERSION_KEY = b"mirdask.format_version"
SETTINGS_KEY = b"mirdask.settings"
_TEXT_FEATURES_KEY = b"mirdask.text_features"

#: The columns that every features table starts with.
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

MANIFEST_PREFIX = "manifest_"
#: A manifest column that starts with one of these is renamed, even if the table lacks the family.
#: Never extend this list: that would rename columns that stored tables already have.
_RESERVED_PREFIXES = (
    MANIFEST_PREFIX,
    "mfcc_",
    "osc_",
    "omsc_",
    "cmm_",
    "cmrare_",
    "mb_mfcc_",
    "fado_",
    "msa_",
    "texture_",
    "harmony_",
)
_ARROW_TYPES = {"text": pa.string(), "bytes": pa.binary()}


def manifest_column_name(column: str, taken: Container[str] = ()) -> str:
    """Return the name that a manifest column has in the table.

    A name that could be mistaken for a column of mirdask's gets the prefix `manifest_`. `taken`
    holds the families' columns in lower case. Case is ignored, because DuckDB ignores it.
    """
    lowered = column.lower()
    if lowered in ROW_FIELDS or lowered in taken or lowered.startswith(_RESERVED_PREFIXES):
        return f"{MANIFEST_PREFIX}{column}"
    return column


def manifest_columns_of(schema: pa.Schema) -> list[str]:
    """Return the manifest columns of a stored part: the text columns that no family computed."""
    text_features = json.loads((schema.metadata or {}).get(_TEXT_FEATURES_KEY, b"[]"))
    text_columns = (field.name for field in schema if field.type == pa.string())
    return [name for name in text_columns if name not in ROW_FIELDS and name not in text_features]


def metadata_digest(track: Track, label_from: str) -> str:
    """Return a digest of what the listing says about a track, to see later whether that changed.

    The listing's label counts only if the table uses it. Ledgers store this digest, so the way it
    is computed is part of the format.
    """
    label = track.label if label_from == "path" else 0
    metadata = (track.path, label, track.artist, track.extras)
    return hashlib.blake2b(ascii(metadata).encode(), digest_size=8).hexdigest()


def metadata_values(
    track: Track,
    label_from: str,
    artist_tag: str | None,
    genre_tag: str | None,
    taken: Container[str] = (),
) -> dict[str, str | None]:
    """Return a track's path, label, artist and manifest columns, by their names in the table.

    These are the values that a run can update without decoding the file again.
    """
    return {
        "path": track.path,
        "label": genre_tag if label_from == "tag" else track.label,
        "artist": track.artist or artist_tag,
        **{manifest_column_name(name, taken): value for name, value in track.extras},
    }


class TableSchema:
    """The Arrow schemas of one OUT's two tables, and the methods that build rows for them.

    The schemas follow from the extraction settings and from the manifest columns. The constructor
    raises UsageError if two columns would have the same name.
    """

    def __init__(self, settings: ExtractionSettings, manifest_columns: Iterable[str]) -> None:
        self.settings = settings
        #: The manifest columns, by their names in the table.
        self.manifest_columns = list(manifest_columns)
        #: The families' columns that hold numbers.
        self.feature_columns = settings.columns()
        #: The families' columns that hold text or bytes.
        self._other_fields = {
            name: _ARROW_TYPES[kind] for name, kind in settings.other_columns().items()
        }
        family_columns = [name.lower() for name in (*self.feature_columns, *self._other_fields)]
        _refuse_repeated_names([*ROW_FIELDS, *family_columns])
        #: All the families' columns, in lower case.
        self.family_columns = set(family_columns)
        #: The columns that `rows` fills.
        self._row_fields = ROW_FIELDS | dict.fromkeys(self.manifest_columns, pa.string())

        metadata = {VERSION_KEY: str(FORMAT_VERSION), SETTINGS_KEY: settings.as_json()}
        if self._other_fields:
            metadata[_TEXT_FEATURES_KEY] = json.dumps(list(self._other_fields))
        number_fields = dict.fromkeys(self.feature_columns, pa.float32())
        #: The schema of each table, by the table's name.
        self.schemas = {
            FEATURES: pa.schema(self._row_fields | number_fields | self._other_fields, metadata),
            FAILURES: pa.schema(FAILURE_FIELDS, metadata),
        }

    def has_settings_of(self, schema: pa.Schema) -> bool:
        """Return whether a part with this schema was made with the same extraction settings.

        A part that records no settings is accepted.
        """
        stored = (schema.metadata or {}).get(SETTINGS_KEY)
        if stored is None or stored == self.schemas[FEATURES].metadata[SETTINGS_KEY]:
            return True
        return not self.settings.differences(ExtractionSettings.stored(json.loads(stored)))

    def rows(self, track: Track, done: Extracted, label_from: str) -> list[dict[str, Any]]:
        """Return a track's rows, with every column except the families' columns.

        Every row of a table or of a feature bag is built here.
        """
        shared = {
            "track_id": track.track_id,
            **dict.fromkeys(self.manifest_columns),
            **metadata_values(
                track, label_from, done.artist_tag, done.genre_tag, self.family_columns
            ),
            "duration_s": done.duration_s,
            "sample_rate": done.sample_rate,
            "channels": done.channels,
        }
        return [
            shared | {"segment": row.segment, "spans": row.spans, "warnings": row.warnings}
            for row in done.segments
        ]

    def features(self, results: Sequence[tuple[Track, Extracted]], label_from: str) -> pa.Table:
        """Return the rows of the features table for these tracks."""
        rows = [row for track, done in results for row in self.rows(track, done, label_from)]
        arrays = [
            column([row.get(name) for row in rows], arrow_type)
            for name, arrow_type in self._row_fields.items()
        ]
        segments = [segment for _, done in results for segment in done.segments]
        packed = b"".join(segment.values for segment in segments)
        matrix = np.frombuffer(packed, np.float32).reshape(len(rows), len(self.feature_columns))
        arrays += float32_columns(matrix)
        for index, arrow_type in enumerate(self._other_fields.values()):
            arrays.append(column([segment.others[index] for segment in segments], arrow_type))
        return pa.Table.from_arrays(arrays, schema=self.schemas[FEATURES])

    def failures(self, results: Sequence[tuple[Track, Failed]]) -> pa.Table:
        """Return the rows of the failures table for these tracks."""
        rows = [{"track_id": track.track_id, **failed._asdict()} for track, failed in results]
        return table_of(rows, self.schemas[FAILURES])

    def conformed(self, table: str, rows: pa.Table) -> pa.Table:
        """Return stored rows in this schema, with nulls in the manifest columns that they lack."""
        schema = self.schemas[table]
        present = set(rows.column_names)
        nulls = column([None] * len(rows), pa.string())
        arrays = [rows[name] if name in present else nulls for name in schema.names]
        return pa.Table.from_arrays(arrays, schema=schema)


def _refuse_repeated_names(names: list[str]) -> None:
    """Raise UsageError if a column name occurs more than once."""
    repeated = [name for name, count in Counter(names).items() if count > 1]
    if repeated:
        raise UsageError(
            f"Two columns would be called {repeated[0]!r}. Rename your family or its value."
        )
