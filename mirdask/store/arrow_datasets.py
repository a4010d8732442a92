"""The features and the failures as Arrow datasets that stay whole while a run changes them.

A query reads its parts late, and by then a run may have replaced some of them. So all parts are
opened first. A local file that is open can still be read after it has been removed. An object in
object storage cannot, so the parts of a table that a run is changing are downloaded instead.
"""

import resource
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import IO, Any, NamedTuple

import pyarrow as pa
import pyarrow.dataset as ds

from mirdask.store.backend.arrow_shutdown import LentFile
from mirdask.store.backend.folder import Folder, RemoteFolder
from mirdask.store.backend.lock import is_locked
from mirdask.store.format.parts import with_part
from mirdask.store.format.schema import FAILURES, FEATURES
from mirdask.store.journal import FileSnapshot
from mirdask.store.reader import Tables, gather

_DOWNLOAD_BLOCK_BYTES = 64 << 20


class _OpenPart(NamedTuple):
    """A part that is open, as Arrow's fragment of a dataset, with the schema of its file."""

    schema: pa.Schema
    fragment: ds.Fragment


@contextmanager
def snapshot_datasets(tables: Tables) -> Iterator[dict[str, ds.Dataset]]:
    """Yield a dataset for each table, by the table's name, with the rows of one instant.

    The datasets can be read until the `with` block ends.
    """
    folder = tables.folder
    parquet = ds.ParquetFileFormat(page_checksum_verification=True)
    must_download = isinstance(folder, RemoteFolder) and is_locked(folder)
    _raise_open_file_limit()
    with ExitStack() as open_files:

        def open_part(part: FileSnapshot) -> _OpenPart:
            schema = with_part(folder, part.file, lambda file: file.schema_arrow, part.stamp)
            file = _open_for_arrow(folder, part, open_files, must_download=must_download)
            return _OpenPart(schema, parquet.make_fragment(file))

        open_parts = gather(folder, [FEATURES, FAILURES], open_part)
        datasets = {}
        for table, default_schema in tables.table_schema.schemas.items():
            parts = [opened for part, opened in open_parts.items() if part.name.startswith(table)]
            schema = parts[0].schema if parts else default_schema
            fragments = [part.fragment for part in parts]
            datasets[table] = ds.FileSystemDataset(fragments, schema, parquet)
        yield datasets


def _raise_open_file_limit() -> None:
    """Allow as many open files as the system permits. The usual 1,024 can be too few."""
    with suppress(ValueError, OSError):
        _, hard_limit = resource.getrlimit(resource.RLIMIT_NOFILE)
        resource.setrlimit(resource.RLIMIT_NOFILE, (hard_limit, hard_limit))


def _open_for_arrow(
    folder: Folder, part: FileSnapshot, open_files: ExitStack, *, must_download: bool
) -> Any:
    """Open a part as a file that Arrow's threads can read until `open_files` is closed."""
    if isinstance(folder, RemoteFolder) and not must_download:
        return LentFile(open_files.enter_context(folder.open(part.file, part.stamp)))
    with folder.open(part.file, part.stamp) as file:
        if not must_download:
            return open_files.enter_context(_reopen_natively(file))
        with tempfile.TemporaryFile() as copy:
            try:
                shutil.copyfileobj(file, copy, _DOWNLOAD_BLOCK_BYTES)
            except OSError:
                # If a run replaced the part, this raises FileNotFoundError and `gather` retries.
                folder.open(part.file, part.stamp)
                raise
            copy.flush()
            return open_files.enter_context(_reopen_natively(copy))


def _reopen_natively(file: IO[bytes]) -> pa.OSFile:
    """Open a local file again by its descriptor, so that Arrow reads it without calling Python."""
    return pa.OSFile(f"/dev/fd/{file.fileno()}")
