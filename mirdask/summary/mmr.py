"""Maximal marginal relevance (Raposo et al. 2015, equation 2)."""

from collections.abc import Iterator

import numpy as np
from pydantic import Field

from mirdask.arrays import Floats
from mirdask.summary.sentences import SentenceSummary, unit_rows


class Mmr(SentenceSummary):
    """Sentences near the centroid and far from those already chosen. `relevance` is λ."""

    overlap: float = Field(0.5, ge=0, le=0.75)
    vocabulary: int = Field(100, ge=1, le=500)
    relevance: float = Field(0.7, ge=0, le=1)

    def rank(self, sentences: Floats) -> Iterator[int]:
        units = unit_rows(sentences)
        gain = self.relevance * (units @ unit_rows(sentences.mean(axis=0)))
        redundancy = np.zeros(len(units))
        for _ in range(len(units)):
            best = int(np.round(gain - (1 - self.relevance) * redundancy, 9).argmax())
            yield best
            gain[best] = -np.inf
            redundancy = np.maximum(redundancy, units @ units[best])
