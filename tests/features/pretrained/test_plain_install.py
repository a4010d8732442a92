"""What works without torch: settings, columns, pooling and training."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mirdask
from mirdask import MirdaskError, UsageError
from mirdask.features.analysis import Grid
from mirdask.features.families.embedding import Embedding, pool, window_starts
from mirdask.job.extraction import ExtractionSettings
from mirdask.job.training import ModelSettings
from mirdask.learn.data.columns import FeatureColumn
from mirdask.learn.models.classifiers import fit_classifier
from mirdask.learn.models.fit_input import FitInput
from tests.support.runs import environment


def test_stored_settings_give_their_columns_without_the_extra():
    script = """if True:
        import sys
        import mirdask.learn.models.classifiers
        from mirdask.job.extraction import ExtractionSettings
        table = {"layers": [0, 4], "widths": [2, 1], "pooling": ["mean", "max"]}
        print(*ExtractionSettings.parse({"features": {"embedding": table}}).columns())
        assert not {"torch", "transformers", "huggingface_hub"} & set(sys.modules)
    """
    printed = subprocess.check_output([sys.executable, "-c", script], env=environment(), text=True)
    names = ["l0_mean_0", "l0_mean_1", "l0_max_0", "l0_max_1", "l4_mean_0", "l4_max_0"]
    assert printed.split() == [f"embedding_{name}" for name in names]


@pytest.mark.parametrize("hook", ["resolved", "fetch"])
def test_a_missing_extra_gives_the_pip_line(hook, monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    with pytest.raises(MirdaskError, match=r"pip install 'mirdask\[embeddings\]'"):
        getattr(Embedding(), hook)()


def test_columns_are_never_guessed():
    with pytest.raises(MirdaskError, match="resolved"):
        Embedding().columns(Grid())


@pytest.mark.parametrize(
    "table, message",
    [
        ({"layers": "every"}, "a list of numbers"),
        ({"layers": []}, "a list of numbers"),
        ({"layers": True}, "a list of numbers"),
        ({"pooling": "men"}, "mean"),
        ({"pooling": ["std", "std"]}, "twice"),
        ({"windows": 0}, "windows cannot be 0"),
        ({"layers": [1, 2], "widths": [8]}, "remove it"),
    ],
)
def test_bad_settings_are_named(table, message):
    with pytest.raises(UsageError, match=message):
        ExtractionSettings.parse({"features": {"embedding": table}})


@given(st.integers(1, 10_000), st.integers(1, 1_000), st.integers(1, 50))
def test_windows_are_whole_distinct_and_cover_the_track_if_they_can(total, length, most):
    starts = window_starts(total, length, most)
    assert starts == sorted(set(starts)) and 1 <= len(starts) <= most
    assert starts[0] >= 0 and starts[-1] <= max(0, total - length)
    if most * length >= total:
        assert max(np.diff([0, *starts]), default=0) <= length
        assert starts[-1] + length >= total - 1


def test_windows_are_centred_on_equal_parts():
    assert window_starts(100, 10, 1) == [45]
    assert window_starts(120, 10, 3) == [15, 55, 95]


def test_pooling_by_windows_equals_pooling_all_frames():
    frames = np.random.default_rng(0).normal(size=(3, 20, 4)).cumsum(axis=0)
    joined = frames.reshape(-1, 4)
    expected = np.concatenate([joined.max(axis=0), joined.mean(axis=0), joined.std(axis=0)])
    np.testing.assert_allclose(pool(([one] for one in frames), ["max", "mean", "std"]), expected)


def halves():
    """Four classes: the classical columns tell one bit of them, and the embedding the other."""
    random, classes = np.random.default_rng(0), np.arange(120) % 4
    classical = random.normal(size=(120, 4)) + 3 * (classes // 2)[:, None]
    learned = random.normal(size=(120, 300)) + (classes % 2)[:, None]
    names = [*(f"mfcc_{n}" for n in range(4)), *(f"embedding_l0_mean_{n}" for n in range(300))]
    return pd.DataFrame(np.hstack([classical, learned]), columns=names), classes


def test_fusion_hears_both_halves():
    frame, classes = halves()
    frame = frame.assign(label=[f"class {code}" for code in classes])
    accuracy = {
        features: mirdask.evaluate(frame, model="fusion", features=features).headline.accuracy
        for features in ("mfcc", "embedding", "mfcc,embedding")
    }
    assert max(accuracy["mfcc"], accuracy["embedding"]) < 0.7
    assert accuracy["mfcc,embedding"] > 0.9


def test_fusion_is_the_sum_of_two_models_at_one_spread():
    frame, classes = halves()

    def scores(kind, part):
        values = part.to_numpy()
        columns = [FeatureColumn(name, family=name.partition("_")[0]) for name in part]
        model = ModelSettings(kind=kind)
        scorer = fit_classifier(
            FitInput(
                model=model, features=values, truth=classes, groups=np.arange(120), columns=columns
            )
        )
        raw = scorer.scores(values, 4)
        return raw - raw.mean(axis=1, keepdims=True)

    parts = scores("blend", frame.iloc[:, :4]), scores("logistic", frame.iloc[:, 4:])
    expected = sum(part / part.std() for part in parts)
    np.testing.assert_allclose(scores("fusion", frame), expected, atol=1e-6)
