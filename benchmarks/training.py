"""Training on a large table."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks.measure import MIRDASK, seconds_of
from mirdask.job.file import load_job
from mirdask.store.format.arrow_columns import float32_columns, table_of
from mirdask.store.format.parts import new_part
from mirdask.store.format.schema import FEATURES, ROW_FIELDS, TableSchema

_ROWS, _CLASSES, _ARTISTS = 100_000, 10, 10_000


def _write_table(out):
    layout, random = TableSchema(load_job(None).extraction, []), np.random.default_rng(0)
    width, artists = len(layout.feature_columns), random.integers(_ARTISTS, size=_ROWS)
    values = random.normal(0, 0.25, (_CLASSES, width))[artists % _CLASSES]
    values += random.normal(0, 0.7, (_ARTISTS, width))[artists] + random.normal(size=values.shape)
    fixed = {"segment": "full", "spans": [], "warnings": []}
    rows = [
        {
            "track_id": str(row),
            "label": f"genre {artist % _CLASSES}",
            "artist": str(artist),
            **fixed,
        }
        for row, artist in enumerate(artists)
    ]
    columns = [*table_of(rows, pa.schema(ROW_FIELDS)).columns, *float32_columns(values)]
    (out / FEATURES).mkdir(parents=True)
    pq.write_table(pa.table(columns, schema=layout.schemas[FEATURES]), out / new_part(FEATURES))


def large_table(material):
    """Seconds for `mirdask train` on 100,000 random rows of 126 columns, in 10 classes."""
    yield ["Model", "Seconds"]
    _write_table(out := material.new_out())
    for model in ("blend", "shrinkage-lda", "svm"):
        yield [model, f"{seconds_of(*MIRDASK, 'train', out, '--model', model):.0f}"]
