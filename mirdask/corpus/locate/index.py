"""An index of all audio files below a root, which finds a file by the end of its path."""

import os
import sqlite3
import unicodedata
from collections.abc import Iterable, Iterator
from enum import IntEnum
from typing import NamedTuple, Self

from mirdask.corpus.read.extensions import AUDIO_EXTENSIONS
from mirdask.corpus.read.folders import WalkedFile
from mirdask.files.access import FileInfo
from mirdask.files.members import container_kind

#: One lookup considers at most this many files.
_MAX_CANDIDATES = 200


class Match(NamedTuple):
    """A file whose path ends like the path that was searched for."""

    #: The file's path below the root.
    name: str
    location: str
    info: FileInfo | None
    #: How many names at the end of the two paths agree, counting the file's own name. It is 2 for
    #: `D:/Music/First/01.mp3` and `Trio/First/01.mp3`.
    shared_names: int
    #: Whether an audio extension was asked for, and the file's name differs by more than case.
    #: `214.wav` and `214.low.mp3` are taken to be converted copies of `214.mp3`.
    is_converted: bool

    @property
    def base(self) -> str:
        """Return the folders above the names that agree, such as `Trio` in the example above.

        The name of a container is replaced with `*`, so that the shards of one data set count as
        one place.
        """
        folders = self.name.split("/")[: -self.shared_names]
        return "/".join("*" if container_kind(name) else name for name in folders)


class _Likeness(IntEnum):
    """How closely a file's own name agrees with the name that was asked for. Lower is closer."""

    EXACT = 0
    #: The names differ only in case, or in the Unicode form of their accents.
    OTHER_CASE = 1
    #: The names are equal without their audio extensions.
    SAME_STEM = 2
    #: The names have the same `_core`.
    SAME_CORE = 3


class FileIndex:
    """The audio files below one root, in a temporary SQLite database. `build` makes an index.

    The root is walked only once. Each file is stored under its path written backwards (see `_key`),
    so the files whose paths end alike are one range of keys, and a search costs a few steps in a
    B-tree.
    """

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    @classmethod
    def build(cls, files: Iterable[WalkedFile]) -> Self:
        """Index the files of a walk. If the root does not exist, the index is empty."""

        def rows() -> Iterator[tuple[object, ...]]:
            for name, location, info, _ in files:
                if location:
                    key = _key(_caseless(name).split("/"))
                    stamp, size = info or (None, 0)
                    yield key, os.fsencode(name), os.fsencode(location), stamp, size

        database = sqlite3.connect("")
        database.execute("create table files (key, name, location, stamp, size)")
        try:
            database.executemany("insert into files values (?, ?, ?, ?, ?)", rows())
        except FileNotFoundError:
            database.rollback()
        database.execute("create index keys on files (key)")
        return cls(database)

    def close(self) -> None:
        """Delete the database."""
        self._database.close()

    def find(self, path: str) -> list[Match]:
        """Return the files that agree with as many names at the end of `path` as possible.

        Only the best matches are returned, so more than one means that `path` is ambiguous.
        """
        written_names = [name for name in path.split("/") if name not in ("", ".", "..")]
        caseless_names = [_caseless(name) for name in written_names]
        for shared in range(len(written_names), 0, -1):
            if matches := self._best_matches(caseless_names[-shared:], written_names[-1]):
                return matches
        return []

    def _best_matches(self, ending: list[str], written_name: str) -> list[Match]:
        """Return the best of the files whose paths end with the caseless names in `ending`.

        The closest `_Likeness` to `written_name` wins. After that, `rock/1.mp3` prefers the file
        `rock/1.mp3` to `old/rock/1.mp3`. A name without folders prefers no depth to another.
        """
        shared = len(ending)
        wanted = ending[-1]
        first_key = _key(ending)
        end_key = first_key.removesuffix(b"/") + b"0"  # "0" is the character after "/".
        rows = self._database.execute(
            "select name, location, stamp, size from files where key >= ? and key < ? limit ?",
            (first_key, end_key, _MAX_CANDIDATES),
        )
        matches_by_rank: dict[tuple[_Likeness, bool], dict[str, Match]] = {}
        for encoded_name, location, stamp, size in rows:
            name = os.fsdecode(encoded_name)
            likeness = _likeness(written_name, wanted, name.rpartition("/")[2])
            if likeness is None:
                continue
            info = FileInfo(stamp, size) if stamp else None
            is_converted = likeness >= _Likeness.SAME_STEM and _stem(wanted) != wanted
            is_deeper = shared > 1 and name.count("/") >= shared
            match = Match(name, os.fsdecode(location), info, shared, is_converted)
            matches_by_rank.setdefault((likeness, is_deeper), {})[name] = match
        if not matches_by_rank:
            return []
        return list(matches_by_rank[min(matches_by_rank)].values())


def _likeness(written_name: str, wanted: str, file_name: str) -> _Likeness | None:
    """Compare two names that have the same core. `wanted` is `written_name` without case.

    Return None if the file cannot be the one that is meant: `a.left.wav` is not `a.right.wav`,
    although either of them may stand for `a`.
    """
    caseless_name = _caseless(file_name)
    if caseless_name == wanted:
        return _Likeness.EXACT if file_name == written_name else _Likeness.OTHER_CASE
    wanted_stem = _stem(wanted)
    if _stem(caseless_name) == wanted_stem:
        return _Likeness.SAME_STEM
    if _core(wanted) == wanted_stem or wanted_stem.isdigit():
        return _Likeness.SAME_CORE
    return None


def _caseless(name: str) -> str:
    """Return a name in lower case and with composed accents."""
    return name.lower() if name.isascii() else unicodedata.normalize("NFC", name).casefold()


def _stem(name: str) -> str:
    """Remove an audio extension from a caseless name. Any other extension stays."""
    stem, dot, extension = name.rpartition(".")
    return stem if dot and f".{extension}" in AUDIO_EXTENSIONS else name


def _core(name: str) -> str:
    """Reduce a name to what a manifest may call the file: `000214.low.mp3` gives `214`.

    This removes an audio extension, one suffix of letters, and the leading zeros of a number.
    """
    core = _stem(name)
    head, dot, suffix = core.rpartition(".")
    if dot and suffix.isalpha():
        core = head
    if core.isdigit():
        return core.lstrip("0") or "0"
    return core


def _key(names: list[str]) -> bytes:
    """Write the names of a path backwards: `trio`, `first`, `01.mp3` give `1/first/trio/`."""
    backwards = [_core(names[-1]), *reversed(names[:-1]), ""]
    return "/".join(backwards).encode("utf-8", "surrogatepass")
