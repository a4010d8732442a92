"""Maximal marginal relevance (Raposo et al., II-B, equation 2)."""

from collections.abc import Iterator

import numpy as np
from pydantic import Field

from mirdask.arrays import Floats
from mirdask.summary.sentences import SCORE_DECIMALS, SentenceSummary, unit_rows


class Mmr(SentenceSummary):
    """Prefers sentences that are like the song as a whole, and unlike those already chosen.

    In equation 2, the query Q is the mean of all sentences, and both similarities are cosines.
    """

    overlap: float = Field(0.5, ge=0, le=0.75)
    vocabulary: int = Field(100, ge=1, le=500)
    #: The paper's λ. At 1 only likeness to the song counts, and at 0 only variety counts.
    relevance: float = Field(0.7, ge=0, le=1)

    def rank(self, sentences: Floats) -> Iterator[int]:
        """Yield the rows of (sentences, words), best first. Each is found only when needed."""
        units = unit_rows(sentences)
        query = unit_rows(sentences.mean(axis=0))
        weighted_relevance = self.relevance * (units @ query)
        redundancy = np.zeros(len(units))  # each sentence's largest cosine with a chosen sentence
        for _ in range(len(units)):
            scores = weighted_relevance - (1 - self.relevance) * redundancy
            best = int(np.round(scores, SCORE_DECIMALS).argmax())
            yield best
            weighted_relevance[best] = -np.inf  # so that it is not chosen again
            redundancy = np.maximum(redundancy, units @ units[best])
