"""The members of zip and tar archives, and the rows of Parquet files that hold audio."""

import io
import posixpath
import tarfile
import zipfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from typing import IO, Any, NamedTuple

from mirdask.corpus.read.extensions import names_audio
from mirdask.corpus.read.formats import parquet
from mirdask.files.access import FileInfo
from mirdask.files.members import Member, container_kind, inflating, open_container

_AUDIO_COLUMNS = ("audio", "bytes", "data", "content", "wav", "mp3", "flac", "ogg", "opus", "file")
_UTF8_NAMES = 0x800


class Entry(NamedTuple):
    member: Member
    facts: FileInfo
    #: Gives the first so many of its bytes, until the next entry is asked for.
    read: Callable[[int], bytes] | None = None
    #: In Parquet, the other values of its row.
    fields: Mapping[str, str] | None = None


def entries(location: str, facts: FileInfo) -> Iterator[Entry]:
    """In the order of the file. Raises whatever the format's library does."""
    with open_container(location) as file:
        reader = {"zip": _zip, "tar": _tar, "parquet": _parquet}[container_kind(location) or "zip"]
        yield from reader(file, location, facts.stamp.partition(":")[2])


def holds_audio(location: str) -> bool:
    """Whether a file is a container. A Parquet file without audio bytes is a manifest."""
    if (kind := container_kind(location)) != "parquet":
        return kind is not None
    import pyarrow as pa
    import pyarrow.parquet as pq

    with suppress(pa.ArrowException, OSError), open_container(location) as file:
        return _audio_column(pq.ParquetFile(file)) is not None
    return False


def _clean(name: str) -> str:
    return posixpath.normpath("/" + name.replace("\\", "/")).lstrip("/")


def _zip(file: IO[bytes], location: str, _: str) -> Iterator[Entry]:
    archive = zipfile.ZipFile(file)

    def read(entry: zipfile.ZipInfo, most: int) -> bytes:
        with archive.open(entry) as member:
            return member.read(most)

    for number, entry in enumerate(archive.infolist()):
        if entry.is_dir():
            continue
        name, size = entry.filename, entry.file_size
        if not entry.flag_bits & _UTF8_NAMES:  # macOS writes UTF-8 without saying so
            with suppress(UnicodeError):
                name = name.encode("cp437").decode()
        member = Member(location, "zip", number, size, _clean(name))
        yield Entry(member, FileInfo(f"{size}:{entry.CRC:08x}", size), partial(read, entry))


class _Forward:
    """A stream that tarfile can skip through. It keeps the last read, to show how the tar ended."""

    def __init__(self, file: IO[bytes]) -> None:
        self._stream, self._file = inflating(file), file
        self._position, self.last = 0, b""

    def read(self, size: int) -> bytes:
        self.last = (self._stream or self._file).read(size)
        self._position += len(self.last)
        return self.last

    def seek(self, position: int, _: int = io.SEEK_SET) -> int:
        if self._stream is None:
            self._position = self._file.seek(position)
        while self._position < position and self.read(min(position - self._position, 1 << 20)):
            pass
        return self._position

    def tell(self) -> int:
        return self._position


def _tar(file: IO[bytes], location: str, version: str) -> Iterator[Entry]:
    stream: Any = _Forward(file)
    archive: Any = tarfile.TarFile(fileobj=stream, encoding="utf-8")
    places: dict[str, tuple[int, int]] = {}
    while (entry := archive.next()) is not None:
        archive.members.clear()
        name = _clean(entry.name)
        if entry.issparse():
            raise tarfile.TarError(f"{name} is stored sparsely")
        place = (entry.offset_data, entry.size) if entry.isfile() else None
        if entry.islnk() or entry.issym():
            start = posixpath.dirname(name) if entry.issym() else ""
            place = places.get(_clean(posixpath.join(start, entry.linkname)))
        if place:
            places[name] = place
            # Shards often give every member the same date, so the archive's own counts.
            facts = FileInfo(f"{place[1]}:{version}", place[1])
            read = partial(_tar_bytes, stream, *place) if entry.isfile() else None
            yield Entry(Member(location, "tar", *place, name), facts, read)
    if any(stream.last) or 0 < len(stream.last) < tarfile.BLOCKSIZE:
        raise tarfile.TarError("a header is broken")  # tarfile takes that for the end


def _tar_bytes(stream: _Forward, offset: int, size: int, most: int) -> bytes:
    stream.seek(offset)
    return stream.read(min(size, most))


def _audio_column(file: Any) -> str | None:
    declared, metadata = parquet.declared_features(file.schema_arrow), file.metadata
    found = []
    for field in file.schema_arrow:
        kind = declared.get(field.name, {}).get("_type")
        is_named = any(word in _AUDIO_COLUMNS for word in field.name.lower().split("_"))
        if parquet.is_file_column(field.type) and kind in (None, "Audio"):
            leaf = f"{field.name}.bytes"
        elif parquet.is_binary(field.type) and is_named:
            leaf = field.name
        else:
            continue
        size = sum(_leaf_size(metadata.row_group(at), leaf) for at in range(file.num_row_groups))
        if size > 256 * metadata.num_rows + 256:
            found.append((field.name != "audio", -size, field.name))
    return min(found)[2] if found else None


def _leaf_size(group: Any, leaf: str) -> int:
    chunks = map(group.column, range(group.num_columns))
    return sum(chunk.total_uncompressed_size for chunk in chunks if chunk.path_in_schema == leaf)


def _parquet(file: IO[bytes], location: str, version: str) -> Iterator[Entry]:
    import pyarrow.parquet as pq

    table = pq.ParquetFile(file, pre_buffer=False)  # no reads in threads that outlive the call
    if (column := _audio_column(table)) is None:
        return
    rows = parquet.parquet_rows(table, binary=False)
    header = next(rows)[1]
    records = [dict(zip(header, cells, strict=True)) for _, cells in rows]
    names = [
        _clean(record.pop(column, "") or next(filter(names_audio, record.values()), ""))
        for record in records
    ]
    names = [name.rpartition("/")[2] for name in names]
    if len({*names, ""}) <= len(names):
        names = [f"{row:06}-{name}".removesuffix("-") for row, name in enumerate(names)]
    # A row's own size is not known without reading it. The mean serves to balance the work.
    size = file.seek(0, io.SEEK_END) // max(len(records), 1)
    for row, (name, record) in enumerate(zip(names, records, strict=True)):
        member = Member(location, f"parquet:{column}", row, size, name)
        yield Entry(member, FileInfo(f"{size}:{version}", size), fields=record)
