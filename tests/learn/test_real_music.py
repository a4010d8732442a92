"""Accuracy on the Emotify excerpts. Far below these figures is a bug, and far above is a leak."""

import pytest

import mirdask

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("emotify")]


@pytest.fixture(scope="module")
def table(emotify, tmp_path_factory):
    out = tmp_path_factory.mktemp("emotify")
    families = "mfcc,osc,omsc,cmm,cmrare,mb_mfcc,msa,texture,harmony,hpss,motion,tempo,key"
    assert mirdask.extract(emotify, out, features=families).tracks == 200
    return out


@pytest.mark.parametrize(
    ("features", "model", "by_artist", "at_random"),
    [
        ("mfcc", "lda-nn", 0.55, 0.61),
        ("osc", "lda-nn", 0.56, 0.60),
        ("omsc", "lda-nn", 0.62, 0.65),
        ("mfcc,osc,omsc", "lda-nn", 0.57, 0.61),
        ("mfcc,osc,omsc", "shrinkage-lda", 0.64, 0.77),
        ("cmm", "lda", 0.61, 0.66),
        ("cmrare", "lda", 0.54, 0.61),
        ("mb_mfcc", "lda", 0.58, 0.70),
        ("mfcc,osc,omsc,cmm", "svm", 0.65, 0.76),
    ],
)
def test_accuracy_is_that_of_an_independent_script(table, features, model, by_artist, at_random):
    results = mirdask.evaluate(table, features=features, model=model, repeats=4).results
    assert [one.accuracy for one in results] == pytest.approx([by_artist, at_random], abs=0.06)


def test_the_defaults(table):
    assert 0.65 <= mirdask.evaluate(table, features="mfcc,osc,omsc,cmm").headline.accuracy < 0.75


def test_the_genre_job(table):
    evaluation = mirdask.evaluate(table, job="genre")
    assert (evaluation.headline.group_by, evaluation.headline.splits) == ("artist", 25)
    assert 0.755 <= evaluation.headline.accuracy < 0.84
    assert ["rock/63.mp3", "rock/66.mp3"] in evaluation.duplicates and len(
        evaluation.duplicates
    ) <= 3


@pytest.mark.parametrize("families", ["osc", "omsc", "osc,omsc", "cmm", "mfcc", "mfcc,osc,omsc"])
def test_only_true_copies_are_called_duplicates(table, families):
    # Each pair's waveforms correlate above 0.94.
    true = [("classical", 54, 80), ("rock", 63, 66), ("rock", 70, 76)]
    pairs = [[f"{genre}/{number}.mp3" for number in numbers] for genre, *numbers in true]
    kept = f"^(track_id|label|artist|({families.replace(',', '|')})_.*)$"
    found = mirdask.evaluate(mirdask.read_features(table).filter(regex=kept)).duplicates
    assert found == (pairs if "mfcc" in families else [])
