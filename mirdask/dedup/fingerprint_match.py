"""Which fingerprints hold the same recording, and where."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mirdask.arrays import Ints
from mirdask.dedup.fingerprint_index import FingerprintIndex
from mirdask.features.families.fingerprint import BITS, BLANK, SPAN, STEP, TrackFingerprint

# Shares of differing bits. Unrelated words differ in half.
_EDGE, _SAME = 0.33, 0.25
# Under ten seconds, so that ten are found although their ends are blurred or silent.
LEAST_SECONDS = 8.0
# Shorter tracks must agree nearly from end to end.
_LEAST_WHOLE_SECONDS, _WHOLE_SHARE = 2.0, 0.9


class Match(NamedTuple):
    first: int
    second: int
    #: Where the second track starts on the clock of the first.
    offset_s: float
    overlap_s: float


class _Run(NamedTuple):
    """A stretch in which two tracks agree."""

    evidence: float
    words: int
    #: Those that are blank in neither track, and the share of their bits that differ.
    telling: int
    errors: float


def joined(pieces: Sequence[tuple[float, TrackFingerprint]]) -> TrackFingerprint:
    """One fingerprint from those of a track's windows, each with the second at which it starts."""
    if len(pieces) == 1 and not pieces[0][0]:
        return pieces[0][1]
    rate = pieces[0][1].frame_rate
    placed = [(round(start * rate), one) for start, one in pieces]
    words = np.full(max(at // STEP + 1 + len(one.words) for at, one in placed), BLANK, "u4")
    for at, one in placed:
        words[round(at / STEP) :][: len(one.words)] = one.words
    keys = np.concatenate([one.keys for _, one in placed])
    return TrackFingerprint(
        rate, words, keys, np.concatenate([one.frames + at for at, one in placed])
    )


def matches(index: FingerprintIndex, order: Ints) -> Iterator[Match]:
    """The candidates of the index that a comparison of all their words bears out."""
    frame_rate = index.frame_rate
    least, least_whole = (
        (seconds * frame_rate - SPAN) / STEP for seconds in (LEAST_SECONDS, _LEAST_WHOLE_SECONDS)
    )
    for first, second, shifts in index.candidates(order):
        one, other = index.words(first), index.words(second)
        longer = max(np.count_nonzero(one), np.count_nonzero(other))
        needed = min(least, max(least_whole, _WHOLE_SHARE * longer))
        runs = [(_agreement(one, other, round(shift / STEP)), shift) for shift in shifts]
        if good := [(run, at) for run, at in runs if run.telling >= needed and run.errors <= _SAME]:
            run, shift = max(good)
            frames = (run.words - 1) * STEP + SPAN
            yield Match(first, second, shift / frame_rate, frames / frame_rate)


def _agreement(one: Ints, other: Ints, shift: int) -> _Run:
    """The best stretch when `other` starts at word `shift` of `one`."""
    one, other = one[max(shift, 0) :], other[max(-shift, 0) :]
    one, other = one[: len(other)], other[: len(one)]
    telling = (one != BLANK) & (other != BLANK)
    errors = np.bitwise_count(one ^ other) / BITS
    # Silence in both is no evidence either way. Silence in one counts a little against.
    gains = np.where(telling, _EDGE - errors, (one != other) * -0.05)
    totals = np.concatenate([[0], gains.cumsum()])
    stop = int((totals - np.minimum.accumulate(totals)).argmax())
    start = stop - int(totals[stop::-1].argmin())
    counted = errors[start:stop][telling[start:stop]]
    if not len(counted):
        return _Run(0, 0, 0, 1)
    # In a loop many shifts agree fairly well, and the true one agrees best.
    share = float(counted.mean())
    return _Run(len(counted) * (_SAME - share) ** 3, stop - start, len(counted), share)
