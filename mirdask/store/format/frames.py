"""A track's frames as one Parquet file in OUT/frames."""

import os
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from mirdask.arrays import Floats
from mirdask.features.frames import FrameSettings
from mirdask.store.backend.folder import new_staged
from mirdask.store.format.arrow_columns import float32_columns


def deliver_frames(
    track_id: str,
    times: Floats,
    matrices: Sequence[Floats],
    settings: FrameSettings,
    landmark: str | None,
) -> bytes | str:
    """The file's bytes or, if this process can write to OUT, the name that it was staged under.

    Then the megabytes never pass through the driver, which only renames the file.
    """
    seconds = pa.Array.from_buffers(pa.float64(), len(times), [None, pa.py_buffer(times)])
    values = [column for matrix in matrices for column in float32_columns(matrix)]
    rows = pa.Table.from_arrays([seconds, *values], ["time_s", *settings.columns()])
    data = _encode(track_id, rows)
    if landmark and os.path.exists(landmark):
        name = new_staged()
        try:
            with open(
                os.path.join(os.path.dirname(landmark), os.path.basename(name)), "xb"
            ) as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
        except OSError:
            return data  # the driver may have rights that this user lacks
        return name
    return data


def renamed_frames(data: bytes, track_id: str) -> bytes:
    return _encode(
        track_id,
        pq.ParquetFile(pa.BufferReader(data)).read(use_threads=False).drop_columns("track_id"),
    )


def _encode(track_id: str, rows: pa.Table) -> bytes:
    name, sink = track_id.encode(), pa.BufferOutputStream()
    offsets = pa.py_buffer(np.arange(len(rows) + 1, dtype=np.int32) * len(name))
    ids = pa.Array.from_buffers(
        pa.string(), len(rows), [None, offsets, pa.py_buffer(name * len(rows))]
    )
    # Such values hardly compress, and a training loop would pay for it in every epoch.
    options = {
        "compression": "none",
        "use_dictionary": ["track_id"],
        "write_statistics": ["track_id"],
    }
    pq.write_table(rows.add_column(0, "track_id", ids), sink, **options)
    return bytes(sink.getvalue().to_pybytes())
