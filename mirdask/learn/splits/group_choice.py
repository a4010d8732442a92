"""What a run keeps apart: artists when they are known, or a column of the user's choice."""

import numpy as np

from mirdask.arrays import Ints
from mirdask.corpus.infer.columns import is_artist_id
from mirdask.errors import MirdaskError
from mirdask.job.training import TrainSettings
from mirdask.learn.data.dataset import Dataset
from mirdask.learn.splits.groups import artist_key, group_codes, groups_per_class
from mirdask.messages import Notify, plural
from mirdask.text import fold

_SUPPLY_ARTISTS = "Tag the files with their artists, or give a manifest with an artist column."


def _keys(dataset: Dataset, column: str, rows: Ints) -> list[list[str | None]]:
    """An artist is known by name and by id, and either makes two tracks one artist's."""
    names = [column]
    if column == "artist":
        names = [name for name in dataset.described_by() if name == column or is_artist_id(name)]
    keys = []
    for name in names:
        texts, key_of = dataset.text(name), artist_key if name == "artist" else fold
        known = {text: key_of(text) for text in set(texts) if text}
        keys.append([known.get(texts[row] or "") for row in rows])
    return keys


def artist_codes(dataset: Dataset, rows: Ints) -> Ints | None:
    keys = _keys(dataset, "artist", rows)
    return group_codes(keys, [], len(rows)) if any(map(any, keys)) else None


def choose_groups(
    dataset: Dataset,
    rows: Ints,
    classes: Ints,
    recordings: Ints,
    settings: TrainSettings,
    notify: Notify,
) -> tuple[str, Ints]:
    column = settings.group_by or "artist"
    if column == "none":
        notify("Artists are not kept apart, so the score may be inflated.")
        return "none", recordings
    keys = _keys(dataset, column, rows)
    if not any(map(any, keys)):
        if settings.group_by:
            remedy = _SUPPLY_ARTISTS if column == "artist" else "Choose another column."
            raise MirdaskError(f"No track has a value for {column}. {remedy}")
        notify(
            "No artists are known, so the score may be inflated: a model can learn the artist "
            f"instead of the genre. {_SUPPLY_ARTISTS}"
        )
        return "none", recordings
    groups = group_codes([*keys, list(map(str, recordings.tolist()))], [], len(rows))
    varied = groups_per_class(classes, groups) > 1
    if not settings.group_by and varied.sum() < min(2, len(varied)):
        notify("There are too few artists to keep them apart, so the score may be much inflated.")
        return "none", recordings
    if unknown := sum(not any(own) for own in zip(*keys, strict=True)):
        notify(
            f"No {column} is known for {plural(unknown, 'track')} of {len(rows):,}. Each counts as "
            "a group of its own, which may inflate the score."
        )
    artists = artist_codes(dataset, rows) if column != "artist" else None
    if artists is not None and (spread := int(np.sum(groups_per_class(artists, groups) > 1))):
        notify(
            f"Grouping by {column} does not keep {plural(spread, 'artist')} apart, so the "
            "score may be inflated."
        )
    return column, groups
