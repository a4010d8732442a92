"""A score depends on a family's numbers, and never on what the family is called."""

import numpy as np
import pytest

import mirdask
from mirdask.learn.data.columns import columns_by_prefix
from tests.support.frames import features_of, frame
from tests.support.runs import extract

#: Names that share a first word, begin with each other, or begin as built-in columns do.
ALIKE = [("my_a", "my_b"), ("my", "my_b"), ("embedding_a", "mfcc_b"), ("cmm_strength", "msa_b")]


def levels(signal, sample_rate):
    return np.array([piece.std() for piece in np.array_split(signal, 6)])


def slopes(signal, sample_rate):
    return np.array([np.diff(signal, order).std() for order in (1, 2, 3)])


def scores(evaluation):
    return [(result.score, result.interval) for result in evaluation.results]


def frame_with(names):
    table = frame(genre=0.3, artists=12)
    numbers = features_of(table)
    columns = {f"{names[at >= 16]}_{at}": values for at, values in enumerate(numbers.T)}
    level = numbers[:, 0] + numbers[:, 19]
    return table[["track_id", "label", "artist"]].assign(level=level, **columns)


@pytest.mark.parametrize("names", ALIKE[:2])
@pytest.mark.parametrize("options", [{"model": "blend,msa"}, {"target": "level"}])
def test_a_frame_scores_alike_under_any_family_names(names, options):
    def evaluate(names):
        return mirdask.evaluate(frame_with(names), features=names, contributions=True, **options)

    plain, named = evaluate(("aa", "bb")), evaluate(names)
    assert scores(named) == scores(plain)
    losses = [[row["loss"] for row in found.contributions] for found in (plain, named)]
    assert losses[0] == losses[1]


def test_a_table_trains_alike_under_any_family_names(collection, tmp_path):
    def train(names):
        out = tmp_path / "+".join(names)
        extract(collection, out, features=dict(zip(names, (levels, slopes), strict=True)))
        options = {"model": "blend,fusion", "folds": 3}
        trained = scores(mirdask.train(out, audio=False, **options))
        assert scores(mirdask.evaluate(mirdask.read_features(out), **options)) == trained
        return trained, mirdask.predict(out, out)

    plain = train(("aa", "bb"))
    for names in ALIKE:
        assert train(names) == plain, names


def test_a_name_within_a_known_family_selects_some_of_its_columns():
    names = ["omsc_contrast_0", "omsc_valley_0", "mb_mfcc_0"]
    found = columns_by_prefix(names, ["mfcc", "omsc", "mb_mfcc"], ["omsc_contrast"])
    assert [column.name for column in found["omsc"]] == names[:2]
    assert found["omsc_contrast"] == found["omsc"][:1] and found["omsc"][0].is_magnitude
    assert found["mb_mfcc"][0].family == "mb_mfcc"
