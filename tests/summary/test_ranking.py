"""The ranking of sentences, against networkx and against cases that are worked by hand."""

import networkx
import numpy as np
import pytest

from mirdask.summary import lexrank
from mirdask.summary.average_similarity import mean_similarity
from mirdask.summary.lexrank import LexRank
from mirdask.summary.lsa import Lsa
from mirdask.summary.mmr import Mmr
from mirdask.summary.sentences import count_words, weigh
from mirdask.summary.vocabulary import cluster_words


def cosines(rows):
    """Return the whole matrix of cosines, computed pair by pair."""
    return np.array([[a @ b / np.sqrt((a @ a) * (b @ b)) for b in rows] for a in rows])


@pytest.mark.parametrize("block_cells", [1 << 20, 100])
@pytest.mark.parametrize("weighted", [True, False])
@pytest.mark.parametrize("threshold", [0, 0.33])
def test_lexrank_equals_pagerank(weighted, threshold, block_cells, monkeypatch):
    monkeypatch.setattr(lexrank, "_BLOCK_CELLS", block_cells)
    random = np.random.default_rng(1)
    sentences = count_words(random.integers(0, 25, 150), 5)
    sentences = np.block([[sentences, np.zeros((30, 1))], [np.zeros(25), 1]])  # one has no edges
    edges = cosines(sentences) * (1 - np.eye(31))
    graph = networkx.from_numpy_array(np.where(edges > threshold, edges if weighted else 1, 0))
    expected = networkx.pagerank(graph, 0.85, tol=1e-12, max_iter=1000)
    scores = LexRank(weighted=weighted, threshold=threshold, tolerance=1e-11).scores(sentences)
    assert scores == pytest.approx(list(expected.values()), abs=1e-9)


def test_mmr_on_a_case_worked_by_hand():
    # The centroid is along (2, 3, 1), so the relevances are 0.945, 0.945, 0.802 and 0.267. After
    # sentence 0, the redundancies of the others are 1, 0.707 and 0.
    sentences = np.array([[1.0, 1, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1]])
    assert list(Mmr(relevance=1).rank(sentences)) == [0, 1, 2, 3]
    assert list(Mmr(relevance=0.7).rank(sentences)) == [0, 1, 2, 3]  # 0.361, 0.349, 0.187
    assert list(Mmr(relevance=0.5).rank(sentences)) == [0, 3, 2, 1]  # -0.028, 0.047, 0.134


def test_lsa_on_a_case_worked_by_hand():
    # No two topics share a word, so the singular values are 5 (from 3 and 4), 3, 2 and 0.5.
    sentences = np.array([[3, 0, 0, 0], [0, 0, 2, 0], [4, 0, 0, 0], [0, 3, 0, 0], [0, 0, 0, 0.5]])
    assert Lsa().scores(sentences) == pytest.approx([3, 0, 4, 3, 0], abs=1e-9)
    by_previous = Lsa(rank_rule="half_of_previous")
    assert by_previous.scores(sentences) == pytest.approx([3, 2, 4, 3, 0], abs=1e-9)
    assert by_previous.rank(sentences) == [2, 0, 3, 1, 4]


def test_the_four_weightings():
    counts = count_words(np.array([0, 0, 1, 1, 2, 2, 2]), 3)
    rare = np.log(2)
    assert weigh(counts, "raw").tolist() == [[2, 1, 0], [0, 1, 2]]
    assert weigh(counts, "binary").tolist() == [[1, 1, 0], [0, 1, 1]]
    assert weigh(counts, "tfidf")[0] == pytest.approx([2 * rare, 0, 0])
    assert weigh(counts, "dampened_tfidf")[1] == pytest.approx([0, 0, (1 + np.log(2)) * rare])


@pytest.mark.parametrize("method", [Mmr(), LexRank(), LexRank(weighted=False), Lsa()])
@pytest.mark.parametrize("sentences", [np.eye(4), np.zeros((4, 3))])
def test_sentences_with_nothing_in_common_keep_their_order(method, sentences):
    with np.errstate(all="raise"):
        assert list(method.rank(sentences)) == [0, 1, 2, 3]


def test_mean_similarity_equals_the_whole_matrix():
    vectors = np.random.default_rng(0).standard_normal((300, 12))
    distances = np.abs(vectors[:, None] - vectors).max(axis=2)
    assert mean_similarity(vectors, "cosine") == pytest.approx(cosines(vectors).mean(axis=1))
    assert mean_similarity(vectors, "chebyshev") == pytest.approx(-distances.mean(axis=1), rel=1e-5)


def test_the_vocabulary_finds_clusters_and_shrinks_to_them():
    truth = np.arange(90) % 3
    points = 50.0 * np.eye(3)[truth]
    blurred = points + np.random.default_rng(0).standard_normal(points.shape)
    for words in (cluster_words(points, 25, 0), cluster_words(blurred, 3, 0)):
        assert len(set(words)) == len(set(zip(words, truth, strict=True))) == 3
