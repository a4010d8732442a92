import shutil

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from sklearn.model_selection import cross_val_predict
from sklearn.naive_bayes import GaussianNB

import mirdask
from tests.support.frames import features_of, frame
from tests.support.runs import cli, column, extract


def with_noise(table):
    noise = np.random.default_rng(5).standard_normal((6, len(table)))
    return table.assign(**{f"osc_{at}": values for at, values in enumerate(noise)})


def test_a_real_difference_is_told_from_none():
    table = with_noise(frame(artists=20, genre=0.5))
    found = mirdask.evaluate(table, feature_sets=["mfcc", "osc"], model="lda,shrinkage-lda")
    first, alike, worse, _ = found.results[::2]
    assert first.difference is None
    assert worse.difference == pytest.approx(worse.accuracy - first.accuracy)
    assert worse.difference_interval[1] < -0.2
    assert alike.difference_interval[0] <= 0 <= alike.difference_interval[1]


def test_contributions_and_the_learning_curve():
    table = with_noise(frame(artists=20, genre=0.4))
    found = mirdask.evaluate(table, contributions=True, learning_curve=True)
    loss = {one["family"]: one["interval"] for one in found.contributions}
    assert loss["mfcc"][0] > 0.2 and loss["osc"][0] < 0
    first, *_, last = found.learning_curve
    assert first["tracks"] == pytest.approx(last["tracks"] / 8, rel=0.3)
    assert first["score"] < last["score"] == found.headline.accuracy


def test_an_estimator_gets_the_splits_that_other_code_gets():
    table = frame(genre=0.3, artist=0.5).sample(frac=1, random_state=0)
    folds = mirdask.splits(table, seed=3)
    assert all(set(table.artist.iloc[a]).isdisjoint(table.artist.iloc[b]) for a, b in folds)
    answers = cross_val_predict(GaussianNB(), features_of(table), table.label, cv=folds)
    result = mirdask.evaluate(table, model=GaussianNB(), seed=3).headline
    assert result.model == "GaussianNB"
    assert result.accuracy == pytest.approx(np.mean(answers == table.label))


def test_having_no_pulse_leaves_no_track_out():
    table = frame().assign(tempo_bpm=100.0, tempo_confidence=0.5)
    table.loc[::5, ["tempo_bpm", "tempo_confidence"]] = np.nan
    assert mirdask.evaluate(table).headline.tracks == len(table)


def test_another_collection_says_what_it_shares(collection, tmp_path):
    shutil.copytree(collection, tmp_path / "a", ignore=shutil.ignore_patterns("band-3*", "ballad"))
    shutil.copytree(collection, tmp_path / "b", ignore=shutil.ignore_patterns("band-[12]*"))
    shutil.copy(collection / "rock/band-1-take-1.flac", tmp_path / "b/rock/copy.flac")
    (tmp_path / "b/funk").rename(tmp_path / "b/FUNK")
    extract(tmp_path / "a", tmp_path / "out")
    mirdask.train(tmp_path / "out", audio=False)
    found = mirdask.evaluate_model(tmp_path / "out", tmp_path / "b", scheduler="synchronous")
    assert (found.shared["only_source"], found.shared["recordings"]) == (
        ["ballad"],
        ["rock/copy.flac"],
    )
    assert len(found.shared["artists"]) == 1 and "funk" in found.shared["labels"]
    assert found.headline.tracks == 7 and found.headline.accuracy > 0.7


@pytest.mark.slow
def test_abstaining_is_no_failure(trained):
    sure = [one for one in mirdask.predict(trained, trained) if one.label]
    least = float(np.median([one.confidence for one in sure]))
    kept = [one for one in mirdask.predict(trained, trained, min_confidence=least) if one.label]
    assert kept == [one for one in sure if one.confidence >= least] and len(kept) == 12
    assert "unsure" in cli("predict", trained, trained, "--min-confidence=1").stdout


def test_results_are_tables_in_which_names_stay_text(trained):
    evaluation = mirdask.evaluate(frame(), model={"<b>": GaussianNB()})
    assert "&lt;b&gt;" in evaluation._repr_html_() and len(evaluation.to_frame()) == 2
    assert len(mirdask.load_model(trained).to_frame()) == 1
    assert len(mirdask.predict(trained, trained).to_frame()) == 25


def test_the_reports_clips_are_not_music(trained):
    assert any((trained / "report-clips").iterdir())
    assert mirdask.scan(trained.parent).tracks == 25


@pytest.mark.parametrize("blanked", ["path", "duration_s"])
def test_a_table_with_blanked_files_trains_without_players(trained, out, blanked):
    shutil.copytree(trained / "features", out / "features")
    for part in (out / "features").iterdir():
        rows = pq.read_table(part)
        at, field = rows.schema.get_field_index(blanked), rows.schema.field(blanked)
        pq.write_table(rows.set_column(at, field, pa.nulls(len(rows), field.type)), part)
    assert "whose audio is not at hand" in cli("train", out, "--folds=3").stderr
    assert (out / "report.html").exists() and not (out / "report-clips").exists()
    track = next(iter(column(out, "track_id")))
    refused = cli("similar", out, track, "--playlist", out / "near.m3u8", status=2)
    assert "A playlist needs" in refused.stderr and not (out / "near.m3u8").exists()
