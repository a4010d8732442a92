"""An index of fingerprints on disk, which proposes the pairs of tracks that share keys.

The keys of all tracks are spread over bucket files, so that equal keys land in the same file.
Each bucket is then sorted by itself. Two equal keys cast a vote for their two tracks and for the
shift between them, and a pair's shifts with the most votes are proposed for a full comparison.

Records are moved with `take` and `compress`, which are far faster for them than indexing is.
"""

import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from itertools import pairwise
from tempfile import TemporaryFile
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from mirdask.arrays import Bools, Ints
from mirdask.features.families.fingerprint import BLANK, STEP, TrackFingerprint

#: A key is paired with at most this many equal keys after it. Without a limit, a common key
#: would cost the square of its count.
NEIGHBOURS = 8

_BUCKET_BITS = 7
_BUCKETS = 1 << _BUCKET_BITS
#: Keys are far from uniform, but the top bits of their product with this odd number are close.
_HASH_MULTIPLIER = np.uint32(2_654_435_761)
#: Keys are written to the buckets when more than this many are waiting.
_BUFFERED_KEYS = 500_000
_SHIFTS_PER_PAIR = 4
#: In a large collection, keys are often equal by chance. So each key is stored with its context,
#: which is the two words at these distances from it.
_CONTEXT_STEPS = np.array([-8, 8])
#: Equal keys cast a vote only if their contexts differ in at most this many of their 64 bits.
_MOST_CONTEXT_ERRORS = 14

#: One key of one track, with the frame at which it occurs.
_ENTRY = np.dtype([("key", "u4"), ("track", "u4"), ("frame", "i4"), ("context", "u8")])
#: The number of votes for a pair of tracks at one shift, in frames. `pair` holds the first track
#: in its upper 32 bits and the second track in its lower 32 bits.
_VOTE = np.dtype([("pair", "u8"), ("shift", "i4"), ("votes", "i4")])
_Records = NDArray[np.void]


class FingerprintIndex:
    """The fingerprints of many tracks, kept in files. `temporary_index` makes one.

    First `add` every track, and then ask for the `candidates`. Tracks are numbered from 0 as they
    are added. Only one bucket of keys is in memory at a time.
    """

    def __init__(self, words_file: IO[bytes], buckets: Sequence[IO[bytes]]) -> None:
        #: Frames a second. All fingerprints of a table have the same rate.
        self.frame_rate = 0.0
        self._words_file = words_file
        self._buckets = buckets
        #: The words of track `n` lie between the byte offsets `n` and `n + 1` of this list.
        self._word_offsets = [0]
        self._buffered: list[_Records] = []
        self._buffered_keys = 0

    def add(self, fingerprint: TrackFingerprint) -> int:
        """Store a track's fingerprint, and return the track's number."""
        track = len(self._word_offsets) - 1
        self.frame_rate = fingerprint.frame_rate
        size = self._words_file.write(fingerprint.words.astype("u4").tobytes())
        self._word_offsets.append(self._word_offsets[-1] + size)
        entries = _entries(fingerprint, track)
        self._buffered.append(entries)
        self._buffered_keys += len(entries)
        if self._buffered_keys > _BUFFERED_KEYS:
            self._flush()
        return track

    def words(self, track: int) -> Ints:
        """Read the words of a track."""
        start, stop = self._word_offsets[track : track + 2]
        self._words_file.seek(start)
        words = np.frombuffer(self._words_file.read(stop - start), "u4")
        self._words_file.seek(0, os.SEEK_END)  # where `add` writes
        return words

    def candidates(self, order: Ints) -> Iterator[tuple[int, int, list[float]]]:
        """Yield the numbers of two tracks that share keys, and their likeliest shifts in frames.

        `order` lists the tracks to pair, and a pair's first track is the earlier one in `order`.
        The result depends on this order, and not on the order in which tracks were added.
        """
        self._flush()
        votes = self._count_votes(order)
        bounds = np.append(np.flatnonzero(_differs_from_previous(votes["pair"])), len(votes))
        for start, stop in pairwise(bounds):
            first, second = divmod(int(votes["pair"][start]), 1 << 32)
            yield int(order[first]), int(order[second]), _likeliest_shifts(votes[start:stop])

    def _count_votes(self, order: Ints) -> _Records:
        """Return the tallied votes of all buckets. Their tracks are positions in `order`."""
        positions = np.full(len(self._word_offsets), -1)
        positions[order] = np.arange(len(order))
        total = np.empty(0, _VOTE)
        pending: list[_Records] = []
        for bucket in self._buckets:
            bucket.seek(0)
            entries = np.frombuffer(bucket.read(), _ENTRY)
            entries = entries.compress(positions[entries["track"]] >= 0)
            entries["track"] = positions[entries["track"]]
            pending.append(_tally(_votes(entries)))
            # Sorting the total again is costly, so new votes wait until they outnumber it.
            if sum(map(len, pending)) > len(total) or bucket is self._buckets[-1]:
                total = _tally(np.concatenate([total, *pending]))
                pending = []
        return total

    def _flush(self) -> None:
        """Append each buffered entry to the bucket of its key."""
        if self._buffered:
            entries = np.frombuffer(b"".join(batch.tobytes() for batch in self._buffered), _ENTRY)
            hashes = entries["key"] * _HASH_MULTIPLIER
            bucket_numbers = (hashes >> (32 - _BUCKET_BITS)).astype("u1")
            entries = entries.take(np.argsort(bucket_numbers, kind="stable"))
            ends = np.bincount(bucket_numbers, minlength=_BUCKETS).cumsum()
            for bucket, batch in zip(self._buckets, np.split(entries, ends[:-1]), strict=True):
                bucket.write(batch.tobytes())
        self._buffered = []
        self._buffered_keys = 0


@contextmanager
def temporary_index() -> Iterator[FingerprintIndex]:
    """Yield an empty index in temporary files, which are removed when the `with` block ends."""
    with ExitStack() as files:
        words_file = files.enter_context(TemporaryFile())
        buckets = [files.enter_context(TemporaryFile()) for _ in range(_BUCKETS)]
        yield FingerprintIndex(words_file, buckets)


def _entries(fingerprint: TrackFingerprint, track: int) -> _Records:
    """Return an entry for each distinct key of a fingerprint, unless its context has a blank."""
    # A loop repeats its keys, and the repeats would use up the NEIGHBOURS that other tracks need.
    # So only the first frame of each key is kept.
    key_and_frame = np.sort(_pack(fingerprint.keys, fingerprint.frames.astype("u8")))
    key_and_frame = key_and_frame[_differs_from_previous(key_and_frame >> 32)]
    entries = np.empty(len(key_and_frame), _ENTRY)
    entries["key"] = key_and_frame >> 32
    entries["frame"] = key_and_frame.astype("i4")
    entries["track"] = track
    nearest_word = (entries["frame"][:, None] + STEP // 2) // STEP
    context = fingerprint.words.take(nearest_word + _CONTEXT_STEPS, mode="clip").astype("u4")
    entries["context"] = context.view("u8")[:, 0]
    return entries.compress((context != BLANK).all(axis=1))


def _votes(entries: _Records) -> _Records:
    """Return a vote for each two entries of one bucket with equal keys and similar contexts."""
    entries = entries.take(np.argsort(_pack(entries["key"], entries["track"])))
    # A contiguous copy of a field is faster to index than the field itself.
    keys = entries["key"].copy()
    tracks = entries["track"].copy()
    frames = entries["frame"].copy()
    contexts = entries["context"].copy()
    batches = []
    equal = np.arange(len(entries))
    for gap in range(1, NEIGHBOURS + 1):
        # Narrow `equal` to the entries that have the same key as the entry `gap` places later.
        equal = equal[equal + gap < len(entries)]
        equal = equal[keys[equal] == keys[equal + gap]]
        context_errors = np.bitwise_count(contexts[equal] ^ contexts[equal + gap])
        close = equal[context_errors <= _MOST_CONTEXT_ERRORS]
        votes = np.ones(len(close), _VOTE)
        votes["pair"] = _pack(tracks[close], tracks[close + gap])
        votes["shift"] = frames[close] - frames[close + gap]
        batches.append(votes)
    return np.concatenate(batches)


def _tally(votes: _Records) -> _Records:
    """Add up the votes into one record for each pair and shift, sorted by pair and then shift."""
    votes = votes.take(np.lexsort((votes["shift"], votes["pair"])))
    is_first = _differs_from_previous(votes["pair"]) | _differs_from_previous(votes["shift"])
    starts = np.flatnonzero(is_first)
    tally = votes[starts]
    tally["votes"] = np.add.reduceat(votes["votes"], starts)
    return tally


@dataclass(order=True, slots=True)
class _ShiftCluster:
    """The votes for some nearly equal shifts of one pair. Clusters sort by their votes."""

    votes: int = 0
    #: The sum of the shifts of all those votes.
    shift_sum: int = 0


def _likeliest_shifts(votes: _Records) -> list[float]:
    """Return the mean shifts of the clusters with the most votes, from one pair's tally.

    A shift joins the cluster of the previous shift if it is at most half a word further.
    """
    clusters: list[_ShiftCluster] = []
    previous_shift = None
    for _, shift, number in votes.tolist():
        if previous_shift is None or shift - previous_shift > STEP // 2:
            clusters.append(_ShiftCluster())
        clusters[-1].votes += number
        clusters[-1].shift_sum += number * shift
        previous_shift = shift
    best = sorted(clusters, reverse=True)[:_SHIFTS_PER_PAIR]
    return [cluster.shift_sum / cluster.votes for cluster in best]


def _pack(high: Ints, low: Ints) -> Ints:
    """Pack two unsigned 32-bit values into one number, which sorts by `high` and then `low`."""
    packed: Ints = (high.astype("u8") << 32) | low
    return packed


def _differs_from_previous(values: NDArray[Any]) -> Bools:
    """Mark the first value of each run of equal values."""
    differs = np.ones(len(values), bool)
    differs[1:] = values[1:] != values[:-1]
    return differs
