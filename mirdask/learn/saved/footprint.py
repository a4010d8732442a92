"""What a model remembers of its training tracks, to know them in another collection."""

import hashlib
from typing import NamedTuple

import numpy as np

from mirdask.arrays import Bools, Floats, Ints
from mirdask.dedup.by_features import find_duplicates
from mirdask.job.extraction import ExtractionSettings
from mirdask.learn.data.dataset import Dataset
from mirdask.learn.splits.groups import artist_key

_MOST_COLUMNS = 64


class TrainingFootprint(NamedTuple):
    #: Digests, so that a model which is passed on lists nobody's collection.
    artists: Ints
    #: A few of each track's features, which are the model's columns at `columns`.
    recordings: Floats
    columns: Ints
    #: Whether close values mean one recording, or only equal ones do.
    telling: bool

    @classmethod
    def of(
        cls, dataset: Dataset, rows: Ints, settings: ExtractionSettings, segment: str
    ) -> "TrainingFootprint":
        names, by_family = settings.columns(), settings.columns_by_family()
        telling = [name for name in dataset.telling_families() if name in by_family]
        chosen = [column for name in telling or by_family for column in by_family[name]]
        if telling[:1] == ["mfcc"]:  # which a codec moves least
            chosen = by_family["mfcc"]
        chosen = chosen[:: -(-len(chosen) // _MOST_COLUMNS)]
        digests = _digests(dataset)[rows]
        places = np.array([names.index(name) for name in chosen])
        return cls(
            np.unique(digests[digests != 0]),
            dataset.matrix(segment, chosen)[rows],
            places,
            bool(telling),
        )

    def has_artists(self, dataset: Dataset) -> Bools:
        return np.isin(_digests(dataset), self.artists)

    def has_recordings(self, features: Floats) -> Bools:
        both = np.vstack([features[:, self.columns], self.recordings]).astype(np.float32)
        found = np.zeros(len(features), bool)
        for members in find_duplicates(both, np.zeros(len(both), int), exact=not self.telling):
            if max(members) >= len(features):
                found[[row for row in members if row < len(features)]] = True
        return found


def _digests(dataset: Dataset) -> Ints:
    def digest(key: str | None) -> int:
        return int.from_bytes(hashlib.blake2b(key.encode(), digest_size=7).digest()) if key else 0

    artists = dataset.text("artist") if dataset.has("artist") else [None] * len(dataset)
    return np.array([digest(artist_key(name)) for name in artists], np.int64)
