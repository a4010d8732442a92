"""Reading the per-frame series that `--frames` stored for a track."""

from collections.abc import Sequence

import numpy as np

from mirdask.arrays import Floats
from mirdask.errors import UsageError
from mirdask.messages import suggest
from mirdask.store.backend.folder import Folder
from mirdask.store.format.attachments import frames_name
from mirdask.store.format.parts import read_part

_TIME = "time_s"


def read_series(folder: Folder, track_id: str, names: Sequence[str] | None) -> Floats:
    """Return the named series of a track side by side, as float32 of shape (frames, width).

    Without `names`, all series are returned except the times.
    """
    try:
        rows = read_part(folder, frames_name(track_id))
    except FileNotFoundError:
        raise UsageError(
            f"{folder.name} has no frames of {track_id!r}. Give a track_id of its table, which "
            "must have been extracted with --frames."
        ) from None
    columns_of = _columns_by_series(rows.column_names)
    if names is None:
        names = [name for name in columns_of if name != _TIME]
    columns = []
    for name in names:
        if name not in columns_of:
            raise UsageError(f"The frames have no series {name!r}. {suggest(name, columns_of)}")
        columns += [rows[column].to_numpy() for column in columns_of[name]]
    return np.stack(columns, axis=1, dtype=np.float32)


def _columns_by_series(columns: Sequence[str]) -> dict[str, list[str]]:
    """Group the columns of a frames file by series. For example, `mfcc_0` belongs to `mfcc`."""
    columns_of = {_TIME: [_TIME]}
    for column in columns:
        if column not in ("track_id", _TIME):
            series = column.partition("_")[0]
            columns_of.setdefault(series, []).append(column)
    return columns_of
