"""Cutting the pending tracks into partitions that take about equal time."""

import math
from collections import deque
from collections.abc import Iterator

from mirdask.corpus.track import Track

#: The most tracks in one partition.
MOST_TRACKS = 2_000
#: The weight that earlier measurements keep each time that a partition ends.
_DECAY = 0.8
#: What remains is spread over at least this many partitions for each worker slot.
_PARTITIONS_PER_SLOT = 3


class Partitioner:
    """Hands out the pending tracks as partitions, sized by the measured cost of earlier ones.

    It keeps a moving average of the time per track and per byte. Until the first result arrives a
    partition holds one file, so that the first rows come quickly. A large file gets a partition to
    itself, so that nothing waits behind it. The excerpts of one file always stay together.
    """

    def __init__(self, tracks: Iterator[Track], total: int) -> None:
        #: The number of tracks that are still to be handed out.
        self.remaining = total
        self._tracks = tracks
        self._returned: deque[Track] = deque()
        # Decaying sums over the finished partitions.
        self._measured_seconds = 0.0
        self._measured_bytes = 0.0
        self._measured_tracks = 0.0

    def take(self, seconds: float, slots: int) -> list[Track]:
        """Return the next partition, sized for `seconds` on one of `slots` workers."""
        scale = seconds / self._measured_seconds if self._measured_seconds else 0
        # Toward the end partitions shrink, so that all workers finish together.
        fair_share = math.ceil(self.remaining / (_PARTITIONS_PER_SLOT * slots))
        most_tracks = min(self._measured_tracks * scale, fair_share, MOST_TRACKS)
        bytes_left = self._measured_bytes * scale
        partition: list[Track] = []
        while track := self._next_track():
            if not partition or track.location != partition[-1].location:
                bytes_left -= track.size
                if partition and (len(partition) >= most_tracks or bytes_left < 0):
                    self._returned.appendleft(track)
                    break
            partition.append(track)
        self.remaining -= len(partition)
        return partition

    def give_back(self, tracks: list[Track]) -> None:
        """Take back tracks that were not processed. They are the next to be handed out."""
        self._returned.extendleft(reversed(tracks))
        self.remaining += len(tracks)

    def record_cost(self, tracks: list[Track], seconds: float) -> None:
        """Update the averages with the time that these tracks took together."""
        file_sizes = {track.location: track.size for track in tracks}
        self._measured_seconds = _DECAY * self._measured_seconds + seconds
        self._measured_bytes = _DECAY * self._measured_bytes + sum(file_sizes.values())
        self._measured_tracks = _DECAY * self._measured_tracks + len(tracks)

    def _next_track(self) -> Track | None:
        if self._returned:
            return self._returned.popleft()
        return next(self._tracks, None)
