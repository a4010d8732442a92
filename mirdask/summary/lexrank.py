"""LexRank: PageRank over the sentences' cosines (Raposo et al. 2015, equations 3 to 5)."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from pydantic import Field

from mirdask.arrays import Floats
from mirdask.summary.sentences import SentenceSummary, Weighting, best_first, unit_rows

_BLOCK_CELLS = 1 << 20
_MOST_ROUNDS = 10_000


class LexRank(SentenceSummary):
    """An edge joins two different sentences whose cosine is above `threshold`."""

    weighting: Weighting = "dampened_tfidf"
    weighted: bool = True
    threshold: float = Field(0.0, ge=0, lt=1)
    damping: float = Field(0.85, gt=0, le=0.99)
    tolerance: float = Field(1e-4, ge=1e-12, lt=1)

    def rank(self, sentences: Floats) -> list[int]:
        return best_first(self.scores(sentences))

    def scores(self, sentences: Floats) -> Floats:
        """Each sentence's centrality. The scores add up to one."""
        spread = self._edge_product(unit_rows(sentences))
        number = len(sentences)
        degree = spread(np.ones(number))
        linked = degree > 1e-9
        scores: Floats = np.full(number, 1 / number)
        for _ in range(_MOST_ROUNDS):
            # A sentence without edges shares its score with all, which changes no rank.
            votes = spread(np.divide(scores, degree, out=np.zeros(number), where=linked))
            votes += scores[~linked].sum() / number
            previous, scores = scores, (1 - self.damping) / number + self.damping * votes
            if np.abs(scores - previous).sum() < self.tolerance:
                break
        return scores

    def _edge_product(self, units: Floats) -> Callable[[Floats], Floats]:
        """Multiplication by the edge matrix, which is never held whole."""
        if self.weighted and not self.threshold:
            own = (units**2).sum(axis=1)
            return lambda vector: units @ (vector @ units) - own * vector
        step = max(1, _BLOCK_CELLS // len(units))

        @lru_cache(maxsize=1)  # an ordinary song is a single block
        def edges(first: int) -> Floats:
            cosines = units[first : first + step] @ units.T
            np.fill_diagonal(cosines[:, first:], 0)
            return np.where(cosines > self.threshold + 1e-12, cosines if self.weighted else 1.0, 0)

        return lambda vector: np.concatenate(
            [edges(first) @ vector for first in range(0, len(units), step)]
        )
