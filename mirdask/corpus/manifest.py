"""A manifest's rows to tracks: finding the header and what each column means."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Literal

from mirdask.corpus.folders import extension_of
from mirdask.corpus.places import absolute, read_bytes
from mirdask.corpus.quoting import Row
from mirdask.corpus.resolver import Resolver
from mirdask.corpus.sheets import HEADER_WITHIN, names_audio, read_rows
from mirdask.corpus.track import Track
from mirdask.errors import UsageError
from mirdask.text import (
    Location,
    Notify,
    describe,
    fold,
    redact,
    some,
    storable,
    suggest,
    tidy,
    without_query,
)

# Names in one tuple rank alike; a later tuple counts only when no earlier one is there.
_USUAL_NAMES = {
    "path": (("path", "filepath", "audiopath"), ("file", "audiofile"), ("filename",), ("url",)),
    "label": (("label", "genre", "class"),),
    "artist": (("artist", "artistname"), ("performer",), ("albumartist",)),
}


@dataclass(frozen=True)
class SourceOptions:
    """How to read a SOURCE. All but `label_from` concern manifests."""

    label_from: Literal["path", "tag", "none"] = "path"
    root: Location | None = None
    path_column: str | None = None
    label_column: str | None = None
    artist_column: str | None = None
    encoding: str | None = None


def _key(name: str) -> str:
    return re.sub("[_-]", "", fold(name))


class Manifest:
    def __init__(self, location: str, options: SourceOptions, notify: Notify) -> None:
        self.name = storable(redact(location))
        self.root = (
            absolute(options.root)
            if options.root
            else without_query(location).rpartition("/")[0] or "/"
        )
        self.extra_columns: list[str] = []
        self._location, self._options, self._notify = location, options, notify

    def __iter__(self) -> Iterator[Track]:
        try:
            raw, extension = read_bytes(self._location), extension_of(without_query(self._location))
            encoding = self._options.encoding
            yield from self._tracks(
                read_rows(raw, extension, self._is_header, encoding, self._notify)
            )
        except OSError as error:
            raise UsageError(f"Cannot read {self.name}: {describe(error)}.") from None
        except UsageError as error:
            raise UsageError(f"{self.name}: {error}") from None

    def _is_header(self, cells: list[str]) -> bool:
        named = self._options.path_column
        wanted = {_key(named)} if named else {n for rank in _USUAL_NAMES["path"] for n in rank}
        return any(_key(cell) in wanted for cell in cells)

    def _find_header(self, rows: Iterator[Row]) -> list[str]:
        above: list[Row] = []
        for line, cells in islice(rows, HEADER_WITHIN):
            if self._is_header(cells):
                if lost := [n for n, row in above if any(map(names_audio, row))]:
                    raise UsageError(f"line {lost[0]} lists a file above the header. Move it down.")
                return [tidy(storable(cell)) or "" for cell in cells]
            above.append((line, cells))
        widest = max((cells for _, cells in above), key=len, default=[])
        if not any(cell.strip() for cell in widest):
            raise UsageError("it is empty. List one file a line.")
        wanted = self._options.path_column or "path, file or filename"
        raise UsageError(
            f"no column is called {wanted}; found {some(map(repr, widest), 8)}. "
            "Add a header line, or name the column with --path-column."
        )

    def _column(self, header: list[str], role: str, named: str | None) -> int | None:
        if named in header and header.count(named) == 1:
            return header.index(named)
        for rank in ((_key(named),),) if named else _USUAL_NAMES[role]:
            found = [index for index, name in enumerate(header) if _key(name) in rank]
            if len(found) > 1:
                raise UsageError(
                    f"the columns {some(repr(header[index]) for index in found)} could each be "
                    f"the {role}. Choose with --{role}-column, or rename one."
                )
            if found:
                return found[0]
        if named:
            raise UsageError(f"there is no column {named!r}. {suggest(named, header)}")
        return None

    def _tracks(self, rows: Iterator[Row]) -> Iterator[Track]:
        header, options = self._find_header(rows), self._options
        labelled = options.label_from != "none"
        roles = [
            self._column(header, "path", options.path_column),
            self._column(header, "label", options.label_column) if labelled else None,
            self._column(header, "artist", options.artist_column),
        ]
        extras = {index: name for index, name in enumerate(header) if name and index not in roles}
        self.extra_columns = list(extras.values())
        if len({name.lower() for name in extras.values()}) < len(extras):
            raise UsageError(f"two columns have one name in {some(header, 12)}. Rename one.")
        if roles[1] is None and extras and options.label_from == "path":
            self._notify("No column is called label, genre or class. Name one with --label-column.")
        resolver, without_path = Resolver(self.root), []
        for line, written in rows:
            cells = [cell.strip() for cell in written] + [""] * (len(header) - len(written))
            if any(cells[len(header) :]):
                raise UsageError(
                    f"line {line} has {len(cells)} values under {len(header)} column names. "
                    "Put quotation marks around values that hold the separator."
                )
            path, label, artist = ("" if index is None else cells[index] for index in roles)
            if not path:
                without_path += [str(line)] * any(cells)
            elif [tidy(cell) or "" for cell in cells[: len(header)]] != header:  # files joined
                track_id, location, facts = resolver.resolve(path)
                carried = tuple(
                    (name, _text(redact(cells[index])))
                    for index, name in extras.items()
                    if cells[index]
                )
                described = (tidy(_text(label)), tidy(_text(artist)), carried, line)
                stamp, size = facts or (None, 0)
                yield Track(track_id, location, stamp, size, *described)
        if without_path:
            self._notify(f"Skipped the manifest's lines that have no path: {some(without_path)}.")


def _text(cell: str) -> str:
    """JSON can spell lone surrogates, which no table can hold."""
    return cell.encode("utf-8", "backslashreplace").decode()
