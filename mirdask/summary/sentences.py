"""The part that the three text summarisers share: words to sentences, and sentences to spans."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Literal

import numpy as np
from pydantic import Field

from mirdask.arrays import Floats, Ints
from mirdask.summary.method import Span, TimbreSummary
from mirdask.summary.song import SILENT_WORD, Song

Weighting = Literal["raw", "binary", "tfidf", "dampened_tfidf"]


class SentenceSummary(TimbreSummary):
    """A summary made of the best sentences, each a run of `sentence` words."""

    vocabulary: int = Field(25, ge=1, le=500)
    sentence: int = Field(5, ge=1, le=200)
    weighting: Weighting = "binary"

    @abstractmethod
    def rank(self, sentences: Floats) -> Iterable[int]:
        """Every row of (sentences, words), best first. It is read only as far as needed."""

    def choose(self, song: Song, length: int) -> list[Span]:
        words = song.words(self.frame_seconds, self.hop_seconds, self.coefficients, self.vocabulary)
        counts = count_words(words, self.sentence)
        step = self.sentence * self.hop_seconds * song.sample_rate
        # What follows the last whole sentence is one more, to be used when the rest run out.
        edges = np.minimum(np.round(np.arange(len(counts) + 1) * step), song.length).astype(int)
        bounds = [*edges.tolist(), song.length]
        sounding = counts.sum(axis=1)
        spoken = np.flatnonzero(2 * sounding > self.sentence)
        ranked = self.rank(weigh(counts[spoken], self.weighting)) if len(spoken) else ()
        tail = words[len(counts) * self.sentence :]
        tail_share = np.mean(tail != SILENT_WORD) if len(tail) else 0.5
        shares = np.append(sounding / self.sentence, tail_share)
        rest = np.setdiff1d(np.arange(len(shares)), spoken)
        order = chain((spoken[index] for index in ranked), rest[best_first(shares[rest])])
        return _join(_take(((bounds[index], bounds[index + 1]) for index in order), length))


def count_words(words: Ints, sentence: int) -> Floats:
    """How often each word occurs in each whole sentence, (sentences, words)."""
    whole = words[: len(words) // sentence * sentence]
    counts = np.zeros((len(whole) // sentence, words.max(initial=0) + 1))
    spoken = np.flatnonzero(whole != SILENT_WORD)
    np.add.at(counts, (spoken // sentence, whole[spoken]), 1)
    return counts


def weigh(counts: Floats, weighting: Weighting) -> Floats:
    """Term weights. The inverse frequency is ln(sentences / sentences that hold the word)."""
    present = (counts > 0).astype(np.float64)
    if weighting in ("raw", "binary"):
        return counts if weighting == "raw" else present
    rarity = np.log(len(counts) / np.maximum(present.sum(axis=0), 1))
    local = counts if weighting == "tfidf" else present + np.log(np.maximum(counts, 1))
    weights: Floats = local * rarity
    return weights


def unit_rows(vectors: Floats) -> Floats:
    """Rows of length one, so that products are cosines. A zero row stays zero."""
    units: Floats = vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-12)
    return units


def best_first(scores: Floats) -> list[int]:
    """Indices by falling score. Scores equal but for rounding go in time order."""
    order: list[int] = np.argsort(-np.round(scores, 9), kind="stable").tolist()
    return order


def _take(spans: Iterable[Span], length: int) -> Iterator[Span]:
    for start, stop in spans:
        taken = min(stop - start, length)
        if taken:
            yield start, start + taken
        length -= taken
        if not length:
            return


def _join(spans: Iterable[Span]) -> list[Span]:
    joined: list[Span] = []
    for start, stop in sorted(spans):
        if joined and joined[-1][1] == start:
            start = joined.pop()[0]
        joined.append((start, stop))
    return joined
