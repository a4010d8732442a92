"""Tracks with several rows, one for each window: keeping the rows together, and averaging them."""

from typing import NamedTuple

import numpy as np

from mirdask.arrays import Floats, Ints


class Rows(NamedTuple):
    """The feature rows of one segment, sorted by track.

    A track has one row, unless the segment consists of windows. Each field has an entry for each
    row.
    """

    #: The features, (rows, columns).
    values: Floats
    #: The track that each row belongs to.
    tracks: Ints
    #: The position of each row in the table.
    positions: Ints

    @property
    def are_windows(self) -> bool:
        """Whether any track has more than one row."""
        return bool((np.diff(self.tracks) == 0).any())

    def without_incomplete_windows(self) -> "Rows":
        """Drop the windows that lack a value. Rows that are not windows all stay."""
        if not self.are_windows:
            return self
        kept = np.isfinite(self.values).all(axis=1)
        return Rows(self.values[kept], self.tracks[kept], self.positions[kept])

    def of_tracks(self, tracks: Ints) -> "Rows":
        """Return the rows of the sorted `tracks`, with each track renumbered by its index there."""
        kept = np.isin(self.tracks, tracks)
        renumbered = np.searchsorted(tracks, self.tracks[kept])
        return Rows(self.values[kept], renumbered, self.positions[kept])

    def means(self, number_of_tracks: int) -> Floats:
        """Return each track's mean row, (tracks, columns). A track without rows gets NaN."""
        means = np.full((number_of_tracks, self.values.shape[1]), np.nan, np.float32)
        if self.are_windows:
            means[np.unique(self.tracks)] = mean_by_track(self.values, self.tracks)
        else:
            means[self.tracks] = self.values
        return means


def mean_by_track(values: Floats, tracks: Ints) -> Floats:
    """Average the adjacent rows of `values` that belong to the same track.

    This is also how windows vote on a track's answer. Their scores are averaged, so a sure window
    outweighs a doubtful one.
    """
    starts = np.flatnonzero(np.diff(tracks, prepend=-1))
    means: Floats = np.add.reduceat(values, starts, axis=0, dtype=np.float64)
    means /= np.diff([*starts, len(tracks)])[:, None]
    return means
