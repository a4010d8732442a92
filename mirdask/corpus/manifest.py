"""A manifest's rows to tracks."""

import re
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing

from mirdask.corpus.infer.columns import Columns, is_usual, key_of, rank_of
from mirdask.corpus.infer.header import split_header
from mirdask.corpus.infer.path_column import Naming, choose_naming, pattern_fields
from mirdask.corpus.locate.resolver import Resolver
from mirdask.corpus.options import Inferences
from mirdask.corpus.options import SourceOptions as SourceOptions
from mirdask.corpus.read.containers import entries
from mirdask.corpus.read.extensions import extension_of, names_audio
from mirdask.corpus.read.folders import File
from mirdask.corpus.read.formats import MANIFEST_EXTENSIONS, read_rows
from mirdask.corpus.read.formats.cells import Row
from mirdask.corpus.read.spool import AllCells, Spool
from mirdask.corpus.track import Track
from mirdask.errors import MirdaskError, UsageError
from mirdask.files.access import absolute, file_info, read_bytes
from mirdask.files.members import split_chain
from mirdask.files.urls import is_url, without_query
from mirdask.messages import describe_error, join_first, plural
from mirdask.text import redact, storable, tidy

_LISTS = re.compile(r".*(tags|genres|labels|moods|instruments|styles|keywords|classes|categories)")
_MOST_PACKED_BYTES = 4 << 30


def manifest_extension(location: str) -> str | None:
    """That of a manifest's format, also if the manifest is compressed or lies in an archive."""
    name = chain[0] if (chain := split_chain(location)) else without_query(location)
    extension = extension_of(re.sub(r"\.(gz|bz2|xz|zst)$", "", name))
    return extension if extension in MANIFEST_EXTENSIONS else None


class Manifest:
    """`raw` is its bytes and `files` those below its root, if they are at hand.

    With `search` off, a path means just one place.
    """

    def __init__(
        self,
        location: str,
        options: SourceOptions,
        inferred: Inferences,
        *,
        raw: bytes | None = None,
        files: Iterable[File] | None = None,
        search: bool = True,
    ) -> None:
        self.name = storable(redact(location))
        self.root = absolute(options.root) if options.root else _folder_of(location)
        self.extra_columns: list[str] = []
        self.label_is_genre = False
        #: Rows whose ids lead to no file, and the first such id. They have no path to be stored.
        self.unfound, self.first_unfound = 0, ""
        self._location, self._options, self._inferred = location, options, inferred
        self._raw, self._files, self._search = raw, files, search

    def __iter__(self) -> Iterator[Track]:
        try:
            with ExitStack() as stack:
                resolver = Resolver(self.root, self._files, search=self._search)
                stack.callback(resolver.close)
                yield from self._tracks(resolver, stack)
        except OSError as error:
            raise UsageError(f"Cannot read {self.name}: {describe_error(error)}.") from None
        except UsageError as error:
            raise UsageError(f"{self.name}: {error}") from None

    def _is_header(self, cells: list[str]) -> bool:
        options, keys = self._options, set(map(key_of, cells))
        if options.path_pattern:
            return keys >= set(map(key_of, pattern_fields(options.path_pattern)))
        if options.path_column:
            return key_of(options.path_column) in keys and not options.path_column.isdigit()
        if any(is_usual("path", cell) for cell in cells):
            return True
        is_named = any(rank_of("path", cell) is not None for cell in cells)
        return is_named and sum(map(bool, cells)) > 1 and not any(map(names_audio, cells))

    def _tracks(self, resolver: Resolver, stack: ExitStack) -> Iterator[Track]:
        options, inferred = self._options, self._inferred
        raw = _read(self._location) if self._raw is None else self._raw
        extension = manifest_extension(self._location) or ""
        rows = read_rows(raw, extension, self._is_header, options.encoding, inferred.say)
        header, is_named, rows = split_header(
            rows,
            options.header_rows,
            self._is_header,
            lambda c: bool(resolver.possible(c)),
            inferred,
        )
        spool = stack.enter_context(closing(Spool(self._even(header, rows))))
        del raw, rows
        if not spool.sample:
            return
        samples: list[Iterable[list[str]]] = [spool.sample]
        samples += [] if spool.is_all_sampled else [AllCells(spool)]
        naming = choose_naming(header, samples, resolver, options, inferred)
        resolver.learn(filter(None, map(naming.path_of, spool.sample)))
        columns = Columns(
            header, spool.values_of, options, inferred, path=naming.column, unnamed=not is_named
        )
        self.extra_columns, self.label_is_genre = columns.extra_names, columns.label_is_genre
        if columns.label is None and self.extra_columns and options.label_from == "path":
            inferred.say("No column is called label, genre or class. Name one with --label-column.")
        yield from self._locate(spool, naming, columns, resolver)

    def _even(self, header: list[str], rows: Iterator[Row]) -> Iterator[Row]:
        """Rows as wide as the header. Further values belong to a last column of lists."""
        width = max((at + 1 for at, name in enumerate(header) if name), default=1)
        for line, written in rows:
            cells = [cell.strip() for cell in written] + [""] * (len(header) - len(written))
            if any(cells[width:]) and self._is_ragged(header[width - 1], written[:width]):
                cells[width - 1 :] = ["; ".join(filter(None, cells[width - 1 :]))]
                cells += [""] * (len(header) - width)
            if any(cells[len(header) :]):
                raise UsageError(
                    f"line {line} has {len(cells)} values under {len(header)} column names. Put "
                    "quotation marks around values that hold the separator, or, if the last "
                    "column holds several values, use --ragged."
                )
            del cells[len(header) :]
            # Files that were joined repeat their header.
            if tidy(cells[0]) != tidy(header[0]) or [tidy(c) or "" for c in cells] != header:
                yield line, cells

    def _is_ragged(self, name: str, cells: list[str]) -> bool:
        if self._options.ragged is not None:
            return self._options.ragged
        # One value that starts with a space is the rest of "Crosby, Stills".
        spaced = [cell.startswith(" ") for cell in cells[1:]]
        if not _LISTS.fullmatch(key_of(name)) or (any(spaced) and not all(spaced)):
            return False
        message = f"Values beyond the last column belong to {name!r}; --no-ragged refuses them."
        self._inferred.add("ragged column", repr(name), message)
        return True

    def _locate(
        self, spool: Spool, naming: Naming, columns: Columns, resolver: Resolver
    ) -> Iterator[Track]:
        without_path, searched, example = [], 0, ""
        for line, cells in spool:
            if not (path := naming.path_of(cells)):
                without_path.append(str(line))
                continue
            try:
                found = resolver.resolve(path)
            except UsageError as error:
                raise UsageError(f"line {line}: {error}") from None
            is_id = (
                not found.facts and not is_url(path) and not re.search(r"\.[A-Za-z]\w+$|/", path)
            )
            if is_id and not self._options.require_all:
                self.unfound, self.first_unfound = self.unfound + 1, self.first_unfound or path
                continue
            if found.searched:
                searched += 1
                example = example or f"{storable(path)} as {found.track_id}"
            stamp, size = found.facts or (None, 0)
            track = Track(found.track_id, found.location, stamp, size, line=line)
            yield columns.describe(track, cells)
        if searched:
            message = f"Found {plural(searched, 'file')} by name below the root, such as {example}"
            self._inferred.add("search", example, f"{message}; --path-pattern says it outright.")
        if without_path:
            self._inferred.say(
                f"Skipped the manifest's lines that have no path: {join_first(without_path)}."
            )


def _folder_of(location: str) -> str:
    if chain := split_chain(location):
        return f"{location.partition(':')[0]}://{chain[0].rpartition('/')[0]}::{chain[1]}"
    return without_query(location).rpartition("/")[0] or "/"


def _read(location: str) -> bytes:
    if not (chain := split_chain(location)):
        return read_bytes(location)
    name, container = chain
    facts = file_info(container)
    try:
        for entry in entries(container, facts) if facts else ():
            if entry.member.name == name and entry.read:
                return entry.read(min(entry.member.size, _MOST_PACKED_BYTES))
    except MirdaskError:
        raise
    except Exception as error:  # each archive format has errors of its own
        raise OSError(describe_error(error)) from None
    raise FileNotFoundError("the archive or its member is not there")
