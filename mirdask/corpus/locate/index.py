"""Every audio file below a root, found by its name, its stem or its number."""

import os
import sqlite3
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

from mirdask.corpus.read.extensions import AUDIO_EXTENSIONS
from mirdask.corpus.read.folders import File
from mirdask.files.access import FileInfo
from mirdask.files.members import container_kind

_MOST_CANDIDATES = 200


class Match(NamedTuple):
    name: str
    location: str
    facts: FileInfo | None
    #: How many names at the end of the path agree, the file's own included.
    shared: int
    #: The file has another extension than the one that was asked for.
    converted: bool

    @property
    def base(self) -> str:
        """The folders above those that agree. Shards of one data set are one place."""
        above = self.name.split("/")[: -self.shared]
        return "/".join("*" if container_kind(name) else name for name in above)


def _plain(name: str) -> str:
    return name.lower() if name.isascii() else unicodedata.normalize("NFC", name).casefold()


def _stem(name: str) -> str:
    stem, dot, extension = name.rpartition(".")
    return stem if dot and f".{extension}" in AUDIO_EXTENSIONS else name


def _core(name: str) -> str:
    """`000214.low.mp3` and `214` have the same."""
    stem = _stem(name)
    head, dot, quality = stem.rpartition(".")
    stem = head if dot and quality.isalpha() else stem
    return (stem.lstrip("0") or "0") if stem.isdigit() else stem


def _key(parts: list[str]) -> bytes:
    """The path backwards, so that paths which end alike are neighbours."""
    backwards = [_core(parts[-1]), *parts[-2::-1], ""]
    return "/".join(backwards).encode("utf-8", "surrogatepass")


class Index:
    """One walk, kept on disk. A search costs a few steps in a B-tree."""

    def __init__(self, files: Iterable[File]) -> None:
        self._database = sqlite3.connect("")
        self._database.execute("create table files (key, name, location, stamp, size)")
        rows = (
            (
                _key(_plain(name).split("/")),
                os.fsencode(name),
                os.fsencode(at),
                *(facts or (None, 0)),
            )
            for name, at, facts, _ in files
            if at
        )
        try:
            self._database.executemany("insert into files values (?, ?, ?, ?, ?)", rows)
        except FileNotFoundError:
            self._database.rollback()
        self._database.execute("create index keys on files (key)")

    def close(self) -> None:
        self._database.close()

    def find(self, path: str) -> list[Match]:
        """The files that agree with most of the path's end, and then best with its own name."""
        exact = [part for part in path.split("/") if part not in ("", ".", "..")]
        parts = [_plain(part) for part in exact]
        query = "select name, location, stamp, size from files where key >= ? and key < ? limit ?"
        for shared in range(len(parts), 0, -1):
            start = _key(parts[-shared:])
            graded: dict[tuple[int, bool], dict[str, Match]] = {}
            rows = self._database.execute(query, (start, start[:-1] + b"0", _MOST_CANDIDATES))
            for raw, location, stamp, size in rows:
                name = os.fsdecode(raw)
                if (grade := _grade(exact[-1], parts[-1], name.rpartition("/")[2])) is not None:
                    facts = FileInfo(stamp, size) if stamp else None
                    converted = grade > 1 and _stem(parts[-1]) != parts[-1]
                    match = Match(name, os.fsdecode(location), facts, shared, converted)
                    # A whole path beats the same path further down; a bare name means any place.
                    deeper = shared > 1 and name.count("/") >= shared
                    graded.setdefault((grade, deeper), {})[name] = match
            if graded:
                return list(graded[min(graded)].values())
        return []


def _grade(exact: str, wanted: str, name: str) -> int | None:
    plain = _plain(name)
    if plain == wanted:
        return 0 if name == exact else 1
    if _stem(plain) == _stem(wanted):
        return 2
    # `a.left.wav` is not `a.right.wav`, though either may stand for `a`.
    return 3 if _core(wanted) == _stem(wanted) or _stem(wanted).isdigit() else None
