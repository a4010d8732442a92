import numpy as np
import pytest

from mirdask import MirdaskError, evaluate
from mirdask.learn.models import sklearn_classifiers
from tests.learn.splits.test_leaks import design_of
from tests.support.frames import frame
from tests.support.runs import Notes


def split_by_artist(names, column="split"):
    table = frame()
    number = table.artist.str[-1].astype(int)
    return table.assign(**{column: np.select([number < 2, number < 4], names[:0:-1], names[0])})


@pytest.mark.parametrize(
    ("column", "names"),
    [
        ("split", ["train", "val", "test"]),
        ("set_split", ["training", "validation", "test"]),
        ("Subset", ["Train", "dev", "eval"]),
        ("partition", ["development", "other", "evaluation"]),
        ("set", ["train", "", "valid"]),
    ],
)
def test_a_published_split_is_used_under_any_spelling(column, names):
    table = split_by_artist(names, column)
    evaluation = evaluate(table)
    assert (evaluation.headline.protocol, evaluation.headline.tracks) == ("column", 24)
    assert "The split leaks no artist." in evaluation.notes
    for flags in ({"protocol": "kfold"}, {"folds": 3}, {"repeats": 2}):
        assert evaluate(table, **flags).headline.tracks == 96


def test_the_artists_that_a_split_leaks_are_counted():
    table = split_by_artist(["train", "val", "test"])
    table.loc[table.track_id.isin(["0/7/0", "1/7/0"]), "split"] = "test"
    assert "leaks 2 artists of the 8 tested" in Notes(evaluate(table).notes)


def test_a_model_tunes_on_the_validation_part(monkeypatch):
    monkeypatch.setattr(sklearn_classifiers, "_inner_folds", None)
    table = split_by_artist(["train", "val", "test"])
    assert evaluate(table, model="tuned-svm").headline.accuracy > 0.8


def test_spellings_and_ids_of_an_artist_are_one_group():
    table = frame(classes=2, artists=6, tracks=1).assign(ARTIST_ID=[*"abcdefghij", "k", "k"])
    table.loc[:5, "artist"] = [
        "The Bänd",
        "Band, The",
        "The Band feat. X",
        "band (ft. Y)",
        "The Band; Z",
        "Bandit",
    ]
    assert design_of(table)[0].schemes[0].groups.tolist() == [0] * 5 + [1, 2, 3, 4, 5, 6, 6]


def test_excerpts_of_one_file_stay_on_one_side():
    table = frame().assign(path=lambda t: t.artist, artist=None)
    paths = table.sort_values("track_id").path.to_numpy()
    for train, test in design_of(table)[0].schemes[0].splits:
        assert set(paths[train]).isdisjoint(paths[test])


def test_labels_are_renamed_merged_and_dropped():
    table = frame(classes=6).iloc[:-29]
    labels = {
        "rename": {"Genre 0": "first"},
        "merge": {"both": ["genre1", "genre2"]},
        "drop": ["genre3", "absent"],
        "min_tracks": 4,
    }
    evaluation = evaluate(table, job={"labels": labels})
    assert evaluation.headline.labels == ["both", "first", "genre4"]
    notes = Notes(evaluation.notes)
    assert "35 tracks of genre3, genre5" in notes and "does not have: absent" in notes
    with pytest.raises(MirdaskError, match="leaves no class"):
        evaluate(table, job={"labels": {"min_tracks": 99}})
