"""Choosing the columns that give the label, the artist and the split, and the columns to copy."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from mirdask.corpus.column_names import is_artist_id, is_library_name, is_usual, name_key, role_rank
from mirdask.corpus.inference_log import InferenceLog
from mirdask.corpus.options import SourceOptions
from mirdask.corpus.read.formats.cells import escape_surrogates, is_number
from mirdask.corpus.splits import is_split_name, split_column
from mirdask.corpus.track import Track
from mirdask.errors import UsageError
from mirdask.messages import join_first, suggest
from mirdask.text import redact, tidy


class ManifestColumns(NamedTuple):
    """What a listing needs to know about the columns of a manifest, once its tracks are made."""

    #: The names of the manifest columns, which the tracks have in `Track.extras`.
    names: tuple[str, ...] = ()
    #: Whether the labels are genres. Only then is `Unknown` a placeholder rather than a class.
    label_is_genre: bool = False

    def joined_with(self, other: "ManifestColumns") -> "ManifestColumns":
        """Return the columns of two manifests together, with each name once."""
        names = tuple(dict.fromkeys(self.names + other.names))
        return ManifestColumns(names, self.label_is_genre or other.label_is_genre)


@dataclass(frozen=True)
class ColumnRoles:
    """What each column of one header is used for. `infer_column_roles` decides that."""

    header: Sequence[str]
    #: The positions of the label and the artist, or None if no column has that role.
    label: int | None
    artist: int | None
    #: The position and the name of each column that is copied to `Track.extras`.
    copied: Sequence[tuple[int, str]]

    @property
    def manifest_columns(self) -> ManifestColumns:
        """Return the names of the copied columns, and whether the label is a genre."""
        label_is_genre = self.label is not None and "genre" in name_key(self.header[self.label])
        return ManifestColumns(tuple(name for _, name in self.copied), label_is_genre)

    def apply(self, track: Track, cells: Sequence[str]) -> Track:
        """Return `track` with the label, the artist and the manifest columns of one row.

        URLs in the manifest columns lose their credentials.
        """
        label = None if self.label is None else tidy(escape_surrogates(cells[self.label]))
        artist = None if self.artist is None else tidy(escape_surrogates(cells[self.artist]))
        extras = tuple(
            (name, escape_surrogates(redact(cells[position])))
            for position, name in self.copied
            if cells[position]
        )
        return track._replace(label=label, artist=artist, extras=extras)


def infer_column_roles(
    header: Sequence[str],
    sample: Sequence[Sequence[str]],
    options: SourceOptions,
    log: InferenceLog,
    *,
    path_column: int | None = None,
    has_header: bool = True,
) -> ColumnRoles:
    """Choose the artist, the split and the label, from the names and a sample of the rows.

    `path_column` is the position of the column that names the files, if there is one. Without
    `has_header` the names are made up, and only the values can tell.
    """
    chooser = _RoleChooser(header, sample, log)
    if path_column is not None:
        # A column such as `track_id` is worth keeping, even though it also led to the files.
        holds_only_paths = not has_header or role_rank("path", header[path_column]) is not None
        if holds_only_paths:
            chooser.not_copied.add(path_column)
    artist = chooser.choose("artist", options.artist_column)
    split = chooser.choose_split(options.split_column, has_header)
    if options.label_from == "none":
        label = None
    elif has_header or options.label_column:
        label = chooser.choose("label", options.label_column)
    else:
        label = chooser.choose_label_by_values(taken={path_column, artist, split})
    return ColumnRoles(header, label, artist, _copied_columns(header, chooser.not_copied, split))


def find_column(header: Sequence[str], name: str) -> int:
    """Return the position of the column that the user named, or raise a UsageError.

    The exact name is tried first, then other spellings of it, and then a number counted from 1.
    """
    positions = [position for position, column in enumerate(header) if column == name]
    if not positions:
        key = name_key(name)
        positions = [position for position, column in enumerate(header) if name_key(column) == key]
    if len(positions) > 1:
        raise UsageError(f"two columns are called {name!r}. Rename one.")
    if positions:
        return positions[0]
    if name.isdigit() and 1 <= int(name) <= len(header):
        return int(name) - 1
    raise UsageError(f"there is no column {name!r}. {suggest(name, header)}")


def _copied_columns(
    header: Sequence[str], not_copied: set[int], split: int | None
) -> list[tuple[int, str]]:
    """Return the position and the name of each column to copy. Columns without a name are dropped.

    If the split comes from a column such as `fold`, that column is copied a second time under the
    name `split`. Any other column called `split` then becomes `source_split`.
    """
    copied = [
        (position, name)
        for position, name in enumerate(header)
        if name and position not in not_copied
    ]
    if len({name.lower() for _, name in copied}) < len(copied):
        raise UsageError(f"two columns have one name in {join_first(header, 12)}. Rename one.")
    if split is None or header[split].lower() == "split":
        return copied
    renamed = [
        (position, "source_split" if name.lower() == "split" else name) for position, name in copied
    ]
    return [*renamed, (split, "split")]


class _RoleChooser:
    """Chooses a column for one role at a time, and records each choice in the log.

    A column that the user named, or that has a usual name such as `genre`, is only used for its
    role. A column with a less usual name such as `genre_top` is a guess: the user is told about
    it, and it is also copied into the table under its own name.

    In the methods, `requested` is the value of the role's flag, such as `--label-column`.
    """

    def __init__(
        self, header: Sequence[str], sample: Sequence[Sequence[str]], log: InferenceLog
    ) -> None:
        #: The positions of the columns that do not become manifest columns.
        self.not_copied: set[int] = set()
        self._header = header
        self._sample = sample
        self._log = log

    def choose(self, role: str, requested: str | None) -> int | None:
        """Return the position of the column for the role "label" or "artist", or None."""
        if self._is_switched_off(requested):
            return None
        if requested:
            position = find_column(self._header, requested)
            self.not_copied.add(position)
            self._record(role, position, quietly=True)
            return position
        return self._choose_by_name(role)

    def choose_split(self, requested: str | None, has_header: bool) -> int | None:
        """Return the position of the column for the split, or None.

        Without a header, it is the first column in which every value is a split name.
        """
        header = self._header
        if self._is_switched_off(requested):
            # A column called `split` would take the role again when the table is read.
            for position, column in enumerate(header):
                if column.lower() == "split":
                    self.not_copied.add(position)
            return None
        name: str | None
        if requested:
            name = header[find_column(header, requested)]
        elif has_header:
            name = split_column(header, self._values_by_name)
        else:
            name = next(filter(self._has_only_split_names, header), None)
        if name is None:
            return None
        position = header.index(name)
        self._record("split", position, quietly=bool(requested) or name.lower() == "split")
        return position

    def choose_label_by_values(self, taken: set[int | None]) -> int | None:
        """Return the position of the label in a manifest without a header, or None.

        Among the columns that are not `taken`, it is the only one with words. Whole numbers count
        as classes too, if theirs is the only column left.
        """
        remaining = [
            position
            for position in range(len(self._header))
            if position not in taken and self._values(position)
        ]
        if len(remaining) == 1 and all(map(str.isdigit, self._values(remaining[0]))):
            candidates = remaining
        else:
            candidates = [position for position in remaining if self._has_words(position)]
        if not candidates:
            return None
        if len(candidates) > 1:
            examples = join_first(
                f"{position + 1} ({self._values(position)[0]!r})" for position in candidates
            )
            raise UsageError(
                f"it has no header, and the columns {examples} could each be the label. "
                "Choose with --label-column N, or add a header."
            )
        self.not_copied.add(candidates[0])
        self._record("label", candidates[0], quietly=False)
        return candidates[0]

    def _choose_by_name(self, role: str) -> int | None:
        """Return the position of the column whose name ranks best for a role, or None.

        A tie between usual names is a UsageError, except for `genre` and `label` in a library's
        export. In a tie between less usual names, a column of words beats a column of numbers. If
        that does not settle it, the role stays empty.
        """
        ranks = self._ranks(role)
        if not ranks:
            return None
        best_rank = min(ranks.values())
        candidates = [position for position, rank in ranks.items() if rank == best_rank]
        has_usual_name = is_usual(role, self._header[candidates[0]])

        reason = ""
        if self._are_genre_and_record_label(candidates):
            candidates = [position for position in candidates if self._key(position) == "genre"]
            reason = ", since in a library export 'label' is the record company"
        elif len(candidates) > 1 and not has_usual_name:
            candidates = list(filter(self._has_words, candidates)) or candidates
        if len(candidates) > 1:
            names = join_first(repr(self._header[position]) for position in candidates)
            if has_usual_name:
                raise UsageError(
                    f"the columns {names} could each be the {role}. "
                    f"Choose with --{role}-column, or rename one."
                )
            self._log.notify(f"No {role} is taken from {names}; --{role}-column chooses one.")
            return None

        chosen = candidates[0]
        if has_usual_name:
            self.not_copied.add(chosen)
        # Beside a column such as `Genres`, `label` may well be the record company.
        is_doubtful = self._key(chosen) == "label" and any(
            "genre" in self._key(position) for position in ranks
        )
        is_obvious = has_usual_name and not reason and not is_doubtful
        self._record(role, chosen, quietly=is_obvious, reason=reason)
        return chosen

    def _ranks(self, role: str) -> dict[int, int]:
        """Return the `role_rank` of each column that could have the role, by position."""
        ranks = {}
        for position, name in enumerate(self._header):
            rank = role_rank(role, name)
            if rank is not None and not (role == "artist" and self._is_indicator(position)):
                ranks[position] = rank
        return ranks

    def _is_indicator(self, position: int) -> bool:
        """Tell whether a column such as `singer` only says that there is one, and not who it is.

        Such a column holds only numbers or truth values, as the tags of MagnaTagATune do.
        """
        name = self._header[position]
        if is_usual("artist", name) or is_artist_id(name):
            return False
        values = self._values(position)
        return all(is_number(value) or value.lower() in ("true", "false") for value in values)

    def _are_genre_and_record_label(self, candidates: list[int]) -> bool:
        """Tell whether the candidates are `genre` and `label`, beside a column such as `album`."""
        keys = sorted(map(self._key, candidates))
        return keys == ["genre", "label"] and any(map(is_library_name, self._header))

    def _is_switched_off(self, requested: str | None) -> bool:
        """Tell whether the user gave "none", and no column happens to have that name."""
        return requested == "none" and "none" not in self._header

    def _has_only_split_names(self, name: str) -> bool:
        values = self._values_by_name(name)
        return bool(values) and all(map(is_split_name, values))

    def _has_words(self, position: int) -> bool:
        return not all(map(is_number, self._values(position)))

    def _key(self, position: int) -> str:
        return name_key(self._header[position])

    def _values(self, position: int) -> list[str]:
        """Return the sampled cells of a column that are not empty."""
        return [cells[position] for cells in self._sample if cells[position]]

    def _values_by_name(self, name: str) -> list[str]:
        return self._values(self._header.index(name))

    def _record(self, role: str, position: int, *, quietly: bool, reason: str = "") -> None:
        """Record a choice. Unless it is made `quietly`, also tell the user how to override it."""
        column = f"the column {self._header[position]!r}"
        message = f"The {role} is {column}{reason}; --{role}-column chooses another."
        self._log.record(role, column, None if quietly else message)
