"""Latent semantic analysis (Raposo et al. 2015, section II-D)."""

from typing import Literal

import numpy as np
from pydantic import Field

from mirdask.arrays import Floats
from mirdask.summary.sentences import SentenceSummary, best_first


class Lsa(SentenceSummary):
    """Sentences that are long in the space of the main topics."""

    sentence: int = Field(10, ge=1, le=200)
    rank_rule: Literal["half_of_largest", "half_of_previous"] = "half_of_largest"

    def rank(self, sentences: Floats) -> list[int]:
        return best_first(self.scores(sentences))

    def scores(self, sentences: Floats) -> Floats:
        topics, singular, _ = np.linalg.svd(sentences, full_matrices=False)
        reference = singular[0] if self.rank_rule == "half_of_largest" else singular[:-1]
        kept = 1 + int(np.cumprod(singular[1:] >= reference / 2 - 1e-12).sum())
        lengths: Floats = np.linalg.norm(topics[:, :kept] * singular[:kept], axis=1)
        return lengths
