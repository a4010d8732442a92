"""Tags and numbers, against scikit-learn's measures and a known truth."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from sklearn import metrics

import mirdask
from mirdask import UsageError
from tests.support.frames import frame
from tests.support.runs import Notes, cli, extract


@pytest.fixture(scope="module")
def table():
    rows = frame(classes=2, artists=20, artist=0.3, columns=8)
    noise = np.random.default_rng(1).standard_normal((3, len(rows)))
    loud, fast = rows.mfcc_mean_0 > rows.mfcc_mean_0.median(), rows.mfcc_mean_1 > 0
    return rows.assign(
        valence=rows.mfcc_mean_0 + rows.mfcc_mean_0.std() * noise[0],
        luck=noise[1],
        year=(1990 + 3 * noise[2]).astype(int),
        grade=np.arange(len(rows)) % 3,
        is_loud=loud.astype(int),
        is_fast=fast.astype(int),
        moods=[
            "loud;" * a + "fast;" * b + "rare" * (at < 3)
            for at, (a, b) in enumerate(zip(loud, fast, strict=True))
        ],
    )


@pytest.mark.parametrize(
    ("target", "given", "task"),
    [
        ("grade", None, "classification"),
        ("grade", "regression", "regression"),
        ("year", None, "regression"),
        ("valence,luck", None, "regression"),
        ("is_*", None, "tagging"),
        ("moods", None, "tagging"),
    ],
)
def test_the_task_follows_the_values(table, target, given, task):
    found = mirdask.evaluate(table, target=target, task=given, model="ridge", folds=2)
    assert found.headline.task == task and found.headline.group_by == "artist"
    assert given or f"The task is {task}" in found.notes[0]


def test_regression_finds_what_can_be_known_and_no_more(table):
    parts = mirdask.evaluate(table, target="valence,luck").headline.targets
    assert 0.35 < parts["valence"]["r2"] < 0.6 and parts["luck"]["r2"] < 0.03


def test_a_rare_tag_is_left_out_with_a_message(table):
    found = mirdask.evaluate(table, target="moods", notify=(notes := Notes())).headline
    assert list(found.tags) == ["fast", "loud"] and "rare." in notes
    assert found.interval[0] < found.roc_auc and found.roc_auc > 0.95 and found.f1 > 0.85


def test_a_tag_that_only_the_artist_tells_is_not_learnt():
    rows = frame(classes=2, artists=30, genre=0, artist=3)
    chance = dict(zip(rows.artist.unique(), np.random.default_rng(0).random(60), strict=True))
    rows["tags"] = ["a;b" if chance[name] > 0.5 else "c" for name in rows.artist]
    honest, optimistic = mirdask.evaluate(rows, target="tags").results
    assert honest.roc_auc < 0.6 and optimistic.roc_auc > 0.95


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"target": "valense"}, "Did you mean 'valence'"),
        ({"target": "label", "task": "regression"}, "needs numbers"),
        ({"target": "valence", "model": "lda"}, "cannot do regression"),
        ({"target": "valence,luck", "task": "classification"}, "takes one column"),
    ],
)
def test_wrong_targets(table, options, message):
    with pytest.raises(UsageError, match=message):
        mirdask.evaluate(table, **options)


@pytest.fixture(scope="module")
def rated(collection, tmp_path_factory):
    base, paths = tmp_path_factory.mktemp("rated"), sorted(collection.rglob("*.flac"))
    styles = pd.Series([path.parent.name for path in paths])
    columns = {
        "path": paths,
        "energy": styles.factorize()[0] + np.linspace(0, 0.3, len(paths)),
        "moods": styles + np.where(np.arange(len(paths)) % 2, ";=odd", ""),
    }
    pd.DataFrame(columns).to_csv(base / "ratings.csv", index=False)
    extract(base / "ratings.csv", base / "out")
    return base / "out"


@pytest.mark.slow
def test_tagging_from_the_command_to_the_predictions(rated, collection, out):
    shutil.copytree(rated, out)
    result = json.loads(cli("train", out, "--target=moods", "--json").stdout)["results"][0]
    held = mirdask.query(out, "from predictions")
    for tag, own in result["tags"].items():
        true, score = held[f"true_{tag}"], held[f"score_{tag}"]
        assert own["roc_auc"] == pytest.approx(metrics.roc_auc_score(true, score))
        assert own["pr_auc"] == pytest.approx(metrics.average_precision_score(true, score))
        assert own["f1"] == pytest.approx(metrics.f1_score(true, held[f"predicted_{tag}"]))
    (answer,) = mirdask.predict(out, collection / "funk/band-1-take-1.flac")
    assert answer.tags[0] == max(answer.values, key=answer.values.get) == "funk"
    assert "rock" not in answer.tags
    assert "'=odd" in cli("predict", out, out, "--format=csv").stdout.partition("\n")[0]
    assert 'id="targets"' in (out / "report.html").read_text()


@pytest.mark.slow
def test_regression_from_the_command_to_another_collection(rated, out):
    shutil.copytree(rated, out)
    result = mirdask.train(out, target="energy", audio=False).headline
    held = mirdask.query(out, "select true_energy, predicted_energy from predictions").T.to_numpy()
    assert result.r2 == pytest.approx(metrics.r2_score(*held))
    assert result.mae == pytest.approx(metrics.mean_absolute_error(*held))
    assert result.correlation == pytest.approx(np.corrcoef(held)[0, 1])
    again = json.loads(cli("evaluate", out, rated, "--json").stdout)
    assert again["results"][0]["r2"] > result.r2 and len(again["shared"]["recordings"]) == 24
    assert not (out / "report-clips").exists()
