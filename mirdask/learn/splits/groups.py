"""Groups: the tracks that must stay on one side of a split.

A model that has heard an artist recognises the artist. Tracks are therefore grouped by artist when
the artists are known, or by a column of the user's choice.
"""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from mirdask.arrays import Ints
from mirdask.corpus.column_names import is_artist_id
from mirdask.dedup.by_features import component_labels
from mirdask.errors import MirdaskError
from mirdask.learn.data.dataset import Dataset
from mirdask.messages import Notify, plural
from mirdask.text import fold

#: Some columns of keys, each with a key or None for every track.
KeyColumns = Sequence[Sequence[str | None]]

#: What ripping programs write when they do not know the artist.
_NO_ARTIST = {"unknown", "unknownartist", "various", "variousartists", "va"}
#: Guest artists, and all but the first of several values.
_OTHER_ARTISTS = re.compile(r"(\s+|\s*[(\[])(feat\b|ft\b|featuring\b).+|;.+")
_FIRST_OF_LIST = re.compile(r"""\[(?P<quote>["'])(?P<name>.+?)(?P=quote)[,\]]""")
_ARTICLE = re.compile(r"^the\s+|,\s*the$|\s*\(the\)$")
#: Latin accents, punctuation and spaces. In other scripts a mark makes another letter, and stays.
_IGNORED_CHARACTERS = re.compile(r"[\u0300-\u036f\u2010-\u201f!-/:-@\[-`{-~\s]")

_SUPPLY_ARTISTS = "Tag the files with their artists, or give a manifest with an artist column."


def choose_groups(
    dataset: Dataset,
    rows: Ints,
    classes: Ints,
    recordings: Ints,
    group_by: str | None,
    notify: Notify,
) -> tuple[str, Ints]:
    """Choose what to keep apart. Return its name, and the group code of each track.

    `group_by` is a column, "none", or None for the artist if enough artists are known. Tracks with
    the same code in `recordings` always share a group, and under "none" only they do. The user is
    told of anything that may inflate the score.
    """
    column = group_by or "artist"
    if column == "none":
        notify("Artists are not kept apart, so the score may be inflated.")
        return "none", recordings

    keys = _key_columns(dataset, column, rows)
    if not _has_any_key(keys):
        if group_by:
            remedy = _SUPPLY_ARTISTS if column == "artist" else "Choose another column."
            raise MirdaskError(f"No track has a value for {column}. {remedy}")
        notify(
            "No artists are known, so the score may be inflated: a model can learn the artist "
            f"instead of the genre. {_SUPPLY_ARTISTS}"
        )
        return "none", recordings

    recording_keys = [str(code) for code in recordings.tolist()]
    groups = group_codes([*keys, recording_keys], [], len(rows))
    has_several_groups = groups_per_class(classes, groups) > 1
    if not group_by and has_several_groups.sum() < min(2, len(has_several_groups)):
        notify("There are too few artists to keep them apart, so the score may be much inflated.")
        return "none", recordings

    unknown = sum(not any(track_keys) for track_keys in zip(*keys, strict=True))
    if unknown:
        notify(
            f"No {column} is known for {plural(unknown, 'track')} of {len(rows):,}. Each counts as "
            "a group of its own, which may inflate the score."
        )
    if column != "artist":
        _note_divided_artists(artist_codes(dataset, rows), groups, column, notify)
    return column, groups


def _note_divided_artists(artists: Ints | None, groups: Ints, column: str, notify: Notify) -> None:
    """Tell the user how many artists have tracks in more than one group."""
    if artists is None:
        return
    divided = int(np.sum(groups_per_class(artists, groups) > 1))
    if divided:
        notify(
            f"Grouping by {column} does not keep {plural(divided, 'artist')} apart, so the "
            "score may be inflated."
        )


def artist_codes(dataset: Dataset, rows: Ints) -> Ints | None:
    """Return a code for the artist of each track, or None if no artist is known."""
    keys = _key_columns(dataset, "artist", rows)
    return group_codes(keys, [], len(rows)) if _has_any_key(keys) else None


def _key_columns(dataset: Dataset, column: str, rows: Ints) -> KeyColumns:
    """Return the keys by which `column` groups the tracks, whatever their spelling.

    An artist is known by name and by id, and either is enough to give two tracks one artist.
    """
    names = [column]
    if column == "artist":
        metadata = dataset.metadata_columns()
        names = [name for name in metadata if name == "artist" or is_artist_id(name)]
    keys = []
    for name in names:
        texts = dataset.text(name)
        make_key = artist_key if name == "artist" else fold
        key_of_text = {text: make_key(text) for text in set(texts) if text}
        keys.append([key_of_text.get(texts[row] or "") for row in rows])
    return keys


def _has_any_key(keys: KeyColumns) -> bool:
    return any(any(column) for column in keys)


def artist_key(name: str | None) -> str | None:
    """Return a key that the spellings of an artist share, or None for an unknown artist.

    `The Band`, `Band, The` and `The Bänd feat. X` have the same key.
    """
    normalised = unicodedata.normalize("NFKD", name or "").casefold().strip()
    first_of_list = _FIRST_OF_LIST.match(normalised)
    if first_of_list:
        normalised = first_of_list["name"]
    main_artist = _OTHER_ARTISTS.sub("", normalised).strip()
    main_artist = _ARTICLE.sub("", main_artist).replace("&", "and")
    # A name may consist of nothing but punctuation.
    key = _IGNORED_CHARACTERS.sub("", main_artist) or fold(normalised)
    return key if key and key not in _NO_ARTIST else None


def group_codes(keys: KeyColumns, linked: Sequence[Sequence[int]], size: int) -> Ints:
    """Return a group code for each of `size` tracks.

    Tracks share a code if they share a key in any column of `keys`, or are in one set of `linked`,
    either directly or through other tracks.
    """
    pairs = []
    for members in linked:
        pairs += [(members[0], other) for other in members[1:]]
    for column in keys:
        first_row_of_key: dict[str, int] = {}
        for row, key in enumerate(column):
            if key:
                pairs.append((row, first_row_of_key.setdefault(key, row)))
    return component_labels(size, np.array(pairs, int).reshape(-1, 2))


def groups_per_class(classes: Ints, groups: Ints) -> Ints:
    """Count, for each class, the groups that have tracks of it."""
    pairs = np.unique(np.column_stack([classes, groups]), axis=0)
    return np.bincount(pairs[:, 0], minlength=classes.max() + 1)
