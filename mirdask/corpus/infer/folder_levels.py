"""Inferring which level of a folder tree gives the label, and which gives the split.

A *level* is a position among the folders of a track id, counted from 0. In
`data/train/rock/1.mp3`, level 0 only wraps the rest, level 1 is the split and level 2 is the label.
Flags and messages count from 1. A container counts as a folder.
"""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from typing import NamedTuple, Self

from mirdask.corpus.inference_log import InferenceLog
from mirdask.corpus.splits import is_split_name, split_in
from mirdask.files.members import container_kind, without_container_extension
from mirdask.messages import join_first
from mirdask.text import tidy

_SHARD_NAME = re.compile(r"(shard|part|batch|chunk)[-_ ]?\d+", re.IGNORECASE)
#: A decimal number, or the first one or two digits of a hexadecimal hash.
_NUMBER = re.compile(r"\d+|[0-9a-f]{1,2}")
_NUMBER_WITHIN_NAME = re.compile(r"[\da-f]*\d[\da-f]*")
_YEAR = re.compile(r"(1[5-9]|20)\d\d")
_GENERIC_NAMES = {"audio", "audios", "clips", "data", "files", "flac", "mp3", "mp3s", "wav", "wavs"}
#: "Most tracks" means this share of them. A few stray files do not change what a level is.
_MOST = 0.9
#: A level with several split names may have this many other folders, such as `extra`.
_MAX_OTHERS_BESIDE_SPLITS = 2


@dataclass(frozen=True)
class FolderLevels:
    """The levels that give the label and the split. None means that no level does."""

    label: int | None = None
    split: int | None = None

    def label_of(self, track_id: str) -> str | None:
        """Return a track's label, or None if the track has no folder at that level."""
        return tidy(_folder_at(track_id, self.label))

    def split_of(self, track_id: str) -> str | None:
        """Return a track's split. A folder such as `nsynth-train` gives just `train`."""
        name = _folder_at(track_id, self.split)
        if not name or is_split_name(name):
            return name
        return split_in(name) or name


def _folder_at(track_id: str, level: int | None) -> str | None:
    """Return the name of a track's folder at a level, without the extension of a container."""
    folders = track_id.split("/")[:-1]
    if level is None or level >= len(folders):
        return None
    return without_container_extension(folders[level])


class _Folder(NamedTuple):
    """A folder that directly holds tracks."""

    #: The name of the folder at each level, from the root down.
    path: list[str]
    tracks: int
    #: The file name of one of its tracks.
    example_file: str


class FolderTree:
    """The folders of a listing, with the tests that tell what a level is.

    It keeps one entry for each folder that holds tracks, and none for each track.
    """

    def __init__(self, folders: list[_Folder], total_tracks: int) -> None:
        self._folders = folders
        #: This includes the tracks that lie in the root itself.
        self._total_tracks = total_tracks
        #: The number of levels.
        self.depth = max((len(folder.path) for folder in folders), default=0)

    @classmethod
    def from_track_ids(cls, track_ids: Iterable[str]) -> Self:
        """Count the tracks in each folder."""
        counts: Counter[str] = Counter()
        examples = {}
        for track_id in track_ids:
            path, _, file_name = track_id.rpartition("/")
            counts[path] += 1
            examples[path] = file_name
        folders = [
            _Folder(path.split("/"), count, examples[path])
            for path, count in counts.items()
            if path
        ]
        return cls(folders, counts.total())

    def names(self, level: int) -> Counter[str]:
        """Return the names at a level, each with the number of tracks below folders so named."""
        names: Counter[str] = Counter()
        for folder in self._folders:
            if level < len(folder.path):
                names[folder.path[level]] += folder.tracks
        return names

    def holds_most_tracks(self, level: int) -> bool:
        """Tell whether most tracks lie deep enough to have a folder at this level."""
        return self.names(level).total() >= _MOST * self._total_tracks

    def holds_most_of_a_split(self, level: int, split_level: int) -> bool:
        """Tell whether most tracks of at least one split have a folder at this level.

        A test set is often published without its labels, as `test/1.mp3` beside `train/rock/2.mp3`.
        """
        deep_enough: Counter[str] = Counter()
        for folder in self._folders:
            if split_level < level < len(folder.path):
                deep_enough[folder.path[split_level]] += folder.tracks
        splits = self.names(split_level)
        return any(deep_enough[split] >= _MOST * tracks for split, tracks in splits.items())

    def is_split(self, level: int) -> bool:
        """Tell whether a level is a split. It must hold most tracks, and have one of these forms.

        - All names are split names, such as `train` or `fold3`.
        - Several names are split names, and at most two are not.
        - Every name mentions a split, as `nsynth-train` does. Folders must mention at least two
          different splits, but for containers such as `train-001.tar` one is enough.
        """
        names = self.names(level)
        if not names or not self.holds_most_tracks(level):
            return False
        stems = [without_container_extension(name) for name in names]
        splits = {stem.lower() for stem in stems if is_split_name(stem)}
        others = len(stems) - len(splits)
        if others == 0 or (len(splits) > 1 and others <= _MAX_OTHERS_BESIDE_SPLITS):
            return True
        mentioned = set(map(split_in, stems))
        if None in mentioned:
            return False
        return len(mentioned) > 1 or all(map(container_kind, names))

    def is_wrapper(self, level: int) -> bool:
        """Tell whether a level only wraps the levels below it.

        Generic names such as `audio` always do. So does a single name such as `genres_original`,
        if most tracks lie in folders below it, and these folders branch, are generic or are shards.
        """
        if self._is_generic(level):
            return True
        if len(self.names(level)) != 1 or not self.holds_most_tracks(level + 1):
            return False
        branches = any(len(self.names(below)) > 1 for below in range(level + 1, self.depth))
        return branches or self._is_generic(level + 1) or self.is_sharded(level + 1)

    def is_sharded(self, level: int) -> bool:
        """Tell whether the names show that a level only spreads the files out. It has three forms.

        - Containers whose names differ only in numbers: `a-1.tar` beside `a-2.tar`.
        - Names such as `shard-007`.
        - Numbers that are the start or the end of their files' numbers: `14/214.mp3`.
        """
        names = self.names(level)
        if all(map(container_kind, names)):
            return len({_NUMBER_WITHIN_NAME.sub("", name) for name in names}) == 1
        if all(map(_SHARD_NAME.fullmatch, names)):
            return True
        return self.is_numbered(level) and all(
            _is_part_of_file_number(folder.path[level], folder.example_file)
            for folder in self._folders
            if level < len(folder.path)
        )

    def is_numbered(self, level: int) -> bool:
        """Tell whether the names at a level are numbers, such as `000` or `0` to `f`.

        Years do not count, because they are useful labels.
        """
        names = self.names(level)
        are_numbers = all(map(_NUMBER.fullmatch, names)) and any(map(str.isdigit, names))
        return are_numbers and not all(map(_YEAR.fullmatch, names))

    def _is_generic(self, level: int) -> bool:
        return all(name.lower() in _GENERIC_NAMES for name in self.names(level))


def _is_part_of_file_number(folder_name: str, file_name: str) -> bool:
    """Tell whether a file's number starts or ends with its folder's name, as in `14/214.mp3`."""
    number = file_name.partition(".")[0]
    if not number.isdigit():
        return False
    return number.startswith(folder_name) or number.zfill(len(folder_name)).endswith(folder_name)


def infer_levels(
    tree: FolderTree,
    label_level: int | None,
    wants_split: bool,
    known_labels: Callable[[], Collection[str]],
    log: InferenceLog,
) -> FolderLevels:
    """Choose the levels of the label and of the split, and record them in the log.

    `label_level` is the user's choice, counted from 1. It is 0 for no label, or None to infer the
    level. The split is the first level that looks like one, unless the user made that level the
    label. Without `wants_split` that level is not used, but it is not inferred as the label either.
    """
    split = next((level for level in range(tree.depth) if tree.is_split(level)), None)
    if label_level is None:
        label, skip_reasons = _infer_label_level(tree, split, known_labels)
    else:
        label = label_level - 1 if label_level else None
        skip_reasons = []
    if not wants_split or split == label:
        split = None

    if split is not None:
        where = f"level {split + 1} of the folders ({join_first(tree.names(split), 4)})"
        log.record("split", where, f"The split is {where}; --split-column none drops it.")
    if label is not None or skip_reasons:
        where = "no folder" if label is None else f"level {label + 1} of the folders"
        message = "No folder is a label" if label is None else f"The label is {where}"
        if skip_reasons:
            message += f", since {' and '.join(skip_reasons)}"
        message += "; --label-level N chooses one."
        is_obvious = label_level is not None or label == 0
        log.record("label", where, None if is_obvious else message)
    return FolderLevels(label, split)


def _infer_label_level(
    tree: FolderTree, split: int | None, known_labels: Callable[[], Collection[str]]
) -> tuple[int | None, list[str]]:
    """Return the level of the label or None, and the reasons for skipping the levels above it.

    The label is the first level that is not the split, a wrapper, shards or numbers. Numbers do
    stay labels if OUT has one of them as a label already. Below the top, the level must also hold
    most tracks, or most tracks of one split.
    """
    skip_reasons = []
    for level in range(tree.depth):
        if level == split:
            continue
        names = tree.names(level)
        if tree.is_wrapper(level):
            skip_reasons.append(f"{join_first(map(repr, names), 3)} only wraps the others")
            continue
        if tree.is_sharded(level) or (
            tree.is_numbered(level) and names.keys().isdisjoint(known_labels())
        ):
            verb = "are" if len(names) > 1 else "is"
            skip_reasons.append(f"{join_first(names, 3)} {verb} numbered")
            continue
        holds_a_split = split is not None and tree.holds_most_of_a_split(level, split)
        if level == 0 or tree.holds_most_tracks(level) or holds_a_split:
            return level, skip_reasons
        break
    return None, skip_reasons
