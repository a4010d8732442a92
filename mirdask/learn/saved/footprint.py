"""What a model remembers of its training tracks, to recognise them in another collection."""

import hashlib
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from mirdask.arrays import Bools, Floats, Ints
from mirdask.dedup.by_features import duplicate_rows
from mirdask.job.extraction import ExtractionSettings
from mirdask.learn.data.dataset import Dataset
from mirdask.learn.splits.groups import artist_key

_MOST_COLUMNS = 64
#: The digest of a track whose artist is not known.
_NO_ARTIST = 0


class TrainingFootprint(NamedTuple):
    """The artists and recordings that a model was trained on.

    A score on another collection is inflated if that collection shares any of them.
    """

    #: Digests of the artists' names, so that a model which is passed on lists nobody's collection.
    artists: Ints
    #: A few features of each training track, (tracks, columns).
    recordings: Floats
    #: The positions of those features among the model's columns.
    columns: Ints
    #: Whether close values mean one recording. Otherwise only equal values do.
    identifies_recordings: bool

    @classmethod
    def record(
        cls, dataset: Dataset, tracks: Ints, settings: ExtractionSettings, segment: str
    ) -> "TrainingFootprint":
        """Make the footprint of a model with these `settings` that was trained on `tracks`."""
        by_family = settings.columns_by_family()
        identifying = [name for name in dataset.identifying_families() if name in by_family]
        # Re-encoding a recording changes its MFCCs least.
        families = ["mfcc"] if "mfcc" in identifying else identifying or list(by_family)
        candidates = []
        for family in families:
            candidates += by_family[family]
        chosen = candidates[:: math.ceil(len(candidates) / _MOST_COLUMNS)]

        model_columns = settings.columns()
        digests = _artist_digests(dataset)[tracks]
        return cls(
            artists=np.unique(digests[digests != _NO_ARTIST]),
            recordings=dataset.matrix(segment, chosen)[tracks],
            columns=np.array([model_columns.index(name) for name in chosen]),
            identifies_recordings=bool(identifying),
        )

    def as_stored(self) -> dict[str, Any]:
        """Return the fields under the keys that they have in a model file."""
        return {
            "artists": self.artists,
            "recordings": self.recordings,
            "columns": self.columns,
            "telling": self.identifies_recordings,
        }

    @classmethod
    def from_stored(cls, stored: Mapping[str, Any]) -> "TrainingFootprint":
        """Read what `as_stored` returned."""
        return cls(stored["artists"], stored["recordings"], stored["columns"], stored["telling"])

    def has_artists(self, dataset: Dataset) -> Bools:
        """Return, for each track of `dataset`, whether the model was trained on its artist."""
        return np.isin(_artist_digests(dataset), self.artists)

    def has_recordings(self, features: Floats) -> Bools:
        """Return, for each row of the model's features, whether it is a training recording."""
        new_count = len(features)
        new_then_known = np.vstack([features[:, self.columns], self.recordings]).astype(np.float32)
        one_class = np.zeros(len(new_then_known), int)
        exact = not self.identifies_recordings
        is_known = np.zeros(new_count, bool)
        for members in duplicate_rows(new_then_known, one_class, exact=exact):
            if max(members) >= new_count:
                is_known[[row for row in members if row < new_count]] = True
        return is_known


def _artist_digests(dataset: Dataset) -> Ints:
    """Return a digest of each track's artist, which all the spellings of an artist share."""
    digests = np.full(len(dataset), _NO_ARTIST, np.int64)
    if not dataset.has("artist"):
        return digests
    for track, name in enumerate(dataset.text("artist")):
        key = artist_key(name)
        if key:
            digests[track] = int.from_bytes(hashlib.blake2b(key.encode(), digest_size=7).digest())
    return digests
