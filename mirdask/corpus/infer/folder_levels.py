"""Which level of a tree of folders is the label, and which the split."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass

from mirdask.corpus.options import Inferences
from mirdask.corpus.splits import is_split_name, split_in
from mirdask.files.members import container_kind, without_container_extension
from mirdask.messages import join_first
from mirdask.text import tidy

_SHARD = re.compile(r"(shard|part|batch|chunk)[-_ ]?\d+", re.IGNORECASE)
_NUMBER = re.compile(r"\d+|[0-9a-f]{1,2}")
_YEAR = re.compile(r"(1[5-9]|20)\d\d")
_PLAIN_WRAPPERS = {
    "audio",
    "audios",
    "clips",
    "data",
    "files",
    "flac",
    "mp3",
    "mp3s",
    "wav",
    "wavs",
}
_MOST = 0.9  # of the tracks; a few strays do not change what a level is


@dataclass(frozen=True)
class Levels:
    """Positions among the folders of a track's id."""

    label: int | None = None
    split: int | None = None

    def label_of(self, track_id: str) -> str | None:
        return tidy(_name_at(track_id, self.label))

    def split_of(self, track_id: str) -> str | None:
        name = _name_at(track_id, self.split)
        return name and (name if is_split_name(name) else split_in(name) or name)


def _name_at(track_id: str, level: int | None) -> str | None:
    folders = track_id.split("/")[:-1]
    if level is None or level >= len(folders):
        return None
    return without_container_extension(folders[level])


class Tree:
    """Each folder, with the number of tracks in it and the name of one."""

    def __init__(self, track_ids: Iterable[str]) -> None:
        counts, examples = Counter[str](), dict[str, str]()
        for track_id in track_ids:
            folder, _, examples[folder] = track_id.rpartition("/")
            counts[folder] += 1
        self._total = counts.total()
        self._folders = [(f.split("/"), n, examples[f]) for f, n in counts.items() if f]
        self.depth = max((len(parts) for parts, *_ in self._folders), default=0)

    def names(self, level: int) -> Counter[str]:
        names = Counter[str]()
        for parts, number, _ in self._folders:
            if level < len(parts):
                names[parts[level]] += number
        return names

    def is_split(self, level: int) -> bool:
        names = self.names(level)
        bare = [without_container_extension(name) for name in names]
        exact = {name.lower() for name in bare if is_split_name(name)}
        if exact and (len(exact) == len(bare) or (len(exact) > 1 and len(bare) <= len(exact) + 2)):
            return self.holds_most(level)
        mentioned = set(map(split_in, bare))
        several = len(mentioned) > 1 or all(map(container_kind, names))
        return bool(names) and None not in mentioned and several and self.holds_most(level)

    def holds_most(self, level: int) -> bool:
        return self.names(level).total() >= _MOST * self._total

    def is_wrapper(self, level: int) -> bool:
        names = self.names(level)
        if {name.lower() for name in names} <= _PLAIN_WRAPPERS:
            return True
        branches = any(len(self.names(below)) > 1 for below in range(level + 1, self.depth))
        if len(names) != 1 or not self.holds_most(level + 1):
            return False
        inner = {name.lower() for name in self.names(level + 1)}
        return branches or inner <= _PLAIN_WRAPPERS or self.is_sharded(level + 1)

    def fills_a_split(self, level: int, split: int) -> bool:
        """A test part is often published without its labels."""
        deep = Counter[str]()
        for parts, number, _ in self._folders:
            if split < level < len(parts):
                deep[parts[split]] += number
        return any(deep[name] >= _MOST * number for name, number in self.names(split).items())

    def is_sharded(self, level: int) -> bool:
        """By the names alone: `shard-007`, `a-1.tar` beside `a-2.tar`, or `14/214.mp3`."""
        names = self.names(level)
        if all(map(container_kind, names)):
            return len({re.sub(r"[\da-f]*\d[\da-f]*", "", name) for name in names}) == 1
        stems = [
            (parts[level], name.partition(".")[0])
            for parts, _, name in self._folders
            if level < len(parts)
        ]
        return all(map(_SHARD.fullmatch, names)) or (
            self.is_numbered(level)
            and all(
                stem.isdigit() and (stem.startswith(n) or stem.zfill(len(n)).endswith(n))
                for n, stem in stems
            )
        )

    def is_numbered(self, level: int) -> bool:
        names = self.names(level)
        numbers = all(map(_NUMBER.fullmatch, names)) and any(map(str.isdigit, names))
        return numbers and not all(map(_YEAR.fullmatch, names))


def infer_levels(
    tree: Tree,
    stated: int | None,
    wants_split: bool,
    known_labels: Callable[[], Collection[str]],
    inferred: Inferences,
) -> Levels:
    """`stated` counts from 1, with 0 for no label. Numbers that a table has as labels stay so."""
    label, passed = None, []
    split = next((level for level in range(tree.depth) if tree.is_split(level)), None)
    for level in range(tree.depth if stated is None else 0):
        names = tree.names(level)
        if level == split:
            continue
        if tree.is_wrapper(level):
            passed.append(f"{join_first(map(repr, names), 3)} only wraps the others")
        elif tree.is_sharded(level) or (
            tree.is_numbered(level) and names.keys().isdisjoint(known_labels())
        ):
            passed.append(f"{join_first(names, 3)} {'are' if len(names) > 1 else 'is'} numbered")
        else:
            in_split = split is not None and tree.fills_a_split(level, split)
            label = level if tree.holds_most(level) or not level or in_split else None
            break
    label = label if not stated else stated - 1
    split = split if wants_split and split != label else None
    if split is not None:
        names = tree.names(split)
        where = f"level {split + 1} of the folders ({join_first(names, 4)})"
        inferred.add("split", where, f"The split is {where}; --split-column none drops it.")
    if label is not None or passed:
        where = "no folder" if label is None else f"level {label + 1} of the folders"
        why = f", since {' and '.join(passed)}" if passed else ""
        said = "No folder is a label" if label is None else f"The label is {where}"
        message = f"{said}{why}; --label-level N chooses one."
        inferred.add("label", where, message if stated is None and label != 0 else None)
    return Levels(label, split)
