"""What the text summarisers share: from words to sentences, and from ranked sentences to spans.

This is the adaptation of text summarisation to music in section III of Raposo et al.
"""

from abc import abstractmethod
from collections.abc import Iterable, Iterator
from typing import Literal

import numpy as np
from pydantic import Field

from mirdask.arrays import Floats, Ints
from mirdask.summary.method import Span, TimbreSummary
from mirdask.summary.song import SILENT_WORD, Song

Weighting = Literal["raw", "binary", "tfidf", "dampened_tfidf"]

#: Scores are compared to this many decimals, so that rounding errors do not break ties.
SCORE_DECIMALS = 9
#: The share of sound that is assumed for a song's last samples if they are too few for a word.
_UNKNOWN_SOUNDING_SHARE = 0.5
_SMALLEST_NORM = 1e-12


class SentenceSummary(TimbreSummary):
    """The base class of a summariser that treats a track as a text, and ranks its sentences.

    The track is cut into frames, and frames that sound alike get the same *word*. A *sentence* is
    a fixed number of consecutive words. The summary consists of the best sentences, in time
    order. The last sentence taken is cut short, so that the summary has exactly its length.
    Sentences that are at least half silent are not ranked, and are used only if the rest run out.

    A subclass must define `rank`. It may declare settings of its own as annotated class
    attributes with defaults, and it may give the settings below other defaults. To use a
    summariser, pass an instance in `segments`.

    Attributes
    ----------
    seconds : float, default 30
        The length of the summary.
    frame_seconds : float, default 0.5
        The length of a frame, and so of a word.
    overlap : float, default 0
        The share of a frame that the next frame covers too, up to 0.75.
    coefficients : int, default 12
        How many MFCCs describe a frame, up to 39.
    vocabulary : int, default 25
        The largest number of different words in a track.
    sentence : int, default 5
        The number of words in a sentence.
    weighting : {"binary", "raw", "tfidf", "dampened_tfidf"}, default "binary"
        What `rank` gets for a word in a sentence: whether the word occurs, how often it occurs,
        that count times the word's rarity in the track, or the same with the count dampened.

    Examples
    --------
    >>> import numpy as np
    >>> class MostVaried(mirdask.SentenceSummary):
    ...     def rank(self, sentences):
    ...         different_words = (sentences > 0).sum(axis=1)
    ...         return np.argsort(-different_words, kind="stable")
    >>> spans = mirdask.summarize("song.mp3", job={"segments": [MostVaried(seconds=5)]})
    >>> round(sum(end - start for start, end in spans), 3)
    5.0
    """

    vocabulary: int = Field(25, ge=1, le=500)
    sentence: int = Field(5, ge=1, le=200)
    weighting: Weighting = "binary"

    @abstractmethod
    def rank(self, sentences: Floats) -> Iterable[int]:
        """Return the index of every row of `sentences`, with the best sentence first.

        `sentences` has the shape (sentences, words) and is in time order. It holds the weight of
        each word in each sentence. The result is read only as far as the summary needs, so a
        generator can save work.
        """

    def choose(self, song: Song, length: int) -> list[Span]:
        """Return the spans of the best sentences, which have `length` samples in all."""
        words = song.words(self.frame_seconds, self.hop_seconds, self.coefficients, self.vocabulary)
        counts = count_words(words, self.sentence)
        sentence_samples = self.sentence * self.hop_seconds * song.sample_rate
        sentence_spans = _sentence_spans(len(counts), sentence_samples, song.length)
        order = _order_sentences(self, words, counts)
        return _join_adjacent(_take_samples((sentence_spans[index] for index in order), length))


def count_words(words: Ints, sentence: int) -> Floats:
    """Count each word in each whole sentence of `sentence` words, as (sentences, words).

    Silence is not counted, and nor are the words after the last whole sentence.
    """
    sentence_count = len(words) // sentence
    counted_words = words[: sentence_count * sentence]
    counts = np.zeros((sentence_count, words.max(initial=0) + 1))
    positions = np.flatnonzero(counted_words != SILENT_WORD)
    np.add.at(counts, (positions // sentence, counted_words[positions]), 1)
    return counts


def weigh(counts: Floats, weighting: Weighting) -> Floats:
    """Turn counts of words, (sentences, words), into weights of the same shape.

    - `raw` is the count, and `binary` is 1 where the count is not 0.
    - `tfidf` is the count times ln(sentences / sentences that hold the word).
    - `dampened_tfidf` has 1 + ln(count) in place of a count that is not 0.
    """
    if weighting == "raw":
        return counts
    is_present = (counts > 0).astype(np.float64)
    if weighting == "binary":
        return is_present
    inverse_frequency = np.log(len(counts) / np.maximum(is_present.sum(axis=0), 1))
    frequency = counts if weighting == "tfidf" else is_present + np.log(np.maximum(counts, 1))
    weights: Floats = frequency * inverse_frequency
    return weights


def unit_rows(vectors: Floats) -> Floats:
    """Scale each row to length one, so that products of rows are cosines. Zero rows stay zero."""
    norms = np.linalg.norm(vectors, axis=-1, keepdims=True)
    units: Floats = vectors / np.maximum(norms, _SMALLEST_NORM)
    return units


def best_first(scores: Floats) -> list[int]:
    """Return the indices by falling score. Scores that differ only by rounding keep their order."""
    order: list[int] = np.argsort(-np.round(scores, SCORE_DECIMALS), kind="stable").tolist()
    return order


def _sentence_spans(count: int, sentence_samples: float, song_length: int) -> list[Span]:
    """Return the spans of `count` whole sentences, and then the span of the song's remainder.

    The remainder, which may be empty, is treated as one more sentence.
    """
    exact_starts = np.arange(count + 1) * sentence_samples
    starts = np.minimum(np.round(exact_starts), song_length).astype(int).tolist()
    return list(zip(starts, [*starts[1:], song_length], strict=True))


def _order_sentences(summariser: SentenceSummary, words: Ints, counts: Floats) -> Iterator[int]:
    """Yield the index of every sentence and of the remainder, in the order of their use.

    The summariser ranks the sentences in which more than half of the words are not silent. The
    other sentences and the remainder follow, with the least silent first.
    """
    sounding_words = counts.sum(axis=1)
    rankable = np.flatnonzero(2 * sounding_words > summariser.sentence)
    if len(rankable):
        for row in summariser.rank(weigh(counts[rankable], summariser.weighting)):
            yield rankable[row]

    remainder = words[len(counts) * summariser.sentence :]
    remainder_share = _UNKNOWN_SOUNDING_SHARE
    if len(remainder):
        remainder_share = float(np.mean(remainder != SILENT_WORD))
    sounding_shares = np.append(sounding_words / summariser.sentence, remainder_share)
    unranked = np.setdiff1d(np.arange(len(sounding_shares)), rankable)
    yield from unranked[best_first(sounding_shares[unranked])]


def _take_samples(spans: Iterable[Span], length: int) -> Iterator[Span]:
    """Yield spans until they have `length` samples in all. The last of them may be cut short."""
    missing = length
    for start, stop in spans:
        taken = min(stop - start, missing)
        if taken:
            yield start, start + taken
        missing -= taken
        if not missing:
            return


def _join_adjacent(spans: Iterable[Span]) -> list[Span]:
    """Sort spans by time, and merge each span that begins where the previous span ends."""
    joined: list[Span] = []
    previous_stop = None
    for start, stop in sorted(spans):
        if start == previous_stop:
            start, _ = joined.pop()
        joined.append((start, stop))
        previous_stop = stop
    return joined
