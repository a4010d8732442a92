"""Fingerprints on disk, and the pairs of them that share a key."""

import os
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import pairwise
from tempfile import TemporaryFile
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from mirdask.arrays import Ints
from mirdask.features.families.fingerprint import BLANK, STEP, TrackFingerprint

#: A key is paired with this many others of its value, so that no value costs its count squared.
NEIGHBOURS = 8
_SHARD_BITS, _BUFFERED_KEYS = 7, 500_000
_OFFSETS_A_PAIR = 4
# Keys agree by chance in a large collection. Two words near each key tell which agreements to keep.
_CONTEXT_STEPS, _CONTEXT_ERRORS = np.array([-8, 8]), 14
_ENTRY = np.dtype([("key", "u4"), ("track", "u4"), ("frame", "i4"), ("context", "u8")])
#: Two tracks as one number, how many frames later the first has the same key, and how often.
_VOTE = np.dtype([("pair", "u8"), ("shift", "i4"), ("votes", "i4")])
# `take` and `compress` move these far faster than indexing does.
Records = NDArray[np.void]


class FingerprintIndex:
    """Tracks are numbered as they are added. Memory holds one shard of the keys at a time."""

    def __init__(self) -> None:
        with ExitStack() as stack:
            files = [stack.enter_context(TemporaryFile()) for _ in range(1 + (1 << _SHARD_BITS))]
            self._files = stack.pop_all()
        self._words, *self._shards = files
        #: A table's fingerprints all have the same.
        self.frame_rate = 0.0
        self._ends = [0]
        self._waiting: list[Records] = []
        self._waiting_keys = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._files.close()

    def add(self, one: TrackFingerprint) -> int:
        track, self.frame_rate = len(self._ends) - 1, one.frame_rate
        self._ends.append(self._ends[-1] + self._words.write(one.words.astype("u4").tobytes()))
        # A loop repeats its keys, and would fill the places of the other tracks' keys.
        both = np.sort(one.keys.astype("u8") << 32 | one.frames.astype("u8"))
        both = both[_changes(both >> 32)]
        entries = np.empty(len(both), _ENTRY)
        entries["key"], entries["track"], entries["frame"] = both >> 32, track, both.astype("i4")
        near = (entries["frame"][:, None] + STEP // 2) // STEP + _CONTEXT_STEPS
        context = one.words.take(near, mode="clip").astype("u4")
        entries["context"] = context.view("u8")[:, 0]
        self._waiting.append(entries.compress((context != BLANK).all(axis=1)))
        self._waiting_keys += len(entries)
        if self._waiting_keys > _BUFFERED_KEYS:
            self._flush()
        return track

    def words(self, track: int) -> Ints:
        start, stop = self._ends[track : track + 2]
        self._words.seek(start)
        words = np.frombuffer(self._words.read(stop - start), "u4")
        self._words.seek(0, os.SEEK_END)
        return words

    def candidates(self, order: Ints) -> Iterator[tuple[int, int, list[float]]]:
        """Two tracks, and the likeliest numbers of frames by which the second starts in the first.

        `order` lists the tracks to pair. The earlier is a pair's first, and the result depends on
        this order and not on that of adding.
        """
        self._flush()
        places = np.full(len(self._ends), -1)
        places[order] = np.arange(len(order))
        votes = np.empty(0, _VOTE)
        fresh: list[Records] = []
        for shard in self._shards:
            shard.seek(0)
            entries = np.frombuffer(shard.read(), _ENTRY)
            entries = entries.compress(places[entries["track"]] >= 0)
            entries["track"] = places[entries["track"]]
            fresh.append(_tallied(_votes(entries)))
            if sum(map(len, fresh)) > len(votes) or shard is self._shards[-1]:
                votes, fresh = _tallied(np.concatenate([votes, *fresh])), []
        bounds = np.append(np.flatnonzero(_changes(votes["pair"])), len(votes))
        for start, stop in pairwise(bounds):
            first, second = divmod(int(votes["pair"][start]), 1 << 32)
            yield int(order[first]), int(order[second]), _likeliest(votes[start:stop])

    def _flush(self) -> None:
        if self._waiting:
            entries = np.frombuffer(b"".join(one.tobytes() for one in self._waiting), _ENTRY)
            # Keys are far from uniform, and their product with a large odd number is not.
            shards = (entries["key"] * np.uint32(2_654_435_761) >> 32 - _SHARD_BITS).astype("u1")
            entries = entries.take(np.argsort(shards, kind="stable"))
            ends = np.bincount(shards, minlength=len(self._shards)).cumsum()
            for file, own in zip(self._shards, np.split(entries, ends[:-1]), strict=True):
                file.write(own.tobytes())
        self._waiting, self._waiting_keys = [], 0


def _votes(entries: Records) -> Records:
    entries = entries.take(np.argsort(entries["key"].astype("u8") << 32 | entries["track"]))
    keys, tracks, frames, contexts = (entries[name].copy() for name in _ENTRY.names or ())
    found, at = [], np.arange(len(entries))
    for gap in range(1, NEIGHBOURS + 1):
        at = at[at + gap < len(entries)]
        at = at[keys[at] == keys[at + gap]]
        close = at[np.bitwise_count(contexts[at] ^ contexts[at + gap]) <= _CONTEXT_ERRORS]
        votes = np.ones(len(close), _VOTE)
        votes["pair"] = tracks[close].astype("u8") << 32 | tracks[close + gap]
        votes["shift"] = frames[close] - frames[close + gap]
        found.append(votes)
    return np.concatenate(found)


def _tallied(votes: Records) -> Records:
    """One record for each pair and shift, in their order."""
    votes = votes.take(np.lexsort((votes["shift"], votes["pair"])))
    starts = np.flatnonzero(_changes(votes["pair"]) | _changes(votes["shift"]))
    tally = votes[starts]
    tally["votes"] = np.add.reduceat(votes["votes"], starts)
    return tally


def _changes(values: NDArray[Any]) -> NDArray[np.bool_]:
    changes = np.ones(len(values), bool)
    changes[1:] = values[1:] != values[:-1]
    return changes


def _likeliest(votes: Records) -> list[float]:
    """The mean shifts of one pair's best-supported runs of nearly equal shifts."""
    runs: list[list[int]] = []
    last = None
    for _, shift, number in votes.tolist():
        if last is None or shift - last > STEP // 2:
            runs.append([0, 0])
        runs[-1][0] += number
        runs[-1][1] += number * shift
        last = shift
    return [total / number for number, total in sorted(runs, reverse=True)[:_OFFSETS_A_PAIR]]
