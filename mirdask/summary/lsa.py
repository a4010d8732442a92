"""Latent semantic analysis (Raposo et al., II-D)."""

from typing import Literal

import numpy as np
from pydantic import Field

from mirdask.arrays import Floats
from mirdask.summary.sentences import SentenceSummary, best_first

#: A singular value of exactly half the reference must be kept in spite of rounding.
_ROUNDING = 1e-12


class Lsa(SentenceSummary):
    """Prefers the sentences that have most of the song's main topics.

    A singular value decomposition of the sentences gives the topics, which are combinations of
    words. The singular value of a topic is its importance.
    """

    sentence: int = Field(10, ge=1, le=200)
    #: How many topics are kept. They are kept for as long as each singular value is at least half
    #: of the largest value, or at least half of the value before it. The paper has both rules.
    rank_rule: Literal["half_of_largest", "half_of_previous"] = "half_of_largest"

    def rank(self, sentences: Floats) -> list[int]:
        return best_first(self.scores(sentences))

    def scores(self, sentences: Floats) -> Floats:
        """Return each sentence's length in topic space: (sentences, words) gives (sentences,).

        This is the paper's score(j), the unnumbered equation at the end of section II-D. The
        paper's matrix is the transpose of `sentences`, so its V is `topic_weights` here.
        """
        topic_weights, singular_values, _ = np.linalg.svd(sentences, full_matrices=False)
        kept = self._count_main_topics(singular_values)
        lengths: Floats = np.linalg.norm(topic_weights[:, :kept] * singular_values[:kept], axis=1)
        return lengths

    def _count_main_topics(self, singular_values: Floats) -> int:
        """Return the paper's K for singular values in falling order. It is at least one."""
        for topic in range(1, len(singular_values)):
            reference = 0 if self.rank_rule == "half_of_largest" else topic - 1
            if singular_values[topic] < singular_values[reference] / 2 - _ROUNDING:
                return topic
        return len(singular_values)
