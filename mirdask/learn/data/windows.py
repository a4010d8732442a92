"""Several rows a track: keeping them together, and letting them vote."""

from typing import NamedTuple

import numpy as np

from mirdask.arrays import Floats, Ints


class Rows(NamedTuple):
    values: Floats
    #: Each row's track, rising.
    tracks: Ints
    #: Each row's place in the table.
    places: Ints

    @property
    def are_windows(self) -> bool:
        return bool((np.diff(self.tracks) == 0).any())

    def whole(self) -> "Rows":
        """Without the windows that lack a value. A track's only row stays as it is."""
        if not self.are_windows:
            return self
        own = np.isfinite(self.values).all(axis=1)
        return Rows(self.values[own], self.tracks[own], self.places[own])

    def of(self, tracks: Ints) -> "Rows":
        """The rows of these rising tracks, which are numbered anew from 0."""
        own = np.isin(self.tracks, tracks)
        return Rows(self.values[own], np.searchsorted(tracks, self.tracks[own]), self.places[own])

    def means(self, number_of_tracks: int) -> Floats:
        means = np.full((number_of_tracks, self.values.shape[1]), np.nan, np.float32)
        if self.are_windows:
            means[np.unique(self.tracks)] = vote(self.values, self.tracks)
        else:
            means[self.tracks] = self.values
        return means


def vote(scores: Floats, tracks: Ints) -> Floats:
    """Each track's mean over its rows, in which a sure window outweighs a doubtful one."""
    starts = np.flatnonzero(np.diff(tracks, prepend=-1))
    sums: Floats = np.add.reduceat(scores, starts, axis=0, dtype=np.float64)
    sums /= np.diff([*starts, len(tracks)])[:, None]
    return sums
