"""The spans that each method chooses from whole songs."""

import tracemalloc

import numpy as np
import pytest

from mirdask import compute_features, summarize
from mirdask.extraction.in_process import load_audio
from mirdask.extraction.worker.track import process_audio
from mirdask.job.file import load_job
from mirdask.summary import song as song_module
from mirdask.summary.lexrank import LexRank
from mirdask.summary.lsa import Lsa
from mirdask.summary.mmr import Mmr
from mirdask.summary.sentences import count_words
from tests.support.signals import RATE, noise, song, texture, tone

SUMMARISERS = ["average_similarity", "mmr", "lexrank", "lsa"]


def overlap(spans, sections):
    """Return how many seconds of the spans lie inside the sections."""
    return sum(max(0, min(b, d) - max(a, c)) for a, b in spans for c, d in sections)


def assert_well_formed(spans, seconds, duration):
    """Assert that the spans are in order, do not touch, and add up to exactly `seconds`."""
    edges = np.ravel(spans)
    assert (np.diff(edges) > 0).all() and edges[0] >= 0 and edges[-1] <= duration
    assert sum(round((end - start) * RATE) for start, end in spans) == round(seconds * RATE)


@pytest.fixture(scope="module")
def verses_and_choruses():
    """Return a song and the spans of its chorus, in seconds.

    A chorus of five related sounds comes four times. Each verse has sounds of its own.
    """
    sounds = [texture(5, 0.5) + 0.5 * texture(seed, 0.5) for seed in range(5)]
    chorus = np.tile(np.concatenate(sounds), 4)
    verses = [[texture(10 * verse + seed, 2.5) for seed in range(4)] for verse in range(1, 6)]
    signal = np.concatenate([part for verse in verses for part in (*verse, chorus)][:-1])
    return signal, [(start, start + 10) for start in (10, 30, 50, 70)]


@pytest.mark.parametrize("method", SUMMARISERS)
def test_the_repeated_section_is_chosen(method, verses_and_choruses):
    signal, choruses = verses_and_choruses
    # MMR is built to avoid saying the same thing twice, so only its first choice is the chorus.
    seconds = 1.25 if method == "mmr" else 10
    spans = summarize(signal, RATE, method=method, seconds=seconds)
    assert overlap(spans, choruses) >= 0.9 * seconds


@pytest.mark.parametrize("method", SUMMARISERS)
@pytest.mark.parametrize("signal", [song(21.37), tone(440, 21.37)], ids=["song", "constant tone"])
@pytest.mark.parametrize("seconds", [0.1, 7.3, 21.3])
def test_the_length_is_exact(method, signal, seconds):
    assert_well_formed(summarize(signal, RATE, method=method, seconds=seconds), seconds, 21.371)


@pytest.mark.parametrize(
    ("method", "span"), [("begin", (0, 4)), ("middle", (3, 7)), ("end", (6, 10)), ("full", (0, 10))]
)
def test_baselines(method, span):
    seconds = None if method == "full" else 4
    assert summarize(noise(10), RATE, method=method, seconds=seconds) == [span]


@pytest.mark.parametrize("method", [*SUMMARISERS, "middle"])
def test_a_short_track_is_used_whole(method):
    assert summarize(noise(0.2), RATE, method=method) == [(0, 0.2)]


@pytest.mark.parametrize("method", SUMMARISERS)
def test_silence_is_chosen_only_when_nothing_else_is_left(method):
    signal = np.concatenate([np.zeros(60 * RATE), song(20), np.zeros(40 * RATE)])
    assert overlap(summarize(signal, RATE, method=method, seconds=10), [(60, 80)]) > 9.4
    longer = summarize(signal, RATE, method=method, seconds=30)
    assert overlap(longer, [(60, 80)]) > 19.4
    assert_well_formed(longer, 30, 120)


def test_a_summarys_features_are_those_of_its_joined_spans():
    signal, job = song(40), {"segments": {"lexrank": {"seconds": 10}}}
    spans = summarize(signal, RATE, seconds=10)
    joined = np.concatenate([signal[round(a * RATE) : round(b * RATE)] for a, b in spans])
    assert len(spans) > 1
    assert compute_features(signal, RATE, job=job) == compute_features(joined, RATE)


def test_the_seed_decides_the_vocabulary():
    runs = [summarize(song(60), RATE, job={"analysis": {"seed": seed}}) for seed in (0, 0, 1)]
    assert runs[0] == runs[1] != runs[2]


def test_equal_vocabularies_share_one_k_means(monkeypatch):
    sizes, cluster = [], song_module.cluster_words
    monkeypatch.setattr(song_module, "cluster_words", lambda *a: sizes.append(a[1]) or cluster(*a))
    job = load_job({"features": "mfcc", "segments": "lexrank,lsa,mmr"})
    process_audio(load_audio(song(35), RATE, job), job.extraction)
    assert sizes == [25, 100]


@pytest.mark.parametrize("method", [Mmr(), LexRank(), LexRank(threshold=0.2, tolerance=0.1), Lsa()])
def test_ranking_holds_no_square_matrix(method):
    sentences = count_words(np.random.default_rng(0).integers(0, 25, 30_000), 5)
    tracemalloc.start()
    next(iter(method.rank(sentences)))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < len(sentences) ** 2 * 4 / 3


def test_a_jobs_only_segment_is_the_default_method():
    assert summarize(noise(10), RATE, job={"segments": {"end": {"seconds": 2}}}) == [(8, 10)]
