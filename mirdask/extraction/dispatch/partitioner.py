"""Cutting the pending tracks into partitions of about equal time."""

import math
from collections import deque
from collections.abc import Iterator

from mirdask.corpus.track import Track

MOST_TRACKS = 2_000
_MEMORY = 0.8  # the weight that earlier partitions keep when another ends


class Partitioner:
    """Learns the cost of a track and of a byte as results arrive.

    The first partitions hold one track, so that rows arrive at once. A large file gets a partition
    to itself, so that nothing waits behind it.
    """

    def __init__(self, tracks: Iterator[Track], total: int) -> None:
        self.remaining = total
        self._tracks = tracks
        self._returned: deque[Track] = deque()
        self._seconds = self._bytes = self._number = 0.0

    def take(self, seconds: float, slots: int) -> list[Track]:
        scale = seconds / self._seconds if self._seconds else 0
        # Toward the end partitions shrink, so that all workers finish together.
        most = min(self._number * scale, math.ceil(self.remaining / (3 * slots)), MOST_TRACKS)
        room = self._bytes * scale
        taken: list[Track] = []
        while track := (self._returned.popleft() if self._returned else next(self._tracks, None)):
            is_new_file = not taken or track.location != taken[-1].location
            room -= track.size * is_new_file
            if taken and is_new_file and (len(taken) >= most or room < 0):
                self._returned.appendleft(track)
                break
            taken.append(track)
        self.remaining -= len(taken)
        return taken

    def give_back(self, tracks: list[Track]) -> None:
        self._returned.extendleft(reversed(tracks))
        self.remaining += len(tracks)

    def learn(self, tracks: list[Track], seconds: float) -> None:
        sizes = {track.location: track.size for track in tracks}
        self._seconds = _MEMORY * self._seconds + seconds
        self._bytes = _MEMORY * self._bytes + sum(sizes.values())
        self._number = _MEMORY * self._number + len(tracks)
