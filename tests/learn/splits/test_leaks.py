import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from mirdask import MirdaskError, evaluate
from mirdask.job.file import load_job
from mirdask.job.training import MODEL_KINDS
from mirdask.learn.data.dataset import Dataset
from mirdask.learn.evaluation.experiment import plan_experiment
from tests.support.frames import frame
from tests.support.runs import Notes


def design_of(table, **train):
    notes = Notes()
    dataset = Dataset(pa.Table.from_pandas(table))
    experiment = plan_experiment(dataset, load_job({"train": train}), notes)
    return experiment.design, notes


@pytest.mark.parametrize("model", MODEL_KINDS)
def test_real_labels_are_learnt_and_shuffled_ones_score_chance(model):
    table = frame(classes=4, artists=60, tracks=1, genre=1.5, columns=60).drop(columns="artist")
    assert evaluate(table, model=model, folds=3).headline.accuracy > 0.9
    table["label"] = np.random.default_rng(1).permutation(table.label)
    assert evaluate(table, model=model, folds=3).headline.accuracy == pytest.approx(0.25, abs=0.09)


def test_artists_are_kept_apart_and_the_optimistic_score_stands_beside():
    honest, optimistic = evaluate(frame(genre=0, artist=2, artists=15), model="nn").results
    assert (honest.group_by, honest.groups, optimistic.group_by) == ("artist", 45, "none")
    assert honest.accuracy < 0.5 and optimistic.accuracy > 0.95


def test_without_artists_it_says_that_the_score_may_be_inflated():
    evaluation = evaluate(frame().assign(artist=None))
    assert [result.group_by for result in evaluation.results] == ["none"]
    assert "may be inflated" in evaluation.notes[0] and "artist column" in evaluation.notes[0]


def test_unknown_artists_are_not_one_group_and_spellings_are():
    table = frame()
    table.loc[:3, "artist"] = [None, None, "Unknown Artist", "Unknown Artist"]
    table.loc[4:5, "artist"] = "BAND  0.1"
    assert evaluate(table).headline.groups == 23 + 4


@pytest.mark.parametrize("protocol", ["kfold", "holdout", "draws"])
def test_no_artist_and_no_duplicate_straddles_a_split(protocol):
    table = frame(columns=80)
    copies = table.iloc[::9].assign(artist="Tribute", track_id=lambda t: "copy " + t.track_id)
    copies.iloc[1:, 3:] += np.random.default_rng(0).normal(0, 0.03, copies.iloc[1:, 3:].shape)
    copies["artist"] += copies.track_id
    table = pd.concat([table, copies]).sort_values("track_id", ignore_index=True)
    design, notes = design_of(table, protocol=protocol, repeats=3, splits=4)
    recordings = table.track_id.str.removeprefix("copy ")
    assert len(design.duplicates) == len(copies) and "duplicate recordings" in notes
    for scheme, names in zip(
        design.schemes, ([recordings, table.artist], [recordings]), strict=True
    ):
        for train, test in scheme.splits:
            assert all(set(name[train]).isdisjoint(name[test]) for name in names)


def test_repeats_do_not_narrow_the_interval():
    once, often = (evaluate(frame(genre=0.3), repeats=n).headline.interval for n in (1, 10))
    assert np.ptp(often) > 0.8 * np.ptp(once)


def test_folds_are_stratified_seeded_and_test_each_track_once():
    def tests_of(seed):
        design, _ = design_of(frame(artists=10), seed=seed)
        for _, test in design.schemes[0].splits:
            assert np.bincount(design.classes[test]).tolist() == [8, 8, 8]
        return [test.tolist() for _, test in design.schemes[0].splits]

    assert tests_of(0) == tests_of(0) != tests_of(1)
    assert sorted(row for test in tests_of(0) for row in test) == list(range(120))


def test_draws_are_balanced_and_scale_down():
    table = frame(artists=20, tracks=1).iloc[4:]
    design, notes = design_of(table, protocol="draws", splits=3, repeats=2)
    assert len(design.schemes[0].splits) == 6 and "16 tracks a class instead of 100" in notes
    for train, test in design.schemes[0].splits:
        assert np.bincount(design.classes[train]).tolist() == [12] * 3
        assert np.bincount(design.classes[test]).tolist() == [4] * 3


def test_the_users_own_split():
    table = frame()
    table["split"] = np.where(table.artist.str.endswith((".0", ".1")), "Test", "train")
    result = evaluate(table, protocol="column").headline
    assert (result.tracks, result.splits, result.group_by) == (24, 1, "artist")
    table["split"] = np.where(table.track_id.str.endswith("0"), "test", "train")
    leaky = evaluate(table, protocol="column")
    assert leaky.headline.group_by == "none" and "on both sides" in leaky.notes[0]
    assert (
        evaluate(table.assign(split=table.track_id.str[-1]), protocol="column").headline.splits == 4
    )


def test_what_is_left_out_is_said():
    table = pd.concat([frame(artists=3), frame(seed=1).iloc[:1].assign(label="rare", track_id="r")])
    table.iloc[0, 1], table.iloc[1, 5] = None, np.nan
    notes = Notes()
    assert evaluate(table, notify=notes).headline.tracks == 34
    for phrase in (
        "1 track without a label",
        "1 track with null",
        "left out of it: rare",
        "3 folds",
    ):
        assert phrase in notes


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (frame(classes=1), {}, "needs two"),
        (frame().assign(label=None), {}, "No track has a label"),
        (frame().assign(mfcc_mean_0=np.nan), {}, "null features"),
        (frame(artists=1, tracks=1), {}, "Fewer than two classes"),
        (frame().iloc[:0], {}, "no rows"),
        (frame(), {"features": "cmm"}, "no family 'cmm'"),
        (frame(), {"segments": "ful"}, "Did you mean 'full'"),
        (frame(), {"group_by": "album"}, "no column 'album'"),
        (frame().assign(split="dev"), {"protocol": "column"}, "train and test"),
    ],
)
def test_what_cannot_be_trained_gets_a_plain_message(table, options, message):
    with pytest.raises(MirdaskError, match=message):
        evaluate(table, **options)


@pytest.mark.parametrize("model", MODEL_KINDS)
@pytest.mark.parametrize("constant", [False, True])
def test_the_smallest_tables_still_score(model, constant):
    table = frame(classes=2, artists=2, tracks=1)
    if constant:
        table.iloc[:, 4:] = 1.0
    assert np.sum(evaluate(table, model=model).headline.confusion) == 4


def test_duplicates_are_found_among_tracks_with_nulls():
    table = frame().assign(cmm_rolloff_0=np.arange(96.0))
    table.iloc[1, 3:] = table.iloc[0, 3:]
    table.loc[:1, "cmm_rolloff_0"] = np.nan
    assert evaluate(table, features="mfcc").duplicates == [["0/0/0", "0/0/1"]]


def test_plain_lda_on_too_few_tracks_is_pointed_out():
    assert "overfits with 80 columns" in evaluate(frame(columns=80), model="lda-nn").notes[0]
    assert evaluate(frame(columns=20), model="lda-nn").notes == []
