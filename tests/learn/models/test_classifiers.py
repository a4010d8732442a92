import json
import os
import pickle
import shutil

import numpy as np
import pytest
import skops.io
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis as Lda
from sklearn.linear_model import LogisticRegression
from sklearn.multiclass import OneVsRestClassifier
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, MinMaxScaler, StandardScaler
from sklearn.svm import SVC

import mirdask
from mirdask import MirdaskError
from mirdask.job.training import MODEL_KINDS, ModelSettings
from mirdask.learn.data.columns import describe_columns
from mirdask.learn.models.classifiers import fit_classifier
from mirdask.learn.models.confidence import calibrate, probabilities
from mirdask.learn.models.fit_input import FitInput
from mirdask.learn.saved.saved_model import Classifier, SavedModel
from tests.support.frames import features_of, frame

PIPELINES = {
    "nn": (MinMaxScaler(), KNeighborsClassifier(1)),
    "lda-nn": (MinMaxScaler(), Lda(), KNeighborsClassifier(1)),
    "lda": (Lda(),),
    "shrinkage-lda": (StandardScaler(), Lda("lsqr", "auto")),
    "logistic": (StandardScaler(), LogisticRegression(C=0.03)),
    "svm": (StandardScaler(), OneVsRestClassifier(SVC(C=3))),
}


def halves(table):
    x, y = features_of(table), table.label.factorize()[0]
    return x[::2], y[::2], x[1::2], y[1::2]


def scores_of(kind, x, y, unseen, columns=None):
    columns = columns or describe_columns("mfcc", [f"mfcc_{at}" for at in range(x.shape[1])])
    model = ModelSettings(kind=kind)
    data = FitInput(model=model, features=x, truth=y, groups=np.arange(len(y)), columns=columns)
    scorer = fit_classifier(data)
    return scorer.scores(unseen, y.max() + 1)


@pytest.mark.parametrize("kind", PIPELINES)
@pytest.mark.parametrize("classes", [2, 4])
def test_a_frozen_model_answers_as_its_pipeline_does(kind, classes):
    x, y, unseen, true = halves(frame(classes=classes, artists=20, genre=0.3))
    expected = make_pipeline(*PIPELINES[kind]).fit(x, y).predict(unseen)
    assert (expected != true).any()
    np.testing.assert_array_equal(scores_of(kind, x, y, unseen).argmax(axis=1), expected)


def test_msa_sums_the_squared_distances_of_one_lda_a_series():
    x, y, unseen, _ = halves(frame(artists=20, genre=0.3))
    columns = [f"msa_{series}_{at}" for series in ("mfcc", "osc") for at in range(10)]
    distances = 0
    for part in (slice(0, 10), slice(10, 20)):
        lda = Lda("lsqr", "auto").fit(x[:, part], y)
        gaps = unseen[:, None, part] - lda.means_
        distances += np.einsum("tci,ij,tcj->tc", gaps, np.linalg.inv(lda.covariance_), gaps)
    ours = scores_of("msa", x, y, unseen, describe_columns("msa", columns))
    np.testing.assert_allclose(np.diff(ours), np.diff(-distances / 2), atol=1e-6)


def test_a_large_svm_is_approximated_and_says_so():
    table = frame(classes=2, artists=900, tracks=3, genre=0, columns=3)
    table["label"] = np.where((features_of(table) ** 2).sum(axis=1) > 2.4, "outer", "inner")
    evaluation = mirdask.evaluate(
        table, model="svm", protocol="holdout", test_share=0.05, group_by="none"
    )
    assert evaluation.headline.accuracy > 0.95  # no straight line can do that
    assert any("approximated" in note for note in evaluation.notes)


def test_confidence_means_what_it_says():
    random = np.random.default_rng(0)
    true = random.integers(0, 4, 20_000)
    scores = 37 * (1.5 * np.eye(4)[true] + random.standard_normal((len(true), 4)))
    shares = probabilities(scores[10_000:], calibrate(scores[:10_000], true[:10_000], 10_000))
    confidence, right = shares.max(axis=1), shares.argmax(axis=1) == true[10_000:]
    for low in (0.4, 0.6, 0.8):
        band = (low <= confidence) & (confidence < low + 0.2)
        assert right[band].mean() == pytest.approx(confidence[band].mean(), abs=0.03)


@pytest.fixture
def before_saving(monkeypatch):
    """The models that `train` has saved, as they were in memory."""
    models, dumps = [], SavedModel.dumps

    def recording_dumps(model):
        models.append(model)
        return dumps(model)

    monkeypatch.setattr(SavedModel, "dumps", recording_dumps)
    return models


def assert_same_answers(loaded, original, out):
    assert loaded is not original
    assert mirdask.predict(loaded, out) == mirdask.predict(original, out)
    rows = mirdask.read_features(out)[original.settings.columns()].dropna().to_numpy()
    unseen = rows * np.random.default_rng(0).uniform(0.8, 1.2, rows.shape)
    np.testing.assert_array_equal(loaded.probabilities(unseen), original.probabilities(unseen))


@pytest.mark.parametrize("kind", MODEL_KINDS)
def test_every_kind_is_saved_and_loaded(kind, trained, tmp_path, before_saving):
    out = shutil.copytree(trained, tmp_path / "out")
    headline = mirdask.train(out, model=kind, features="mfcc,osc", folds=2).headline
    model = mirdask.load_model(out / "model.skops")
    assert list(model.settings.features) == ["mfcc", "osc"]
    assert model.result["accuracy"] == headline.accuracy
    right = [p.track_id.startswith(p.label) for p in mirdask.predict(model, out) if p.label]
    assert len(right) == 24 and np.mean(right) > 0.8
    assert_same_answers(model, before_saving[-1], out)


@pytest.mark.parametrize("task", ["tagging", "regression"])
def test_the_other_tasks_are_saved_and_loaded(task, trained, tmp_path, before_saving):
    out = shutil.copytree(trained, tmp_path / "out")
    target = "label"
    if task == "regression":
        target = mirdask.read_features(out).filter(like="osc_").columns[0]
    mirdask.train(out, target=target, task=task, features="mfcc", folds=2, audio=False)
    model = mirdask.load_model(out)
    assert isinstance(model, Classifier) and model.task == task
    assert_same_answers(model, before_saving[-1], out)


def test_loading_never_runs_code(tmp_path):
    class Planted:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "ran"),)

    for data in (
        pickle.dumps(Planted()),
        skops.io.dumps({"header": FunctionTransformer(os.mkdir)}),
    ):
        (tmp_path / "model.skops").write_bytes(data)
        with pytest.raises(MirdaskError, match="not a mirdask model"):
            mirdask.load_model(tmp_path / "model.skops")
    assert not (tmp_path / "ran").exists()


def test_a_newer_model_is_refused(trained, tmp_path):
    stored = skops.io.load(trained / "model.skops")
    stored["header"] = json.dumps(json.loads(stored["header"]) | {"format_version": 99})
    skops.io.dump(stored, tmp_path / "model.skops")
    with pytest.raises(MirdaskError, match="Upgrade mirdask"):
        mirdask.load_model(tmp_path)
