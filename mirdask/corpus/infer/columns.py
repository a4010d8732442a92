"""Which column is the label, the artist and the split, and which could lead to the files."""

import re
from collections.abc import Callable, Sequence

from mirdask.corpus.options import Inferences, SourceOptions
from mirdask.corpus.splits import is_split_name, split_column
from mirdask.corpus.track import Track
from mirdask.errors import UsageError
from mirdask.messages import join_first, suggest
from mirdask.text import fold, redact, tidy

# Names in one tuple rank alike; a later tuple counts only when no earlier one is there.
_USUAL_NAMES = {
    "path": (("path", "filepath", "audiopath"), ("file", "audiofile"), ("filename",), ("url",)),
    "label": (("label", "genre", "class"),),
    "artist": (("artist", "artistname"), ("performer",), ("albumartist",)),
}
# These are said when they are taken, and their columns are carried as well.
_OTHER_NAMES = {
    "path": (r".*(path|filename|file)|audio|wav|mp3|flac|uri|(file)?location|fname",),
    "label": (
        r"(track|song|clip|meta(data)?)?(genretop|(top|main|primary)?genre(name|label)?)",
        r"(meta(data)?)?(label|class|category|target)(name|str|text|label)?|cls",
        r"genres|labels",
    ),
    "artist": (
        r"(track|song|meta(data)?)artist(name)?|artists|artistnames|creator|singer|band",
        r"(musicbrainz|mb|spotify)?artist(mb)?id",
    ),
}
_ID_NAMES = (
    r"(track|song|clip|file|audio|recording|sample|yt|youtube|video|item|uu|mb)?(id|key|name)"
)
_LIBRARY_NAMES = (
    "artist",
    "album",
    "albumartist",
    "title",
    "tracktitle",
    "name",
    "year",
    "bpm",
    "catalognumber",
)
_NUMBER = re.compile(r"[-+]?\d+(\.\d*)?")


def key_of(name: str) -> str:
    return re.sub(r"[-_.#%()\[\]]", "", fold(name))


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def rank_of(role: str, name: str) -> int | None:
    """The lower, the more usual a name is for the role."""
    key, usual = key_of(name), _USUAL_NAMES[role]
    ranks = [key in names for names in usual]
    ranks += [re.fullmatch(pattern, key) is not None for pattern in _OTHER_NAMES[role]]
    return ranks.index(True) if True in ranks else None


def is_usual(role: str, name: str) -> bool:
    return any(key_of(name) in names for names in _USUAL_NAMES[role])


def is_id_name(name: str) -> bool:
    return re.fullmatch(_ID_NAMES, key_of(name)) is not None


def is_artist_id(name: str) -> bool:
    return re.fullmatch(_OTHER_NAMES["artist"][1], key_of(name)) is not None


def roles_in(names: Sequence[str]) -> set[str]:
    return {role for role in _USUAL_NAMES for name in names if rank_of(role, name) is not None}


def is_known_name(name: str) -> bool:
    known = is_id_name(name) or key_of(name) in (*_LIBRARY_NAMES, "split")
    return known or any(rank_of(role, name) is not None for role in _USUAL_NAMES)


def named_column(header: Sequence[str], name: str) -> int:
    """A column by its name, in any spelling, or by its number from 1."""
    for same in (str.__eq__, lambda one, other: key_of(one) == key_of(other)):
        if found := [at for at, own in enumerate(header) if same(own, name)]:
            if len(found) > 1:
                raise UsageError(f"two columns are called {name!r}. Rename one.")
            return found[0]
    if name.isdigit() and 1 <= int(name) <= len(header):
        return int(name) - 1
    raise UsageError(f"there is no column {name!r}. {suggest(name, header)}")


class Columns:
    """The roles in one header. `values_of(column)` gives a sample of a column's values."""

    def __init__(
        self,
        header: Sequence[str],
        values_of: Callable[[int], Sequence[str]],
        options: SourceOptions,
        inferred: Inferences,
        *,
        path: int | None = None,
        unnamed: bool = False,
    ) -> None:
        self.header, self._values_of, self._inferred = list(header), values_of, inferred
        self._used_up: set[int] = set()
        if path is not None and (unnamed or rank_of("path", header[path]) is not None):
            self._used_up.add(path)
        self.artist = self._choose("artist", options.artist_column)
        self.split = self._split(options.split_column, unnamed)
        self.label = None
        if options.label_from != "none":
            self.label = self._choose("label", options.label_column)
            if unnamed and not options.label_column:
                self.label = self._unnamed_label({path, self.artist, self.split})
        self._carried = {
            at: name for at, name in enumerate(header) if name and at not in self._used_up
        }
        if len({name.lower() for name in self._carried.values()}) < len(self._carried):
            raise UsageError(f"two columns have one name in {join_first(header, 12)}. Rename one.")
        self._pairs = list(self._carried.items())
        if self.split is not None and header[self.split].lower() != "split":
            self._pairs = [
                (at, "source_split" if name.lower() == "split" else name)
                for at, name in self._pairs
            ]
            self._pairs.append((self.split, "split"))

    @property
    def extra_names(self) -> list[str]:
        return [name for _, name in self._pairs]

    @property
    def label_is_genre(self) -> bool:
        return self.label is not None and "genre" in key_of(self.header[self.label])

    def describe(self, track: Track, cells: Sequence[str]) -> Track:
        label, artist = (
            None if at is None else tidy(_text(cells[at])) for at in (self.label, self.artist)
        )
        extras = tuple((name, _text(redact(cells[at]))) for at, name in self._pairs if cells[at])
        return track._replace(label=label, artist=artist, extras=extras)

    def _choose(self, role: str, named: str | None) -> int | None:
        if named == "none" and named not in self.header:
            return None
        ranks = {
            at: rank_of(role, name)
            for at, name in enumerate(self.header)
            if not (role == "artist" and self._is_tally(at))
        }
        best = min((rank for rank in ranks.values() if rank is not None), default=-1)
        found = [at for at, rank in ranks.items() if rank == best]
        why = ""
        if named:
            found = [named_column(self.header, named)]
        elif sorted(key_of(self.header[at]) for at in found) == ["genre", "label"] and any(
            key_of(name) in _LIBRARY_NAMES for name in self.header
        ):
            found = [at for at in found if key_of(self.header[at]) == "genre"]
            why = ", since in a library export 'label' is the record company"
        elif len(found) > 1 and best >= len(_USUAL_NAMES[role]):
            words = [at for at in found if not all(map(is_number, self._values_of(at)))]
            if len(found := words or found) > 1:
                names = join_first(repr(self.header[at]) for at in found)
                self._inferred.say(f"No {role} is taken from {names}; --{role}-column chooses one.")
                return None
        if len(found) > 1:
            raise UsageError(
                f"the columns {join_first(repr(self.header[at]) for at in found)} could each be "
                f"the {role}. Choose with --{role}-column, or rename one."
            )
        if not found:
            return None
        name = self.header[found[0]]
        if plain := bool(named) or is_usual(role, name):
            self._used_up.add(found[0])
        # Beside `Genres` or the like, `label` may yet be the record company.
        has_rival = (
            not named
            and key_of(name) == "label"
            and any(
                rank is not None and "genre" in key_of(self.header[at])
                for at, rank in ranks.items()
            )
        )
        self._say(role, name, why, quietly=plain and not why and not has_rival)
        return found[0]

    def _is_tally(self, at: int) -> bool:
        """Numbers under `singer` or `band` say whether there is one, not who it is."""
        name = self.header[at]
        if rank_of("artist", name) is None or is_usual("artist", name) or is_artist_id(name):
            return False
        return all(is_number(v) or v.lower() in ("true", "false") for v in self._values_of(at))

    def _split(self, named: str | None, unnamed: bool) -> int | None:
        if named == "none" and named not in self.header:
            self._used_up |= {at for at, name in enumerate(self.header) if name.lower() == "split"}
            return None
        if named:
            name: str | None = self.header[named_column(self.header, named)]
        elif unnamed:
            columns = {name: self._values_of(at) for at, name in enumerate(self.header)}
            name = next((n for n, v in columns.items() if v and all(map(is_split_name, v))), None)
        else:
            name = split_column(self.header, lambda one: self._values_of(self.header.index(one)))
        if name is None:
            return None
        self._say("split", name, "", quietly=bool(named) or name.lower() == "split")
        return self.header.index(name)

    def _unnamed_label(self, taken: set[int | None]) -> int | None:
        others = [at for at in range(len(self.header)) if at not in taken and self._values_of(at)]
        words = [at for at in others if not all(map(is_number, self._values_of(at)))]
        if len(others) == 1 and all(map(str.isdigit, self._values_of(others[0]))):
            words = others
        if len(words) > 1:
            examples = join_first(f"{at + 1} ({self._values_of(at)[0]!r})" for at in words)
            raise UsageError(
                f"it has no header, and the columns {examples} could each be the label. "
                "Choose with --label-column N, or add a header."
            )
        for at in words:
            self._used_up.add(at)
            self._say("label", self.header[at], "", quietly=False)
        return next(iter(words), None)

    def _say(self, role: str, name: str, why: str, *, quietly: bool) -> None:
        message = f"The {role} is the column {name!r}{why}; --{role}-column chooses another."
        self._inferred.add(role, f"the column {name!r}", None if quietly else message)


def _text(cell: str) -> str:
    """JSON can spell lone surrogates, which no table can hold."""
    return cell if cell.isascii() else cell.encode("utf-8", "backslashreplace").decode()
