"""LexRank: PageRank on a graph of similar sentences (Raposo et al., II-C, equations 3 to 5)."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from pydantic import Field

from mirdask.arrays import Floats
from mirdask.summary.sentences import SentenceSummary, Weighting, best_first, unit_rows

#: The edge matrix is computed in blocks of rows that have about this many cells.
_BLOCK_CELLS = 1 << 20
_MAX_ITERATIONS = 10_000
# Rounding must not create an edge, or make a sentence without edges seem to have some.
_COSINE_ROUNDING = 1e-12
_DEGREE_ROUNDING = 1e-9

#: Multiplies the edge matrix, (sentences, sentences), by a vector, (sentences,).
_EdgeProduct = Callable[[Floats], Floats]


class LexRank(SentenceSummary):
    """Prefers central sentences: those that are similar to many other central sentences.

    Each sentence is a vertex of a graph. An edge joins two different sentences if their cosine is
    above `threshold`. Each sentence repeatedly shares its score among its neighbours.
    """

    weighting: Weighting = "dampened_tfidf"
    #: Whether an edge weighs as much as its cosine (equation 4), or all weigh one (equation 5).
    weighted: bool = True
    threshold: float = Field(0.0, ge=0, lt=1)
    #: The paper's d: the share of a score that comes from the neighbours.
    damping: float = Field(0.85, gt=0, le=0.99)
    #: The iteration stops when the absolute changes of all scores add up to less than this.
    tolerance: float = Field(1e-4, ge=1e-12, lt=1)

    def rank(self, sentences: Floats) -> list[int]:
        return best_first(self.scores(sentences))

    def scores(self, sentences: Floats) -> Floats:
        """Return the centrality S of equation 3: (sentences, words) gives (sentences,).

        The scores add up to one.
        """
        count = len(sentences)
        multiply_edges = self._edge_product(unit_rows(sentences))
        degree = multiply_edges(np.ones(count))
        has_edges = degree > _DEGREE_ROUNDING
        scores: Floats = np.full(count, 1 / count)
        for _ in range(_MAX_ITERATIONS):
            votes = multiply_edges(np.divide(scores, degree, out=np.zeros(count), where=has_edges))
            # A sentence without edges shares its score among all sentences, which changes no rank.
            votes += scores[~has_edges].sum() / count
            previous = scores
            scores = (1 - self.damping) / count + self.damping * votes
            if np.abs(scores - previous).sum() < self.tolerance:
                break
        return scores

    def _edge_product(self, units: Floats) -> _EdgeProduct:
        """Return a function that multiplies by the edge matrix of these unit-length sentences.

        The matrix grows with the square of a track's length, so it is never held whole.
        """
        if self.weighted and not self.threshold:
            # No cosine is negative, so the matrix is `units @ units.T` without its diagonal.
            diagonal = (units**2).sum(axis=1)
            return lambda vector: units @ (vector @ units) - diagonal * vector

        block_rows = max(1, _BLOCK_CELLS // len(units))

        @lru_cache(maxsize=1)  # an ordinary song is a single block, which is then computed once
        def edge_rows(start: int) -> Floats:
            cosines = units[start : start + block_rows] @ units.T
            np.fill_diagonal(cosines[:, start:], 0)
            weights = cosines if self.weighted else 1.0
            return np.where(cosines > self.threshold + _COSINE_ROUNDING, weights, 0)

        def multiply(vector: Floats) -> Floats:
            starts = range(0, len(units), block_rows)
            return np.concatenate([edge_rows(start) @ vector for start in starts])

        return multiply
