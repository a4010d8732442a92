"""Both tables as Arrow datasets that stay whole while a run replaces their parts."""

import resource
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import pyarrow as pa
import pyarrow.dataset as ds

from mirdask.store.backend.arrow_shutdown import LentFile
from mirdask.store.backend.folder import RemoteFolder
from mirdask.store.backend.lock import is_locked
from mirdask.store.format.parts import with_part
from mirdask.store.format.schema import FAILURES, FEATURES
from mirdask.store.journal import Part
from mirdask.store.reader import Tables, gather


@contextmanager
def snapshot_datasets(tables: Tables) -> Iterator[dict[str, ds.Dataset]]:
    """An open file outlives its name. An object does not, so those of a live run are fetched."""
    folder, parquet = tables.folder, ds.ParquetFileFormat(page_checksum_verification=True)
    fetch = isinstance(folder, RemoteFolder) and is_locked(folder)
    with suppress(ValueError, OSError):  # a large table has more parts than the usual 1,024
        most = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
        resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
    with ExitStack() as stack:

        def pin(part: Part) -> tuple[Any, Any]:
            schema = with_part(folder, part.file, lambda file: file.schema_arrow, part.stamp)
            with ExitStack() as opened:
                file = opened.enter_context(folder.open(part.file, part.stamp))
                if fetch:
                    copy = opened.enter_context(tempfile.TemporaryFile())
                    try:
                        shutil.copyfileobj(file, copy, 64 << 20)
                    except OSError:
                        folder.open(part.file, part.stamp)  # says so if it was replaced
                        raise
                    copy.flush()
                    file = copy
                if isinstance(folder, RemoteFolder) and not fetch:
                    stack.push(opened.pop_all())
                    file = LentFile(file)
                else:
                    file = stack.enter_context(pa.OSFile(f"/dev/fd/{file.fileno()}"))
            return schema, parquet.make_fragment(file)

        pinned, datasets = gather(folder, [FEATURES, FAILURES], pin), {}
        for table, usual in tables.layout.schemas.items():
            own = [one for part, one in pinned.items() if part.name.startswith(table)]
            schema = own[0][0] if own else usual
            datasets[table] = ds.FileSystemDataset(
                [fragment for _, fragment in own], schema, parquet
            )
        yield datasets
