"""Comparing two fingerprints word by word, to see if they hold the same recording, and where.

The error of two words is the share of their bits that differ. Unrelated words have an error of
about 0.5.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mirdask.arrays import Ints
from mirdask.dedup.fingerprint_index import FingerprintIndex
from mirdask.features.families.fingerprint import BITS, BLANK, SPAN, STEP, TrackFingerprint

#: Two tracks match if they agree for this long. An overlap of ten seconds is then found even if
#: its ends are blurred or silent.
LEAST_SECONDS = 8.0
#: Shorter tracks match if they agree over this share of the longer track, and for this long.
_SHORT_TRACK_SHARE = 0.9
_SHORT_TRACK_LEAST_SECONDS = 2.0

#: The highest mean error of a stretch that counts as the same recording.
_MOST_MEAN_ERROR = 0.25
#: A word with a lower error than this counts for a stretch, and one with a higher error against.
_BREAK_EVEN_ERROR = 0.33
#: What a word adds to a stretch when it is blank in just one of the tracks.
_ONE_BLANK_GAIN = -0.05


class Match(NamedTuple):
    """Two tracks that hold the same recording, by their numbers in the index."""

    first: int
    second: int
    #: The second of the first track at which the second track starts.
    offset_s: float
    #: The length of the stretch in which the tracks agree.
    overlap_s: float


class _Stretch(NamedTuple):
    """Consecutive words in which two tracks agree. Stretches sort by their evidence."""

    #: Grows with the length of the stretch, and grows steeply as its mean error falls.
    evidence: float
    words: int
    #: The number of words that are blank in neither track, and the mean error of these words.
    compared_words: int
    mean_error: float


def join_windows(windows: Sequence[tuple[float, TrackFingerprint]]) -> TrackFingerprint:
    """Join the fingerprints of a track's windows into one fingerprint.

    Each window comes with the second at which it starts. The words between windows are blank.
    """
    first_start, first = windows[0]
    if len(windows) == 1 and first_start == 0:
        return first
    by_frame = [(round(start * first.frame_rate), window) for start, window in windows]
    length = max(frame // STEP + 1 + len(window.words) for frame, window in by_frame)
    words = np.full(length, BLANK, "u4")
    for frame, window in by_frame:
        first_word = round(frame / STEP)
        words[first_word : first_word + len(window.words)] = window.words
    keys = np.concatenate([window.keys for _, window in by_frame])
    frames = np.concatenate([window.frames + frame for frame, window in by_frame])
    return TrackFingerprint(first.frame_rate, words, keys, frames)


def matches(index: FingerprintIndex, order: Ints) -> Iterator[Match]:
    """Compare the words of each pair that the index proposes, and yield the pairs that match.

    `order` lists the tracks to pair, as for `FingerprintIndex.candidates`.
    """
    frame_rate = index.frame_rate
    for first, second, shifts in index.candidates(order):
        first_words = index.words(first)
        second_words = index.words(second)
        needed = _words_needed(first_words, second_words, frame_rate)
        accepted = []
        for shift in shifts:
            stretch = _best_stretch(first_words, second_words, round(shift / STEP))
            if stretch.compared_words >= needed and stretch.mean_error <= _MOST_MEAN_ERROR:
                accepted.append((stretch, shift))
        if accepted:
            stretch, shift = max(accepted)
            overlap_frames = (stretch.words - 1) * STEP + SPAN
            yield Match(first, second, shift / frame_rate, overlap_frames / frame_rate)


def _words_needed(first: Ints, second: Ints, frame_rate: float) -> float:
    """Return how many words that are not blank must agree for two tracks to match."""

    def words_in(seconds: float) -> float:
        return (seconds * frame_rate - SPAN) / STEP

    longer = max(int(np.count_nonzero(first)), int(np.count_nonzero(second)))  # BLANK is zero
    nearly_all = max(words_in(_SHORT_TRACK_LEAST_SECONDS), _SHORT_TRACK_SHARE * longer)
    return min(words_in(LEAST_SECONDS), nearly_all)


def _best_stretch(first: Ints, second: Ints, shift: int) -> _Stretch:
    """Return the stretch that agrees best when `second` starts at word `shift` of `first`."""
    if shift >= 0:
        first = first[shift:]
    else:
        second = second[-shift:]
    length = min(len(first), len(second))
    first, second = first[:length], second[:length]

    is_compared = (first != BLANK) & (second != BLANK)
    errors = np.bitwise_count(first ^ second) / BITS
    # Silence in both tracks is no evidence either way. Silence in one counts a little against.
    blank_gains = np.where(first != second, _ONE_BLANK_GAIN, 0.0)
    gains = np.where(is_compared, _BREAK_EVEN_ERROR - errors, blank_gains)

    # The stretch with the greatest sum of gains is the largest rise of their running total.
    totals = np.concatenate([[0], gains.cumsum()])
    stop = int((totals - np.minimum.accumulate(totals)).argmax())
    start = stop - int(totals[stop::-1].argmin())

    compared_errors = errors[start:stop][is_compared[start:stop]]
    if not len(compared_errors):
        return _Stretch(evidence=0, words=0, compared_words=0, mean_error=1)
    mean_error = float(compared_errors.mean())
    # In a loop many shifts agree fairly well. The cube favours the true shift, which agrees best.
    evidence = len(compared_errors) * (_MOST_MEAN_ERROR - mean_error) ** 3
    return _Stretch(evidence, stop - start, len(compared_errors), mean_error)
