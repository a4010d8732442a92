"""Turning a manifest into tracks: read its rows, infer what its columns mean, locate its files."""

import re
from collections.abc import Iterable, Iterator
from contextlib import closing

from mirdask.corpus.infer.columns import ColumnRoles, ManifestColumns, infer_column_roles
from mirdask.corpus.infer.header import Header, is_header_row, split_header
from mirdask.corpus.infer.path_column import PathColumn, choose_path_column
from mirdask.corpus.infer.ragged_rows import fit_rows_to_header
from mirdask.corpus.inference_log import InferenceLog
from mirdask.corpus.locate.resolver import Resolver
from mirdask.corpus.options import SourceOptions
from mirdask.corpus.read.containers import container_entries
from mirdask.corpus.read.extensions import extension_of
from mirdask.corpus.read.folders import WalkedFile
from mirdask.corpus.read.formats import MANIFEST_EXTENSIONS, read_rows
from mirdask.corpus.read.spool import RowSpool
from mirdask.corpus.track import Track
from mirdask.errors import MirdaskError, UsageError
from mirdask.files.access import absolute, file_info, read_bytes
from mirdask.files.members import split_chain
from mirdask.files.urls import is_url, without_query
from mirdask.messages import describe_error, join_first, plural
from mirdask.text import redact, storable

#: No more than this is read of a manifest inside an archive.
_MAX_MEMBER_BYTES = 4 << 30
_EXTENSION_OR_SLASH = re.compile(r"\.[A-Za-z]\w+$|/")


def manifest_extension(location: str) -> str | None:
    """Return the extension of a manifest's format, or None if `location` names no manifest.

    `tracks.csv`, `tracks.csv.gz` and `zip://tracks.csv::all.zip` all give `.csv`.
    """
    chain = split_chain(location)
    name = chain[0] if chain else without_query(location)
    extension = extension_of(re.sub(r"\.(gz|bz2|xz|zst)$", "", name))
    return extension if extension in MANIFEST_EXTENSIONS else None


class ManifestReader:
    """Reads one manifest. `tracks` does the work, and leaves its findings in the attributes.

    `content` is the manifest's bytes and `files` is the audio below its root, if the caller has
    them already. Without `search`, a file is only looked for where its path points.
    """

    def __init__(
        self,
        location: str,
        options: SourceOptions,
        log: InferenceLog,
        *,
        content: bytes | None = None,
        files: Iterable[WalkedFile] | None = None,
        search: bool = True,
    ) -> None:
        #: Where the manifest's relative paths start.
        self.root = absolute(options.root) if options.root else _folder_of(location)
        self.columns = ManifestColumns()
        #: How many lines give only an id, such as `214`, that matches no file. Such a line has no
        #: path that a failure could be stored under, so it gives no track.
        self.unmatched_ids = 0
        self.first_unmatched_id = ""
        self._location = location
        self._options = options
        self._log = log
        self._content = content
        self._files = files
        self._search = search

    def tracks(self) -> Iterator[Track]:
        """Yield the tracks in the order of the lines. A track without a file has no `stamp`.

        The messages of errors from the three steps are prefixed with the manifest's name here.
        """
        name = storable(redact(self._location))
        try:
            with closing(Resolver(self.root, self._files, search=self._search)) as resolver:
                header, rows = self._read_rows(resolver)
                with closing(rows):
                    if not rows.sample:
                        return
                    path_column, roles = self._infer_columns(header, rows, resolver)
                    self.columns = roles.manifest_columns
                    yield from self._locate_files(rows, path_column, roles, resolver)
        except OSError as error:
            raise UsageError(f"Cannot read {name}: {describe_error(error)}.") from None
        except UsageError as error:
            raise UsageError(f"{name}: {error}") from None

    def _read_rows(self, resolver: Resolver) -> tuple[Header, RowSpool]:
        """Parse the manifest into its header and the rows below, each as wide as the header."""
        options = self._options

        def is_header(cells: list[str]) -> bool:
            return is_header_row(cells, options)

        def names_a_file(cell: str) -> bool:
            return bool(resolver.possible_location(cell))

        content = _read_content(self._location) if self._content is None else self._content
        extension = manifest_extension(self._location) or ""
        rows = read_rows(content, extension, is_header, options.encoding, self._log.notify)
        header, rows = split_header(rows, options.header_rows, is_header, names_a_file, self._log)
        rows = fit_rows_to_header(header.names, rows, options.ragged, self._log)
        return header, RowSpool.write(rows)

    def _infer_columns(
        self, header: Header, rows: RowSpool, resolver: Resolver
    ) -> tuple[PathColumn, ColumnRoles]:
        """Choose the column that names the files, and then the label, the artist and the split."""
        options = self._options
        path_column = choose_path_column(header.names, rows, resolver, options, self._log)
        resolver.learn_from(filter(None, map(path_column.path_of, rows.sample)))
        roles = infer_column_roles(
            header.names,
            rows.sample,
            options,
            self._log,
            path_column=path_column.position,
            has_header=header.is_given,
        )
        if roles.label is None and roles.copied and options.label_from == "path":
            self._log.notify(
                "No column is called label, genre or class. Name one with --label-column."
            )
        return path_column, roles

    def _locate_files(
        self, rows: RowSpool, path_column: PathColumn, roles: ColumnRoles, resolver: Resolver
    ) -> Iterator[Track]:
        """Yield a track for each row, and then report searched files and empty paths."""
        lines_without_path = []
        found_by_search = 0
        search_example = ""
        for line, cells in rows:
            path = path_column.path_of(cells)
            if not path:
                lines_without_path.append(str(line))
                continue
            try:
                file = resolver.resolve(path)
            except UsageError as error:
                raise UsageError(f"line {line}: {error}") from None
            if not file.info and _is_only_an_id(path) and not self._options.require_all:
                self.unmatched_ids += 1
                self.first_unmatched_id = self.first_unmatched_id or path
                continue
            if file.found_by_search:
                found_by_search += 1
                search_example = search_example or f"{storable(path)} as {file.track_id}"
            stamp, size = file.info or (None, 0)
            yield roles.apply(Track(file.track_id, file.location, stamp, size, line=line), cells)

        if found_by_search:
            self._log.record(
                "search",
                search_example,
                f"Found {plural(found_by_search, 'file')} by name below the root, such as "
                f"{search_example}; --path-pattern says it outright.",
            )
        if lines_without_path:
            self._log.notify(
                f"Skipped the manifest's lines that have no path: {join_first(lines_without_path)}."
            )


def _is_only_an_id(path: str) -> bool:
    """Tell whether a path has neither a folder nor an extension, like `214` or `dQw4w9`."""
    return not is_url(path) and not _EXTENSION_OR_SLASH.search(path)


def _folder_of(location: str) -> str:
    """Return the folder that holds a file. For a member it is a folder in the same container."""
    if chain := split_chain(location):
        name, container = chain
        protocol = location.partition(":")[0]
        return f"{protocol}://{name.rpartition('/')[0]}::{container}"
    return without_query(location).rpartition("/")[0] or "/"


def _read_content(location: str) -> bytes:
    """Return the bytes of a file, or of the member that a chain names."""
    chain = split_chain(location)
    if not chain:
        return read_bytes(location)
    name, container = chain
    info = file_info(container)
    if info:
        try:
            for entry in container_entries(container, info):
                if entry.member.name == name and entry.read:
                    return entry.read(min(entry.member.size, _MAX_MEMBER_BYTES))
        except MirdaskError:
            raise
        except Exception as error:  # Each archive format has its own exception classes.
            raise OSError(describe_error(error)) from None
    raise FileNotFoundError("the archive or its member is not there")
