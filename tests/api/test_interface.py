import subprocess
import sys

import numpy as np
import pytest
import soundfile
from sklearn.base import clone
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline

import mirdask
from mirdask import FeatureTransformer, MirdaskError, TrackError, UsageError, compute_features
from tests.support.runs import extract, stored
from tests.support.signals import RATE, song


def test_every_public_name_is_there_and_documented():
    assert all(getattr(mirdask, name).__doc__ for name in mirdask.__all__)
    assert not hasattr(mirdask, "no_such_name")


@pytest.mark.parametrize(
    ("module", "heavy"),
    [
        ("mirdask.cli", "numpy pydantic pyarrow dask rich"),
        ("mirdask.extraction.worker.partition", "numpy pyarrow"),
        ("mirdask.extraction.worker.file", "pandas pyarrow dask sklearn av"),
    ],
)
def test_heavy_imports_stay_out(module, heavy):
    code = f"import sys, {module}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert set(heavy.split()).isdisjoint(loaded)


@pytest.mark.slow
def test_extraction_does_not_import_pandas(music, out):
    code = "import sys, mirdask; mirdask.extract(*sys.argv[1:]); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code, music, out], text=True).split()
    assert "pyarrow" in loaded and "pandas" not in loaded


def test_an_array_in_any_layout_equals_its_file(music):
    path = music / "rock/a.wav"
    samples = soundfile.read(path, dtype="int16")[0]
    stereo = np.column_stack([samples, samples]) / 2**15
    expected = compute_features(path, features="mfcc")
    for array in (samples, stereo, stereo.T):
        assert compute_features(array, RATE, features=["mfcc"]) == expected


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((song(1),), {}, "needs its sample_rate"),
        (("a.wav", RATE), {}, "rate of its own"),
        ((np.arange(9_000), RATE), {}, "Convert it to floats"),
        ((song(1), RATE), {"job": "raposo2015"}, "Choose one segment"),
    ],
)
def test_wrong_calls(arguments, options, message):
    with pytest.raises(UsageError, match=message):
        compute_features(*arguments, **options)


def test_the_bag_is_lazy_and_holds_the_tables_rows(music, out):
    bag = mirdask.feature_bag(music, features="mfcc,omsc", partition_size=2)
    extract(music, out, features="mfcc,omsc")
    (music / "rock/c.wav").write_text("changed after the bag was made")
    *records, failure = bag.compute(scheduler="threads")
    assert bag.npartitions == 3
    assert [row | {"spans": [list(row["spans"][0])]} for row in records] == stored(out)[:5]
    assert (failure["track_id"], failure["reason"]) == ("rock/c.wav", "undecodable")


def test_the_transformer_works_in_a_pipeline(music):
    paths = sorted(music.rglob("*.wav"))
    labels = [path.parent.name for path in paths]
    pipeline = clone(make_pipeline(FeatureTransformer("osc"), KNeighborsClassifier(1)))
    assert pipeline.fit(paths, labels).predict(paths).tolist() == labels
    frame = FeatureTransformer("osc").set_output(transform="pandas").transform(paths[:1])
    assert frame.iloc[0].to_dict() == compute_features(paths[0], features="osc")
    with pytest.raises(TrackError, match=r"absent\.wav"):
        pipeline.predict([music / "absent.wav"])


def test_predict_answers_alike_for_every_kind_of_source(trained):
    music = trained.with_name("music")
    from_table = mirdask.predict(trained, trained / "features")
    from_folder = mirdask.predict(trained / "model.skops", music, scheduler="threads")
    assert from_folder == [pytest.approx(one) for one in from_table]
    (broken,) = [one for one in from_table if not one.label]
    assert broken.track_id == "rock/broken.mp3" and broken.problem.startswith("undecodable")
    first = from_table[0]
    assert 1 >= first.confidence + first.runner_up_confidence > first.confidence > 0.25
    assert mirdask.predict(trained, music / first.track_id)[0][1:] == pytest.approx(first[1:])


@pytest.mark.slow
def test_predict_refuses_a_table_with_other_settings(trained, music, out):
    extract(music, out, features={"mfcc": {"mel_bands": 30}, "osc": {}, "omsc": {}, "cmm": {}})
    with pytest.raises(MirdaskError, match="mel_bands is 40 but the table has 30"):
        mirdask.predict(trained, out)
