"""Encoding a track's frames as one Parquet file for OUT/frames.

The file has one row for each frame, with the columns `track_id`, `time_s` and the series' values.
"""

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
    staging_marker: str | None,
) -> bytes | str:
    """Encode a track's frames on a worker, and return what the driver needs to store them.

    `times` holds float64 seconds, and `matrices` has a (frames, width) matrix for each series.
    `staging_marker` is the path of an empty file that the driver put in OUT's staging folder.

    If this process sees the marker and can write beside it, the frames are staged there and their
    staged name is returned. The driver then only renames the file, and the megabytes never pass
    through it. Otherwise the file's bytes are returned.
    """
    seconds = pa.Array.from_buffers(pa.float64(), len(times), [None, pa.py_buffer(times)])
    values = [column for matrix in matrices for column in float32_columns(matrix)]
    rows = pa.Table.from_arrays([seconds, *values], ["time_s", *settings.columns()])
    data = _encode(track_id, rows)
    if not staging_marker or not os.path.exists(staging_marker):
        return data
    staged_name = new_staged()
    path = os.path.join(os.path.dirname(staging_marker), os.path.basename(staged_name))
    try:
        with open(path, "xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
    except OSError:
        return data  # the driver may have rights that the worker's user lacks
    return staged_name


def renamed_frames(data: bytes, track_id: str) -> bytes:
    """Return a frames file with another value in its `track_id` column."""
    rows = pq.ParquetFile(pa.BufferReader(data)).read(use_threads=False)
    return _encode(track_id, rows.drop_columns("track_id"))


def _encode(track_id: str, rows: pa.Table) -> bytes:
    """Put a `track_id` column in front of the rows, and return them as a Parquet file."""
    encoded_id = track_id.encode()
    offsets = pa.py_buffer(np.arange(len(rows) + 1, dtype=np.int32) * len(encoded_id))
    characters = pa.py_buffer(encoded_id * len(rows))
    ids = pa.Array.from_buffers(pa.string(), len(rows), [None, offsets, characters])
    sink = pa.BufferOutputStream()
    pq.write_table(
        rows.add_column(0, "track_id", ids),
        sink,
        # The values hardly compress, and a training loop would decompress them in every epoch.
        compression="none",
        use_dictionary=["track_id"],
        write_statistics=["track_id"],
    )
    return bytes(sink.getvalue().to_pybytes())
