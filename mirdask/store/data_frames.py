"""The features table as a pandas data frame, or as a Dask data frame that is read later."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from mirdask.store.backend.folder import open_folder
from mirdask.store.format.parts import encode, rows_in, with_part
from mirdask.store.format.schema import FEATURES
from mirdask.store.journal import FileSnapshot
from mirdask.store.reader import Tables, gather


@dataclass(frozen=True)
class _Partition:
    """One partition of a Dask data frame: a part, and the tracks that the part held.

    The data frame is computed later, when a run may have moved the part's rows to other parts.
    The track ids make it possible to find those rows again.
    """

    part: FileSnapshot
    #: The part's column `track_id`, encoded as a Parquet file to keep the task small.
    track_ids: bytes


def pandas_features(tables: Tables, columns: Sequence[str] | None) -> pd.DataFrame:
    """Read the features table into memory."""
    frame: pd.DataFrame = tables.read(FEATURES, columns).to_pandas()
    # `evaluate` reads this to learn the names of a user's own families.
    frame.attrs["families"] = list(tables.settings.features)
    return frame


def dask_features(tables: Tables, columns: Sequence[str] | None) -> Any:
    """Return a Dask data frame with one partition for each part of the features table."""
    import dask.config
    import dask.dataframe

    meta = tables.empty(FEATURES, columns).to_pandas()
    ids_by_part = tables.each({FEATURES: ["track_id"]}, lambda _, ids: encode(ids))
    partitions = [_Partition(part, track_ids) for part, track_ids in ids_by_part.items()]
    # Dask would otherwise turn the lists in `spans` and `warnings` into text.
    with dask.config.set({"dataframe.convert-string": False}):
        if not partitions:
            return dask.dataframe.from_pandas(meta, npartitions=1)
        # Dask's `read_parquet` would take a character such as * in the path for a pattern.
        return dask.dataframe.from_map(
            _read_partition,
            partitions,
            args=[tables.folder.location],
            meta=meta,
            columns=list(meta.columns),
        )


def _read_partition(
    partition: _Partition, out: str, columns: Sequence[str] | None = None
) -> pd.DataFrame:
    """Read one partition, on a worker. Dask passes only the `columns` that it needs."""
    part = partition.part
    try:
        rows = with_part(open_folder(out), part.file, rows_in(columns), part.stamp)
    except FileNotFoundError:
        rows = _find_moved_rows(Tables(out), partition, columns)
    frame: pd.DataFrame = rows.to_pandas()
    return frame


def _find_moved_rows(
    tables: Tables, partition: _Partition, columns: Sequence[str] | None
) -> pa.Table:
    """Collect the rows of a partition's tracks from the parts that the table has at present."""
    id_file = pq.ParquetFile(pa.BufferReader(partition.track_ids))
    wanted_ids = id_file.read(use_threads=False)["track_id"].unique()
    empty = tables.empty(FEATURES, columns)

    def wanted_rows(part: FileSnapshot) -> pa.Table:
        is_wanted = pc.is_in(tables.read_part(part, ["track_id"])["track_id"], wanted_ids)
        if not pc.any(is_wanted).as_py():
            return empty
        return tables.read_part(part, columns).filter(is_wanted)

    return pa.concat_tables([empty, *gather(tables.folder, [FEATURES], wanted_rows).values()])
